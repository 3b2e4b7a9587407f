"""Resting ECGs as they come from paper, where the leads take turns."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..dsp import median
from ..model import STANDARD_LEADS, Beats, Doubt, Recording, SignalError, has_doubt

IN_TURN = Doubt(
    "leads in turn",
    "The leads were recorded in turn, as on a printout, so the rhythm is left undetermined.",
)
NOT_SIMULTANEOUS = Doubt(
    "leads not simultaneous",
    "The leads are not simultaneous: they seem to be a printout's columns, each made to start at 0 s. "
    "Only the first column and any rhythm strip were analysed.",
)
_MOST_PRESENT = 0.55
_SHORTEST_TURN_S = 1.0
_SAME_BEAT_S = 0.2

_COLUMNS, _ROWS = 4, 3
_STRIP_S, _LONGEST_PRINTOUT_S = 8.0, 12.0
_ENVELOPE_HZ, _QRS_S = 100.0, 0.1
_TOGETHER, _APART = 0.7, 0.55
"""The correlation between the QRS energy of leads that were recorded at once, and of those that were not."""


def later_columns(ecg: Recording) -> np.ndarray | None:
    """Which leads belong to a printout's later columns, if all its columns were made to start at once.

    The leads of each column then agree on when the beats come, and the columns do not.
    """
    names = STANDARD_LEADS if set(STANDARD_LEADS) == set(ecg.leads) else ecg.leads
    if len(names) != _COLUMNS * _ROWS or ecg.duration > _LONGEST_PRINTOUT_S:
        return None
    order = [ecg.leads.index(name) for name in names]
    present = np.isfinite(ecg.signal)
    shared = np.asarray(ecg.signal)[present.all(axis=1)]
    if len(shared) < _SHORTEST_TURN_S * ecg.fs:
        return None
    energy = _qrs_energy(shared, ecg.fs)[order]
    alike = (energy @ energy.T).reshape(_COLUMNS, _ROWS, _COLUMNS, _ROWS)
    # The median correlation within each column, and the highest between the leads of each two columns.
    within = median(np.einsum("aiaj->aij", alike)[:, *np.triu_indices(_ROWS, 1)], axis=1)
    between = alike.max(axis=(1, 3))
    is_clear = within > _TOGETHER
    if not (between < _APART)[np.ix_(is_clear, is_clear)].any():
        return None
    # With six rows, the limb leads are one column. A rhythm strip starts with the first.
    has_six_rows = min(between[0, 1], between[2, 3]) > _TOGETHER
    is_strip = _MOST_PRESENT * present.sum(axis=0) >= len(shared)
    return (np.argsort(order) >= _ROWS * (1 + has_six_rows)) & ~is_strip


def _qrs_energy(signal: np.ndarray, fs: float) -> np.ndarray:
    """Lead × time: a curve that rises at each QRS, with a mean of 0 and a length of 1."""
    step = max(1, round(fs / _ENVELOPE_HZ))
    coarse = (np.ones(step) @ signal[: len(signal) // step * step].reshape(-1, step, signal.shape[1])).T
    power = ndimage.uniform_filter1d((coarse[:, 2:] - coarse[:, :-2]) ** 2, round(_QRS_S * fs / step))
    energy = np.sqrt(np.maximum(power, 0))
    energy -= energy.mean(axis=1, keepdims=True)
    return energy / (np.linalg.norm(energy, axis=1, keepdims=True) + 1e-100)


def _are_in_turn(missing: np.ndarray) -> bool:
    """Whether the leads were recorded one group after another, given where each is missing."""
    return bool((~missing).sum(axis=0).max() <= _MOST_PRESENT * (~missing).any(axis=1).sum())


def rhythm_strips(ecg: Recording) -> np.ndarray | None:
    """Which leads run through most of the record. None for a printout on which no lead shows the rhythm."""
    present = np.isfinite(ecg.signal)
    counts = present.sum(axis=0)
    is_one_column = has_doubt(ecg.notes, NOT_SIMULTANEOUS) and counts.max() < _STRIP_S * ecg.fs
    return None if is_one_column or _are_in_turn(~present) else counts > _MOST_PRESENT * counts.max()


def beats_in_turn(detect: Callable[[Recording], Beats], ecg: Recording) -> Beats | None:
    """The beats of each turn, if the leads take turns. Each is detected apart, since its shapes differ."""
    missing, found = ~np.isfinite(ecg.signal), []
    if not _are_in_turn(missing):
        return None
    changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1
    for start, stop in pairwise([0, *changes.tolist(), len(ecg)]):
        leads = np.flatnonzero(~missing[start]).tolist()
        if leads and stop - start >= _SHORTEST_TURN_S * ecg.fs:
            with suppress(SignalError):
                found.append(detect(ecg.crop(start / ecg.fs, stop / ecg.fs).pick(leads)).shifted(start))
    if not found:
        return None
    beats = found[0].joined(*found[1:])
    beats = beats.take(np.diff(beats.samples, prepend=-np.inf) > _SAME_BEAT_S * ecg.fs)  # cut by a change
    return beats.replace(notes=[IN_TURN])
