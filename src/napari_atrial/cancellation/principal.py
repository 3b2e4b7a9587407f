"""Cancellation by the principal components of a lead's beats, which Alcaraz and Rieta compare with."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from ..model import Beats, Parameter, Recording, SignalError
from .adaptive_svd import LeastRrMs, resting_level, shortest_rr_windows
from .edges import atrial_recording


def principal_components(
    ecg: Recording,
    beats: Beats,
    *,
    ventricular_components: Annotated[
        int, Parameter(1, 8, help="How many of the largest components are QRST. More remove f waves too")
    ] = 1,
    noise_percent: Annotated[
        float,
        Parameter(
            0, 50, "%", "The smallest components go as noise, up to this share of the rest", "Noise", "off"
        ),
    ] = 1.0,
    least_window_ms: LeastRrMs = 600.0,
) -> Recording:
    """Split each lead's beats into principal components, and keep the middle ones.

    The largest are taken as ventricular and the smallest as noise. This follows the outline in
    Alcaraz and Rieta's section 3.1, on their windows, and not the paper by Castells that they cite.
    Each shape of beat has its own components.
    """
    windows = shortest_rr_windows(ecg, beats, least_window_ms)
    most = max(map(len, windows.groups()))
    if most <= ventricular_components:
        raise SignalError(
            f"Removing {ventricular_components} components needs more than {most} beats of one shape."
        )
    x = np.asarray(ecg.signal)
    stack = windows.filled(windows.cut(x))
    level = resting_level(stack, windows)
    for rows in windows.blocks():
        stack[rows] -= _atrial_part(stack[rows] - level, ventricular_components, noise_percent / 100)
    return atrial_recording(ecg, x - windows.paste(stack), windows)


def _atrial_part(stack: np.ndarray, ventricular: int, noise_share: float) -> np.ndarray:
    beats = np.ascontiguousarray(stack.transpose(2, 0, 1))
    energy, vectors = np.linalg.eigh(beats @ beats.mT)
    energy, vectors = np.maximum(energy[:, :-ventricular], 0), vectors[..., :-ventricular]
    atrial = np.cumsum(energy, axis=1) > noise_share * energy.sum(axis=1, keepdims=True)
    return ((vectors * atrial[:, None]) @ vectors.mT @ beats).transpose(1, 2, 0)
