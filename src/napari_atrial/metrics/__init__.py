"""How good a result is: its marks against others, and its signals."""

from .marks import Agreement, match_marks
from .signals import (
    ATRIAL_BAND_HZ,
    FUNDAMENTAL_BAND_HZ,
    Residue,
    cancellation_error,
    correlation,
    dominant_frequency,
    peak_frequency,
    power_spectrum,
    reduction_in,
    share_at_peak,
    spectral_concentration,
    ventricular_reduction,
    ventricular_residue,
)

__all__ = [
    "ATRIAL_BAND_HZ",
    "FUNDAMENTAL_BAND_HZ",
    "Agreement",
    "Residue",
    "cancellation_error",
    "correlation",
    "dominant_frequency",
    "match_marks",
    "peak_frequency",
    "power_spectrum",
    "reduction_in",
    "share_at_peak",
    "spectral_concentration",
    "ventricular_reduction",
    "ventricular_residue",
]
