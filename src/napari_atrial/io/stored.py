"""What a format's module hands over: channels as the file describes them, before any choice is made."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path

import numpy as np

from ..model import ReadError, Signal
from ..model.clock import Start
from . import limits, plausibility
from .leads import is_intracardiac, is_not_cardiac, is_surface, on_the_scalp, standard_name, tidy
from .units import is_other_quantity, unit_named


class Role(Enum):
    LEAD = "lead"
    REFERENCE = "reference"
    IGNORED = "ignored"


@dataclass(frozen=True)
class Channel:
    """One column. `unit` is spelt as in the file, and `role` is set where the format says what it is."""

    label: str = ""
    unit: str | None = None
    role: Role | None = None
    is_guessed: bool = False
    """Whether the role is only likely, so that the samples may overrule it."""


@dataclass
class Stored:
    """The content of a file.

    Attributes
    ----------
    samples
        Time × channel, each in its channel's unit, with NaN for missing samples.
    fs
        None where the file does not say.
    fs_doubt
        The note to give if `fs`, which was then inferred, is used for want of the user's.
    unknown
        The role of a channel whose label means nothing, beside leads that are named.
    exported
        Written by this package, so names and leads are taken just as they are.
    atrial
        Such an export of a signal whose QRST was cancelled.
    files
        What was read besides the file that was named.
    left_out
        The labels of channels that were not loaded, since they are no ECG.
    may_hold_others
        Whether a channel that no label or role shows to be a lead is judged by its samples.
    is_ecg
        Whether something other than the channels' labels says that they are an ECG.
    start
        The time and the date of the first sample, as far as the file gives them.
    """

    samples: Signal
    channels: list[Channel]
    fs: float | None = None
    fs_doubt: str = ""
    unknown: Role = Role.LEAD
    exported: bool = False
    atrial: bool = False
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    may_hold_others: bool = True
    is_ecg: bool = False
    start: Start = field(default_factory=Start)


@dataclass(frozen=True)
class Exams:
    """A file's several recordings. `load` takes a place in `names`, each fit to name a file."""

    names: Sequence[str]
    load: Callable[[int], Stored]

    @classmethod
    def numbered(cls, count: int, load: Callable[[int], Stored]) -> Exams:
        return cls([str(number + 1) for number in range(count)], load)


@dataclass(frozen=True)
class Format:
    """One file format. Its functions raise `ReadError` with a cause that follows "Cannot read FILE: ".

    Attributes
    ----------
    suffixes
        The usual endings, in lower case.
    matches
        Whether a file is in this format, given its path and its first bytes.
    load
        The content, given the path and the channels that the user asked for, if any.
    holds_ecg
        For a format that holds other things too, a quick look at whether a file is an ECG.
    main_file
        For a format of several files, the one that stands for the record that a path is part of.
    parts
        Those among the files of a folder that belong to another record's main file.
    is_result
        Whether the file is an atrial signal that this package wrote.
    holds_many
        Whether its files usually hold several recordings, each of which a cohort takes.
    """

    name: str
    suffixes: tuple[str, ...]
    matches: Callable[[Path, bytes], bool]
    load: Callable[[Path, Sequence[str] | None], Stored | Exams]
    holds_ecg: Callable[[Path], bool] | None = None
    main_file: Callable[[Path], Path | None] = lambda path: None
    parts: Callable[[Sequence[Path]], Iterable[Path]] = lambda paths: ()
    is_result: Callable[[Path], bool] = lambda path: False
    holds_many: bool = False


def with_roles(
    channels: Sequence[Channel], unknown: Role, wanted: Sequence[str] | None = None
) -> list[Channel]:
    """The channels, each with its role. If `wanted` names some of them, those are the leads."""
    roles = evident_roles(channels)
    if wanted and (picked := columns_named(channels, wanted)):
        roles = [
            Role.LEAD if column in picked else role if role is Role.REFERENCE else Role.IGNORED
            for column, role in enumerate(roles)
        ]
    otherwise = unknown if Role.LEAD in roles else Role.LEAD
    roles = [role or otherwise for role in roles]
    if Role.LEAD not in roles:
        labels = ", ".join(tidy(channel.label) for channel in channels[:20])
        raise ReadError(
            f"none of its channels ({labels}) is a surface ECG; to use one all the same, "
            "name it with leads= (--leads on the command line)"
        )
    return [replace(channel, role=role) for channel, role in zip(channels, roles, strict=True)]


