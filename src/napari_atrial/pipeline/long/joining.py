"""Joining the results of a record's chunks, with no seam."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...gaps import merged
from ...model import Beats, Doubt, Episodes, Marks, Recording, Signal, TimeFrequency, Trend
from ...model.spectra import TREND_COLUMNS
from .disk import Store, is_long
from .keeping import TIME_DIGITS, in_core
from .stitched import Stitched
from .walk import Chunk

CUT_REACH_S = 1.0
"""Beats and waves change from one chunk's to the next's somewhere this close to a boundary."""
_SLIVER_S = 2.0


@dataclass(frozen=True, eq=False)
class Parts:
    """A step's results for a record's chunks, before corrections. They let one chunk be redone.

    Attributes
    ----------
    own : list
        Each chunk's result in its own time, or the sentence with which the method refused it, or None
        until the step has been run on it.
    lead : int
        The lead that the method was given.
    store : Store
        Where the long signals of these parts, and of any that replace them, are written.
    typical_qrs : dict of Chunk to ndarray
        For the beats, the QRS of each of a chunk's shapes, by which the shapes of the chunks are linked.
    """

    chunks: Sequence[Chunk]
    own: list[Any]
    lead: int = 0
    store: Store = field(default_factory=Store)
    typical_qrs: dict[Chunk, np.ndarray] = field(default_factory=dict)

    @classmethod
    def whole(cls, result: Any, ecg: Recording) -> Parts:
        """One part for the whole record."""
        return cls([Chunk(0, 0, len(ecg), len(ecg))], [result])

    @property
    def due(self) -> set[int]:
        """The numbers of the chunks that the step is still to be run on."""
        return {index for index, part in enumerate(self.own) if part is None}


def joined(parts: Parts, whole: Recording) -> Any:
    """One result for the whole record, blank where a chunk was refused. It has the first chunk's notes."""
    own = [None if isinstance(result, str) else result for result in parts.own]
    first = _first(own)
    if len(own) == 1:
        return first
    if isinstance(first, Recording):
        return _recordings(parts.chunks, own, whole)
    if isinstance(first, Episodes):
        return _episodes(parts.chunks, own, whole)
    return (_events if isinstance(first, Marks) else _along_time)(parts.chunks, own, whole)


def placed_notes(parts: Parts, whole: Recording, title: str, inherited: Iterable[str]) -> tuple[str, ...]:
    """The chunks' notes, each once. One that applies to only a part of the record says where.

    A note that was `inherited` from an earlier step keeps the spans that it has there.
    """
    if len(parts.own) == 1:
        return parts.own[0].notes
    known = {Doubt.of(note).sentence: note for note in inherited}
    first: dict[str, str] = {}
    spans: dict[str, list[tuple[float, float]]] = defaultdict(list)
    cores = [(chunk.core_start / whole.fs, chunk.core_stop / whole.fs) for chunk in parts.chunks]
    for chunk, (start, stop), result in zip(parts.chunks, cores, parts.own, strict=True):
        notes = [f"{title!r} was left blank. {result}"] if isinstance(result, str) else result.notes
        for note in dict.fromkeys(notes):
            doubt = Doubt.of(note)
            own = (
                np.reshape(doubt.spans, (-1, 2)) + chunk.start / whole.fs if doubt.spans else [(start, stop)]
            )
            for begin, end in own:
                if begin < stop and start < end:
                    first.setdefault(doubt.sentence, doubt.during(()) if doubt.spans else note)
                    spans[doubt.sentence].append((max(begin, start), min(end, stop)))
    return tuple(
        known.get(sentence) or (note if spans[sentence] == cores else Doubt.of(note).during(spans[sentence]))
        for sentence, note in first.items()
    )


def _first(own: Sequence[Any]) -> Any:
    return next((result for result in own if result is not None), None)


def _recordings(chunks: Sequence[Chunk], own: Sequence[Recording | None], whole: Recording) -> Recording:
    first = _first(own)

    def stitched(name: str) -> Signal | None:
        segments = [getattr(result, name, None) for result in own]
        if _first(segments) is None:
            return None
        signal = Stitched(chunks, segments, len(first.leads), whole.fs)
        return signal if is_long(*signal.shape) else signal.read(0, len(signal))

    return first.replace(signal=stitched("signal"), uncertainty=stitched("uncertainty"), beats=None)


