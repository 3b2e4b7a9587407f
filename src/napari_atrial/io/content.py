"""What a column's samples say that it is, where its name does not: a lead, a counter, a flag, packets."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..model import ReadError, Signal
from .plausibility import MIN_ECG_SAMPLES, WIDTHS, has_complexes

COUNTER, FLAG, EMPTY, NO_BEATS = "a counter", "a flag or a setting", "all zeros", "no QRS complexes"

_SPAN_SAMPLES, _SPANS = 8000, 4
_MOST_FLAG_LEVELS = 4
_HELD_SHARE = 0.97
"""A value that is kept for more of the steps than this is a reading, such as a heart rate, held for long."""
_COUNTING_SHARE = 0.7
"""Of the steps. A counter of 4 states still goes up by 1 in three steps of four."""
_QRS_SHARE = 0.03
"""The steepest samples of a lead, which lie in its QRS complexes at any heart rate."""
_STEEPER_IN_QRS = 2.0
"""The ratio of squared slopes by which even a noisy lead shows the beats of a clear one."""
_LIKE_A_LEAD = 0.2
"""The correlation of slopes with a clear lead, which one that shares its electrodes has however noisy."""
_MAINS_HZ = (50, 60)
_MOST_INTERLEAVED = 12
_FEWEST_IN_A_STRETCH = 33
"""More columns than any ordinary ECG has leads."""


def glimpses(samples: Signal) -> list[np.ndarray]:
    """A few spans from all through a signal, so that a lead is not judged by one bad minute."""
    count = min(_SPANS, math.ceil(len(samples) / _SPAN_SAMPLES))
    starts = np.linspace(0, max(0, len(samples) - _SPAN_SAMPLES), count, dtype=int)
    return [np.asarray(samples[start : start + _SPAN_SAMPLES], float) for start in starts]


def bookkeeping(spans: Sequence[np.ndarray], column: int) -> str | None:
    """`COUNTER`, `FLAG` or `EMPTY` for a column that no amplifier gave."""
    values = np.concatenate([span[:, column] for span in spans])
    values = values[np.isfinite(values)]
    if len(values) < MIN_ECG_SAMPLES:
        return None
    if not values.any():
        return EMPTY
    steps = np.diff(values)
    if len(np.unique(values)) <= _MOST_FLAG_LEVELS and not np.mean(steps == 1) > _COUNTING_SHARE:
        return FLAG
    moves = steps[steps != 0]
    usual = np.median(moves)
    if np.mean(np.isclose(moves, usual, rtol=0.01)) > _COUNTING_SHARE:
        return COUNTER
    jumps_alone = not ((steps[1:] != 0) & (steps[:-1] != 0)).any()
    return FLAG if np.mean(steps == 0) > _HELD_SHARE and jumps_alone else None


def without_beats(spans: Sequence[np.ndarray], doubted: Sequence[int], leads: Sequence[int]) -> list[int]:
    """Those of the `doubted` columns that have no complexes, nor any trace of those that `leads` have."""
    left, has_anchor = list(doubted), False
    for span in spans:
        span = np.nan_to_num(span - np.ma.median(np.ma.masked_invalid(span), axis=0).filled(0))
        beating = {c: w for c in leads if (w := next((w for w in WIDTHS if has_complexes(span[:, c], w)), 0))}
        if not beating:
            continue
        has_anchor = True
        anchor, width = min(beating.items(), key=lambda item: item[1])
        slope = span[2 * width :] - span[: -2 * width]
        power = slope**2
        in_qrs = power[:, anchor] >= np.quantile(power[:, anchor], 1 - _QRS_SHARE)
        shows = power[in_qrs].mean(axis=0) > _STEEPER_IN_QRS * power.mean(axis=0)
        unit = slope / np.sqrt(power.sum(axis=0) + 1e-300)
        shows |= (np.abs(unit.T @ unit[:, list(beating)]) > _LIKE_A_LEAD).any(axis=1)
        left = [column for column in left if column not in beating and not shows[column]]
    return left if has_anchor else []


def _step(one: np.ndarray, other: np.ndarray) -> float:
    """The mean size of the differences, NaN if there are none."""
    sizes = np.abs(one - other)
    return float(sizes[np.isfinite(sizes)].mean()) if np.isfinite(sizes).any() else math.nan


def holds_packets(values: np.ndarray) -> bool:
    """Whether each row holds successive samples of one signal, which the next row goes on with.

    Raises `ReadError` if the rows are stretches of signal that do not join up.
    """
    rows = values[:_SPAN_SAMPLES]
    if rows.shape[1] < 2 or len(rows) < 8 or rows.size < MIN_ECG_SAMPLES:
        return False
    along, down = _step(rows[:, 1:], rows[:, :-1]), _step(rows[1:], rows[:-1])
    onward = _step(rows[1:, 0], rows[:-1, -1])
    # Neighbours in time are more alike than anything else in a table of samples.
    if not 0 < along < 0.8 * down:
        return False
    if onward < min(0.9 * down, 2 * along):
        return True
    if rows.shape[1] >= _FEWEST_IN_A_STRETCH or (rows.shape[1] > 3 and along < down / 2):
        raise ReadError(
            "each of its rows is a separate stretch of signal, such as one beat: save one recording"
        )
    return False


def check_not_interleaved(values: np.ndarray, fs: float) -> None:
    """Refuse one series in which several channels take turns. Hum alone repeats as closely."""
    if len(values) < MIN_ECG_SAMPLES:
        return
    next_door = _step(values[1:], values[:-1])
    for count in range(2, _MOST_INTERLEAVED + 1):
        cycles = np.multiply(_MAINS_HZ, count / fs)
        is_hum = (np.abs(cycles - np.maximum(1, np.rint(cycles))) < 0.15).any()
        if not is_hum and _step(values[count:], values[:-count]) < next_door / 2:
            raise ReadError(
                f"its values seem to take turns among {count} channels: give each a column of its own"
            )
