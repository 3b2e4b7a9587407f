"""Linking each P or F wave to its beat."""

from __future__ import annotations

import numpy as np

from ..dsp import nearest
from ..model import Beats, Conduction, Corrections, Episodes, Waves
from ..model.conduction import NO_BEAT
from ..model.corrections import SAME_BEAT_S, SAME_WAVE_S
from .premature import EARLY_SHARE, comes_early
from .sequence import FREE, RETROGRADE, likeliest_links

_USUAL_ONSET_TO_R_S = 0.04
_REFRACTORY_S = 0.45  # after a beat of the ventricles' own, a wave has no chance to conduct
_USUAL_PEAK_TO_R_S = 0.2
_LATE_S = 0.1  # a beat may come this much later than the last PR interval foretells


def link(
    beats: Beats, waves: Waves, episodes: Episodes | None = None, corrections: Corrections | None = None
) -> Conduction:
    """Decide over the whole sequence which wave led to which beat, and then apply a person's links.

    A person's link lapses while its wave or its beat is missing from the tables.
    """
    waves = waves.take(np.isin(waves.label, ("P", "F")))
    if not len(waves) or not len(beats):
        return Conduction(waves.peak, fs=waves.fs, label="unrelated")
    onsets, flutter, ectopic = qrs_onsets(beats), waves.label == "F", beats.label == "ectopic"
    early = _early(waves, beats) & ~flutter
    states, wave_of = likeliest_links(onsets / beats.fs, ectopic, waves.time, flutter, early, 1 / beats.fs)

    beat_of = np.full(len(waves), -1)
    beat_of[wave_of[wave_of >= 0]] = np.flatnonzero(wave_of >= 0)
    label = np.select(
        [beat_of < 0, states[beat_of] == RETROGRADE],
        [np.where(_blocked(waves, beats, episodes, states, wave_of), "blocked", "unrelated"), "retrograde"],
        "conducted",
    )
    manual = np.zeros(len(waves), bool)
    if corrections is not None and isinstance(corrections.added, Conduction):
        _relink(corrections.added, waves, beats, beat_of, label, manual)
    pr_ms = 1000 * (onsets[beat_of] - waves.onset) / waves.fs
    return Conduction(
        waves.peak,
        fs=waves.fs,
        beat=np.where(beat_of < 0, NO_BEAT, beats.samples[beat_of]),
        label=label,
        interval_ms=np.select([label == "conducted", label == "retrograde"], [pr_ms, -pr_ms], np.nan),
        premature=early & (label != "retrograde"),
        manual=manual,
    )


def qrs_onsets(beats: Beats) -> np.ndarray:
    """Each beat's QRS onset in samples. One that was not measured is put where the others' are."""
    lead = beats.samples - beats.qrs_onset
    known = np.isfinite(lead)
    usual = np.median(lead[known]) if known.any() else _USUAL_ONSET_TO_R_S * beats.fs
    return np.maximum.accumulate(beats.samples - np.where(known, lead, usual))


def _early(waves: Waves, beats: Beats) -> np.ndarray:
    """Which waves are premature. An interval with two beats in it may hide a wave, so it sets no standard."""
    in_step = np.diff(np.searchsorted(beats.samples, waves.peak), prepend=0) <= 1
    is_p = waves.label == "P"
    pp = np.diff(waves.time, prepend=np.nan, append=np.nan)
    beside = np.minimum(np.append(np.nan, pp[:-2]), pp[1:])
    return comes_early(waves.time, in_step & is_p & np.roll(is_p, 1)) | (
        ~in_step & (pp[:-1] < EARLY_SHARE * beside)
    )


def _blocked(
    waves: Waves, beats: Beats, episodes: Episodes | None, states: np.ndarray, wave_of: np.ndarray
) -> np.ndarray:
    """Which waves, if they have no beat, had a fair chance to conduct among others that did."""
    fs, forward = waves.fs, states < RETROGRADE
    if not forward.any():
        return np.zeros(len(waves), bool)
    following = np.searchsorted(beats.samples, waves.peak)
    before, after = np.maximum(following - 1, 0), np.minimum(following, len(beats) - 1)
    last_link = np.maximum(np.cumsum(forward)[before] - 1, 0)
    delay = (beats.samples[forward] - waves.peak[wave_of[forward]])[last_link]
    due = waves.peak + np.maximum(delay, _USUAL_PEAK_TO_R_S * fs) + _LATE_S * fs
    # The first beat's wave may lie before the record, and in flutter a beat of the usual shape has one.
    unseen = (np.arange(len(beats)) == 0) | (waves.label[nearest(waves.peak, beats.samples)] == "F")
    own = beats.samples[~forward & ~(unseen & (beats.label == "dominant"))]
    interfered = np.searchsorted(own, due) > np.searchsorted(own, waves.peak - _REFRACTORY_S * fs)
    dissociated = (states[before] == FREE) | (states[after] == FREE)
    return ~interfered & ~dissociated & (due < _seen_until(waves, beats, episodes))


def _seen_until(waves: Waves, beats: Beats, episodes: Episodes | None) -> np.ndarray:
    """For each wave, the sample up to which a beat could not have gone unseen."""
    if episodes is None or not len(episodes):
        return np.full(len(waves), beats.samples[-1])
    readable = episodes.take(episodes.label != "undetermined")
    ends = np.append(readable.stop[~np.isin(readable.stop, readable.start)], episodes.stop[-1])
    return ends[np.minimum(np.searchsorted(ends, waves.peak, "right"), len(ends) - 1)]


def _relink(
    given: Conduction, waves: Waves, beats: Beats, beat_of: np.ndarray, label: np.ndarray, manual: np.ndarray
) -> None:
    """Write a person's links into the last three arrays. A wave whose beat is taken from it is left over."""
    rows = nearest(waves.peak, given.wave, SAME_WAVE_S * waves.fs)
    targets = np.where(given.linked, nearest(beats.samples, given.beat, SAME_BEAT_S * beats.fs), -1)
    holds = (rows >= 0) & (given.linked == (targets >= 0))
    for direction, left_over in (("conducted", "blocked"), ("retrograde", "unrelated")):
        robbed = (label == direction) & np.isin(beat_of, targets[holds & (given.label == direction)])
        beat_of[robbed], label[robbed] = -1, left_over
    beat_of[rows[holds]], label[rows[holds]], manual[rows[holds]] = targets[holds], given.label[holds], True
