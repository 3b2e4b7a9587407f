"""The plain spectrogram."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from ..model import Parameter, Recording, TimeFrequency
from .frames import (
    HighHz,
    LowHz,
    StepMs,
    even_frequencies,
    frame_times,
    rate_for,
    resampled,
    short_time_density,
)


def spectrogram(
    atrial: Recording,
    lead: int,
    *,
    window_s: Annotated[
        float, Parameter(0.5, 10, "s", "A longer window is sharper in frequency and blurs time more")
    ] = 2.5,
    step_ms: StepMs = 100,
    low_hz: LowHz = 2.0,
    high_hz: HighHz = 20.0,
) -> TimeFrequency:
    """Show the power at each frequency in a sliding window.

    The window is Hann's, and the power is a density in mV²/Hz.
    """
    frequency, time, rate = even_frequencies(low_hz, high_hz), frame_times(atrial, step_ms), rate_for(high_hz)
    power = short_time_density(resampled(atrial, lead, rate), rate, time, frequency, window_s)
    return TimeFrequency(power.astype(np.float32), time, frequency, atrial.leads[lead])
