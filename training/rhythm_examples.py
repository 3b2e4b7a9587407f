"""What the measured evidence is fitted to: each record as it is and altered, and made ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

import napari_atrial as na
from napari_atrial.filters import band_pass, resample
from napari_atrial.model import STANDARD_LEADS
from napari_atrial.network.activity import RHYTHMS
from napari_atrial.network.inputs import RATE_HZ
from napari_atrial.pipeline.run import run

from .grafts import EIGHT, TWELVE, Bank, graft
from .noise import real_noise
from .records import UNKNOWN, Record
from .simulated import any_heart

PART_S = 226
"""Long records are cut into parts about as long as those that the analysis works on."""
_MOST_STEADY_PARTS = 3  # of a long record whose rhythm never changes
_RATES_HZ = (128, 200, 250, 360, 500)
_OTHER_CANCELLATIONS = ("abs", "asvc", "wabs", "stc")
_SAME_BEAT_MS = 100
_NEARBY_S = 5
_MOST_WRONG_BEATS = 0.4


@dataclass(frozen=True)
class Example:
    """An analysis as far as the cancellation, and the true rhythm of each of its RR intervals."""

    analysis: na.Analysis
    truth: np.ndarray
    variant: str


def examples_of(record: Record, data: Path) -> Iterator[Example]:
    """The variants of one record. Their random choices depend on its name alone."""
    rng, whole = np.random.default_rng(record.seed), record.read()
    edges = np.linspace(0, whole.duration, max(1, round(whole.duration / PART_S)) + 1)
    spans = np.array(list(pairwise(edges)))
    if {label for _, label in record.rhythms} == {"regular"}:
        spans = rng.permutation(spans)[:_MOST_STEADY_PARTS]
    for start, stop in spans:
        if (record.truth(np.arange(start, stop)) == UNKNOWN).all():
            continue
        ecg = whole.crop(start, stop)

        def truth(time: np.ndarray, start: float = start) -> np.ndarray:
            return record.truth(time + start)

        for plain in _prepared(ecg, truth, "plain"):
            yield plain
            if record.label == "noisy":
                continue
            if len(ecg.leads) > 1:
                yield from _altered(plain, truth, rng, data, few_leads=True)
                yield from _altered(plain, truth, rng, data, few_leads=False)
            elif rng.random() < 0.5:
                yield from _altered(plain, truth, rng, data, few_leads=False)
            if record.label in ("AF", "AFL") and len(ecg.leads) > 1:
                yield from _without_qrs(plain, truth, rng)


def _without_qrs(plain: Example, truth: Callable, rng: np.random.Generator) -> Iterator[Example]:
    """Real f or flutter waves alone, which are taken for beats if they are tall enough."""
    atrial = plain.analysis.atrial
    ecg = na.Recording(rng.uniform(1, 4) * atrial.signal, atrial.fs, atrial.leads)
    return _prepared(ecg, truth, "other", sure=np.empty(0))


def grafted(seed: int, bank: Bank, data: Path) -> Iterator[Example]:
    """Real parts in the rhythms that the sets seldom have, such as block and dissociation."""
    rng = np.random.default_rng([2, seed])
    strip = graft(rng, bank, rng.choice([6, 10, 10, 20]))
    is_twelve = strip.signal.shape[1] == EIGHT
    noise = rng.uniform(0.004, 0.03) * real_noise(rng, data, strip.signal.shape, RATE_HZ)
    x = strip.signal + noise
    ecg = na.Recording(x @ TWELVE, RATE_HZ, STANDARD_LEADS) if is_twelve else na.Recording(x, RATE_HZ)

    def truth(time: np.ndarray) -> np.ndarray:
        return np.array(RHYTHMS)[strip.rhythm[(time * RATE_HZ).astype(int)]]

    return _prepared(ecg, truth, "simulated", sure=strip.beats.time)


def _altered(
    plain: Example, truth: Callable, rng: np.random.Generator, data: Path, few_leads: bool
) -> Iterator[Example]:
    ecg, start = plain.analysis.ecg, 0.0
    is_holter, is_handheld = ecg.duration > 90, len(ecg.leads) == 1
    if is_holter and few_leads:
        start = rng.uniform(0, ecg.duration - 60)
        ecg = ecg.crop(start, start + 60)
    elif not is_holter and rng.random() < (0.8 if is_handheld else 0.3):
        length = min(rng.uniform(3, 8) if rng.random() < 0.6 else 12, ecg.duration)
        start = rng.uniform(0, ecg.duration - length)
        ecg = ecg.crop(start, start + length)
    if few_leads:
        count = rng.choice([1, 1, 2, 2, 3, 5]) if len(ecg.leads) > 5 else 1
        columns = sorted(rng.choice(len(ecg.leads), count, replace=False))
        ecg = na.Recording(ecg.signal[:, columns], ecg.fs)
    if rng.random() < 0.4:
        ecg = na.Recording(*resample(ecg.signal, ecg.fs, min(ecg.fs, rng.choice(_RATES_HZ))), ecg.leads)
    is_noisy = (is_holter and not few_leads) or rng.random() < (0.25 if few_leads else 0.5)
    if is_noisy:
        size = rng.uniform(0.06, 0.2) if is_holter else rng.uniform(0.01, 0.1) * _height(ecg)
        ecg = ecg.replace(signal=ecg.signal + size * real_noise(rng, data, ecg.signal.shape, round(ecg.fs)))
    method = rng.choice(_OTHER_CANCELLATIONS) if not is_holter and rng.random() < 0.2 else None
    sure = plain.analysis.beats.time - start
    yield from _prepared(
        ecg, lambda time: truth(time + start), "noisy" if is_noisy else "other", method, sure
    )


def _height(ecg: na.Recording) -> np.ndarray:
    return np.minimum(np.ptp(np.nan_to_num(ecg.signal), axis=0), 1.5)


def simulated(seed: int) -> Iterator[Example]:
    """What the real sets have too little of: changes of rhythm, block, extreme rates and lost beats."""
    rng = np.random.default_rng(seed)
    options = any_heart(rng) | {
        "seed": 10_000 + seed,
        "fs": int(rng.choice(_RATES_HZ[:3])),
        "leads": int(rng.choice([1, 2, 2, 3, 12])),
        "noise_uv": rng.choice([4, 8, 15, 30]),
    }
    with suppress(na.ParameterError):
        made = na.simulate(**options)
        ecg, episodes, sure = made.ecg, made.episodes, made.beats.time

        def truth(time: np.ndarray) -> np.ndarray:
            return episodes.label[np.searchsorted(episodes.time, time, "right") - 1]

        spoil = rng.random()
        if spoil < 0.04:  # no QRS at all
            ecg, sure = (
                ecg.replace(signal=made.atrial.signal + rng.normal(0, 0.004, ecg.signal.shape)),
                sure[:0],
            )
        elif spoil < 0.1 and ecg.duration > 20:  # a burst that drowns the beats
            noise = band_pass(rng.standard_normal(ecg.signal.shape), ecg.fs, 1, 25)
            drowned = np.abs(np.arange(len(ecg)) / len(ecg) - 0.5) < 0.2
            ecg = ecg.replace(signal=ecg.signal + drowned[:, None] * noise / noise.std())
        elif spoil < 0.25 and options["rhythm"] == "fibrillation":  # f waves over an escape rhythm
            slow = na.simulate(**options | {"rhythm": "block", "heart_rate_bpm": rng.uniform(35, 70)})
            ecg = ecg.replace(signal=slow.ecg.signal - slow.atrial.signal + made.atrial.signal)
            sure = slow.beats.time
        yield from _prepared(ecg, truth, "simulated", sure=sure)


def _prepared(
    ecg: na.Recording,
    truth: Callable,
    variant: str,
    method: str | None = None,
    sure: np.ndarray | None = None,
) -> Iterator[Example]:
    """The example, unless it has too few beats. `sure` holds the times of beats known from elsewhere."""
    with suppress(na.SignalError):
        analysis = run(na.Analysis(ecg, na.Settings().using("cancel", method)), ["cancel"])
        time = analysis.beats.time
        labels = truth((time[1:] + time[:-1]) / 2).astype("U12")
        if sure is not None:
            labels[_beats_are_lost(time, sure[(sure >= 0) & (sure < ecg.duration)])] = "undetermined"
        yield Example(analysis, labels, variant)


def _beats_are_lost(found: np.ndarray, sure: np.ndarray) -> np.ndarray:
    """For each interval, whether so many beats near it are false or missed that it cannot be read."""
    tables = (na.Beats(1000 * time, fs=1000) for time in (sure, found))
    agreement = na.match_marks(*tables, _SAME_BEAT_MS)
    wrong = np.concatenate([found[agreement.false], sure[agreement.missed]])
    count, errors = ((np.abs(found[1:, None] - time) < _NEARBY_S).sum(1) for time in (found, wrong))
    return errors > _MOST_WRONG_BEATS * count
