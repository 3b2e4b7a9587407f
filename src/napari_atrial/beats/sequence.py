"""The most plausible sequence of beats among candidates."""

from __future__ import annotations

import numpy as np

_REFRACTORY_S = 0.2
_T_WAVE_S = 0.42  # after a beat, at an interval of 1 s
_LOOK_BACK = 14
_MOST_FOR_EARLY = 2.5
_MOST_FOR_LATE = 1.8


def best_sequence(
    times: np.ndarray,
    evidence: np.ndarray,
    height: np.ndarray,
    interval: np.ndarray,
    spread: np.ndarray,
    companion_cost: float,
) -> np.ndarray:
    """The candidates whose evidence, less the cost of the intervals between them, is greatest.

    Args:
        times: of the candidates, rising, in seconds.
        evidence: the log odds that each is a beat, judged by itself.
        height: of each.
        interval: the usual time between beats near each.
        spread: the standard deviation of the logarithm of that time.
        companion_cost: for a candidate so close to a taller one that it may be its P or T wave.
    """
    earlier = np.arange(len(times))[:, None] - np.arange(_LOOK_BACK, 0, -1)
    gap = np.maximum(times[:, None] - times[np.maximum(earlier, 0)], 1e-3)
    surprise = np.log(gap / interval[:, None]) / spread[:, None]
    # The costs are capped: ectopic beats and pauses are real, and clear evidence must win.
    cost = np.minimum(surprise**2 / 2, np.where(surprise < 0, _MOST_FOR_EARLY, _MOST_FOR_LATE))
    t_wave_end = _T_WAVE_S * np.sqrt(np.clip(interval, 0.25, 1.1))[:, None] + 0.04
    ratio = height[:, None] / height[np.maximum(earlier, 0)]
    unequal = np.clip(2 * (1 - np.minimum(ratio, 1 / ratio)), 0, 1)
    cost += companion_cost * unequal * np.clip((t_wave_end - gap) / np.where(ratio < 1, 0.1, 0.2), 0, 1)
    cost[(gap < _REFRACTORY_S) | (earlier < 0)] = np.inf

    total = np.full(len(times) + _LOOK_BACK, -np.inf)
    previous = np.full(len(times), -1)
    distant_total, distant = 0.0, -1
    for row, gain in enumerate(evidence.tolist()):
        options = total[row : row + _LOOK_BACK] - cost[row]
        step = int(options.argmax())
        afresh = distant_total - (_MOST_FOR_LATE if times[row] > 1.5 * interval[row] else 0)
        if options[step] > afresh:
            total[row + _LOOK_BACK], previous[row] = options[step] + gain, row - _LOOK_BACK + step
        else:
            total[row + _LOOK_BACK], previous[row] = afresh + gain, distant
        if total[row] > distant_total:
            distant_total, distant = total[row], row - _LOOK_BACK
    final = total[_LOOK_BACK:]
    chosen, row = [], int(final.argmax()) if len(times) and final.max() > 0 else -1
    while row >= 0:
        chosen.append(row)
        row = previous[row]
    return np.array(chosen[::-1], int)
