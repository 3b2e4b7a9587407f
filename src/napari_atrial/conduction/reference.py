"""Choosing the beats of a tachycardia, and reference beats that lack its atrial wave."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import median_filter

from .. import gaps
from ..model import Beats, Conduction, SignalError
from ..rhythm.summary import TACHYCARDIA_BPM

_FEWEST_BEATS = 5
_MOST_CHANGE = 0.12  # from one RR interval to the next, in a regular run
_SLOWER = 1.15  # beats at the tachycardia's own rate may be more of it
_CLEAR_PR_MS = 100  # with less, a beat's own P wave reaches into its QRS
_FARTHEST_S = 600  # posture and electrodes change the QRS over longer times
NO_REFERENCE = (
    "A wave locked to the QRS cannot be parted from it within the tachycardia, and there is no "
    f"conducted or slower beat with the same QRS within {_FARTHEST_S // 60} minutes to subtract. Name a "
    "span of beats that lack the wave, if the recording has one."
)


def tachycardia_rows(
    beats: Beats,
    links: Conduction,
    span: tuple[float, float] | None,
    touching: tuple[float, float] | None = None,
) -> np.ndarray:
    """The longest regular run of beats: within a span in seconds, or else anywhere at a fast rate.

    A run ends where P waves start or cease to lead the beats, and one that they do not lead is preferred.
    With `touching`, only runs that reach into that span count.
    """
    rr = np.diff(beats.time, prepend=-np.inf, append=np.inf)
    led = median_filter(led_by_p(beats, links), 5, mode="nearest")
    with np.errstate(invalid="ignore"):
        steady = np.abs(np.diff(rr)) < _MOST_CHANGE * np.minimum(rr[1:], rr[:-1])
    steady[1:] |= steady[:-1].copy()  # the last beat of a run belongs to it, whatever follows
    steady &= rr[:-1] < 60 / TACHYCARDIA_BPM if span is None else _within(beats, span)
    for wanted in (~led, led):
        runs = gaps.runs(steady & wanted)
        if touching is not None:
            runs = runs[(beats.time[runs[:, 0]] < touching[1]) & (beats.time[runs[:, 1] - 1] > touching[0])]
        if len(runs) and np.diff(runs).max() >= _FEWEST_BEATS:
            return np.arange(*runs[np.diff(runs).argmax()])
    where = (
        f"at over {TACHYCARDIA_BPM} a minute" if span is None else f"from {span[0]:.1f} to {span[1]:.1f} s"
    )
    raise SignalError(f"There is no regular run of {_FEWEST_BEATS + 1} beats {where} to look for a wave in.")


def reference_rows(
    beats: Beats, links: Conduction, tachycardia: np.ndarray, span: tuple[float, float] | None
) -> np.ndarray:
    """The beats that may serve as the reference, best first.

    They are those of a span in seconds, or else those near the tachycardia, before it and then after:
    the conducted ones, or failing those the slower ones.
    """
    before, after = beats.time[tachycardia[0]] - beats.time, beats.time - beats.time[tachycardia[-1]]
    usable = (before > 0) | (after > 0)
    if span is not None:
        usable &= _within(beats, span)
        if not usable.any():
            raise SignalError(
                f"The span {span[0]:.1f} to {span[1]:.1f} s has no beat outside the tachycardia."
            )
    else:
        led, rr = led_by_p(beats, links), np.diff(beats.time)
        usable &= np.maximum(before, after) < _FARTHEST_S
        # An early next beat would put its P wave on this one's ST segment.
        usable &= np.append(rr, np.inf) > (1 - _MOST_CHANGE) * np.append(0, rr)
        slower = usable & (np.append(0, rr) > _SLOWER * np.median(np.diff(beats.time[tachycardia])))
        conducted = led & (slower if led[tachycardia].mean() > 0.5 else usable)
        usable = conducted if conducted.any() else slower
    rows = np.flatnonzero(usable)
    return rows[np.lexsort((np.maximum(before, after)[rows], after[rows] > 0))]


def led_by_p(beats: Beats, links: Conduction) -> np.ndarray:
    """Which beats are conducted from a wave that ends before their QRS."""
    return np.isin(
        beats.samples, links.beat[(links.label == "conducted") & (links.interval_ms > _CLEAR_PR_MS)]
    )


def _within(beats: Beats, span: tuple[float, float]) -> np.ndarray:
    return (beats.time >= span[0]) & (beats.time <= span[1])
