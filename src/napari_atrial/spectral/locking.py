"""Whether one and the same atrial wave comes before each QRS, as a conducted P wave does."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from .. import dsp
from ..filters import high_pass, resample
from ..model import Beats, Recording
from .frames import RATE_HZ

_HIGH_PASS_HZ = 2.5
_LAGS_S = np.arange(-0.32, -0.07, 1 / RATE_HZ)
_NEIGHBOURS = 6
_FEWEST_BEATS = 3
_LOUDEST = 1.5  # times the lead's usual size; a louder span is scaled down, since it is an artefact
_SHRINKAGE = 0.1
_TINY = 1e-12


def slow_leads(atrial: Recording, columns: Iterable[int] | None = None) -> np.ndarray:
    """Those leads, or the independent ones, at 50 Hz without slow waves, each of unit variance or flat."""
    whole, columns = (
        np.asarray(atrial.signal),
        list(atrial.independent_leads() if columns is None else columns),
    )
    x, rate = resample(whole, atrial.fs, RATE_HZ, columns, from_first=True)
    if rate != RATE_HZ:  # an odd sampling rate gives only a rate nearby
        at = np.arange(np.ceil(atrial.duration * RATE_HZ)) * rate / RATE_HZ
        x = dsp.spline_at(x, at)
    x = high_pass(x, RATE_HZ, _HIGH_PASS_HZ)
    return x / np.maximum(x.T.copy().std(axis=1), _TINY * np.abs(x).max() + np.finfo(float).tiny)


def locking(leads: np.ndarray, beats: Beats) -> np.ndarray:
    """For each beat, the correlation of what precedes it with what precedes its neighbours.

    It is near 1 after a P wave and near 0 among f waves. It is NaN for ectopic beats, and for those too
    near the start. `leads` comes from `slow_leads`.
    """
    time = beats.time + beats.fraction / beats.fs
    used = (beats.label != "ectopic") & (time + _LAGS_S[0] >= 0)
    correlation = np.full(len(beats), np.nan)
    if used.sum() < _FEWEST_BEATS:
        return correlation
    spans = _whitened(spans_before(leads, time[used])).reshape(used.sum(), -1)
    spans /= np.linalg.norm(spans, axis=1, keepdims=True) + _TINY
    others = _mean_of_neighbours(spans)
    correlation[used] = (spans * others).sum(axis=1) / (np.linalg.norm(others, axis=1) + _TINY)
    return correlation


def spans_before(leads: np.ndarray, time: np.ndarray) -> np.ndarray:
    """What precedes each of these times (beat × lag × lead), with loud spans turned down."""
    at = (time[:, None] + _LAGS_S) * RATE_HZ
    # The last T wave may have left a level and a slope.
    spans = dsp.detrended(dsp.linear_at(leads, at))
    size = np.sqrt((spans**2).mean(axis=1, keepdims=True))
    return spans / (np.maximum(dsp.median(size, axis=0), size / _LOUDEST) + _TINY)


def _whitened(spans: np.ndarray) -> np.ndarray:
    """The leads mixed so that what differs from beat to beat is as large in each, and uncorrelated."""
    differences = (spans - _mean_of_neighbours(spans)).reshape(-1, spans.shape[2])
    covariance = differences.T @ differences / len(differences)
    covariance += np.diag(_SHRINKAGE * covariance.diagonal() + 1e-6)
    return spans @ np.linalg.inv(np.linalg.cholesky(covariance)).T


def _mean_of_neighbours(rows: np.ndarray) -> np.ndarray:
    weights = np.insert(np.ones(2 * _NEIGHBOURS), _NEIGHBOURS, 0)
    total, count = (ndimage.convolve1d(x, weights, 0, mode="constant") for x in (rows, np.ones(len(rows))))
    return (total.T / count).T
