"""The P, QRS and T waves, each a sum of bell-shaped deflections with its own pattern over the leads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from . import torso
from .timing import BREATH_HZ

P_HALF_WIDTH_S = 0.052
QRS_ONSET_TO_R_S = 0.042
_REACH_IN_WIDTHS = 4.5


@dataclass(frozen=True)
class Deflection:
    """A bell that peaks `at` seconds after its event, with a width on either side, and its mV by lead.

    One that `repolarises` comes later and lasts longer at a slow rate.
    """

    at: float
    rise: float
    fall: float
    pattern: tuple[float, ...]
    repolarises: bool = False


#                                      I     II     V1     V2     V3     V4     V5     V6
NORMAL_BEAT = (
    Deflection(-0.026, 0.007, 0.007, (-0.10, -0.07, 0.22, 0.38, 0.22, 0.00, -0.10, -0.10)),  # septum
    Deflection(0.000, 0.011, 0.009, (0.92, 1.05, -0.30, 0.10, 0.80, 1.50, 1.50, 1.15)),  # free wall
    Deflection(0.021, 0.010, 0.011, (-0.18, -0.14, -0.85, -1.45, -1.05, -0.58, -0.28, -0.12)),  # base
    Deflection(0.150, 0.065, 0.060, (0.01, 0.02, 0.04, 0.10, 0.09, 0.05, 0.02, 0.01), True),  # ST
    Deflection(0.275, 0.050, 0.033, (0.24, 0.28, -0.07, 0.46, 0.50, 0.45, 0.36, 0.26), True),  # T
    Deflection(0.440, 0.035, 0.040, (0.00, 0.01, 0.00, 0.025, 0.025, 0.02, 0.01, 0.005), True),  # U
)
# From the right ventricular outflow tract: wide, down in V1, up in the inferior leads, with T opposed.
ECTOPIC_BEAT = (
    Deflection(-0.012, 0.026, 0.018, (0.20, 1.15, -0.95, -1.35, -0.60, 0.55, 0.95, 0.90)),
    Deflection(0.026, 0.018, 0.021, (0.25, 0.90, -0.75, -1.15, -0.75, 0.35, 0.80, 0.75)),
    Deflection(0.270, 0.075, 0.045, (-0.12, -0.55, 0.42, 0.68, 0.42, -0.18, -0.42, -0.40), True),
)
P_BY_ORIGIN: dict[str, tuple[Deflection, ...]] = {
    "sinus": (
        Deflection(-0.014, 0.017, 0.017, (0.035, 0.105, 0.070, 0.065, 0.055, 0.045, 0.038, 0.032)),  # right
        Deflection(0.015, 0.017, 0.016, (0.065, 0.085, -0.055, -0.005, 0.025, 0.040, 0.045, 0.045)),  # left
    ),
    "premature": (
        Deflection(-0.012, 0.017, 0.017, (0.040, -0.060, 0.030, 0.025, 0.005, -0.010, -0.015, -0.015)),
        Deflection(0.014, 0.017, 0.016, (0.025, -0.075, 0.050, 0.030, 0.000, -0.020, -0.025, -0.025)),
    ),
    # From the AV junction upwards, through both atria at once: down in II and up in V1.
    "tachycardia": (
        Deflection(-0.012, 0.017, 0.017, (0.005, -0.090, 0.045, 0.025, -0.005, -0.020, -0.030, -0.030)),
        Deflection(0.013, 0.017, 0.017, (-0.010, -0.070, 0.065, 0.040, 0.005, -0.015, -0.025, -0.025)),
    ),
}


def repolarisation_stretch(r: np.ndarray) -> np.ndarray:
    """Each beat's QT over that at 60 a minute: a power of the RR interval, which has a memory."""
    rr = np.diff(r, prepend=2 * r[0] - r[1])
    remembered = np.empty(len(rr))
    level = float(np.mean(rr[:10]))
    for beat, interval in enumerate(rr):
        level += 0.08 * (interval - level)
        remembered[beat] = 0.85 * level + 0.15 * interval
    # Steeper than the QT's cube root, since part of the QT is the fixed QRS.
    return np.clip(remembered, 0.25, 1.6) ** 0.42


def draw(
    time: np.ndarray,
    events: np.ndarray,
    deflections: tuple[Deflection, ...],
    wiring: np.ndarray,
    rng: np.random.Generator,
    stretch: np.ndarray | float = 1.0,
) -> np.ndarray | float:
    """One complex at each event (time × lead). Breathing turns and scales them, and each differs a little."""
    patterns = torso.personal([d.pattern for d in deflections], rng)
    if not len(events):
        return 0.0
    inhaled = 0.97 * torso.turned(patterns, 2.5, 0.03) - patterns
    breath = np.sin(2 * np.pi * BREATH_HZ * time)[:, None]
    sources = np.empty((len(time), len(deflections)))
    for column, deflection in enumerate(deflections):
        scale = np.broadcast_to(stretch if deflection.repolarises else 1.0, events.shape)
        sizes = rng.normal(1, 0.012, len(events))
        sources[:, column] = _bells(time, events + deflection.at * scale, deflection, scale, sizes)
    signal = sources @ (patterns @ wiring)
    sources *= breath
    signal += sources @ (inhaled @ wiring)
    return signal


def _bells(
    time: np.ndarray, peaks: np.ndarray, shape: Deflection, scale: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    step = time[1] - time[0]
    reach = int(_REACH_IN_WIDTHS * max(shape.rise, shape.fall) * scale.max() / step) + 1
    samples = np.rint(peaks / step).astype(int)[:, None] + np.arange(-reach, reach + 1)
    lag = (samples * step - peaks[:, None]) / scale[:, None]
    values = sizes[:, None] * np.exp(-0.5 * (lag / np.where(lag < 0, shape.rise, shape.fall)) ** 2)
    inside = (samples >= 0) & (samples < len(time))
    return np.bincount(samples[inside], values[inside], len(time))
