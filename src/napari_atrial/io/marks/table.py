"""Marks as a table: ours, or anyone's with a column of times."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np

from ...model import MARK_TYPES, BeatClasses, Marks, ReadError, Waves
from .. import limits
from ..safety import plain_text
from ..text.cells import Kind, clean, clock_seconds, kind_of, numbers
from ..text.decoding import is_unicode, lines_of, read_text
from ..text.records import Table, as_exported, read_records
from ..text.writing import csv_bytes
from ..timing import SECONDS_IN, time_unit_named
from . import foreign, mit
from .labels import BEAT_CLASSES, BEAT_LABELS, RHYTHM_LABELS
from .wfdb import from_annotations

CLASS_HEADING = "beat_class"
_SAMPLES = "samples"
_ROLES = {
    "onset": r"onsets?|on",
    "peak": r"peaks?",
    "offset": r"offsets?|off",
    "start": r"starts?|begin|from",
    "stop": r"stops?|ends?|to",
    "duration": r"duration",
    "time": r"|t|zeit|temps|tiempo|r|r ?peaks?|r waves?|qrs|beats?|positions?|locs?|locations?",
    "label": r"labels?|types?|symbols?|class|rhythm|annotations?|description",
    "confidence": r"confidence",
    "manual": r"manual",
    "fraction": r"fraction",
    "channel": r"chan|channel|lead",
    "aux": r"aux|aux notes?",
}
_TIME_ROLES = ("time", "peak", "onset", "offset", "start", "stop", "duration")
_FILLERS = {"time", "times", "timestamp", "elapsed", "in", "ecg", "p", "#", "number", "no"}
_SAMPLE_WORDS = {"sample", "samples", "index", "indices", "idx"}
_DIGITS = {"s": 6, "ms": 1}
_YES = {"1", "1.0", "true", "yes", "y", "wahr", "vrai"}
# Whole numbers this far apart, in a column that is only called time, are not seconds between beats.
_LONGEST_USUAL_INTERVAL_S = 20


def encoded(marks: Marks, **more: np.ndarray) -> bytes:
    """The table's own columns, and then any more."""
    table = {str(heading): column.to_numpy() for heading, column in marks.to_frame().items()} | more
    columns = [_cells(heading, values) for heading, values in table.items()]
    return csv_bytes([list(table), *zip(*columns, strict=True)])


def _cells(heading: str, values: np.ndarray) -> list[object]:
    if values.dtype == bool or heading.endswith("sample"):
        return ["" if value != value else int(value) for value in values.tolist()]
    digits = _DIGITS.get(heading.rpartition("_")[2])
    return (values if digits is None else np.round(values, digits)).tolist()


def _meaning(heading: str) -> tuple[str, str | None] | None:
    """The role of a column, and the unit that its heading gives."""
    words = re.findall(r"[^\W_]+", heading[:80].lower())
    units = [_SAMPLES if word in _SAMPLE_WORDS else time_unit_named(word) for word in words]
    rest = " ".join(
        word for word, unit in zip(words, units, strict=True) if not unit and word not in _FILLERS
    )
    unit = next(filter(None, units), None)
    if not rest and not unit and not {"time", "times", "timestamp"} & set(words):
        return None
    return next(((role, unit) for role, pattern in _ROLES.items() if re.fullmatch(pattern, rest)), None)


