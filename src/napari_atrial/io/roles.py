"""Which of a file's channels are its leads: by what the user says, by their names, and by their content."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..model import STANDARD_LEADS, Doubt, ParameterError, ReadError
from . import content, plausibility
from .leads import distinct_names, is_plainly_a_lead, is_surface, may_be_personal, standard_name, tidy
from .stored import Channel, Role, Stored, columns_named, evident_role, evident_roles, with_roles

LEFT_OUT = "channels left out"
"""The kind of the note on channels that say themselves that they are no ECG. It casts no doubt."""
_NO_ECG = Doubt(
    "no ECG label", "No channel is labelled as an ECG, so all that could be one were taken as leads."
)
_MOST_LISTED = 12


def named_channels(stored: Stored, names: list[str] | None, notes: list[str]) -> list[Channel]:
    """The channels, each with its role. `names` are the user's, and what was decided goes in `notes`."""
    if names and columns_named(stored.channels, names):
        return with_roles(stored.channels, stored.unknown, names)
    free = [column for column, channel in enumerate(stored.channels) if channel.role in (None, Role.LEAD)]
    if names and len(names) == len(free):
        return _renamed(stored.channels, free, names)
    channels = with_roles(stored.channels, stored.unknown)
    ignored = [c for c in _with(channels, Role.IGNORED) if not standard_name(channels[c].label)]
    by_name = [
        *(n for n in stored.left_out if not may_be_personal(n)),
        *(_called(channels, c) for c in ignored),
    ]
    reasons = _by_content(stored, _with(channels, Role.LEAD)) if stored.may_hold_others else {}
    channels = [replace(c, role=Role.IGNORED) if i in reasons else c for i, c in enumerate(channels)]
    leads = _with(channels, Role.LEAD)
    by_content = [f"{_called(channels, column)} ({reasons[column]})" for column in sorted(reasons)]
    if not leads:
        raise ReadError(f"none of its columns holds a signal: {_listed(by_content)}")
    if by_name:
        notes.append(
            Doubt(LEFT_OUT, f"Channels that are not labelled as an ECG were left out: {_listed(by_name)}.")
        )
    if by_content:
        notes.append(
            f"Columns that do not look like leads were left out: {_listed(by_content)}. To keep one, name "
            "the columns with leads= (--leads on the command line)."
        )
    if names:
        return _renamed(channels, leads, names)
    if _in_usual_order(stored, leads):
        notes.append(
            f"The leads have no names and were taken to be in the usual order, I to "
            f"{STANDARD_LEADS[len(leads) - 1]}, since the first six add up as limb leads do; if that is "
            "wrong, name them with leads= (--leads on the command line)."
        )
        return _labelled(channels, leads, STANDARD_LEADS)
    if _may_be_no_ecg(stored, leads):
        notes.append(_NO_ECG)
    return channels


def _may_be_no_ecg(stored: Stored, leads: list[int]) -> bool:
    """Whether the leads are leads only for want of any other. With no labels at all, their look decides."""
    if stored.is_ecg or Role.LEAD in evident_roles(stored.channels):
        return False
    if stored.left_out or any(stored.channels[column].label for column in leads):
        return True
    spans = [span[:, leads[: plausibility.MAX_ECG_COLUMNS]] for span in content.glimpses(stored.samples)]
    return len(spans[0]) >= plausibility.MIN_ECG_SAMPLES and not any(map(plausibility.looks_like_ecg, spans))


def _with(channels: Sequence[Channel], role: Role) -> list[int]:
    return [column for column, channel in enumerate(channels) if channel.role is role]


def _labelled(channels: Sequence[Channel], columns: list[int], labels: Sequence[str]) -> list[Channel]:
    given = dict(zip(columns, labels, strict=False))
    return [replace(channel, label=given.get(i, channel.label)) for i, channel in enumerate(channels)]


def _renamed(channels: Sequence[Channel], free: list[int], names: list[str]) -> list[Channel]:
    if len(names) != len(free) or any(standard_name(channel.label) for channel in channels):
        has = ", ".join(distinct_names([channels[column].label for column in free]))
        raise ParameterError(
            f"leads must name each column that has no standard name, or choose among the file's own: "
            f"{', '.join(names)} does not fit its {len(free)} ({has})."
        )
    channels = _labelled(channels, free, names)
    has_lead = any(evident_role(channels[column]) in (None, Role.LEAD) for column in free)
    return with_roles(channels, Role.LEAD, None if has_lead else names)


def _by_content(stored: Stored, leads: list[int]) -> dict[int, str]:
    """The columns among `leads` whose samples show them to be something else, each with the reason."""
    given, spans = stored.channels, content.glimpses(stored.samples)
    doubted = [
        c
        for c in leads
        if (given[c].role is None or given[c].is_guessed) and not is_plainly_a_lead(given[c].label)
    ]
    kinds = {column: content.bookkeeping(spans, column) for column in doubted}
    reasons: dict[int, str] = {}
    # A lead that is flat or all noise keeps its place in a set that is complete with it.
    for stage in ((), (content.COUNTER,), (content.FLAG,), (content.EMPTY,)):
        reasons |= {column: kind for column, kind in kinds.items() if kind and kind in stage}
        if _in_usual_order(stored, [column for column in leads if column not in reasons]):
            return reasons
    left = [column for column in leads if column not in reasons]
    is_log = content.COUNTER in reasons.values()
    if (not left and not is_log) or (set(reasons.values()) == {content.EMPTY} and len(reasons) <= len(left)):
        reasons = {}  # With no other sign of a device's log, these are electrodes that were off.
    unknown = [column for column in left if column in doubted]
    reasons |= dict.fromkeys(content.without_beats(spans, unknown, left) if unknown else (), content.NO_BEATS)
    return reasons


def _in_usual_order(stored: Stored, columns: list[int]) -> bool:
    """Whether 6 or 12 columns have no lead names, and start with the limb leads."""
    channels = [stored.channels[column] for column in columns]
    if len(columns) not in (6, 12) or any(c.role or is_surface(c.label) for c in channels):
        return False
    return plausibility.starts_with_limb_leads(content.glimpses(stored.samples)[0][:, columns])


def _called(channels: Sequence[Channel], column: int) -> str:
    label = tidy(channels[column].label)
    return label if label and not may_be_personal(label) else f"column {column + 1}"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)
    return ", ".join(names[:_MOST_LISTED]) + more
