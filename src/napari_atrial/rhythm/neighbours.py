"""Statistics over the RR intervals around each one. At the ends, the window stays inside the record."""

from __future__ import annotations

import numpy as np

from .. import dsp

NEAR = 9
"""Intervals: few enough to place a change of rhythm within a beat or two."""
WIDE = 33
"""Intervals: about half a minute, the shortest that is called an episode of fibrillation."""


def window_starts(length: int, count: int) -> np.ndarray:
    """For each of `length` rows, the first of its `count` nearest."""
    return np.maximum(np.minimum(np.arange(length) - count // 2, length - count), 0)


def around(values: np.ndarray, count: int) -> np.ndarray:
    """For each value, the `count` nearest (row × count)."""
    rows = window_starts(len(values), count)[:, None] + np.arange(min(count, len(values)))
    return values.take(rows, axis=0)


def total(values: np.ndarray, count: int) -> np.ndarray:
    """The sum of the nearest rows."""
    running, first = (
        np.cumulative_sum(values, axis=0, include_initial=True),
        window_starts(len(values), count),
    )
    return running[first + min(count, len(values))] - running[first]


def mean(values: np.ndarray, count: int) -> np.ndarray:
    """The mean of those of the nearest values that are not NaN."""
    known = ~np.isnan(values)
    counts = total(known, count)
    return total(np.where(known, values, 0), count) / np.where(counts, counts, np.nan)


def quantiles(values: np.ndarray, count: int, *shares: float) -> np.ndarray:
    """The quantiles (share × row) of those of the nearest values that are not NaN."""
    ranked, rows = np.sort(around(values, count)), np.arange(len(values))
    last = np.maximum((~np.isnan(ranked)).sum(1) - 1, 0)
    below, rest = np.divmod(np.outer(shares, last), 1)
    low, high = (ranked[rows, np.minimum(below.astype(int) + step, last)] for step in (0, 1))
    return low + rest * (high - low)


def median(values: np.ndarray, count: int) -> np.ndarray:
    """The median of the nearest rows, for each column if there are several."""
    if values.ndim > 1:
        return dsp.median(around(values, count), axis=1)
    return quantiles(values, count, 0.5)[0]
