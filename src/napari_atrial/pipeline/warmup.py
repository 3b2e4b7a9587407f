"""Doing the imports and compilations of a first analysis ahead of time."""

from __future__ import annotations

from functools import cache

from ..simulation import simulate
from .analysis import Analysis
from .run import ALL_STEPS, run


@cache
def warm_up() -> None:
    """Import and compile all that the default methods use. It may run in a background thread."""
    # P waves and f waves take different paths through the methods.
    run(Analysis(simulate(rhythm="sinus", fs=250).ecg), ALL_STEPS)
    run(Analysis(simulate(rhythm="fibrillation", fs=250, ectopic_percent=20).ecg), ALL_STEPS)
