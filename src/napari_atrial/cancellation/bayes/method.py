"""The method as users call it."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from ...beats.shapes import QrsView, sort_shapes
from ...filters import high_pass
from ...model import Beats, Parameter, Recording, SignalError
from .grid import MARGIN, RATE_HZ, Grid
from .separation import separate

_SAME_BEAT_S = 0.08
_SHORTEST_S = 1.0
_DERIVED = 0.02  # of a limb lead's size may be unexplained by the others, for it to follow from them
_DUPLICATE = 1e-3  # the same for any other lead
_OWN_TEMPLATE = 8  # dominant beats of a second shape


def bayes(
    ecg: Recording,
    beats: Beats,
) -> Recording:
    """Infer the atrial signal and its uncertainty from a model of all the leads and beats."""
    times, labels = _distinct(ecg, beats)
    grid = Grid.through(times, ecg.duration)
    x, mixing = _independent(grid.sample(np.asarray(ecg.signal), ecg.fs), ecg.independent_leads())
    residual, families = separate(x, grid.beats, _groups(ecg, times, labels), labels == "paced")
    variance = np.zeros((len(x) + 2 * MARGIN, len(ecg.leads)))
    for family in families:
        family.add_variance(variance, mixing)
    atrial = high_pass(residual, RATE_HZ, 2) @ mixing
    return ecg.replace(
        signal=grid.restore(atrial, ecg.fs, len(ecg)),
        uncertainty=grid.restore_roughly(np.sqrt(variance[MARGIN:-MARGIN]), ecg.fs, len(ecg)),
        beats=beats,
    )


def _distinct(ecg: Recording, beats: Beats) -> tuple[np.ndarray, np.ndarray]:
    """The time and label of each beat in the recording, with doubled marks counted once."""
    if ecg.duration < _SHORTEST_S:
        raise SignalError(f"Cancellation needs at least {_SHORTEST_S:g} s of signal, not {ecg.duration:g} s.")
    beats = beats.between(0, len(ecg))
    times = np.maximum(beats.samples + beats.fraction, 0) / ecg.fs
    distinct = np.diff(times, prepend=-np.inf) > _SAME_BEAT_S
    if distinct.sum() < 2:
        raise SignalError(f"Cancellation needs at least 2 beats, and the recording has {distinct.sum()}.")
    return times[distinct], beats.label[distinct]


def _independent(x: np.ndarray, preferred: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The leads that do not follow from others, scaled to a median step of 1, and the way back.

    The samples decide, not the names: a limb lead that is clipped or was recorded apart is kept.
    """
    x = x - x.mean(0)
    moments = x.T @ x
    power, left, kept = np.diag(moments), moments, []
    for lead in [*preferred, *sorted(set(range(x.shape[1])) - set(preferred))]:
        least = (_DUPLICATE if lead in preferred else _DERIVED) ** 2 * power[lead]
        if left[lead, lead] > max(least, 1e-12 * power.max(), 1e-20):
            kept.append(lead)
            left = left - np.outer(left[lead], left[lead]) / left[lead, lead]
    if not kept:
        raise SignalError("Every lead is flat, so there is nothing to cancel.")
    steps = np.abs(np.diff(x[:, kept], axis=0))
    scale = np.maximum(np.median(steps, axis=0), 0.03 * steps.mean(0))
    mixing = np.linalg.solve(moments[np.ix_(kept, kept)], moments[kept])
    return x[:, kept] / scale, mixing * scale[:, None]


def _groups(ecg: Recording, times: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
    """The rows that share a template, the largest group first. One label may hide several shapes."""
    view = QrsView.of(ecg, times)
    groups = []
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        shape = sort_shapes(view, times[rows]).shape
        if label == "ectopic":
            groups += list(rows[shape < 0, None])
        else:
            shape[(shape < 0) | (np.bincount(shape + 1)[shape + 1] < _OWN_TEMPLATE)] = 0
        groups += [rows[shape == number] for number in np.unique(shape[shape >= 0])]
    return sorted(groups, key=len, reverse=True)