def load(path: Path, fs: float, asked: str | None) -> Marks:
    kind = "beats" if asked == BeatClasses.KIND else asked
    if listed := foreign.listed_annotations(lines_of(read_text(path, limits.MAX_ANNOTATION_BYTES)), fs):
        return from_annotations(listed[0], fs, listed[1], asked)
    table = read_records(path, lambda h: _meaning(h) is not None or foreign.is_neurokit(h))
    _tidy(table, kind, fs)
    notes: list[str] = []
    # Of several columns with one role, times count before samples, since they hold at any rate.
    meanings = {heading: meaning for heading in table.cells if (meaning := _meaning(heading))}
    order = sorted(
        meanings, key=lambda h: (meanings[h][1] in SECONDS_IN, _says_time(h), bool(meanings[h][1]))
    )
    headings = {meanings[heading][0]: heading for heading in order}
    spans = "start" in headings or "duration" in headings or kind == "episodes"
    timed = {role: headings[role] for role in _TIME_ROLES if role in headings}
    if not timed:
        raise ReadError("it has no column of times: head one with time_s, time_ms or sample")
    values = {role: _values(table.cells[heading], heading, table.lines) for role, heading in timed.items()}
    if list(values) in (["time"], ["peak"]) and "manual" not in headings and "channel" not in headings:
        foreign.check_not_intervals(next(iter(values.values()))[0])
    unitless = {r: v for r, (v, is_clock) in values.items() if not is_clock and not meanings[timed[r]][1]}
    assumed = _assumed_unit(unitless, timed, spans, fs, notes) if unitless else "s"
    at = {}
    for role, (column, is_clock) in values.items():
        unit = "s" if is_clock else meanings[timed[role]][1] or assumed
        at[role] = column if unit == _SAMPLES else column * SECONDS_IN[unit] * fs

    if "channel" in headings and (anchor := at.get("peak", at.get("time"))) is not None:
        channels = np.array([clean(cell) for cell in table.cells[headings["channel"]]])
        keep, said = foreign.of_one_channel(anchor, channels, fs)
        table.keep(keep)
        at, notes = {role: column[keep] for role, column in at.items()}, notes + said
    cells = {role: table.cells[heading] for role, heading in headings.items()}
    labels = [plain_text(cell) for cell in cells["label"]] if "label" in cells else None
    if labels and list(at) == ["time"] and "manual" not in headings and _are_annotations(labels):
        texts = cells.get("aux", [""] * len(labels))
        events = [
            mit.Annotation(round(sample), symbol if symbol in mit.SYMBOLS else "Q", clean(text).rstrip("\0"))
            for sample, symbol, text in zip(at["time"], map(str.strip, labels), texts, strict=True)
        ]
        marks = from_annotations(sorted(events, key=lambda event: event.sample), fs, fs, asked)
        return marks.replace(notes=[*notes, *marks.notes])
    kind = _kind(at, labels, kind, fs, ours="manual" in headings)
    columns: dict[str, Any] = _times(at, kind)
    if asked == BeatClasses.KIND and kind == "beats":
        named = next((column for h, column in table.cells.items() if as_exported(h) == CLASS_HEADING), labels)
        return BeatClasses(**columns, fs=fs, label=_classes(named, table.lines), notes=notes)
    if labels is not None:
        columns["label"] = [_label(label, kind, translate="manual" not in headings) for label in labels]
        if not "".join(labels).isascii() and not is_unicode(path.read_bytes()):
            notes.append("The labels were read as Western European text: if they look wrong, save as UTF-8.")
    if "manual" in headings:
        columns["manual"] = [clean(cell).lower() in _YES for cell in cells["manual"]]
    if "confidence" in headings:
        columns["confidence"], is_word = numbers(cells["confidence"])
        if is_word.any():
            notes.append(
                f"A confidence that is no number, as in line {table.lines[is_word.argmax()]:,}, was left out."
            )
    if "fraction" in headings and kind == "beats":
        columns["fraction"] = np.nan_to_num(table.numbers(headings["fraction"]))
    if kind == "episodes" and labels and not all(map(clean, labels)):
        notes.append("Episodes whose label is empty were taken to be fibrillation.")
    return MARK_TYPES[kind](**columns, fs=fs, notes=notes)


def _classes(cells: list[str] | None, lines: list[int]) -> list[str]:
    """AAMI's class for each of a column of classes or of WFDB's symbols."""
    if cells is None:
        raise ReadError(f"it has no column {CLASS_HEADING}")
    for line, cell in zip(lines, cells, strict=True):
        if clean(cell) not in BEAT_CLASSES:
            raise ReadError(f"line {line:,} has no beat class: write N, S, V or Q under {CLASS_HEADING}")
    return [BEAT_CLASSES[clean(cell)] for cell in cells]


def _tidy(table: Table, kind: str | None, fs: float) -> None:
    """Leave a table with a row for each mark, headings, and no column that only counts the rows."""
    if any(map(foreign.is_neurokit, table.cells)):
        foreign.from_neurokit(table, kind, fs)
        return
    if "1" in table.cells and len(table.cells) > 1 and table.lines and not clean(table.cells["1"][0]):
        table.keep(np.arange(len(table.lines)) > 0)  # pandas heads a series with ",0"
    valued = {h: c for h, c in table.cells.items() if c and kind_of(c[0]) in (Kind.NUMBER, Kind.CLOCK)}
    counters = [heading for heading, column in valued.items() if foreign.counts_rows(column)]
    flagged = {
        h: f
        for h, c in table.cells.items()
        if _may_flag(h, set(valued) <= {h, *counters}) and (f := foreign.flags_in(c)) is not None
    }
    if len(flagged) == 1:
        ((heading, flags),) = flagged.items()
        timed = [h for h in valued if h not in (heading, *counters) and (_meaning(h) or [""])[0] == "time"]
        del table.cells[heading]
        if timed:
            table.keep(flags)
        else:
            table.become(sample=np.flatnonzero(flags))
        return
    if flagged:
        raise ReadError(f"any of {', '.join(list(flagged)[:5])} could flag the marks: keep only one of them")
    is_bare = "1" in table.cells
    timed = [h for h in valued if h not in counters and (is_bare or (_meaning(h) or [""])[0] in _TIME_ROLES)]
    for heading in counters if timed else ():
        if is_bare or _meaning(heading) == ("time", _SAMPLES):
            del table.cells[heading]
    if is_bare:
        table.cells = _headed(table.cells)
    elif not timed and any(re.search(r"(?i)\b(rr|ibi|nn)|interval", heading) for heading in valued):
        raise ReadError("it holds the intervals between beats, and not their times")


def _may_flag(heading: str, is_alone: bool) -> bool:
    """Beside times, a column of 0 and 1 that is not named for marks may well be their classes."""
    is_named = (_meaning(heading) or [""])[0] in ("time", "peak") or re.search(
        "(?i)peak|qrs|is.?beat", heading
    )
    return is_alone or bool(is_named)