def _events(chunks: Sequence[Chunk], own: Sequence[Any], whole: Recording) -> Marks:
    """Beats or waves. Two chunks may place one event on either side of their boundary."""
    none = _first(own).take(slice(0))
    tables = [none if table is None else table for table in own]
    anchors = [table.anchor + chunk.start for chunk, table in zip(chunks, tables, strict=True)]
    reach = round(CUT_REACH_S * whole.fs)
    seams = zip(chunks[1:], pairwise(anchors), strict=True)
    cuts = [0, *(_quiet_sample(c.core_start, reach, np.concatenate(pair)) for c, pair in seams), len(whole)]
    shapes = 0
    for index, (chunk, (start, stop)) in enumerate(zip(chunks, pairwise(cuts), strict=True)):
        table = tables[index].between(start - chunk.start, stop - chunk.start).shifted(chunk.start)
        if isinstance(table, Beats):  # Each chunk numbers its shapes for itself.
            table = table.replace(shape=np.where(table.shape < 0, -1, table.shape + shapes))
            shapes += int(tables[index].shape.max(initial=-1)) + 1
        tables[index] = table
    table = none.joined(*tables)
    emphasised = [getattr(part, "emphasised", None) for part in own]
    if _first(emphasised) is None:
        return table
    return table.replace(emphasised=_recordings(chunks, emphasised, whole))


def _quiet_sample(boundary: int, reach: int, events: np.ndarray) -> int:
    """The sample near the boundary that is farthest from any event."""
    near = events[np.abs(events - boundary) < reach]
    points = np.sort(np.concatenate([[boundary - reach, boundary + reach], near]))
    widest = np.diff(points).argmax()
    return int(points[widest : widest + 2].mean())


def _episodes(chunks: Sequence[Chunk], own: Sequence[Episodes | None], whole: Recording) -> Episodes:
    """Where two chunks put a change on either side of their seam, a sliver is left. It is absorbed."""
    tables = []
    for chunk, table in zip(chunks, own, strict=True):
        if table is None:
            table = Episodes([0], [len(chunk)], fs=whole.fs, label="undetermined")
        start, stop = np.clip(
            np.add([table.start, table.stop], chunk.start), chunk.core_start, chunk.core_stop
        )
        tables.append(table.replace(start=start, stop=stop).take(stop > start))
    table = merged(tables[0].joined(*tables[1:]))
    seams = {chunk.core_start for chunk in chunks[1:]}
    label = table.label.copy()
    for row in np.flatnonzero(table.stop - table.start < _SLIVER_S * whole.fs):
        across = row - 1 if table.start[row] in seams else row + 1 if table.stop[row] in seams else row
        if "undetermined" not in label[[row, across]]:
            label[row] = label[across]
    return merged(table.replace(label=label))


def _along_time(chunks: Sequence[Chunk], own: Sequence[Any], whole: Recording) -> TimeFrequency | Trend:
    """Images or trends, whose times are already on one grid."""
    first = _first(own)
    known = [(chunk, result) for chunk, result in zip(chunks, own, strict=True) if result is not None]
    is_trend = isinstance(first, Trend)
    rows = [in_core(r.time, chunk, whole.fs) if is_trend else slice(None) for chunk, r in known]
    time = np.concatenate(
        [r.time[mine] + c.start / whole.fs for (c, r), mine in zip(known, rows, strict=True)]
    )
    step = round(float(first.time[-1] - first.time[0]) / (len(first.time) - 1), 9)
    start = round(time[0] % step if own[0] is None else time[0], TIME_DIGITS)
    places = np.rint((time - start) / step).astype(int)
    count = places[-1] + 1 if own[-1] is not None else int(np.ceil((whole.duration - start) / step))
    columns: dict[str, Any] = {"time": start + step * np.arange(count)}
    for name in (*TREND_COLUMNS, "profile") if is_trend else ("power",):
        if getattr(first, name) is not None:
            values = np.concatenate(
                [getattr(r, name)[mine] for (_, r), mine in zip(known, rows, strict=True)]
            )
            columns[name] = values
            if len(values) < count:
                columns[name] = np.full((count, *values.shape[1:]), np.nan, values.dtype)
                columns[name][places] = values
    return replace(first, **columns)
