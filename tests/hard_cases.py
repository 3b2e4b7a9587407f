"""Simulated recordings spoiled in the ways that real ones are, with their truth."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from napari_atrial.filters import standard
from napari_atrial.model import Recording
from napari_atrial.simulation import simulate

FS = 500
V1, V2 = 6, 7


@dataclass(frozen=True)
class Case:
    """A filtered ECG, the true times of its beats in seconds, and its true atrial signal."""

    ecg: Recording
    times: np.ndarray
    atrial: np.ndarray


def _bumps(length, times, width_s):
    return np.exp(-0.5 * ((np.arange(length)[:, None] / FS - times) / width_s) ** 2).sum(1, keepdims=True)


def _with_lead(x, lead, values):
    x = x.copy()
    x[:, lead] = values
    return x


_NOISE = np.random.default_rng(0).normal(size=(10 * FS, 12))
_TIME = np.arange(10 * FS)[:, None] / FS
_DIRECTION = np.linspace(-0.6, 1, 12)

_SPOILED = {
    "clean": lambda x, times: x,
    "inverted lead": lambda x, times: _with_lead(x, V2, -x[:, V2]),
    "flat lead": lambda x, times: _with_lead(x, 1, 0),
    "clipped lead": lambda x, times: _with_lead(x, 1, np.clip(x[:, 1], -0.2, 0.2)),
    "noise lead": lambda x, times: _with_lead(x, V2, 2 * _NOISE[:, 0]),
    "lead that falls off": lambda x, times: _with_lead(x, V2, x[:, V2] * (_TIME[:, 0] < 4)),
    "tall T": lambda x, times: x + 1.5 * _bumps(len(x), times + 0.24, 0.04) * _DIRECTION,
    "very wide QRS": lambda x, times: x + 2 * _bumps(len(x), times + 0.05, 0.035) * _DIRECTION,
    "pacing spikes": lambda x, times: x + 8 * _bumps(len(x), times - 0.07, 0.001) * _DIRECTION,
    "mains": lambda x, times: x + np.sin(2 * np.pi * 50.2 * _TIME + 1) * _DIRECTION,
    "wander": lambda x, times: x + 1.5 * np.sin(2 * np.pi * 0.25 * _TIME + 1) * _DIRECTION,
}
_SIMULATED = {
    "ectopic beats": {"ectopic_percent": 20},
    "30 a minute": {"heart_rate_bpm": 30},
    "180 a minute": {"heart_rate_bpm": 180},
    "128 Hz": {"fs": 128},
    "2000 Hz": {"fs": 2000},
}
NAMES = [*_SPOILED, *_SIMULATED]


@cache
def case(name, seed=0):
    """Ten seconds of fibrillation in 12 leads, with the named difficulty."""
    options = {"duration_s": 10, "fs": FS, "seed": seed} | _SIMULATED.get(name, {})
    truth = simulate(rhythm="fibrillation", **options)
    x = _SPOILED.get(name, _SPOILED["clean"])(np.asarray(truth.ecg.signal), truth.beats.time)
    return Case(standard(truth.ecg.replace(signal=x)), truth.beats.time, np.asarray(truth.atrial.signal))
