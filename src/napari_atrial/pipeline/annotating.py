"""An analysis's annotations, and a reader's additions to them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ..dsp import nearest
from ..model import Annotations, Corrections, Episodes, ParameterError, Recording
from ..model.annotations import ON_A_LEAD, POINTS, TAGGED, Note
from ..model.corrections import SAME_BEAT_S, SAME_WAVE_S

if TYPE_CHECKING:
    from .analysis import Analysis


def annotations_of(corrections: Mapping[str, Corrections], fs: float) -> Annotations:
    """The annotations in a person's corrections. A word that was given as an episode's label is its tag."""
    table = Annotations.empty(fs)
    if changes := corrections.get(Episodes.KIND):
        worded = changes.added.take(~np.isin(changes.added.label, Episodes.LABELS))
        table = Annotations(worded.first, worded.last, fs=fs, label="episode", tag=worded.label)
    changes = corrections.get(Annotations.KIND)
    return changes.apply(table) if changes else table


def annotating(analysis: Analysis, remove: Iterable[Note], add: Iterable[Note]) -> Corrections:
    """The analysis's corrections of annotations, with some rows gone and some added."""
    fs = analysis.ecg.fs
    earlier = analysis.corrections.get(Annotations.KIND) or Corrections.none(Annotations.empty(fs))
    return earlier.edited(Annotations.of(remove, fs), Annotations.of(add, fs))


def on_the_same(table: Annotations, notes: Sequence[Note]) -> list[Note]:
    """For each of some notes with one label, the table's note on the same thing, or else itself.

    A beat or a wave that was found again a little to one side is still the same.
    """
    label, own = notes[0].label, table.only(notes[0].label)
    if label not in TAGGED:
        return list(notes)
    reach, rows = SAME_WAVE_S * table.fs * (label in POINTS), own.rows()
    found = nearest(own.start, np.array([note.start for note in notes]), reach)
    return [
        rows[row] if row >= 0 and abs(rows[row].stop - note.stop) <= reach else note
        for row, note in zip(found, notes, strict=True)
    ]


def with_note(
    analysis: Analysis, label: str, start: Any, stop: Any, tag: str, comment: str, lead: str | None
) -> Corrections:
    """The corrections with one more note, which replaces any on the same thing. See `Analysis.annotated`."""
    if label not in Annotations.LABELS:
        raise ParameterError(f"An annotation is one of {', '.join(Annotations.LABELS)}, and not {label!r}.")
    for name, text in (("tag", tag), ("comment", comment)):
        if not isinstance(text, str):
            raise ParameterError(f"The {name} must be text, not {type(text).__name__}.")
    note = Note(*_samples(analysis, label, start, stop), label, tag, comment, lead or "")
    note = checked_note(note, analysis)
    return annotating(analysis, set(on_the_same(analysis.annotations, [note])) - {note}, [note])


def checked_note(note: Note, analysis: Analysis) -> Note:
    """The note with its tag and its lead spelt as the study and the recording spell them."""
    label, tag, comment = note.label, note.tag.strip(), note.comment.strip()
    if label == "excluded" and not comment:
        raise ParameterError("An exclusion needs its reason, as the comment.")
    if label in ("span", "text") and not tag:
        raise ParameterError(f"A {label} needs a name.")
    if label not in POINTS and note.stop <= note.start:
        raise ParameterError(f"The {label} must start before it stops.")
    if note.start >= len(analysis.ecg):
        raise ParameterError(f"The {label} lies after the end of the recording.")
    lead = _channel(analysis.ecg, note.lead) if label in ON_A_LEAD or note.lead else ""
    tag = _listed(tag, analysis) if label in TAGGED and tag else tag
    return note._replace(tag=tag, comment=comment, lead=lead)


def _listed(tag: str, analysis: Analysis) -> str:
    """The tag as the study spells it, so that two readers' tags can be compared."""
    for name in chain(analysis.settings.tags, _in_use(analysis)):
        if name.casefold() == tag.casefold():
            return name
    raise ParameterError(
        f"{tag!r} is not one of the study's tags ({', '.join(analysis.settings.tags)}): "
        "add it to the tags in the settings, or write it as a comment."
    )


def _in_use(analysis: Analysis) -> Iterator[str]:
    """A tag that the list has lost since stays good in the record that has it."""
    yield from analysis.annotations.only(*TAGGED).tag.tolist()


def channels_of(ecg: Recording) -> tuple[str, ...]:
    """The names of all that a note can be on: the leads, and then the intracardiac channels."""
    return *ecg.leads, *(() if ecg.references is None else ecg.references.leads)


def _channel(ecg: Recording, lead: Any) -> str:
    for name in channels_of(ecg):
        if isinstance(lead, str) and name.casefold() == lead.casefold():
            return name
    raise ParameterError(f"lead must be one of {', '.join(channels_of(ecg))}, and not {lead!r}.")


def _samples(analysis: Analysis, label: str, start: Any, stop: Any) -> tuple[int, int]:
    ecg = analysis.ecg
    if start is None and stop is None and label in ("record", "excluded", "reentry"):
        return 0, len(ecg)
    if label == "record":
        raise ParameterError('A note on the "record" takes no times: for a part of it, use "episode".')
    first = _sample(ecg, start, "start")
    if label in POINTS and stop is not None:
        raise ParameterError(f"A {label} stands at one time, so it takes no stop.")
    if label in POINTS or (label == "episode" and stop is None):
        first = min(first, len(ecg) - 1)
        return (first, first) if label in ON_A_LEAD else _mark_at(analysis, label, first)
    return first, _sample(ecg, stop, "stop")


def _sample(ecg: Recording, seconds: Any, name: str) -> int:
    is_number = isinstance(seconds, Real) and math.isfinite(seconds)
    if not is_number or not 0 <= round(seconds * ecg.fs) <= len(ecg):
        raise ParameterError(f"{name} must be a time from 0 to {ecg.duration:g} s, not {seconds!r}.")
    return round(seconds * ecg.fs)


def _mark_at(analysis: Analysis, label: str, sample: int) -> tuple[int, int]:
    """Where the episode, beat or wave at a sample is."""
    marks = getattr(analysis, f"{label}s")
    if marks:
        last = marks.last - (label == "episode")
        distance = np.maximum(marks.first - sample, sample - last)
        row = distance.argmin()
        if distance[row] <= SAME_BEAT_S * marks.fs:
            return int(marks.anchor[row]), int(marks.last[row] if label == "episode" else marks.anchor[row])
    raise ParameterError(f"There is no {label} at {sample / analysis.ecg.fs:g} s.")