def chosen(
    channels: Sequence[Channel], unknown: Role, wanted: Sequence[str] | None
) -> tuple[list[int], list[Channel], list[str]]:
    """For a format that loads only what is used: those columns, their channels, and the others' labels."""
    roles = [channel.role for channel in with_roles(channels, unknown, wanted)]
    used = [column for column, role in enumerate(roles) if role is not Role.IGNORED]
    # A lead that is one only for want of a label is left without a role, so that its samples are judged.
    is_picked = bool(wanted and columns_named(channels, wanted))
    kept = [replace(channels[c], role=roles[c]) if is_picked else channels[c] for c in used]
    others = [
        tidy(c.label) or "one with no name"
        for c, role in zip(channels, roles, strict=True)
        if role is Role.IGNORED
    ]
    return used, kept, others


def has_lead(content: Stored | Exams) -> bool:
    """Whether a laboratory's file has a channel that is named as an ECG, or that looks like one."""
    stored = content.load(0) if isinstance(content, Exams) else content
    roles = evident_roles(stored.channels)
    unknown = [column for column, role in enumerate(roles) if role is None]
    glance = np.asarray(stored.samples[: plausibility.GLANCE_SAMPLES])
    return Role.LEAD in roles or any(plausibility.looks_like_ecg(glance[:, [column]]) for column in unknown)


def evident_roles(channels: Sequence[Channel]) -> list[Role | None]:
    """What each channel is, if the format, its label, its unit or its company tells."""
    scalp = on_the_scalp([channel.label for channel in channels])
    return [
        c.role or (Role.IGNORED if is_eeg else evident_role(c))
        for c, is_eeg in zip(channels, scalp, strict=True)
    ]


def evident_role(channel: Channel) -> Role | None:
    """What a channel is, if its label or unit tells."""
    if is_other_quantity(channel.unit) and not unit_named(channel.unit):
        return Role.IGNORED
    if is_surface(channel.label):
        return Role.LEAD
    if is_not_cardiac(channel.label):
        return Role.IGNORED
    return Role.REFERENCE if is_intracardiac(channel.label) else None


def laboratory_channel(label: str, unit: str | None) -> Channel:
    """A channel of an electrophysiology laboratory, where all but the standard leads come from catheters."""
    if standard_name(label):
        return Channel(label, unit, Role.LEAD)
    ignored = is_other_quantity(unit)
    return Channel(label, unit, Role.IGNORED if ignored else Role.REFERENCE)


def columns_named(channels: Sequence[Channel], names: Sequence[str]) -> list[int]:
    """The column of each name, or none at all unless the file has every one."""

    def key(label: str) -> str:
        return (standard_name(label) or tidy(label)).casefold()

    keys = [key(channel.label) for channel in channels]
    wanted = [key(name) for name in names]
    return [keys.index(name) for name in wanted] if set(wanted) <= set(keys) else []


def side_by_side(columns: Sequence[np.ndarray], starts: Sequence[int] | None = None) -> np.ndarray:
    """Channels of any lengths as one array, each from its own first sample, with NaN elsewhere."""
    limits.check_channels(len(columns))
    starts = starts or [0] * len(columns)
    length = max(start + len(values) for start, values in zip(starts, columns, strict=True))
    limits.check_values(length * len(columns))
    if length > limits.MAX_SPREAD * max(map(len, columns)):
        raise ReadError("its channels claim to start far apart in time")
    samples = np.full((length, len(columns)), np.nan)
    for column, (start, values) in enumerate(zip(starts, columns, strict=True)):
        samples[start : start + len(values), column] = values
    return samples


def loss_notes(held: float, claimed: float, fs: float | None) -> list[str]:
    """The note for a file that holds fewer samples of each channel than it claims."""
    if held >= claimed:
        return []
    if fs:
        amounts = f"{(claimed - held) / fs:,.6g} s of the {claimed / fs:,.6g} s"
    else:
        amounts = f"{claimed - held:,.0f} of the {claimed:,.0f} samples"
    return [f"The file is cut off: {amounts} that its header claims are lost ({1 - held / claimed:.0%})."]
