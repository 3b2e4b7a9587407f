"""The atrial frequency as the best continuous path through a spectrogram that sums the harmonics."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from scipy import ndimage

from ..filters import high_pass
from ..model import Parameter, ParameterError, Recording, Trend
from .frames import RATE_HZ, frame_times, resampled, short_time_density

STEP_MS = 500
_BIN_HZ = 0.1
_FREQUENCIES = np.arange(251) * _BIN_HZ
_HIGH_PASS_HZ = 2.0


def ridge(
    atrial: Recording,
    lead: int,
    *,
    low_hz: Annotated[float, Parameter(2, 8, "Hz", "Lowest fundamental to look for", label="Lowest")] = 3.0,
    high_hz: Annotated[
        float, Parameter(4, 12, "Hz", "Highest fundamental to look for", label="Highest")
    ] = 10.0,
    window_s: Annotated[
        float, Parameter(1, 10, "s", "A longer window resists noise, and a shorter one follows quick changes")
    ] = 2.5,
) -> Trend:
    """Follow the fundamental of the f waves along a spectrogram, and give no value where there are none."""
    if high_hz < low_hz + 1:
        raise ParameterError(f"high_hz must be at least 1 Hz above low_hz, not {high_hz:g} and {low_hz:g}.")
    x = high_pass(resampled(atrial, lead), RATE_HZ, _HIGH_PASS_HZ)
    time = frame_times(atrial, STEP_MS)
    power = short_time_density(x, RATE_HZ, time, _FREQUENCIES, window_s) + 1e-30
    bins = np.arange(round(low_hz / _BIN_HZ), round(high_hz / _BIN_HZ) + 1)
    share = power / power[:, 25:].sum(1, keepdims=True)
    score = share[:, bins] + 0.7 * np.minimum(share[:, 2 * bins], 3 * share[:, bins])
    path = bins[_best_path(np.log(score + 0.003))]
    rows = np.arange(len(time))
    level = [
        np.sqrt(ndimage.uniform_filter1d(power[rows, np.minimum(250, (m * path).astype(int))], 9).clip(1e-30))
        for m in (1, 1.5, 2)
    ]
    near = np.abs(np.arange(251) - path[:, None]) <= 7
    near |= np.abs(np.arange(251) - 2 * path[:, None]) <= 7
    present = ndimage.uniform_filter1d((share * near).sum(1), 13) > 0.55
    decay = np.log(level[0] / level[2])
    amplitude = 1000 * np.sqrt((power * near).sum(1) * _BIN_HZ * 2 / (1 - np.exp(-2 * decay.clip(0.5))))
    values = (
        path * _BIN_HZ,
        amplitude if atrial.calibrated else np.nan,
        decay,
        (level[0] + level[2]) / 2 / level[1],
    )
    frequency, amplitude, decay, quality = (np.where(present, value, np.nan) for value in values)
    return Trend(time, frequency, amplitude, decay, quality, atrial.leads[lead])


def _best_path(score: np.ndarray) -> np.ndarray:
    columns = np.arange(score.shape[1])
    cost = np.minimum(0.5 * ((columns[:, None] - columns) * _BIN_HZ / 0.25) ** 2, 10)
    came_from = np.zeros(score.shape, int)
    best = score[0]
    for row in range(1, len(score)):
        options = best - cost
        came_from[row] = options.argmax(axis=1)
        best = options[columns, came_from[row]] + score[row]
    path = np.full(len(score), best.argmax())
    for row in range(len(score) - 1, 0, -1):
        path[row - 1] = came_from[row, path[row]]
    return path
