"""Evidence from the beats alone: RR irregularity, and how sure the beats are.

Intervals are compared by their logarithm, so a change of 0.02 is 2%.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..beats.doubt import WEAK_BEATS
from ..model import Beats, has_doubt
from .neighbours import NEAR, WIDE, around, mean, median, quantiles

Features = Iterator[tuple[str, np.ndarray]]
"""Named columns of the table of evidence, with a row for each RR interval. NaN is for not known."""

_JITTER = 0.008  # the error in timing a beat, as a share of an interval; it keeps logarithms finite
_ALIKE = (0.015, 0.04)  # two intervals this close are the same in a re-entrant rhythm; in sinus rhythm


def intervals(beats: Beats) -> np.ndarray:
    """The RR intervals in seconds."""
    return np.maximum(np.diff(beats.samples + beats.fraction), 1) / beats.fs


def rate(beats: Beats) -> Features:
    """The length of the intervals, and how many there are to judge by."""
    log_rr = np.log(intervals(beats))
    yield "interval", log_rr
    yield "usual interval", median(log_rr, NEAR)
    yield from zip(("short", "middle", "long"), quantiles(log_rr, WIDE, 0.1, 0.5, 0.9), strict=True)
    yield "intervals seen", np.full(len(log_rr), np.log(min(len(log_rr), WIDE)))


def irregularity(beats: Beats) -> Features:
    """How far each interval is from the last, and from those that bigeminy or trigeminy would repeat."""
    log_rr = np.log(intervals(beats))
    is_ectopic = beats.label == "ectopic"
    normal = np.where(is_ectopic[1:] | is_ectopic[:-1], np.nan, log_rr)
    change, normal_change = _change(log_rr, 1), _change(normal, 1)
    least_change = np.fmin.reduce([change, *(_change(log_rr, lag) for lag in (2, 3, 4))])
    yield "change", change
    yield "next change", np.append(change[1:], np.nan)
    for name, count in (("near", NEAR), ("wide", WIDE)):
        names = (f"{size} normal change, {name}" for size in ("small", "usual", "large"))
        yield from zip(names, quantiles(normal_change, count, 0.2, 0.5, 0.8), strict=True)
        yield f"least change, {name}", mean(least_change, count)


def recurrence(beats: Beats) -> Features:
    """How often intervals, and pairs of them, come back. Fibrillation's do so only by chance."""
    log_rr = np.log(intervals(beats))
    window = around(log_rr, WIDE).astype(np.float32)
    if window.shape[1] < 3:
        window = np.full((len(log_rr), 3), np.nan)
    count = window.shape[1]
    apart = np.abs(window[:, :, None] - window[:, None])
    apart[:, np.arange(count), np.arange(count)] = np.inf
    for name, limit in zip(("equal", "similar"), _ALIKE, strict=True):
        alike = apart < limit
        partners = alike.sum(2, dtype=np.int8) / (count - 1)
        pairs = (alike[:, 1:, 1:] & alike[:, :-1, :-1]).sum((1, 2), dtype=np.int16) / (count - 1) ** 2
        yield f"{name} intervals", np.sqrt(partners.mean(1))
        yield f"most {name} intervals", partners.max(1)
        yield f"{name} pairs", np.sqrt(pairs)


def kinds_of_beat(beats: Beats) -> Features:
    """Ectopic and paced beats, and how like each other the beats are. Those that a person marked are sure."""
    unlike = np.log(1.01 - np.nan_to_num(beats.confidence, nan=0.98).clip(0, 1))
    unlike = np.maximum(unlike[1:], unlike[:-1])
    for label in ("ectopic", "paced"):
        yield f"{label} beats", mean(beats.label[1:] == label, WIDE)
    yield "ectopic beats, near", mean(beats.label[1:] == "ectopic", NEAR)
    yield "unlikeness, near", median(unlike, NEAR)
    yield from zip(("unlikeness", "worst unlikeness"), quantiles(unlike, WIDE, 0.5, 0.9), strict=True)
    yield "weak beats", mean(has_doubt(beats.notes, WEAK_BEATS) & ~beats.manual[1:], NEAR)
    yield "QRS width", median((beats.qrs_offset - beats.qrs_onset)[1:] / beats.fs, WIDE)


def _change(log_rr: np.ndarray, lag: int) -> np.ndarray:
    change = np.full(len(log_rr), np.nan)
    change[lag:] = np.log(np.abs(log_rr[lag:] - log_rr[:-lag]) + _JITTER)
    return change
