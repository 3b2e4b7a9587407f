"""What no heart and no electrode makes: impossible values, blanks, padding and calibration pulses.

Each function gives a mask of the samples that hold such a thing. Every chunk of a long record comes through
here, so each first takes a quick look at a few samples.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..gaps import runs
from ..model import Recording
from ..model.signal import LARGEST_VALUE

_GLANCE_SAMPLES = 500
_FAR = 1000
"""Times the signal's usual range. An amplifier saturates long before, so it is a code or a damaged number."""

_SHORTEST_BLANK_S = 2.0
"""A printout leaves a lead blank for 2.5 s or more. A clean lead may well be level for less."""
_BLANK_NOISE_MV = 0.012
"""A step of 5 µV to either side."""
_BEATING_MV = 0.25

_LONGEST_END_S, _SHORTEST_END_S = 5.0, 0.1
_SHORTEST_LEVEL_S = 0.04
"""No live signal keeps every lead at one value for this long."""
_JUMP = 3.0
"""Times the mean step of the signal beside it. A flat end that leads smoothly into it is a baseline."""

_TICK_S = 0.01
_EDGE_TICKS, _BESIDE_TICKS = 2, 3
_SQUARE = 8.0
"""An edge's height, over the range of the 30 ms on either side. A QRS never stops so dead."""
_HALF_SQUARE = 2.5
"""The same, on the side where a pulse gives way to the live signal."""
_LEVEL = 5.0
"""An edge's height, over the range of all of a level beside it. A recorder's filter makes a pulse sag."""
_LOWEST_PULSE_MV = 0.2
"""At a quarter of the usual gain. With no calibration, the signal's range is taken for 1 mV."""
_SHORTEST_PULSE_S = 0.07
"""Longer than the flat top of a clipped QRS."""


