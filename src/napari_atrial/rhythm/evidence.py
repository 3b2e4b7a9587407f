"""Episodes of rhythm, from the RR intervals and the atrial signal together."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from scipy import ndimage

from ..model import Beats, Episodes, Parameter, Recording, Trend
from ..spectral.locking import locking, slow_leads
from . import flutter, intervals
from .sequence import posterior

_STATE_LABELS = np.array(["regular", "regular", "flutter", "fibrillation"])
_LABELS = np.array(["regular", "flutter", "fibrillation"])
_FEWEST_BEATS = 4
_LONGEST_RR_S = 3.5


def evidence(
    ecg: Recording,
    beats: Beats,
    atrial: Recording,
    trend: Trend,
    *,
    switch_cost: Annotated[
        float, Parameter(1, 50, help="The evidence needed for a change of rhythm. More gives longer episodes")
    ] = 7.0,
) -> Episodes:
    """Weigh the RR intervals and the atrial signal, beat by beat, for the likeliest run of rhythms."""
    if len(beats) < _FEWEST_BEATS:
        return Episodes([0], [len(ecg)], fs=ecg.fs, label="undetermined")
    costs = switch_cost * (1 - np.eye(4))
    costs[0, 1] = costs[1, 0] = switch_cost / 2
    by_state = posterior(_scores(ecg, beats, atrial, trend), costs)
    by_label = by_state @ (_STATE_LABELS[:, None] == _LABELS)
    label = np.where(np.diff(beats.time) > _LONGEST_RR_S, "undetermined", _LABELS[by_label.argmax(axis=1)])
    first = np.flatnonzero(np.append(True, label[1:] != label[:-1]))
    edges = np.concatenate([[0], beats.samples[first[1:]], [len(ecg)]])
    return Episodes(edges[:-1], edges[1:], fs=ecg.fs, label=label[first])


def _scores(ecg: Recording, beats: Beats, atrial: Recording, trend: Trend) -> np.ndarray:
    rr, time = np.diff(beats.time), beats.time[1:]
    leads = slow_leads(atrial)
    locked = locking(leads, beats)[1:]
    usual_rr = ndimage.median_filter(rr, 7)
    p_wave = np.nan_to_num(np.clip(6 * (locked - 0.5), np.where(rr < 0.85 * usual_rr, -0.5, -1.5), 2.2))
    loose = intervals.regularity(beats, intervals.SINUS)
    sinus = np.maximum(loose, -0.7) + p_wave
    f_waves = np.interp(time, trend.time, np.isfinite(trend.frequency)) * (usual_rr > 0.55)
    steady = np.minimum(intervals.regularity(beats, intervals.STEADY), 1.6) - 0.4 - 1.4 * f_waves
    sinus -= 0.6 * f_waves * (p_wave < 0)
    periodic, hz = flutter.periodicity(leads, time)
    repeated = flutter.repetition(ecg, beats)
    lock = ndimage.median_filter(np.nan_to_num(locked), 9)
    periodic += np.interp(lock, (0, 0.3, 0.7, 0.85), (0, 0.06, 0.06, -0.25))
    periodic[hz * usual_rr < 1.3] = -1
    periodic[np.isfinite(repeated) & (lock > 0.75)] = -1
    sign = np.clip(12 * np.fmax(periodic, repeated), -2, 1.5)
    others = np.column_stack([sinus, steady, 0 * sinus])
    fits = ndimage.uniform_filter1d(others, 11, axis=0).max(axis=1)
    return np.column_stack([sinus, steady, fits + sign, 0 * sinus])
