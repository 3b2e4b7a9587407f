"""Slow random signals."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import CubicSpline


def drift(time: np.ndarray, scale_s: float, rng: np.random.Generator) -> np.ndarray:
    """A smooth random signal of about unit variance, which forgets its value in `scale_s`."""
    knots = (np.arange(int(time[-1] / scale_s) + 4) - rng.uniform(1, 2)) * scale_s
    return CubicSpline(knots, rng.standard_normal(len(knots)).clip(-2.5, 2.5), bc_type="natural")(time)
