"""Marks as WFDB annotations.

They are written with the usual symbols, so that any WFDB program reads them. What those cannot say,
such as a confidence or a label of the user's, goes in the annotation's text as JSON.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...model import TABLE_TYPES, Annotations, BeatClasses, Beats, Marks, ReadError, Waves, WriteError
from .. import limits
from ..formats.wfdb.header import Header, read_header
from ..stamp import VERSION, Stamp
from . import mit
from .foreign import of_one_channel
from .labels import BEAT_CLASSES, BEAT_LABELS, BEAT_SYMBOLS, RHYTHM_LABELS, RHYTHM_NAMES, UNKNOWN_RHYTHM
from .mit import COMMENT, Annotation
from .own import comments, from_comments

Row = dict[str, Any]

_RESOLUTION = "## time resolution: "
_OURS = re.compile(r"napari-atrial/\d+ (beats|waves|episodes|classes|annotations|analysis)")
_SEVERAL = "analysis"
_DEFAULTS = {"fraction": 0.0, "confidence": math.nan, "manual": False}


def encoded(tables: Sequence[Marks], beat_class: np.ndarray | None, length: int | None) -> bytes:
    """One file of these tables, which share a rate. With `beat_class`, that is each beat's symbol.

    Where the record's `length` is known, the rhythm that lasts to its end needs no annotation to close it.
    """
    events = [event for marks in tables for event in _events(marks, beat_class)]
    events = [event for event in events if (event.symbol, event.sample) != ("+", length)]
    start = [
        Annotation(0, COMMENT, _RESOLUTION + np.format_float_positional(tables[0].fs, trim="-")),
        Annotation(0, COMMENT, f"napari-atrial/{VERSION} {_SEVERAL if tables[1:] else tables[0].KIND}"),
    ]
    return mit.encode([*start, *sorted(events, key=lambda event: event.sample)])


def _events(marks: Marks, beat_class: np.ndarray | None) -> Iterable[Annotation]:
    if isinstance(marks, Annotations):
        return comments(marks)
    columns = {name: values.tolist() for name, values in marks.columns().items()}
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    if isinstance(marks, BeatClasses):
        return (Annotation(row["samples"], row["label"], _details(row, row["label"])) for row in rows)
    if isinstance(marks, Beats):
        return _of_beats(rows, map(_symbol, marks.label) if beat_class is None else beat_class.tolist())
    return _of_waves(rows) if isinstance(marks, Waves) else _of_episodes(rows)


def _details(row: Row, implied_label: str | None, **more: int) -> str:
    """What the symbol does not say of a mark, if anything."""
    details = {
        name: row[name]
        for name, default in _DEFAULTS.items()
        if name in row and row[name] != default and math.isfinite(row[name])
    }
    details |= more | ({} if row["label"] == implied_label else {"label": row["label"]})
    text = json.dumps(details, separators=(",", ":")) if details else ""
    if len(text) > mit.MAX_AUX_BYTES:
        raise WriteError(f"The label {row['label'][:20]!r}… is too long for WFDB annotations: write CSV.")
    return text


def _symbol(label: str) -> str:
    return BEAT_SYMBOLS.get(label, label if label in BEAT_LABELS else "Q")


def _of_beats(rows: list[Row], symbols: Iterable[str]) -> Iterator[Annotation]:
    for row, symbol in zip(rows, symbols, strict=True):
        yield Annotation(row["samples"], symbol, _details(row, BEAT_LABELS[symbol]))


def _of_waves(rows: list[Row]) -> Iterator[Annotation]:
    # Brackets cannot show which wave they belong to once waves overlap or run off the record's start.
    times = np.array([[row[name] for name in Waves.TIMES] for row in rows]).ravel()
    in_order = (np.diff(times, prepend=0) >= 0).all()
    for row in rows:
        edges = (
            {} if in_order else {"before": row["peak"] - row["onset"], "after": row["offset"] - row["peak"]}
        )
        yield Annotation(max(0, row["onset"]), "(")
        yield Annotation(row["peak"], "p", _details(row, "P", **edges))
        yield Annotation(row["offset"], ")")


def _of_episodes(rows: list[Row]) -> Iterator[Annotation]:
    for row, following in zip(rows, [*rows[1:], None], strict=False):
        yield Annotation(row["start"], "+", "(" + RHYTHM_NAMES.get(row["label"], UNKNOWN_RHYTHM))
        yield Annotation(row["start"], COMMENT, _details(row, None, length=row["stop"] - row["start"]))
        if following is None or following["start"] > row["stop"]:
            yield Annotation(row["stop"], "+", "(" + UNKNOWN_RHYTHM)


def load(path: Path, fs: float, kind: str | None) -> Marks:
    limits.check_size(path, limits.MAX_ANNOTATION_BYTES)
    events, whole = mit.decode(path.read_bytes())
    texts = [event.aux for event in events[:8] if event.symbol == COMMENT and event.sample == 0]
    Stamp.find(texts)
    own_kind = next((found[1] for found in map(_OURS.fullmatch, texts) if found), None)
    header = _header_beside(path)
    stated = [float(text.removeprefix(_RESOLUTION)) for text in texts if text.startswith(_RESOLUTION)]
    rate = stated[0] if stated else (header and header.frame_rate) or fs
    if not 0 < rate < math.inf:
        raise ReadError("its time resolution is not a rate")
    end = round((header.frames or 0) * rate / header.frame_rate) if header and header.frame_rate else 0
    if own_kind not in (None, _SEVERAL) and (own_kind, kind) != (Beats.KIND, BeatClasses.KIND):
        kind = own_kind
    marks = from_annotations(events, fs, rate, kind, end, is_ours=bool(own_kind))
    cut = [] if whole else ["The annotation file is cut off, so its later marks are lost."]
    return marks.replace(notes=[*cut, *marks.notes])


def from_annotations(
    events: list[Annotation], fs: float, rate: float, kind: str | None, end: int = 0, *, is_ours: bool = False
) -> Marks:
    """The marks of one kind at `fs`, among annotations at `rate` of a record that has `end` samples."""
    if kind == Annotations.KIND:
        return from_comments(events, fs, rate)
    rhythms = [event for event in events if event.symbol in "+" + COMMENT]
    others = [event for event in events if event.symbol not in "+" + COMMENT]
    peaks = [event for event in others if event.symbol in BEAT_LABELS or event.symbol == "p"]
    keep, notes = of_one_channel(
        np.array([e.sample for e in peaks]), np.array([e.channel for e in peaks]), rate
    )
    unread = {event.channel for event, is_kept in zip(peaks, keep, strict=True) if not is_kept}
    others = [event for event in others if event.channel not in unread]
    last = max((event.sample + 1 for event in events), default=0)
    beats = [event for event in others if event.symbol in BEAT_LABELS]
    found = {
        # Others put brackets round the QRS too. Ours are all of waves, and may have a beat inside.
        "waves": list(_waves([e for e in others if e.symbol in "(p)"] if is_ours else others)),
        "beats": [_row(e, BEAT_LABELS[e.symbol], samples=e.sample) for e in beats],
        "episodes": list(_own_episodes(rhythms) if is_ours else _episodes(rhythms, end or last)),
    }
    if kind == BeatClasses.KIND:
        pairs = zip(found["beats"], beats, strict=True)
        found[kind] = [row | {"label": BEAT_CLASSES[event.symbol]} for row, event in pairs]
    kind = kind or next((name for name, rows in found.items() if rows), "beats")
    if not found[kind] and not is_ours:
        notes.append(f"The annotation file holds no {kind}.")
    return _table(TABLE_TYPES[kind], found[kind], fs, rate).replace(notes=notes)


def _header_beside(path: Path) -> Header | None:
    """Annotations that state no resolution count the frames of their record."""
    with suppress(OSError, ValueError):
        return read_header(path.with_suffix(".hea"))
    return None


def _row(event: Annotation, label: str, **times: int) -> Row:
    details = {}
    if event.aux.startswith('{"'):
        with suppress(ValueError):
            details = json.loads(event.aux)
    return _DEFAULTS | {"label": label} | details | times


def _waves(events: list[Annotation]) -> Iterator[Row]:
    for at, event in enumerate(events):
        if event.symbol == "p":
            before, after = events[max(0, at - 1)], events[min(at + 1, len(events) - 1)]
            row = _row(event, "P", peak=event.sample)
            row["onset"] = before.sample if before.symbol == "(" else event.sample
            row["offset"] = after.sample if after.symbol == ")" else event.sample
            if "before" in row:
                row["onset"], row["offset"] = event.sample - row["before"], event.sample + row["after"]
            yield row


def _own_episodes(events: list[Annotation]) -> Iterator[Row]:
    for event in events:
        if event.symbol == COMMENT and "length" in (row := _row(event, "undetermined", start=event.sample)):
            yield row | {"stop": event.sample + row["length"]}


def _episodes(events: list[Annotation], end: int) -> Iterator[Row]:
    """Each rhythm lasts until the next, and the last to the end of the record or of the annotations."""
    rows: list[Row] = []
    for event in events:
        if event.symbol == "+" and event.aux.startswith("("):
            label = RHYTHM_LABELS.get(event.aux[1:].strip(), "undetermined")
            if not rows or rows[-1]["label"] != label:
                rows.append(_row(event, label, start=event.sample))
    stops = [row["start"] for row in rows[1:]] + [end]
    yield from (row | {"stop": stop} for row, stop in zip(rows, stops, strict=False) if stop > row["start"])


def _table(kind: type[Marks], rows: list[Row], fs: float, rate: float) -> Marks:
    columns: dict[str, Any] = {
        name: [row[name] for row in rows] for name in ("label", "confidence", "manual")
    }
    columns |= {name: np.array([row[name] for row in rows], float) * (fs / rate) for name in kind.TIMES}
    if kind is Beats and fs == rate:
        columns["fraction"] = [row["fraction"] for row in rows]
    return kind(**columns, fs=fs)
