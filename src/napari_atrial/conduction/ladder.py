"""The ladder diagram as lines and numbers, for the window and the figures to draw.

Across is time in seconds. Down runs from 0 at the top of the atria's tier to 1 at the foot of the
ventricles'. Each event stands at its onset, so a slope spans the PR or RP interval. A wave from a catheter
stands at its activation, so there it spans AV or VA.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import dsp
from ..model import Annotations, Beats, Conduction, Recording, Waves
from ..waves.intracardiac import are_activations
from .links import qrs_onsets

NODE_TOP, NODE_FOOT = 0.28, 0.72
TIERS = {"A": (0.0, NODE_TOP), "AV": (NODE_TOP, NODE_FOOT), "V": (NODE_FOOT, 1.0)}
LONGEST_S = 60.0
"""Over a longer span the rungs merge."""
_MARGIN_S = 3.0  # rungs and intervals reach into the span from this far outside it
_BLOCK_S, _BLOCK_DEPTH, _BAR_S = 0.035, 0.43, 0.025
_ENTRY_DEPTH = 0.36
_LONGEST_LIMB_S = 1.0  # a beat further off than this is no part of the circuit


class Number(NamedTuple):
    """An interval in ms, centred at a place."""

    time: float
    depth: float
    text: str


@dataclass(frozen=True)
class Ladder:
    """The diagram of a span.

    Attributes
    ----------
    lines : dict
        Rows of (time, depth, time, depth), by what they show: "wave", "beat", or a label of conduction.
    origins : dict
        Rows of (time, depth), for the "premature" waves, the "ectopic" beats that no wave led to, and
        the links that are "manual".
    numbers : list of Number
        The atrial cycles, the PR and RP intervals and the RR intervals that there is room for.
    """

    lines: dict[str, np.ndarray]
    origins: dict[str, np.ndarray]
    numbers: list[Number]


def at_activations(ecg: Recording, waves: Waves) -> Waves:
    """The waves, with those from a catheter starting at their activation, which is all that it shows."""
    if ecg.references is None:
        return waves
    return waves.replace(onset=np.where(are_activations(ecg, waves), waves.peak, waves.onset))


def wave_onsets(waves: Waves, links: Conduction) -> np.ndarray:
    """The onset of each link's wave, in samples."""
    return waves.onset[np.searchsorted(waves.peak, links.wave)]


def ladder(
    beats: Beats,
    waves: Waves,
    links: Conduction,
    span: tuple[float, float],
    number_s: float,
    reentry: Annotations | None = None,
) -> Ladder:
    """The ladder over a span in seconds, where a number of three digits is `number_s` wide.

    A linked wave in a span of `reentry` both follows the beat before it and leads to the beat after it.
    """
    fs = beats.fs
    first, last = round((span[0] - _MARGIN_S) * fs), round((span[1] + _MARGIN_S) * fs)
    links, rows = links.between(first, last), slice(*np.searchsorted(beats.samples, [first, last]))
    onsets = qrs_onsets(beats) / fs
    a, v = wave_onsets(waves, links) / fs, onsets[rows]
    own = np.searchsorted(beats.samples, links.beat)
    padded = np.append(onsets, np.nan)  # for no beat, before the first and after the last
    own_v = np.where(links.linked, padded[own], np.nan)
    other_v = padded[np.minimum(own + np.where(links.label == "conducted", -1, 1), len(onsets))]
    circles = links.linked & (np.abs(other_v - a) <= _LONGEST_LIMB_S)
    circles &= reentry is not None and dsp.within(reentry.start, reentry.stop, links.wave)
    limb_a, limb_v = np.r_[a[links.linked], a[circles]], np.r_[own_v[links.linked], other_v[circles]]
    leads_on = np.r_[links.label[links.linked] == "conducted", links.label[circles] == "retrograde"]

    lines = {"wave": _rows(a, 0, a, NODE_TOP), "beat": _rows(v, NODE_FOOT, v, 1)}
    limbs = _rows(limb_a, NODE_TOP, limb_v, NODE_FOOT)
    lines |= {"conducted": limbs[leads_on], "retrograde": limbs[~leads_on]}
    blocked, unrelated = a[links.label == "blocked"], a[links.label == "unrelated"]
    end = blocked + _BLOCK_S
    lines["blocked"] = np.vstack(
        [
            _rows(blocked, NODE_TOP, end, _BLOCK_DEPTH),
            _rows(end - _BAR_S, _BLOCK_DEPTH, end + _BAR_S, _BLOCK_DEPTH),
        ]
    )
    lines["unrelated"] = _rows(unrelated, NODE_TOP, unrelated + _BLOCK_S / 2, _ENTRY_DEPTH)

    unled = ~np.isin(v, limb_v[leads_on])
    middle = np.where(links.linked, (a + own_v) / 2, a + _BLOCK_S / 2)
    origins = {
        "premature": _rows(a[links.premature], NODE_TOP / 2),
        "ectopic": _rows(v[unled & (beats.label[rows] == "ectopic")], (1 + NODE_FOOT) / 2),
        "manual": _rows(middle, np.where(links.linked, 0.5, _ENTRY_DEPTH))[links.manual],
    }
    numbers = [
        *_cycles(a, links.time, NODE_TOP / 2, number_s),
        *_delays(limb_a, limb_v, leads_on, number_s),
        *_cycles(v, beats.time[rows], (1 + NODE_FOOT) / 2, number_s),
    ]
    inside = [n for n in numbers if span[0] + number_s / 2 <= n.time <= span[1] - number_s / 2]
    return Ladder(lines, origins, inside)


def _rows(*columns: np.ndarray | float) -> np.ndarray:
    return np.column_stack(np.broadcast_arrays(*columns))


def _cycles(rungs: np.ndarray, peaks: np.ndarray, depth: float, number_s: float) -> list[Number]:
    """The intervals between the peaks, which are steadier than the onsets, written between the rungs."""
    roomy = np.diff(rungs) >= number_s * np.where(np.diff(peaks) < 1, 1, 4 / 3)
    middles, cycles = (rungs[1:] + rungs[:-1])[roomy] / 2, np.diff(peaks)[roomy]
    return [Number(at, depth, f"{1000 * cycle:.0f}") for at, cycle in zip(middles, cycles, strict=True)]


def _delays(a: np.ndarray, v: np.ndarray, leads_on: np.ndarray, number_s: float) -> list[Number]:
    """PR is written low on the left of its slope and RP low on the right, where no blocked wave reaches."""
    places = v + 0.38 * (a - v) + 0.5 * number_s * np.where(a < v, -1, 1)
    numbers: list[Number] = []
    for at, interval in sorted(zip(places, np.where(leads_on, v - a, a - v), strict=True)):
        if not numbers or at - numbers[-1].time > 1.2 * number_s:
            numbers.append(Number(at, 0.62, f"{1000 * interval:.0f}"))
    return numbers
