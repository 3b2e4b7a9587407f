"""ECGs made from a seed, with the true atrial signal, beats, waves and rhythm."""

from .fibrillation import f_waves
from .record import Simulation, simulate

__all__ = ["Simulation", "f_waves", "simulate"]
