"""Other programs' tables of marks, brought into the form of ours before they are read."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...model import ReadError
from ..text.cells import clean, clock_seconds, numbers
from ..text.records import Table
from .mit import Annotation

_NEUROKIT = re.compile(r"ECG[_ .]([PR])[_ .](Peaks|Onsets|Offsets)", re.IGNORECASE)
_RDANN = re.compile(r"\s*(\[[^\]]*\]|[\d:.]+)\s+(\d+)\s+(\S)\s+-?\d+\s+(\d+)\s+-?\d+(?:\s+(.*?))?\s*")
_FLAG = re.compile(r"[01]([.,]0)?|true|false|")
_LONGEST_HALF_WAVE_S = 0.2
_SAME_MARK_S = 0.15
_FEWEST_FLAGS = 50
"""Fewer rows of 0 and 1 cannot be the samples of a recording."""
_FEWEST_INTERVALS = 5


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column is 0, 1, 2 or 1, 2, 3 and so on, as the index that pandas and R write is."""
    first = clean(cells[0]) if len(cells) > 2 else ""
    return first in ("0", "1") and all(clean(cell) == str(n) for n, cell in enumerate(cells, int(first)))


def flags_in(cells: Sequence[str]) -> np.ndarray | None:
    """The rows that are marked, if a column has a 0 or a 1 for each sample."""
    spelt = {cell: clean(cell).lower() for cell in set(cells)}
    if len(cells) < _FEWEST_FLAGS or not all(map(_FLAG.fullmatch, spelt.values())):
        return None
    marked = np.array([spelt[cell][:1] in ("1", "t") for cell in cells])
    return marked if marked.mean() < 0.5 else None


def is_neurokit(heading: str) -> bool:
    return bool(_NEUROKIT.fullmatch(heading))


def from_neurokit(table: Table, kind: str | None, fs: float) -> None:
    """NeuroKit2 gives sample numbers for each beat, or 0 or 1 for each sample, under the same headings."""
    for heading in list(table.cells):
        if named := _NEUROKIT.fullmatch(heading):
            table.cells[f"ECG_{named[1].upper()}_{named[2].title()}"] = table.cells.pop(heading)
    stated = numbers(table.cells.get("sampling_rate", [""])[:1])[0]
    rate = float(stated[0]) if len(stated) and stated[0] > 0 else fs

    def found(heading: str) -> np.ndarray:
        cells = table.cells.get(heading, [])
        flags = flags_in(cells)
        values, bad = numbers(cells) if flags is None else (np.flatnonzero(flags), np.zeros(0, bool))
        if bad.any():
            raise ReadError(f"line {table.lines[np.argmax(bad)]:,} has no sample number under {heading}")
        return np.sort(values[np.isfinite(values)]) * fs / rate

    wave = "P" if kind == "waves" or (kind is None and "ECG_R_Peaks" not in table.cells) else "R"
    if f"ECG_{wave}_Peaks" not in table.cells:
        raise ReadError(f"it has no column ECG_{wave}_Peaks")
    peaks = found(f"ECG_{wave}_Peaks")
    if wave == "R":
        table.become(sample=peaks)
        return
    reach = _LONGEST_HALF_WAVE_S * fs
    onsets, offsets = np.r_[-np.inf, found("ECG_P_Onsets")], np.r_[found("ECG_P_Offsets"), np.inf]
    onset, offset = (
        onsets[np.searchsorted(onsets, peaks, "right") - 1],
        offsets[np.searchsorted(offsets, peaks)],
    )
    table.become(
        onset_sample=np.where(peaks - onset <= reach, onset, peaks),
        peak_sample=peaks,
        offset_sample=np.where(offset - peaks <= reach, offset, peaks),
    )


def check_not_intervals(values: np.ndarray) -> None:
    """Times rise. Intervals between beats stay near one value, and do not say when the first beat was."""
    if len(values) < _FEWEST_INTERVALS or values.min() <= 0:
        return
    low, high = np.quantile(values, [0.1, 0.9])
    if np.mean(np.diff(values) <= 0) > 0.2 and high < 3.5 * low:
        raise ReadError(
            "it seems to hold the intervals between beats, and not their times: add them up, starting "
            "from the time of the first beat"
        )


def listed_annotations(lines: Sequence[str], fs: float) -> tuple[list[Annotation], float] | None:
    """The annotations that WFDB's rdann has printed, and the rate of their samples. None for other text."""
    filled = [line for line in lines if line.strip()]
    rows = [_RDANN.fullmatch(line[:500]) for line in filled[bool(filled and "Sample #" in filled[0]) :]]
    found = [row for row in rows if row]
    if not found or len(found) < len(rows):
        return None
    events = [Annotation(int(row[2]), row[3], row[5] or "", int(row[4])) for row in found]
    last = found[-1][1]
    elapsed = clock_seconds([last], in_order=False)[0] if ":" in last and last[0] != "[" else 0
    rate = events[-1].sample / elapsed if elapsed > 1 else fs
    return events, fs if abs(rate / fs - 1) < 0.002 else round(rate)


def of_one_channel(samples: np.ndarray, channels: np.ndarray, fs: float) -> tuple[np.ndarray, list[str]]:
    """Which marks to keep, and a note. A channel that mostly marks the first's waves again is left out.

    Other channels stay, since an annotator may turn to another lead where the first is noisy.
    """
    names, first, counts = np.unique(channels, return_index=True, return_counts=True)
    keep = np.ones(len(samples), bool)
    if len(names) < 2:
        return keep, []
    order = np.arange(len(names)) if names.dtype.kind in "iu" else np.argsort(first)
    main = next(names[i] for i in order if counts[i] >= counts.max() / 2)
    own = np.sort(samples[channels == main])
    doubles = []
    for name in names[names != main]:
        theirs = samples[channels == name]
        near = np.searchsorted(own, theirs + _SAME_MARK_S * fs) > np.searchsorted(
            own, theirs - _SAME_MARK_S * fs
        )
        if near.mean() > 0.5:
            keep &= channels != name
            doubles.append(str(name)[:20])
    note = f"The marks of channel {str(main)[:20]} were read, and not those of channel {', '.join(doubles)}."
    return keep, [note] * bool(doubles)