def _are_annotations(labels: list[str]) -> bool:
    """Whether the labels are WFDB's symbols, with some among them that stand for no beat."""
    symbols = [symbol for label in labels if (symbol := label.strip()) in mit.SYMBOLS]
    return len(symbols) > 0.9 * len(labels) and any(symbol not in BEAT_LABELS for symbol in symbols)


def _says_time(heading: str) -> bool:
    return bool(re.search(r"time|zeit|temps|tiempo|^t$", heading.lower()))


def _headed(cells: dict[str, list[str]]) -> dict[str, list[str]]:
    """Headings for a table that has none, if it has just times and perhaps labels."""
    cells = {heading: column for heading, column in cells.items() if column}
    timed = [c for c in cells.values() if kind_of(c[0]) in (Kind.NUMBER, Kind.CLOCK)]
    worded = [c for c in cells.values() if kind_of(c[0]) is Kind.TEXT]
    if len(timed) != 1 or len(worded) > 1:
        return {}
    return {"position": timed[0]} | ({"label": worded[0]} if worded else {})


def _values(cells: list[str], heading: str, lines: list[int]) -> tuple[np.ndarray, bool]:
    """A column's numbers, and whether they were clock times."""
    is_clock = any(kind_of(cell) is Kind.CLOCK for cell in cells[:10])
    values = clock_seconds(cells, in_order=False) if is_clock else numbers(cells)[0]
    wrong = ~(np.abs(values) < 2**53 / 1e6)
    if wrong.any():
        raise ReadError(
            f"line {lines[np.argmax(wrong)]:,} has no time from the record's start under {heading}"
        )
    return values, is_clock


def _assumed_unit(
    values: dict[str, np.ndarray], headings: dict[str, str], spans: bool, fs: float, notes: list[str]
) -> str:
    """The unit of times whose headings give none."""
    everything = np.concatenate(list(values.values()))
    if not len(everything):
        return "s"
    steps = np.diff(np.unique(everything if spans else next(iter(values.values()))))
    whole = not (everything % 1).any()
    far_apart = (np.median(steps) if len(steps) else 0) > (2 * fs if spans else _LONGEST_USUAL_INTERVAL_S)
    if not far_apart or (spans and not whole):
        if whole and spans:
            notes.append("The times have no unit and were taken to be seconds.")
        return "s"
    if not whole and len(steps) < _LONGEST_USUAL_INTERVAL_S:
        return "s"
    if not whole or any(_says_time(headings[role]) for role in values):
        raise ReadError("its times have no unit: head their column with time_s, time_ms or sample")
    notes.append("The positions have no unit and were taken to be sample numbers, counted from 0.")
    return _SAMPLES


def _kind(
    at: dict[str, np.ndarray], labels: list[str] | None, asked: str | None, fs: float, ours: bool
) -> str:
    first, last = _edges(at)
    if ours or asked is None:
        if "peak" in at and first is not None:
            return "waves"
        if first is not None and last is not None and "time" not in at:
            is_short = len(first) and np.median(last - first) < fs / 2 and not ours
            return "waves" if is_short else "episodes"
    return asked or ("waves" if labels and set(labels) <= {*Waves.LABELS, "p"} and not ours else "beats")


def _edges(at: dict[str, np.ndarray]) -> tuple[np.ndarray | None, np.ndarray | None]:
    first, last = at.get("start", at.get("onset")), at.get("stop", at.get("offset"))
    if "duration" in at and last is None:
        first = at.get("time") if first is None else first
        last = None if first is None else first + at["duration"]
    return first, last


def _times(at: dict[str, np.ndarray], kind: str) -> dict[str, np.ndarray]:
    first, last = _edges(at)
    if first is not None and last is not None and (last < first).any():
        raise ReadError(f"mark {np.argmax(last < first) + 1:,} ends before it starts")
    if kind == "episodes":
        if first is None or last is None:
            raise ReadError("episodes need the columns start_s and stop_s")
        return {"start": first, "stop": last}
    middle = first if first is None or last is None else (first + last) / 2
    peak = at.get("peak", at.get("time", middle))
    if peak is None:
        raise ReadError("it has no column of times: head one with time_s, time_ms or sample")
    if kind == "beats":
        return {"samples": at.get("time", peak)}
    return {"onset": peak if first is None else first, "peak": peak, "offset": peak if last is None else last}


def _label(text: str, kind: str, translate: bool) -> str:
    """Our label however it is typed or, if `translate`, for WFDB's. Any other stays as it is."""
    text = unicodedata.normalize("NFC", text).strip()
    known = {label.lower(): label for label in MARK_TYPES[kind].LABELS if label != "F"}
    if translate and kind == "beats" and text in BEAT_LABELS:
        return BEAT_LABELS[text]
    if translate and kind == "episodes" and text.lstrip("(").upper() in RHYTHM_LABELS:
        return RHYTHM_LABELS[text.lstrip("(").upper()]
    if text in MARK_TYPES[kind].LABELS:
        return text
    return known.get(clean(text).lower().rstrip("."), text or MARK_TYPES[kind].LABELS[0])
