"""How well each RR interval, with the atrial signal in it, fits each state of the heart.

Scores are log-likelihood ratios against fibrillation, in nats. Each is bounded, so that no single beat
decides a rhythm.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..model import Beats, Recording
from ..spectral.locking import locking, slow_leads
from . import flutter, intervals
from .noise import belief
from .prominence import prominence

STATES = {
    "conducted": "regular",  # the same P wave before each beat, at any intervals
    "faint": "regular",  # the same, half hidden by noise, so the intervals must help
    "multifocal": "regular",  # P waves whose shape or PR interval changes
    "steady": "regular",  # equal intervals, whatever the atria do: junctional, paced, complete block
    "fibrillation": "fibrillation",
    "flutter": "flutter",
}
"""The label of each state."""

_NEARBY_BEATS = 9

# Each pair is a measure's values and the scores that they give, with a straight line between.
_CLEAR_LOCKING_SCORE = ((0.3, 0.9), (-1.5, 2.2))
_FAINT_LOCKING_SCORE = ((-0.15, 0.6), (-1.6, 0.9))
_PROMINENCE_SCORE = ((1.6, 3.4), (-1.5, 1.2))
_FLUTTER_SCORE = ((-0.17, 0.12), (-2.0, 1.5))
_REGULAR_SCORE_BY_RR_S = (
    (0.42, 0.55),
    (-0.5, 0.0),
)  # most fast rhythms with no clear P wave are AF or flutter
# Flutter waves set off the QRS, and so are partly locked to it. Full locking is more often a P wave's.
_PERIODICITY_BY_LOCKING = ((0, 0.3, 0.7, 0.85), (0, 0.06, 0.06, -0.08))
_FAINTNESS_BY_UNREST = ((0.006, 0.02), (0.0, 1.0))
_TRUST_IN_F_WAVES_BY_UNREST = ((0.025, 0.04), (1.0, 0.0))

_PREMATURE = 0.85
_LEAST_IF_PREMATURE = -0.5  # a premature P wave differs from the others, and may lie in the T wave
_LEAST_IF_IRREGULAR = -0.7  # with P waves, no pattern of intervals rules out a conducted rhythm
_MOST_IF_STEADY = 1.6
_NO_P_WAVE_COST = 0.4
_F_WAVE_SCORE = 1.6
_SLOW_RR_S = 0.6
_LOCKED = 0.75
_DOUBT_OF_LOCKED_WAVES = -0.04
_ONE_TO_ONE = 1.3


def state_scores(
    ecg: Recording, beats: Beats, atrial: Recording, tracked: np.ndarray, unrest: np.ndarray
) -> np.ndarray:
    """The scores (interval × state), given for each whether f waves were tracked, and `noise.unrest`."""
    leads = slow_leads(atrial)
    locked = locking(leads, beats)[1:]
    rr, time = np.diff(beats.time), beats.time[1:]
    usual_rr = ndimage.median_filter(rr, _NEARBY_BEATS)
    least = np.where(rr < _PREMATURE * usual_rr, _LEAST_IF_PREMATURE, -np.inf)
    clear, faint = (
        np.maximum(np.interp(locked, *line), least) for line in (_CLEAR_LOCKING_SCORE, _FAINT_LOCKING_SCORE)
    )
    separate = np.where(np.isnan(locked), np.nan, np.interp(prominence(leads, time), *_PROMINENCE_SCORE))
    clear, faint, separate = np.nan_to_num([clear, faint, separate])
    # f waves under equal intervals are AF with a pacemaker or complete block, and those are never fast.
    f_waves = (
        _F_WAVE_SCORE * tracked * (usual_rr > _SLOW_RR_S) * np.interp(unrest, *_TRUST_IN_F_WAVES_BY_UNREST)
    )
    faint = np.minimum(faint, faint * np.interp(unrest, *_FAINTNESS_BY_UNREST))

    loose, strict = (_regularity(beats, spread) for spread in (intervals.SINUS, intervals.STEADY))
    free = np.maximum(loose, _LEAST_IF_IRREGULAR)
    regular = np.column_stack(
        [
            free + clear - f_waves / 2,
            loose + faint - f_waves * 0.75,
            free + separate - f_waves * 0.75,
            np.minimum(strict, _MOST_IF_STEADY) - _NO_P_WAVE_COST - f_waves,
        ]
    )
    regular += np.interp(usual_rr, *_REGULAR_SCORE_BY_RR_S)[:, None]
    others = belief(beats)[:, None] * np.column_stack([regular, np.zeros(len(rr))])
    # Flutter conducts in any pattern, so it fits as the best of the others does, and its own signs decide.
    best = ndimage.uniform_filter1d(others, _NEARBY_BEATS, axis=0).argmax(axis=1)
    sign = np.interp(_flutter_margin(ecg, beats, leads, locked, usual_rr), *_FLUTTER_SCORE)
    return np.column_stack([others, others[np.arange(len(rr)), best] + sign])


def _regularity(beats: Beats, spread: intervals.Mixture) -> np.ndarray:
    """A pacemaker's intervals may be unequal for many reasons, none of them atrial."""
    score = intervals.regularity(beats, spread)
    paced = beats.label == "paced"
    return np.where(paced[1:] | paced[:-1], np.maximum(score, _NO_P_WAVE_COST), score)


def _flutter_margin(
    ecg: Recording, beats: Beats, leads: np.ndarray, locked: np.ndarray, usual_rr: np.ndarray
) -> np.ndarray:
    periodic, frequency = flutter.periodicity(leads, beats.time[1:])
    repeated = flutter.repetition(ecg, beats)
    usually_locked = ndimage.median_filter(np.nan_to_num(locked), _NEARBY_BEATS)
    periodic += np.interp(usually_locked, *_PERIODICITY_BY_LOCKING)
    periodic[frequency * usual_rr < _ONE_TO_ONE] = -1
    # With equal intervals and locked waves, what lies under the QRST is the cancellation's guess.
    guessed = np.isfinite(repeated) & (usually_locked > _LOCKED)
    return np.fmax(np.where(guessed, np.minimum(periodic, _DOUBT_OF_LOCKED_WAVES), periodic), repeated)
