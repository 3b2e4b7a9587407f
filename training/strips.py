"""Real recordings, cut into strips with all that is known about their waves, beats and rhythm."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import ndimage

import napari_atrial as na
from napari_atrial import dsp
from napari_atrial.filters import low_pass
from napari_atrial.gaps import bridged
from napari_atrial.network.activity import CLASSES, RHYTHMS
from napari_atrial.network.inputs import RATE_HZ
from napari_atrial.pipeline.run import run

from .parts import Part, SinusBeat, bare_qrst, sinus_beat
from .records import Record

NOT_KNOWN = -1
NORMAL, PREMATURE, VENTRICULAR = range(len(CLASSES))
REGULAR, FLUTTER, FIBRILLATION = range(len(RHYTHMS))
CLASS_OF_SYMBOL = (
    dict.fromkeys("NLRBej", NORMAL) | dict.fromkeys("AaJS", PREMATURE) | dict.fromkeys("VE", VENTRICULAR)
)
_STRIP_S = 42
_ALIAS_HZ = 50
_SAME_BEAT_S = 0.1
_ON_TIME = 0.12  # an RR interval within this share of its neighbours hides no ectopic wave
_EARLY = 0.85  # of the interval before
_SINUS = ("SR", "SB", "SI", "ST", "normal", "regular")
_QRST_S = (0.07, 0.42)  # before and after the R wave, where the publishers marked no hidden wave
_AROUND_A_MARK_S = 0.12


@dataclass(frozen=True)
class Strip:
    """A signal (time × lead) at `RATE_HZ`, and its truth. Made strips have the same form as real ones.

    Attributes
    ----------
    beats : Beats
        As the product finds them, in this strip's samples.
    classes, rhythm : ndarray of int
        For each beat and for each sample, or `NOT_KNOWN`.
    waves : ndarray, shape (wave, 3)
        The onset, middle and offset of each P or F wave, in seconds. The edges may be NaN.
    waves_known : ndarray of bool
        The samples at which `waves` is complete.
    sinus : SinusBeat or None
        Its mean beat, where all of its beats are steady sinus beats.
    """

    signal: np.ndarray
    beats: na.Beats
    classes: np.ndarray
    rhythm: np.ndarray
    waves: np.ndarray
    waves_known: np.ndarray
    source: str = "made"
    patient: str = ""
    label: str = ""
    sinus: SinusBeat | None = None
    parts: dict[str, Part] = field(default_factory=dict)
    """A "P" wave, a "QRST" of the usual shape and a "wide" one, as far as the strip shows them."""


def strips_of(record: Record) -> list[Strip]:
    """The strips of one record. It has none if no beats are found in it."""
    try:
        analysis = run(na.Analysis(record.read()), ["beats"])
    except na.SignalError:
        return []
    ecg = bridged(analysis.filtered)
    ecg, beats = ecg.pick(ecg.independent_leads()), analysis.beats
    if len(beats) < 4:
        return []
    classes, marks = _classes(record, beats), marked_waves(record, beats)
    edges = np.linspace(0, ecg.duration, max(1, round(ecg.duration / _STRIP_S)) + 1).round()
    edges[-1] = ecg.duration
    return [_strip(record, ecg, beats, classes, marks, *span) for span in pairwise(edges)]


def _strip(
    record: Record,
    whole: na.Recording,
    all_beats: na.Beats,
    classes: np.ndarray,
    marks: tuple[np.ndarray, np.ndarray],
    start: float,
    stop: float,
) -> Strip:
    ecg, inside = whole.crop(start, stop), (all_beats.time >= start) & (all_beats.time < stop)
    beats, classes = all_beats.take(inside).shifted(-round(start * ecg.fs)), classes[inside]
    time = np.arange(0, ecg.duration, 1 / RATE_HZ)
    rhythm = rhythm_numbers(record.truth(time + start))
    of_beat = rhythm[(beats.time * RATE_HZ).astype(int).clip(max=len(time) - 1)]

    waves, spans = marks[0] - start, marks[1] - start
    is_sinus = record.label in _SINUS or not record.label or record.source == "chapman"
    steady = _on_time(beats) & (classes == NORMAL) & (of_beat == REGULAR) & (beats.label == "dominant")
    steady &= np.roll(steady, 1)
    sinus = sinus_beat(ecg, beats, steady) if is_sinus and "AVB" not in record.findings.split() else None
    if sinus and not dsp.within(*spans.T, time).mean() > 0.5:
        middles = beats.time[sinus.rows] + beats.fraction[sinus.rows] / ecg.fs + sinus.lag_s
        new = ~dsp.within(*spans.T, middles)
        onset, offset = sinus.p.edges_s
        waves = np.vstack([waves, middles[new, None] + [onset, 0, offset]])
        spans = np.vstack([spans, beats.time[sinus.rows[new, None] + [-1, 0]]])
    known = np.where(rhythm == FIBRILLATION, True, dsp.within(*spans.T, time) & (rhythm != FLUTTER))
    waves = waves[(waves[:, 1] > 0) & (waves[:, 1] < ecg.duration)]
    waves = waves[record.truth(waves[:, 1] + start) != "fibrillation"]

    in_af = (of_beat == FIBRILLATION) & (beats.label == "dominant")
    is_wide = (beats.label != "dominant") & np.isin(classes, (VENTRICULAR, NOT_KNOWN))
    parts = {
        "P": sinus and sinus.p,
        "QRST": sinus.qrst if sinus else bare_qrst(ecg, beats, in_af, in_af=True),
        "wide": bare_qrst(ecg, beats, is_wide, in_af=False),
    }
    is_plain = sinus and _on_time(beats).all() and (beats.label == "dominant").all()
    x = low_pass(ecg.signal, ecg.fs, _ALIAS_HZ, order=6)
    return Strip(
        sampled(x, time * ecg.fs),
        beats_at((beats.samples + beats.fraction) / ecg.fs, beats.label, beats.shape),
        classes,
        rhythm,
        waves,
        known,
        record.source,
        record.patient,
        record.label,
        replace(sinus, qrst=None) if is_plain and len(sinus.rows) > 0.6 * len(beats) else None,
        {name: part for name, part in parts.items() if part and record.source != "ludb"},
    )


def rhythm_numbers(labels: np.ndarray) -> np.ndarray:
    return np.select([labels == name for name in RHYTHMS], range(len(RHYTHMS)), NOT_KNOWN).astype(np.int8)


def sampled(x: np.ndarray, at: np.ndarray) -> np.ndarray:
    """A signal (time × lead) between its samples, by a cubic spline."""
    leads = [ndimage.map_coordinates(lead, at[None], np.float32, mode="mirror") for lead in x.T]
    return np.column_stack(leads)


def beats_at(times_s: np.ndarray, label: np.ndarray, shape: np.ndarray) -> na.Beats:
    samples = np.rint(times_s * RATE_HZ)
    return na.Beats(samples, fs=RATE_HZ, fraction=times_s * RATE_HZ - samples, label=label, shape=shape)


def _on_time(beats: na.Beats) -> np.ndarray:
    """Which beats end an RR interval that is like the one before it and the one after."""
    if len(beats) < 3:
        return np.zeros(len(beats), bool)
    change = np.abs(np.diff(np.log(np.diff(beats.time))))
    return np.maximum(np.append([0, 0], change), np.concatenate([[0], change, [0]])) < _ON_TIME


def _classes(record: Record, beats: na.Beats) -> np.ndarray:
    """Each beat's class: the publisher's for a Holter, and else what the record's diagnosis implies."""
    if record.source in ("mitdb", "svdb", "cpsc2021"):
        marks = record.marks("atr")
        given = np.array([CLASS_OF_SYMBOL.get(symbol, NOT_KNOWN) for symbol in marks.symbol], int)
        times, given = marks.sample[given >= 0] / beats.fs, given[given >= 0]
        return np.append(given, NOT_KNOWN)[dsp.nearest(times, beats.time, _SAME_BEAT_S)]
    rr, findings = np.diff(beats.time, prepend=np.nan), record.findings.split()
    share, is_usual = rr / np.roll(rr, 1), beats.label == "dominant"
    is_listed = record.source == "chapman" and record.label == "other"
    if record.label in ("AF", "AFL", "SI", "normal") or (is_listed and not {"PAC", "BPAC"} & {*findings}):
        return np.where(is_usual, NORMAL, NOT_KNOWN)
    classes = np.where(is_usual & (rr > 0.93 * np.nanmedian(rr)) & ~(share < 0.93), NORMAL, NOT_KNOWN)
    if "PAC" in findings:
        is_early = (share < _EARLY) & (rr < 0.9 * np.nanmedian(rr)) & (np.roll(share, -1) > 1 / _EARLY)
        classes[is_usual & is_early] = PREMATURE
    return classes if record.label not in ("AT", "noisy") else np.full(len(beats), NOT_KNOWN)


