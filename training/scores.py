"""The whole analysis on the patients that were set aside, and the tables of how it did."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import napari_atrial as na
from napari_atrial import dsp

from .noise import scoring_noise
from .records import UNKNOWN, Record
from .strips import CLASS_OF_SYMBOL, PREMATURE, marked_waves

ARRHYTHMIAS = ("flutter", "fibrillation")
_HOLTERS = ("mitdb", "svdb", "cpsc2021", "aftdb", "qtdb")
_NOISY_S = (300, 600)
_SAME_WAVE_MS, _SAME_BEAT_MS = 60, 150
_FEWEST_PREMATURE = 10  # for a patient's own F1 to mean something
_BANDS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 1)


@dataclass(frozen=True)
class Outcome:
    """What one analysis said.

    `seconds` has the true and the called rhythm and its probability at each second. `candidates` has the
    probability of each possible P wave where the marks are complete, and whether it was marked. `counts`
    has the hits, false marks and misses by the kind of mark.
    """

    record: Record
    group: str
    rhythm: str
    seconds: pd.DataFrame
    candidates: pd.DataFrame
    counts: dict[str, np.ndarray]


def outcomes_of(record: Record, data: Path) -> list[Outcome]:
    """The record as it is and, for MIT-BIH, five minutes of it under real noise."""
    ecg = record.read()
    outcomes = [_outcome(record, f"{record.source} {record.label}".strip(), ecg, 0)]
    if record.source == "mitdb":
        part = ecg.crop(*_NOISY_S)
        noisy = part.replace(signal=part.signal + scoring_noise(data, len(part)))
        outcomes.append(_outcome(record, "mitdb with noise", noisy, _NOISY_S[0]))
    return outcomes


def _outcome(record: Record, group: str, ecg: na.Recording, start_s: float) -> Outcome:
    time = np.arange(ecg.duration)
    seconds = pd.DataFrame(
        {"truth": record.truth(time + start_s), "called": "undetermined", "stated": np.nan}
    )
    try:
        analysis = na.analyze(ecg)
    except na.SignalError:
        return Outcome(record, group, "undetermined", seconds, pd.DataFrame(), {})
    episodes = analysis.episodes
    seconds["called"] = episodes.label_at(time * ecg.fs)
    seconds["stated"] = episodes.confidence[np.searchsorted(episodes.time, time, "right") - 1]
    candidates, counts = _against_marks(record, analysis) if not start_s else (pd.DataFrame(), {})
    return Outcome(record, group, analysis.summary["rhythm"], seconds, candidates, counts)


def _against_marks(record: Record, analysis: na.Analysis) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    beats, waves, counts, candidates = analysis.beats, analysis.waves, {}, pd.DataFrame()
    marked, complete = marked_waves(record, beats)
    if len(marked) and (record.source != "mitdb" or record.marks("pwave")):
        p = waves.time[(waves.label == "P") & dsp.within(*complete.T, waves.time)]
        counts["P waves"] = _counts(marked[:, 1], p, _SAME_WAVE_MS)
        every = na.detect_waves(analysis.filtered, beats=beats, min_confidence=1e-6)
        every = every.take((every.label == "P") & dsp.within(*complete.T, every.time))
        is_marked = np.abs(every.time[:, None] - marked[:, 1]).min(1) <= _SAME_WAVE_MS / 1000
        candidates = pd.DataFrame({"stated": every.confidence, "right": is_marked, "weight": 1})
    if record.source in ("svdb", "mitdb") and len((marks := record.marks("atr")).sample):
        times, symbols = marks.sample / beats.fs, np.array(marks.symbol)
        is_premature = np.array([CLASS_OF_SYMBOL.get(symbol) == PREMATURE for symbol in symbols])
        found = beats.time[analysis.beat_class == "S"]
        counts["premature atrial beats"] = _counts(times[is_premature], found, _SAME_BEAT_MS)
        if np.sum(symbols == "x") >= _FEWEST_PREMATURE:
            blocked = analysis.conduction.time[analysis.conduction.label == "blocked"]
            counts["blocked P waves"] = _counts(times[symbols == "x"], blocked, _SAME_BEAT_MS)
    return candidates, counts


def _counts(truth_s: np.ndarray, found_s: np.ndarray, tolerance_ms: float) -> np.ndarray:
    match = na.match_marks(*(na.Beats(1000 * time, fs=1000) for time in (truth_s, found_s)), tolerance_ms)
    return np.array([len(truth_s) - len(match.missed), len(match.false), len(match.missed)])


def show(outcomes: Sequence[Outcome]) -> None:
    for title, table in tables(outcomes):
        print(f"\n{title}\n{table.round(3).to_string()}")


def tables(outcomes: Sequence[Outcome]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table with its title."""
    marks = {}
    for one in outcomes:
        for kind, counts in one.counts.items():
            marks.setdefault((kind, one.group), []).append(counts)
    yield "Marks", pd.DataFrame({key: _of_marks(np.array(marks[key])) for key in sorted(marks)}).T
    yield "Calibration of P waves", _calibration(pd.concat(one.candidates for one in outcomes))
    labelled = [one for one in outcomes if one.record.label]
    calls = (pd.Series([getattr(one, k) for one in labelled], name=k) for k in ("group", "rhythm"))
    yield "Records called", pd.crosstab(*calls)
    if handheld := [one for one in outcomes if one.record.source == "cinc2017"]:
        weight = np.array([one.record.weight for one in handheld])
        truth = np.array([one.record.label == "AF" for one in handheld])
        found = np.isin([one.rhythm for one in handheld], ARRHYTHMIAS)
        counts = [weight[rows].sum() for rows in (truth & found, ~truth & found, truth & ~found)]
        yield "Handheld AF or flutter, in the whole set's proportions", pd.DataFrame([_rates(*counts)])
    groups = dict.fromkeys(one.group for one in outcomes if one.record.source in _HOLTERS)
    rows = [_by_second([one for one in outcomes if one.group == group]) for group in groups]
    yield "AF or flutter, by the second", pd.DataFrame(rows, list(groups))
    seconds = pd.concat(one.seconds.assign(weight=1 / len(one.seconds)) for one in outcomes)
    seconds = seconds[~seconds.truth.isin((UNKNOWN, "undetermined"))].dropna()
    yield (
        "Calibration of the rhythm, by records",
        _calibration(seconds.assign(right=seconds.called == seconds.truth)),
    )


