"""How each source in the heart shows in the leads.

A pattern is a source's size in the eight independent leads: I, II and V1 to V6.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from ..limbs import FROM_I_AND_II
from ..model import STANDARD_LEADS

_KEPT_FIRST = ("V1", "II", "V5", "I", "V2", "V3", "V4", "V6", "aVF", "III", "aVL", "aVR")
_I_AND_II_FROM_XY = np.array([[1, 0.5], [0, np.sqrt(3) / 2]])


def lead_names(count: int) -> list[str]:
    """That many leads, in the usual order. One is V1, and two are II and V1."""
    return [name for name in STANDARD_LEADS if name in _KEPT_FIRST[:count]]


def wiring(names: list[str]) -> np.ndarray:
    """The matrix that takes the independent leads to the named ones."""
    to_all = block_diag(FROM_I_AND_II.T, np.eye(6))
    return to_all[:, [STANDARD_LEADS.index(name) for name in names]]


def turned(patterns: ArrayLike, degrees: float, chest_shift: float) -> np.ndarray:
    """The patterns of a heart turned in the frontal plane, and by a fraction of a chest lead."""
    patterns = np.atleast_2d(patterns)
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    frontal = np.linalg.solve(_I_AND_II_FROM_XY, np.array([[cos, sin], [-sin, cos]]) @ _I_AND_II_FROM_XY)
    chest = patterns[:, 2:]
    return np.hstack([patterns[:, :2] @ frontal, chest + chest_shift * np.gradient(chest, axis=1)])


def personal(patterns: ArrayLike, rng: np.random.Generator) -> np.ndarray:
    """The patterns as they might be in one person."""
    return turned(patterns, rng.uniform(-12, 12), rng.uniform(-0.25, 0.25)) * rng.uniform(0.85, 1.15)
