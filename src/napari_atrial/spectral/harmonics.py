"""The shape of f waves, read from a magnitude spectrum on a logarithmic scale (Stridh, section IV)."""

from __future__ import annotations

import numpy as np

from .log_spectrogram import BINS_PER_DECADE, LOG_FREQUENCIES

HIGHEST_HARMONIC_HZ = 20.0
LEAST_QUALITY = 2.7


def harmonic_decay(profile: np.ndarray, position: int) -> float:
    """γ of eq. 45 for a fundamental in bin `position`. NaN if no harmonic lies below 20 Hz."""
    multiples = np.arange(1, np.ceil(HIGHEST_HARMONIC_HZ / LOG_FREQUENCIES[position]))
    heights = profile[position + _bins(multiples)]
    if len(heights) < 2 or not (heights > 0).all():
        return np.nan
    centred = multiples - multiples.mean()
    return float(-centred @ np.log(heights) / (centred @ centred))


def signal_quality(profile: np.ndarray, position: int) -> float:
    """κ of eq. 46: the first two peaks' mean over the trough between. NaN if the second is off the scale."""
    first, trough, second = position + _bins(np.array([1, 1.5, 2]))
    if second >= len(profile) or not profile[trough] > 0:
        return np.nan
    return float((profile[first] + profile[second]) / 2 / profile[trough])


def peak_amplitude(rms: np.ndarray, decay: np.ndarray) -> np.ndarray:
    """Eq. 47: the peak of a wave with this RMS whose harmonics fall by γ. NaN unless γ is positive."""
    return rms * np.sqrt(-2 / np.expm1(-2 * np.where(decay > 0, decay, np.nan)))


def _bins(multiples: np.ndarray) -> np.ndarray:
    """Eq. 42: how many bins above the fundamental these multiples of it lie."""
    return np.rint(BINS_PER_DECADE * np.log10(multiples)).astype(int)
