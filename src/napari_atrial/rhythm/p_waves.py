"""Evidence of P waves: what precedes the beats, and whether the atria rest between their waves."""

from __future__ import annotations

import numpy as np
import scipy

from .. import dsp
from ..filters import high_pass, running_median
from ..model import Beats, Recording
from ..spectral.frames import RATE_HZ, nearest_samples
from ..spectral.locking import locking
from .intervals import Features, intervals
from .neighbours import NEAR, WIDE, mean, median, quantiles, total

_ABOVE_T_WAVES_HZ = 4.0
_BACKGROUND_S = 3.0
_BEFORE_QRS_S = np.arange(-0.26, -0.07, 1 / RATE_HZ)
_PR_LAGS_S = np.arange(-0.2, -0.02, 0.01)  # from the QRS onset: where a P wave with a normal PR lies
_QRS_LAGS_S = np.linspace(-0.06, 0.06, 25)
_SMOOTHING_S = 0.006
_FLAT = 1e-3  # a lead with a smaller QRS, against the largest, is flat
_FLOOR = 1e-3  # of the QRS: the size of a recorder's own noise, which keeps logarithms finite


def locked_waves(leads: np.ndarray, beats: Beats) -> Features:
    """Whether the same atrial wave precedes each beat. `leads` comes from `slow_leads`."""
    locked = locking(leads, beats)[1:]
    rr = intervals(beats)
    yield "locking", locked
    yield "locking of the last beat", np.append(np.nan, locked[:-1])
    yield "locking, near", mean(locked, NEAR)
    yield from zip(
        ("low locking", "locking, wide", "high locking"), quantiles(locked, WIDE, 0.2, 0.5, 0.8), strict=True
    )
    yield "locking after long intervals", mean(np.where(rr >= median(rr, WIDE), locked, np.nan), WIDE)


def waves_before_qrs(ecg: Recording, beats: Beats, atrial: Recording) -> Features:
    """The size and steadiness of what precedes the QRS in the ECG itself, and the noise there."""
    columns = ecg.independent_leads()
    x, cancelled = np.asarray(ecg.signal), np.asarray(atrial.signal)
    smooth = scipy.ndimage.gaussian_filter1d(x.take(columns, axis=1), _SMOOTHING_S * ecg.fs, 0, truncate=3)
    onset = np.where(np.isfinite(beats.qrs_onset), beats.qrs_onset, beats.samples - 0.05 * ecg.fs)[1:]

    def spans(values: np.ndarray, samples: np.ndarray, lags_s: np.ndarray) -> np.ndarray:
        rows = np.rint(samples[:, None] + lags_s * ecg.fs).astype(int)
        found = values.take(rows.T, axis=0, mode="clip")  # With lags first, NumPy sums over them quickly.
        return (found if values is smooth else found.take(columns, axis=2)).swapaxes(0, 1)

    height = median(np.ptp(spans(x, beats.samples[1:], _QRS_LAGS_S), axis=1), NEAR)
    present = height > _FLAT * height.max(1, keepdims=True)
    height = np.where(present, height, np.nan)
    heard, whole, slow = (
        spans(values, beats.samples[1:], _BEFORE_QRS_S) for values in (cancelled, x, smooth)
    )
    for name, values in (("atrial", heard), ("fast", whole - slow)):
        size = median(values.std(1), NEAR) / height
        yield f"least {name} activity", np.log(np.fmin.reduce(size, 1) + _FLOOR)
        yield f"most {name} activity", np.log(np.fmax.reduce(size, 1) + _FLOOR)

    usual = beats.label[1:] != "ectopic"
    waves = dsp.detrended(spans(smooth, onset, _PR_LAGS_S))
    size = np.sqrt((waves**2).mean(1))
    typical = median(size, WIDE) + 1e-12
    agreement = _agreement(waves * (usual[:, None] / np.maximum(size, typical))[:, None], usual)
    yield "best P-wave agreement", agreement.max(1)
    yield "mean P-wave agreement", agreement.mean(1)
    yield "P-wave size", np.log((typical / height)[np.arange(len(size)), agreement.argmax(1)] + _FLOOR)


def separate_waves(leads: np.ndarray, beats: Beats) -> Features:
    """How far the atrial power rises over its usual level, in the better half of the leads.

    f waves never rest. P waves do, even where their shape and PR interval change from beat to beat.
    """
    power = np.abs(scipy.signal.hilbert(high_pass(leads, RATE_HZ, _ABOVE_T_WAVES_HZ), axis=0)) ** 2
    usual = running_median(power, round(_BACKGROUND_S * RATE_HZ))
    level = np.log(np.sort(power / (usual + 1e-9))[:, leads.shape[1] // 2 :].mean(1) + 0.01)
    before = level[nearest_samples(np.maximum(beats.time[1:, None] + _BEFORE_QRS_S, 0), RATE_HZ, len(level))]
    highest = np.where(beats.label[1:] == "ectopic", np.nan, before.max(1))
    yield "prominence", highest
    yield "prominence, near", median(highest, NEAR)
    yield from zip(("low prominence", "high prominence"), quantiles(highest, WIDE, 0.25, 0.75), strict=True)
    starts = nearest_samples(beats.time[:-1], RATE_HZ, len(level))
    stop = nearest_samples(beats.time[-1], RATE_HZ, len(level)) + 1
    yield "highest in the interval", median(np.maximum.reduceat(level[:stop], starts), WIDE)
    yield "lowest in the interval", median(np.minimum.reduceat(level[:stop], starts), WIDE)


def _agreement(waves: np.ndarray, used: np.ndarray) -> np.ndarray:
    """For each beat and lead, the mean correlation between two different ones of the nearest waves."""
    own, others = total((waves**2).sum(1), WIDE), total(used, WIDE)[:, None] - 1
    shared = (total(waves, WIDE) ** 2).sum(1) - own
    return np.where(others > 0, shared / (np.maximum(others, 1) * own + 1e-9), np.nan)
