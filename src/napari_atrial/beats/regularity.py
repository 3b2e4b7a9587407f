"""How regular the RR intervals are."""

from __future__ import annotations

import numpy as np


def rr_change(times: np.ndarray, lag: int = 1) -> np.ndarray:
    """For each beat, how much the RR intervals around it differ, as the size of their log ratio.

    Parameters
    ----------
    times : ndarray
        Of the beats, rising, in any unit.
    lag : int
        1 compares each interval with the last, and 2 with the last but one, as suits bigeminy.

    Returns
    -------
    ndarray
        One value for each beat. The end beats repeat their neighbours'; with too few beats all are inf.

    Examples
    --------
    >>> rr_change(np.array([0, 1, 2, 4])).round(2).tolist()
    [0.0, 0.0, 0.69, 0.69]
    """
    if len(times) < lag + 2:
        return np.full(len(times), np.inf)
    intervals = np.log(np.maximum(np.diff(times), 1e-9))
    return np.abs(intervals[lag:] - intervals[:-lag]).take(
        np.arange(-lag, len(intervals) - lag + 1), mode="clip"
    )
