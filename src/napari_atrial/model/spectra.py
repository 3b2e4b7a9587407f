"""Results along time and frequency."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .history import Applied


@dataclass(frozen=True, eq=False)
class TimeFrequency:
    """An image of one lead, `power` (time × frequency), at evenly spaced times in seconds.

    `frequency` (Hz) rises in equal steps or, if `logarithmic`, in equal ratios.
    """

    power: np.ndarray
    time: np.ndarray
    frequency: np.ndarray
    lead: str
    logarithmic: bool = False
    history: tuple[Applied, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Trend:
    """The atrial frequency of one lead over time, NaN wherever the signal supports no value.

    Attributes:
        time: seconds.
        frequency: Hz.
        amplitude: the f waves' peak amplitude in µV. NaN for an uncalibrated signal.
        decay: γ, by which each harmonic's amplitude falls as exp(-γ).
        quality: κ, the height of the first two spectral peaks over the trough between them.
        profile: the spectral profile at each time (time × frequency), where the method has one.
        profile_frequency: its frequencies in Hz.
        summary: the method's own means over the record, with units in their names.
    """

    time: np.ndarray
    frequency: np.ndarray
    amplitude: np.ndarray
    decay: np.ndarray
    quality: np.ndarray
    lead: str
    profile: np.ndarray | None = None
    profile_frequency: np.ndarray | None = None
    summary: Mapping[str, float | None] = field(default_factory=dict)
    history: tuple[Applied, ...] = ()
    notes: tuple[str, ...] = ()
