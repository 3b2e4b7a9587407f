"""The curves that a QRST is built from: a spline, with a knot at every sample of the QRS."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

_BEFORE, _AFTER = 17, 19  # the furthest that a QRS reaches from its beat
_ACTIVE = 0.06  # of the steepest slope
_QRS_MARGIN = 2
_T_KNOT_STEP, _TAIL_KNOT_STEP, _TAIL = 3, 5, 36
_ST_T = 43  # from the end of the QRS, at an interval of 1 s or less
_LEAD_IN = (-8, -4)  # knots before an ectopic QRS, whose start may be too slow to see
_SHORT_QT, _LONG_QT = 36, 56  # at an interval of 1 s
_HEIGHT_WEIGHT = 0.15
_P_WAVE_LEAD = 22  # from the start of a P wave to that of its QRS, at the most


@dataclass(frozen=True)
class Basis:
    """A spline that fades to zero at both ends. Its coefficients are its values at the knots.

    Attributes:
        offsets: the samples that it covers, counted from the beat.
        knots: likewise.
        qrs_start: the first knot of the QRS.
        qrs_end: its last.
        curves: offset × knot.
        fit: from samples to coefficients.
        slope: from coefficients to the slope at each knot.
        bend: from coefficients to the change of slope at each knot, and at the end.
    """

    offsets: np.ndarray
    knots: np.ndarray
    qrs_start: int
    qrs_end: int
    curves: np.ndarray
    fit: np.ndarray
    slope: np.ndarray
    bend: np.ndarray


def basis_for(x: np.ndarray, beats: np.ndarray, interval: float, *, regular: bool, label: str) -> Basis:
    """The basis that fits these beats of `x`, which are usually followed by `interval`.

    In a regular rhythm the next P wave is as faithful to a beat as its own T wave is, so the basis
    must end before it.
    """
    start, qrs_end = qrs_bounds(x, beats, paced=label == "paced")
    end = qrs_end + _ST_T * np.sqrt(np.clip(interval / 100, 1, 2))
    if regular:
        end = max(min(end, interval + start - _P_WAVE_LEAD), _t_wave_end(x, beats, start, interval))
    return _basis(start, qrs_end, max(round(min(end, interval + start)), qrs_end + 8), label == "ectopic")


def qrs_bounds(x: np.ndarray, beats: np.ndarray, paced: bool = False) -> tuple[int, int]:
    """The first and last sample of the beats' QRS, counted from the beat, with a margin."""
    slopes = np.diff(x[beats[:, None] + np.arange(-_BEFORE, _AFTER + 2)], axis=1)
    steepness = np.linalg.norm(np.median(slopes, axis=0), axis=1)
    # The leads are scaled to a median step of 1, and the median beat keeps some of that.
    noise = 2.6 * np.sqrt(x.shape[1] / len(beats))
    active = steepness > max(_ACTIVE * steepness[_BEFORE - 8 : _BEFORE + 8].max(), noise)
    first, last = _BEFORE - 2, _BEFORE + 1
    while first > 1 and active[first - 2 : first].any():
        first -= 1
    while last < len(active) - 2 and active[last + 1 : last + 3].any():
        last += 1
    if paced:  # a quiet stretch may lie between the spike and the QRS
        first = min(first, int(active.argmax()))
    return first - _BEFORE - _QRS_MARGIN, last + 1 - _BEFORE + _QRS_MARGIN


def _t_wave_end(x: np.ndarray, beats: np.ndarray, start: int, interval: float) -> int:
    """The quietest moment of the mean beat among those where a T wave may end."""
    first, last = (
        start + _QRS_MARGIN + round(qt * np.sqrt(min(interval, 150) / 100)) for qt in (_SHORT_QT, _LONG_QT)
    )
    last = max(first, min(last, round(interval) + start - 8))
    mean = x[beats[:, None] + np.arange(first - 3, last + 4)].mean(0)
    motion = np.convolve((np.diff(mean, axis=0) ** 2).sum(1), np.ones(6), "valid")
    # The top of a T wave is still too, but it is far from the level before the QRS.
    motion += _HEIGHT_WEIGHT * ((mean[3:-3] - x[beats + start].mean(0)) ** 2).sum(1)
    return first + int(motion.argmin())


@lru_cache(maxsize=512)
def _basis(start: int, qrs_end: int, end: int, lead_in: bool) -> Basis:
    places = [*(start + step for step in _LEAD_IN if lead_in), *range(start - 1, qrs_end + 1), qrs_end + 2]
    while places[-1] < end - 1:
        places.append(min(end + 1, places[-1] + (_T_KNOT_STEP if places[-1] < _TAIL else _TAIL_KNOT_STEP)))
    knots = np.array(places)
    free = np.eye(len(knots))[:, 1:-1]
    spline = CubicSpline(knots, free, bc_type="clamped")
    offsets = np.arange(knots[0], knots[-1] + 1)
    steps = np.diff(knots)
    slopes = np.diff(free, axis=0) / steps[:, None]
    spans = (steps + np.append(steps[1:], steps[-1])) / 2
    bend = np.diff(slopes, axis=0, append=0) / np.sqrt(spans)[:, None]
    curves = spline(offsets)
    return Basis(
        offsets, knots[1:-1], start, qrs_end, curves, np.linalg.pinv(curves), spline(knots[1:-1], 1), bend
    )