def _rates(hits: float, false: float, missed: float) -> dict[str, float]:
    with np.errstate(invalid="ignore"):
        shares = np.divide([hits, hits, 2 * hits], [hits + missed, hits + false, 2 * hits + false + missed])
    return dict(zip(("sensitivity", "precision", "F1"), shares, strict=True))


def _of_marks(counts: np.ndarray) -> dict[str, float]:
    own = pd.Series(
        [_rates(*row)["F1"] for row in counts if row[0] + row[2] >= _FEWEST_PREMATURE], dtype=float
    )
    total = {"records": len(counts), "marks": counts[:, [0, 2]].sum()}
    return total | _rates(*counts.sum(0)) | {"median F1 of a record": own.median()}


def _by_second(outcomes: Sequence[Outcome]) -> dict[str, float]:
    seconds = pd.concat(one.seconds for one in outcomes)
    found = seconds.called.isin(ARRHYTHMIAS)
    return {
        "patients": len({one.record.patient for one in outcomes}),
        "AF found": found[seconds.truth.isin(ARRHYTHMIAS)].mean(),
        "other called AF": found[seconds.truth == "regular"].mean(),
        "undetermined": np.mean(seconds.called == "undetermined"),
    }


def _calibration(rows: pd.DataFrame) -> pd.DataFrame:
    """In each band of the stated probability, its mean and the share that were right."""
    bands = pd.cut(rows.stated, _BANDS).to_numpy()
    count = rows.weight.groupby(bands).sum()
    totals = rows[["stated", "right"]].astype(float).mul(rows.weight.to_numpy(), axis=0).groupby(bands).sum()
    return totals.div(count, axis=0).assign(count=count.round())
