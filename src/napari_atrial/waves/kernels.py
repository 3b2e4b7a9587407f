"""Reading and writing short stretches of a signal at times that fall between samples."""

import numpy as np
from numba import njit

_TAPS = 6


@njit(cache=True, nogil=True)
def _lagrange(fraction: float) -> np.ndarray:
    """Weights of the samples -2 to 3 that give the value at `fraction`, which is from 0 to 1."""
    weights = np.ones(_TAPS)
    for i in range(_TAPS):
        for j in range(_TAPS):
            if i != j:
                weights[i] *= (fraction + 2 - j) / (i - j)
    return weights


@njit(cache=True, nogil=True)
def _cut(signal: np.ndarray, starts: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(starts)):
        first = int(np.floor(starts[k]))
        weights = _lagrange(starts[k] - first)
        for lag in range(out.shape[1]):
            for tap in range(_TAPS):
                at = min(max(first + lag + tap - 2, 0), len(signal) - 1)
                for lead in range(signal.shape[1]):
                    out[k, lag, lead] += weights[tap] * signal[at, lead]


@njit(cache=True, nogil=True)
def _paste(shape: np.ndarray, starts: np.ndarray, stops: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(starts)):
        first = int(np.ceil(starts[k]))
        weights = _lagrange(first - starts[k])
        for at in range(max(first, 0), min(first + len(shape), stops[k], len(out))):
            for tap in range(_TAPS):
                lag = min(max(at - first + tap - 2, 0), len(shape) - 1)
                for lead in range(shape.shape[1]):
                    out[at, lead] += weights[tap] * shape[lag, lead]


def cut(signal: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """The stretches that begin at `starts`, as stretch × lag × lead. The signal's ends are held."""
    out = np.zeros((len(starts), length, signal.shape[1]))
    _cut(np.ascontiguousarray(signal, float), np.array(starts, float), out)
    return out


def paste(shape: np.ndarray, starts: np.ndarray, length: int, stops: np.ndarray | None = None) -> np.ndarray:
    """A signal that holds a copy of `shape` from each of `starts`, cut short at its one of `stops`."""
    out = np.zeros((length, shape.shape[1]))
    ends = np.full(len(starts), length) if stops is None else np.ceil(stops)
    _paste(np.ascontiguousarray(shape, float), np.array(starts, float), ends.astype(np.int64), out)
    return out


def within(starts: np.ndarray, stops: np.ndarray, length: int) -> np.ndarray:
    """Whether each of `length` samples is in one of the spans."""
    first, last = (
        np.clip(np.ceil(edge), 0, length).astype(int) for edge in (starts, np.maximum(starts, stops))
    )
    steps = np.bincount(first, minlength=length + 1) - np.bincount(last, minlength=length + 1)
    return np.cumsum(steps[:-1]) > 0


def summit(values: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """`peaks`, each moved by up to half a sample to the top of the parabola through its neighbours."""
    before, here, after = (values[np.clip(peaks + step, 0, len(values) - 1)] for step in (-1, 0, 1))
    bend = np.maximum(2 * here - before - after, 1e-12)
    return peaks + np.clip((after - before) / (2 * bend), -0.5, 0.5)
