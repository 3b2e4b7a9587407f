"""Zero-phase filters for baseline wander, mains and high-frequency noise."""

from typing import Annotated

import numpy as np
from scipy import signal

from .model import Parameter, Recording


def standard(
    ecg: Recording,
    *,
    baseline_hz: Annotated[float, Parameter(0, 2, "Hz", "Slower waves are removed", off="off")] = 0.5,
) -> Recording:
    """Remove baseline wander."""
    x = np.asarray(ecg.signal)
    if baseline_hz:
        sos = signal.butter(2, baseline_hz, "high", fs=ecg.fs, output="sos")
        x = signal.sosfiltfilt(sos, x, axis=0, padtype="even", padlen=min(len(x) - 1, int(2 * ecg.fs)))
    return ecg.replace(signal=x)
