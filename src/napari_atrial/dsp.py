"""Small tools for arrays, whose time is along their first axis."""

from functools import cache
from typing import Any

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike


def quantile(x: ArrayLike, share: float, axis: int | None = None) -> Any:
    """As `numpy.quantile(x, share, axis)`, which takes several times as long. NaN if there are no values."""
    values, axis = (np.ravel(x), 0) if axis is None else (np.asarray(x), axis)
    others = [other for other in range(values.ndim) if other != axis]
    ordered = values.transpose(*others, axis).astype(float, order="C")
    ordered.sort()
    if not ordered.shape[-1]:
        return ordered.sum(-1) * np.nan
    below, late = divmod(share * (ordered.shape[-1] - 1), 1)
    found = ordered.take(int(below), axis=-1)
    if late:
        found = (1 - late) * found + late * ordered[..., int(below) + 1]
    missing = np.isnan(ordered[..., -1])
    return np.where(missing, np.nan, found)[()] if np.count_nonzero(missing) else found


def median(x: ArrayLike, axis: int | None = None) -> Any:
    """As `numpy.median(x, axis)`."""
    return quantile(x, 0.5, axis)


def nearest(samples: np.ndarray, to: np.ndarray, reach: float = np.inf) -> np.ndarray:
    """For each of `to`, the row of the nearest of the rising `samples`, or -1 if none is within `reach`."""
    if not len(samples):
        return np.full(len(to), -1)
    rows = np.searchsorted((samples[1:] + samples[:-1]) / 2, to)
    return np.where(np.abs(samples[rows] - to) <= reach, rows, -1)


def within(starts: np.ndarray, stops: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Whether each sample lies in one of the spans, which may overlap."""
    begun, ended = (np.searchsorted(np.sort(ends), samples, "right") for ends in (starts, stops))
    return begun > ended


def summit(before: np.ndarray, here: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The lag in samples, from -1 to 1, of the top of a parabola through three successive values."""
    bend = np.maximum(2 * here - before - after, np.finfo(here.dtype).tiny)
    return np.clip(after - before, -2 * bend, 2 * bend) / (2 * bend)


def energy(x: np.ndarray) -> np.ndarray:
    """The sum of squares over the last axis, which `numpy.sum` is slow at if that is short."""
    return ((x * x).reshape(-1, x.shape[-1]) @ np.ones(x.shape[-1])).reshape(x.shape[:-1])


def shifted(stack: np.ndarray, kernels: np.ndarray) -> np.ndarray:
    """Each cut (… × lag × lead) under its own interpolating kernel (… × tap), less the ends it needs."""
    *cuts, lags, leads = stack.shape
    length = lags - kernels.shape[-1] + 1
    at_each_tap = sliding_window_view(stack.reshape(*cuts, -1), length * leads, axis=-1)[..., ::leads, :]
    return np.einsum("...kx,...k->...x", at_each_tap, kernels).reshape(*cuts, length, leads)


def detrended(spans: np.ndarray) -> np.ndarray:
    """Span × lag × lead, each less the straight line that fits it best."""
    line = _level_and_slope(spans.shape[1])
    return spans - line @ (line.T @ spans)


@cache
def _level_and_slope(length: int) -> np.ndarray:
    return np.linalg.qr(np.vander(np.arange(length), 2))[0]


def linear_at(x: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """A signal (time × lead) between its samples, by straight lines. Beyond an end, it stays level."""
    first = np.floor(positions).astype(int)
    before, after = (x.take(rows, axis=0, mode="clip") for rows in (first, first + 1))
    after -= before  # In place, since a chunk of 12 leads is large.
    after *= (positions - first)[..., None]
    return np.add(before, after, out=after)


def spline_at(x: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The same by a cubic spline."""
    coefficients = np.pad(
        scipy.ndimage.spline_filter1d(x, axis=0, mode="mirror"), ((3, 3), (0, 0)), "reflect"
    )
    spline = scipy.interpolate.BSpline.construct_fast(np.arange(-5.0, len(x) + 5), coefficients, 3)
    return spline(np.clip(positions, 0, len(x) - 1))
