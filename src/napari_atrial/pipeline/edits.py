"""Which chunks must be analysed again after an edit, and what is kept of an older release's results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..model import Doubt, Episodes, Marks, __version__
from .arguments import marked_episodes
from .catalog import STEPS
from .long.cutting import changed_chunks
from .long.joining import Parts, joined
from .long.walk import chunks_of
from .needs import marks_taken_by, taken_by

if TYPE_CHECKING:
    from .analysis import Analysis


def starting_parts(
    analysis: Analysis, step: str, lead: int, earlier: Analysis | None, same_pass: Mapping[str, Parts]
) -> Parts | None:
    """The parts that a step starts from, with None for each chunk that it must be run on.

    With no `earlier` analysis, that is every chunk. `same_pass` has the parts of the steps before it in its
    pass. The answer is None where an older release's result stays as it was saved: if its inputs are the
    same, or it is the table being edited.
    """
    chunks = chunks_of(analysis.ecg)
    blank = Parts(chunks, [None] * len(chunks), lead)
    if earlier is None or not earlier.is_current(step) or (result := earlier.result(step)) is None:
        return blank
    touched, kind = _touched_chunks(earlier, analysis, step, lead, same_pass), STEPS[step].result
    is_edited = earlier.corrections.get(kind) is not analysis.corrections.get(kind)
    if older_version(earlier, step) and (is_edited or not touched):
        return None
    is_same_method = result.history[-1:] == (analysis.settings.choice(step).applied(step),)
    if result.parts is None or not is_same_method or (touched and result.parts.chunks != chunks):
        return blank
    own = [None if index in touched else part for index, part in enumerate(result.parts.own)]
    return replace(result.parts, own=own, lead=lead)


def _touched_chunks(
    earlier: Analysis, analysis: Analysis, step: str, lead: int, same_pass: Mapping[str, Parts]
) -> set[int]:
    """The numbers of the chunks in which any input of the step has changed."""
    ecg, touched = analysis.ecg, set()
    every = set(range(len(chunks_of(ecg))))
    if getattr(earlier.result(step), "lead", ecg.leads[lead]) != ecg.leads[lead]:
        return every
    if marks_taken_by(step, analysis.settings):
        touched |= changed_chunks(marked_episodes(earlier), marked_episodes(analysis), ecg)
    for name in taken_by(step, analysis.settings).values():
        then, now = earlier.result(name), analysis.result(name)
        if name in same_pass:
            touched |= same_pass[name].due
        elif then is now:
            continue
        elif isinstance(now, Marks):
            touched |= changed_chunks(then, now, ecg)
        elif (old := own_parts(earlier, name)) and (new := own_parts(analysis, name)):
            touched |= {index for index in every if old.own[index] is not new.own[index]}
        else:
            return every
    return touched


def own_parts(analysis: Analysis, step: str) -> Parts | None:
    """The parts of a step's current result, if they are of this record's chunks and there are several."""
    parts = getattr(analysis.result(step), "parts", None) if analysis.is_current(step) else None
    return parts if parts and len(parts.chunks) > 1 and parts.chunks == chunks_of(analysis.ecg) else None


def older_version(analysis: Analysis, step: str) -> str | None:
    """The release that made a step's result, if it is not this one."""
    for made in getattr(analysis.result(step), "history", ())[-1:]:
        if made.step == step and made.version != __version__:
            return made.version
    return None


def as_saved(earlier: Analysis, step: str) -> Any:
    """A step's result as its method gave it, before any corrections."""
    result = earlier.result(step)
    if not isinstance(result, Marks):
        return result
    if result.parts is not None:
        made = joined(result.parts, earlier.ecg)
        return made.replace(history=result.history, notes=result.notes, parts=result.parts)
    made = result.take(~result.manual)
    if (changes := earlier.corrections.get(result.KIND)) and not isinstance(result, Episodes):
        made = made.joined(changes.removed.take(~changes.removed.manual))
    return made.replace(parts=Parts.whole(made, earlier.ecg))


def version_notes(earlier: Analysis, step: str) -> list[Doubt]:
    """A note for a table of marks that this release has made in place of an older one's."""
    if not isinstance(earlier.result(step), Marks) or not (version := older_version(earlier, step)):
        return []
    sentence = (
        f"After an edit, the {STEPS[step].result} that version {version} saved were found again by "
        f"version {__version__}, and may differ anywhere in the record."
    )
    return [Doubt("another version", sentence)]
