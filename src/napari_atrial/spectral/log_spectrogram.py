"""The spectrogram on a logarithmic frequency scale, after Stridh, Sörnmo, Meurling and Olsson."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from ..model import Parameter, Recording, TimeFrequency
from .frames import RATE_HZ, StepMs, frame_times, resampled, short_time_density

BINS_PER_DECADE = 128
LOG_FREQUENCIES = 2.5 * 10 ** (np.arange(BINS_PER_DECADE) / BINS_PER_DECADE)
LOG_FREQUENCIES.flags.writeable = False

WindowS = Annotated[
    float, Parameter(1, 10, "s", "A longer window is sharper in frequency and blurs time more")
]


def log_spectrogram(
    atrial: Recording, lead: int, *, window_s: WindowS = 2.56, step_ms: StepMs = 1000
) -> TimeFrequency:
    """Show 2.5 to 25 Hz on a logarithmic scale, where harmonics keep their spacing (Stridh).

    Departures from the paper: the frequencies of eq. 3 are divided by the sampling rate, the image
    holds the power density in mV²/Hz and not the magnitude, and each window is centred on its time.
    """
    time = frame_times(atrial, step_ms)
    power = short_time_density(resampled(atrial, lead), RATE_HZ, time, LOG_FREQUENCIES, window_s)
    return TimeFrequency(
        power.astype(np.float32), time, LOG_FREQUENCIES, atrial.leads[lead], logarithmic=True
    )
