"""Cutting one chunk out of a whole record's result, with time counted from the chunk's start."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...beats.delineation import by_count
from ...model import Beats, Doubt, Episodes, Marks, Recording, Trend, Waves
from ...model.spectra import trend_between
from .walk import Chunk, chunks_of


def cut(result: Any, chunk: Chunk, ecg: Recording) -> Any:
    """The part of a result that lies in the chunk. An edit elsewhere in the record must not change it."""
    is_whole = len(chunk) == len(ecg)
    notes = result.notes if is_whole else _notes_on(chunk, result.notes, ecg.fs)
    if isinstance(result, Recording):
        rows = slice(chunk.start, chunk.stop)
        return result.replace(
            signal=result.signal[rows],
            uncertainty=None if result.uncertainty is None else result.uncertainty[rows],
            beats=None if result.beats is None else cut(result.beats, chunk, ecg),
            references=None,
            notes=notes,
        )
    if is_whole:
        return result
    if isinstance(result, Trend):
        trend = trend_between(result, chunk.start / ecg.fs, chunk.stop / ecg.fs)
        return trend.replace(time=trend.time - chunk.start / ecg.fs, notes=notes)
    return _marks_between(result, chunk.start, chunk.stop).replace(notes=notes)


def are_same(one: Marks, other: Marks) -> bool:
    """Whether two tables have the same rows and notes."""
    return one.notes == other.notes and all(
        np.array_equal(values, getattr(other, name), equal_nan=values.dtype.kind == "f")
        for name, values in vars(one).items()
        if isinstance(values, np.ndarray)
    )


def changed_chunks(then: Marks, now: Marks, ecg: Recording) -> set[int]:
    """The numbers of the chunks for which two tables of one kind give different cuts."""
    chunks = chunks_of(ecg)
    starts, stops = [chunk.start for chunk in chunks], [chunk.stop for chunk in chunks]
    ends = [table.last if isinstance(table, Episodes) else table.anchor for table in (then, now)]
    rows = [
        map(slice, np.searchsorted(end, starts), np.searchsorted(table.anchor, stops))
        for table, end in zip((then, now), ends, strict=True)
    ]
    names = {name for name, values in vars(then).items() if isinstance(values, np.ndarray)}
    names -= {"confidence"} if isinstance(then, Episodes) else set()
    columns = [(getattr(then, name), getattr(now, name)) for name in names]
    columns = [(old.astype(kind := np.result_type(old, new)), new.astype(kind)) for old, new in columns]

    def may_differ(before: slice, after: slice) -> bool:  # Cutting every chunk of a day would take seconds.
        return then.notes != now.notes or any(a[before].tobytes() != b[after].tobytes() for a, b in columns)

    return {
        index
        for index, (chunk, *near) in enumerate(zip(chunks, *rows, strict=True))
        if may_differ(*near) and not are_same(cut(then, chunk, ecg), cut(now, chunk, ecg))
    }


def _notes_on(chunk: Chunk, notes: Iterable[str], fs: float) -> tuple[str, ...]:
    """The notes that apply to the chunk's core, with their spans cut to it, or dropped if they cover it."""
    start, stop, origin = chunk.core_start / fs, chunk.core_stop / fs, chunk.start / fs
    kept: list[str] = []
    for note in notes:
        if not isinstance(note, Doubt) or not note.spans:
            kept.append(note)
        elif any(first <= start and stop <= last for first, last in note.spans):
            kept.append(note.during(()))
        elif spans := [(max(a, start), min(b, stop)) for a, b in note.spans if a < stop and start < b]:
            kept.append(note.during(np.array(spans) - origin))
    return tuple(kept)


def _marks_between(marks: Any, start: int, stop: int) -> Marks:
    if isinstance(marks, Episodes):
        marks = marks.take((marks.start < stop) & (marks.stop > start))
        # An episode's confidence is a mean over all of it, which an edit hours away would change.
        return marks.replace(
            start=np.maximum(marks.start, start) - start,
            stop=np.minimum(marks.stop, stop) - start,
            confidence=np.nan,
        )
    marks = marks.between(start, stop).shifted(-start)
    if isinstance(marks, Beats):
        return marks.replace(shape=by_count(marks.shape))
    marks = marks.take((marks.first >= 0) & (marks.last < stop - start))
    return marks.replace(emphasised=None) if isinstance(marks, Waves) else marks
