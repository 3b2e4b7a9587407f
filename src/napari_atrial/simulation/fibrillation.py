"""The continuous atrial signals: f waves and flutter waves."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from . import torso

# Patterns over I, II and V1 to V6. The right atrium lies under V1, where f waves are largest.
_RIGHT_ATRIUM = (-0.15, 0.45, 1.0, 0.62, 0.42, 0.27, 0.18, 0.12)
_OTHER_WAVEFRONTS = (
    (0.16, 0.34, -0.10, 0.10, 0.16, 0.16, 0.14, 0.12),
    (0.18, -0.10, 0.16, 0.22, 0.12, 0.04, -0.03, -0.06),
)
_SAWTOOTH = (0.08, 1.0, -0.15, 0.05, 0.22, 0.32, 0.35, 0.33)
_UPRIGHT_IN_V1 = (0.10, 0.0, 0.85, 0.50, 0.22, 0.08, 0.0, -0.03)
_SAWTOOTH_HARMONICS_MV = (0.125, 0.047, 0.016, 0.005)
_UPRIGHT_HARMONICS_MV = (0.085, 0.042, 0.012)
_V1 = 2
_ONE_CYCLE = np.linspace(0, 2 * np.pi, 256, endpoint=False)


@dataclass(frozen=True)
class Oscillation:
    """An atrial signal, as sources (time × source) and their patterns, with its truth at each sample.

    `cycles` counts the waves, and is whole at each one's peak. `amplitude_uv` is half of peak to
    peak in V1.
    """

    sources: np.ndarray
    patterns: np.ndarray
    cycles: np.ndarray
    frequency_hz: np.ndarray
    amplitude_uv: np.ndarray
    decay: float


def f_waves(
    time: np.ndarray,
    *,
    frequency_hz: float = 6.0,
    deviation_hz: float = 2.0,
    modulation_hz: float = 0.04,
    amplitude_uv: float = 20.0,
    amplitude_deviation_uv: float = 5.0,
    amplitude_modulation_hz: float = 0.08,
    harmonics: int = 3,
    decay: float = 1.0,
    as_printed: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """The f waves in mV and their frequency in Hz at `time` (s), by eq. 9 and 10 of Kodituwakku et al.

    The defaults are the paper's, and `harmonics` leaves out the fundamental. The paper does not multiply
    the frequency modulation by the harmonic's number, so its harmonics drift off whole multiples of the
    fundamental. Here it is multiplied, unless `as_printed`. The paper's noise term is left to the caller.
    """
    # sin(2π f t) / f, in a form that also holds at f = 0.
    swing = 2 * np.pi * deviation_hz * time * np.sinc(2 * modulation_hz * time)
    carrier = 2 * np.pi * frequency_hz * time
    shape = sum(
        np.exp(-decay * (k - 1)) * np.cos(k * carrier + (1 if as_printed else k) * swing)
        for k in range(1, harmonics + 2)
    )
    amplitude = amplitude_uv + amplitude_deviation_uv * np.sin(2 * np.pi * amplitude_modulation_hz * time)
    return amplitude * shape / 1000, frequency_hz + deviation_hz * np.cos(2 * np.pi * modulation_hz * time)


def fibrillation(time: np.ndarray, rng: np.random.Generator, options: Mapping[str, Any]) -> Oscillation:
    """`f_waves` with the simulator's options. The "natural" model makes them irregular, and adds others."""
    model, decay = options["model"], options["decay"]
    taken = signature(f_waves).parameters
    shared = {name: value for name, value in options.items() if name in taken}
    main, frequency = f_waves(time, as_printed=model == "printed", **shared)
    swing = np.sin(2 * np.pi * options["amplitude_modulation_hz"] * time)
    amplitude = options["amplitude_uv"] + options["amplitude_deviation_uv"] * swing
    patterns = torso.personal((_RIGHT_ATRIUM, *_OTHER_WAVEFRONTS), rng)
    patterns /= patterns[0, _V1]
    numbers = np.arange(1, options["harmonics"] + 2)
    heights = np.exp(-decay * (numbers - 1))
    if model != "natural":
        peak = amplitude * np.ptp(np.cos(np.outer(_ONE_CYCLE, numbers)) @ heights) / 2
        return Oscillation(main[:, None], patterns[:1], _cycles(time, frequency), frequency, peak, decay)

    def wavefront(cycles: np.ndarray) -> np.ndarray:
        shape = _sawtooth(2 * np.pi * (cycles + 0.2), heights)
        return amplitude / 1000 * (1 + 0.22 * drift(time, 0.35, rng)) * shape

    frequency = frequency + 0.12 * drift(time, 3.0, rng)
    steady = _cycles(time, frequency) + rng.uniform()
    cycles = steady + 0.07 * drift(time, 0.3, rng)
    others = [wavefront(steady * rng.uniform(0.95, 1.1) + 0.3 * drift(time, 0.5, rng)) for _ in patterns[1:]]
    peak = amplitude * _sawtooth(_ONE_CYCLE, heights).max()
    return Oscillation(
        np.column_stack([wavefront(cycles), *others]), patterns, cycles, frequency, peak, decay
    )


def flutter(time: np.ndarray, rng: np.random.Generator, frequency_hz: float) -> Oscillation:
    """Typical flutter: a sawtooth in II, III and aVF that falls slowly, and upright waves in V1."""

    def sources(phase: np.ndarray) -> np.ndarray:
        upright = sum(a * np.cos(k * phase) for k, a in enumerate(_UPRIGHT_HARMONICS_MV, 1))
        return np.column_stack([_sawtooth(phase - 1.0, _SAWTOOTH_HARMONICS_MV), upright])

    frequency = frequency_hz * (1 + 0.004 * drift(time, 2.0, rng))
    cycles = _cycles(time, frequency) + rng.uniform()
    patterns = torso.personal((_SAWTOOTH, _UPRIGHT_IN_V1), rng)
    in_v1 = sources(_ONE_CYCLE) @ patterns[:, _V1]
    first, second = np.abs(np.fft.rfft(in_v1))[1:3]
    peak = np.full(len(time), 1000 * np.ptp(in_v1) / 2)
    return Oscillation(sources(2 * np.pi * cycles), patterns, cycles, frequency, peak, np.log(first / second))


def drift(time: np.ndarray, scale_s: float, rng: np.random.Generator) -> np.ndarray:
    """A smooth random signal of about unit variance, which forgets its value in `scale_s`."""
    knots = (np.arange(int(time[-1] / scale_s) + 4) - rng.uniform(1, 2)) * scale_s
    return CubicSpline(knots, rng.standard_normal(len(knots)).clip(-2.5, 2.5), bc_type="natural")(time)


def _sawtooth(phase: np.ndarray, heights: Iterable[float]) -> np.ndarray:
    """Sines with a common zero, which give a steep flank and a slow one."""
    return np.asarray(sum(height * np.sin(k * phase) for k, height in enumerate(heights, 1)))


def _cycles(time: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    return (np.cumsum(frequency) - frequency[0]) * (time[1] - time[0])
