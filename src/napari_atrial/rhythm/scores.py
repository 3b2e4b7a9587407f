"""How well each RR interval, with the atrial signal in it, fits each state of the heart.

Scores are log-likelihood ratios against fibrillation, in nats. Each is bounded, so that no single beat
decides a rhythm.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..model import Beats, Recording, Waves
from ..spectral.locking import locking, slow_leads
from . import flutter, intervals
from .noise import belief
from .prominence import Prominence

STATES = {
    "conducted": "regular",  # the same P wave before each beat, at any intervals
    "faint": "regular",  # the same, half hidden by noise, so the intervals must help
    "multifocal": "regular",  # P waves whose shape or PR interval changes
    "marked": "regular",  # the detector's P waves keep an even pace, conducted or not
    "steady": "regular",  # equal intervals, whatever the atria do: junctional, paced, complete block
    "fibrillation": "fibrillation",
    "flutter": "flutter",
}
"""The label of each state."""

_NEARBY_BEATS = 9
_NEARBY_WAVES = 11

# Each pair is a measure's values and the scores that they give, with a straight line between.
_CLEAR_LOCKING_SCORE = ((0.3, 0.9), (-1.5, 2.2))
_FAINT_LOCKING_SCORE = ((-0.15, 0.6), (-1.6, 0.9))
_PROMINENCE_SCORE = ((1.6, 3.4), (-1.5, 1.2))
_EVEN_PACE_SCORE = ((0, 1), (-2.0, 1.0))
_FLUTTER_SCORE = ((-0.17, 0.12), (-2.0, 1.5))
# Most fast rhythms with no clear P wave are AF or flutter.
_REGULAR_SCORE_BY_RR_S = ((0.42, 0.55), (-0.5, 0.0))
# Flutter waves set off the QRS, and so are partly locked to it. Full locking is more often a P wave's.
_PERIODICITY_BY_LOCKING = ((0, 0.3, 0.7, 0.85), (0, 0.06, 0.06, -0.08))
_FAINTNESS_BY_UNREST = ((0.006, 0.02), (0.0, 1.0))
_F_WAVE_SCORE_BY_UNREST = ((0.025, 0.04), (1.6, 0.0))  # tremor makes a ridge too

_PREMATURE = 0.85
_LEAST_IF_PREMATURE = -0.5  # a premature P wave differs from the others, and may lie in the T wave
_LEAST_IF_IRREGULAR = -0.7  # with P waves, no pattern of intervals rules out a conducted rhythm
_MOST_IF_STEADY = 1.6
_NO_P_WAVE_COST = 0.4
_RIDGE_AGAINST_LOCKING = 0.8  # coarse f waves in one lead may look locked by chance
_MARKED_FLUTTER = 0.1
_LEAST_PROMINENCE = 2.3
_SLOW_RR_S = 0.6
_LOCKED = 0.75
_DOUBT_OF_LOCKED_WAVES = -0.04
_ONE_TO_ONE = 1.3


def state_scores(
    ecg: Recording, beats: Beats, atrial: Recording, waves: Waves, tracked: np.ndarray, unrest: np.ndarray
) -> np.ndarray:
    """The scores (interval × state), given for each whether f waves were tracked, and `noise.unrest`."""
    leads = slow_leads(atrial)
    locked = locking(leads, beats)[1:]
    usual_rr = ndimage.median_filter(np.diff(beats.time), _NEARBY_BEATS)
    clear, faint, separate, marked = _p_wave_scores(beats, waves, leads, locked, usual_rr)
    faint = np.minimum(faint, faint * np.interp(unrest, *_FAINTNESS_BY_UNREST))
    # f waves under equal intervals are AF with a pacemaker or complete block, and those are never fast.
    f_waves = tracked * (usual_rr > _SLOW_RR_S) * np.interp(unrest, *_F_WAVE_SCORE_BY_UNREST)

    loose, strict = (_regularity(beats, spread) for spread in (intervals.SINUS, intervals.STEADY))
    free = np.maximum(loose, _LEAST_IF_IRREGULAR)
    # f waves count in full against a rhythm with no P waves, and in part against one that shows some.
    regular = {
        "conducted": free + clear - _RIDGE_AGAINST_LOCKING * tracked,
        "faint": loose + faint - 0.75 * f_waves,
        "multifocal": free + separate - 0.75 * f_waves,
        "marked": free + marked - 0.5 * f_waves,
        "steady": np.minimum(strict, _MOST_IF_STEADY) - _NO_P_WAVE_COST - f_waves,
    }
    by_rate = np.interp(usual_rr, *_REGULAR_SCORE_BY_RR_S)
    believed = belief(beats)
    scores = {state: believed * (score + by_rate) for state, score in regular.items()}
    scores["fibrillation"] = np.zeros(len(locked))
    # Flutter conducts in any pattern, so it fits as the best of the others does, and its own signs decide.
    others = np.array([*scores.values()])
    fit = np.choose(ndimage.uniform_filter1d(others, _NEARBY_BEATS).argmax(axis=0), others)
    scores["flutter"] = fit + np.interp(
        _flutter_margin(ecg, beats, waves, leads, locked, usual_rr), *_FLUTTER_SCORE
    )
    return np.column_stack([scores[state] for state in STATES])


def _p_wave_scores(
    beats: Beats, waves: Waves, leads: np.ndarray, locked: np.ndarray, usual_rr: np.ndarray
) -> np.ndarray:
    """The scores for clear, faint, separate and marked P waves. An ectopic beat counts only in the last."""
    least = np.where(np.diff(beats.time) < _PREMATURE * usual_rr, _LEAST_IF_PREMATURE, -np.inf)
    clear, faint = (np.interp(locked, *line) for line in (_CLEAR_LOCKING_SCORE, _FAINT_LOCKING_SCORE))
    prominence = Prominence(leads)
    separate = np.interp(prominence.before_beats(beats.time[1:]), *_PROMINENCE_SCORE)
    # A detector can find an even train among f waves too, by taking every third or fourth.
    p = waves.take(waves.label == "P")
    stand_out = ndimage.median_filter(prominence.at_waves(p.time), _NEARBY_WAVES) > _LEAST_PROMINENCE
    marked = np.interp(intervals.even_pace(p.time, stand_out | p.manual, beats), *_EVEN_PACE_SCORE)
    by_beat = np.where(np.isnan(locked), 0, [np.maximum(clear, least), np.maximum(faint, least), separate])
    return np.vstack([by_beat, marked])


def _regularity(beats: Beats, spread: intervals.Mixture) -> np.ndarray:
    """A pacemaker's intervals may be unequal for many reasons, none of them atrial."""
    score = intervals.regularity(beats, spread)
    paced = beats.label == "paced"
    return np.where(paced[1:] | paced[:-1], np.maximum(score, _NO_P_WAVE_COST), score)


def _flutter_margin(
    ecg: Recording, beats: Beats, waves: Waves, leads: np.ndarray, locked: np.ndarray, usual_rr: np.ndarray
) -> np.ndarray:
    periodic, frequency = flutter.periodicity(leads, beats.time[1:])
    repeated = flutter.repetition(ecg, beats)
    usually_locked = ndimage.median_filter(np.nan_to_num(locked), _NEARBY_BEATS)
    periodic += np.interp(usually_locked, *_PERIODICITY_BY_LOCKING)
    periodic[frequency * usual_rr < _ONE_TO_ONE] = -1
    # With equal intervals and locked waves, what lies under the QRST is the cancellation's guess.
    guessed = np.isfinite(repeated) & (usually_locked > _LOCKED)
    margin = np.fmax(np.where(guessed, np.minimum(periodic, _DOUBT_OF_LOCKED_WAVES), periodic), repeated)
    marked = np.diff(np.searchsorted(waves.time[waves.label == "F"], beats.time)) >= 2
    return margin + _MARKED_FLUTTER * (marked & guessed)