def impossible(signal: np.ndarray) -> np.ndarray:
    """Time × lead: values far outside the range of the rest."""
    some = signal[:: max(1, len(signal) // _GLANCE_SAMPLES)]
    some = np.sort(some[np.abs(some) <= LARGEST_VALUE])
    low, high = -LARGEST_VALUE, LARGEST_VALUE
    if len(some) and (usual := some[-1 - len(some) // 50] - some[len(some) // 50]):
        middle = some[len(some) // 2]
        low, high = max(low, middle - _FAR * usual), min(high, middle + _FAR * usual)
    if low <= np.fmin.reduce(signal, axis=None) and np.fmax.reduce(signal, axis=None) <= high:
        return np.zeros(signal.shape, bool)
    return ((signal < low) | (signal > high)) & np.isfinite(signal)


def blanks(part: Recording) -> np.ndarray:
    """Time × lead: where a lead stays level while others beat, as a digitised printout's do between turns."""
    signal, width = np.asarray(part.signal), round(_SHORTEST_BLANK_S * part.fs)
    noise, beating = (_BLANK_NOISE_MV, _BEATING_MV) if part.calibrated else (0, 0)
    still = np.abs(np.diff(signal[:: width // 16], axis=0)) <= noise
    found = np.zeros(signal.shape, bool)
    for lead in np.flatnonzero(ndimage.minimum_filter1d(still, 14, axis=0, mode="constant").any(axis=0)):
        values = signal[:, lead]
        if _range(values) <= noise:
            continue  # A lead that is flat throughout has no edges to mislead a method.
        exact, near = (_levels(values, width, tolerance) for tolerance in (0, noise))
        for start, stop in exact if len(exact) else near:
            found[start:stop, lead] = np.fmax.reduce(_range(signal[start:stop])) > beating
    return found


def _levels(values: np.ndarray, width: int, tolerance: float) -> np.ndarray:
    """The runs of `width` samples or more within which the values stay that close."""
    highest = ndimage.maximum_filter1d(np.nan_to_num(values, nan=LARGEST_VALUE), width)
    lowest = ndimage.minimum_filter1d(np.nan_to_num(values, nan=-LARGEST_VALUE), width)
    whole = slice(width // 2, len(values) - (width - 1) // 2)
    return runs((highest - lowest)[whole] <= tolerance) + np.array([0, width - 1])


def _range(values: np.ndarray) -> np.ndarray:
    return np.fmax.reduce(values) - np.fmin.reduce(values)


def padding(part: Recording, is_first: bool, is_last: bool) -> np.ndarray:
    """Time × 1: where every lead holds one value at an end of the recording."""
    signal = np.asarray(part.signal)
    first = _flat_start(signal, part.fs) if is_first else 0
    last = len(signal) - (_flat_start(signal[::-1], part.fs) if is_last else 0)
    found = np.full((len(signal), 1), first < last)  # A signal that is all level is left as it is.
    found[first:last] = False
    return found


def _flat_start(signal: np.ndarray, fs: float) -> int:
    """For how many samples every lead stays level, or steps from one level to the next."""
    shortest = max(3, round(_SHORTEST_LEVEL_S * fs))
    if (signal[:shortest] != signal[0]).any():
        return 0
    steps = np.abs(np.diff(signal[: round(_LONGEST_END_S * fs)], axis=0)).max(axis=1)
    edges = np.r_[0, np.flatnonzero(steps != 0) + 1]
    brief = np.flatnonzero(np.diff(edges) < shortest)
    end = int(edges[brief[0]]) if len(brief) else 0
    if end < _SHORTEST_END_S * fs:
        return 0
    return end if steps[:end].max() > _JUMP * steps[end : end + round(fs)].mean() else 0


class _Edge(NamedTuple):
    """A step with a level on one side or, if it `is_square`, on both. A recording's end counts as one."""

    start: int
    stop: int
    height: float = np.inf
    is_square: bool = False


def calibration_pulses(part: Recording, is_first: bool, is_last: bool) -> np.ndarray:
    """Time × 1: where the signal is level from a square edge to the next edge, or to the recording's end."""
    signal, tick = np.asarray(part.signal), max(1, round(_TICK_S * part.fs))
    ticks = signal[::tick].T.copy()
    lowest = _LOWEST_PULSE_MV * (1 if part.calibrated else np.fmax.reduce(_range(ticks.T)))
    edges = _edges(signal, ticks, tick, lowest)
    edges = [_Edge(0, 0)] * is_first + edges + [_Edge(len(signal), len(signal))] * is_last
    found = np.zeros((len(signal), 1), bool)
    for rise, fall in pairwise(edges):
        level = signal[rise.stop : fall.start]
        is_long = len(level) + _EDGE_TICKS * tick >= _SHORTEST_PULSE_S * part.fs
        if len(level) and is_long and (rise.is_square or fall.is_square):
            is_level = _LEVEL * np.fmax.reduce(_range(level)) < min(rise.height, fall.height)
            found[max(0, rise.start - tick) : fall.stop + tick] |= is_level
    return ~found if found.all() else found  # A signal that is all pulses is left as it is.


def _edges(signal: np.ndarray, ticks: np.ndarray, tick: int, lowest: float) -> list[_Edge]:
    """The edges, or none if none is square. `ticks` is lead × time, of every `tick`th sample."""
    count = max(0, ticks.shape[1] - _EDGE_TICKS - 2 * _BESIDE_TICKS)
    heights = np.fmax.reduce(np.abs(ticks[:, _EDGE_TICKS:] - ticks[:, :-_EDGE_TICKS]))[_BESIDE_TICKS:][:count]
    moves = np.fmax.reduce(np.abs(np.diff(ticks)))
    before, after = (
        np.maximum.reduce([moves[first + at :][:count] for at in range(_BESIDE_TICKS)])
        for first in (0, _BESIDE_TICKS + _EDGE_TICKS)
    )
    is_square = heights > np.maximum(lowest, _SQUARE * np.maximum(before, after))
    if not is_square.any():
        return []
    is_edge = heights > np.maximum.reduce(
        [_SQUARE * np.minimum(before, after), _HALF_SQUARE * np.maximum(before, after)]
    )
    is_edge &= (heights > lowest) & ~ndimage.binary_dilation(is_square, iterations=_EDGE_TICKS)
    edges: list[_Edge] = []
    reach = _BESIDE_TICKS * tick
    for at in np.flatnonzero(is_square | is_edge).tolist():
        start, stop = reach + at * tick, reach + (at + _EDGE_TICKS) * tick
        sides = signal[start - reach : start + 1], signal[stop : stop + reach + 1]
        if not edges or start >= edges[-1].stop:
            beside = max(np.fmax.reduce(_range(side)) for side in sides)
            edges.append(_Edge(start, stop, heights[at], heights[at] > _SQUARE * beside))
    return edges