def marked_waves(record: Record, beats: na.Beats) -> tuple[np.ndarray, np.ndarray]:
    """The P waves that people marked, as `Strip.waves`, and the spans in which they missed none."""
    waves = np.vstack([np.empty((0, 3)), *_marks_in_samples(record)]) / beats.fs
    waves = waves[np.argsort(waves[:, 1])]
    middles, times = waves[:, 1], beats.time
    spans = [middles[:, None] + [-_AROUND_A_MARK_S, _AROUND_A_MARK_S]]
    # Where one visible wave leads to each of two beats on time, no other hides between them.
    has_one = np.append(False, np.diff(np.searchsorted(middles, times)) == 1)
    rows = np.flatnonzero(has_one & _on_time(beats) & (record.label not in ("AT", "SVT", "AFL")))
    spans.append(times[rows[:, None] + [-1, 0]])
    if record.marks("pwave") or (record.source == "ludb" and len(waves)):
        diastole = np.column_stack([times[:-1] + _QRST_S[1], times[1:] - _QRST_S[0]])
        is_marked = (diastole[:, 0] > middles[0]) & (diastole[:, 1] < middles[-1])
        spans.append(diastole[is_marked & (diastole[:, 1] > diastole[:, 0])])
    return waves, np.vstack(spans)


def _marks_in_samples(record: Record) -> Iterator[np.ndarray]:
    def between(onset: np.ndarray, offset: np.ndarray) -> np.ndarray:
        return np.column_stack([onset, (onset + offset) / 2, offset])

    if record.source in ("ludb", "qtdb"):
        yield between(*record.outlines("ii" if record.source == "ludb" else "q1c", "p").T[::2])
    elif record.source == "rhythm12":  # Its edges are drawn more narrowly than LUDB's.
        table = _rdb_marks(record.header.with_name("waves.csv"))
        rows = table[(table.record == record.header.stem) & (table.wave == "P")]
        yield between(rows.onset, rows.offset) * [np.nan, 1, np.nan]
    elif peaks := record.marks("pwave"):
        yield peaks.sample[:, None] * [np.nan, 1, np.nan]
    elif record.source == "mitdb":
        marks = record.marks("atr")
        yield marks.sample[np.array(marks.symbol) == "x", None] * [np.nan, 1, np.nan]


_rdb_marks = cache(pd.read_csv)
