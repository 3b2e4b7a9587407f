"""What a person's mark of something that is not a wave takes from the result."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .kernels import cut
from .marks import Mark
from .scene import Scene
from .train import Train

ALIKE = 0.35
"""The largest distance at which a wave looks like a mark."""


def without_counter_example(scene: Scene, train: Train, mark: Mark, marks: Sequence[Mark]) -> Train:
    """The train less the marked stretch and the waves that look like it.

    A look-alike goes if it is at the same place in the beat, or if it is clearly more like the mark
    than like the train's typical wave. It stays if a marked wave is about as close.
    """
    half = scene.samples(0.08)
    waves = _level(cut(scene.sharp, train.peaks - half, 2 * half + 1))
    distance, phase = _distance(waves, mark), _phase(mark.home, np.array([mark.middle]))
    typical = np.median(waves, 0)
    to_typical = ((waves - typical) ** 2).sum((1, 2)) / ((waves**2).sum((1, 2)) + 1e-12)
    in_place = np.abs(_phase(scene, train.peaks) - phase) < max(0.05 * scene.fs, (mark.stop - mark.start) / 2)
    drop = (distance < ALIKE) & (in_place | (distance < 0.5 * to_typical))
    drop &= train.cycle > 0  # f waves all look somewhat alike, so a mark says nothing of the others
    for other in marks:
        if other.is_wave:
            drop &= distance < 0.3 * _distance(waves, other)
    if drop.mean() > 0.8:
        drop[:] = not any(
            other.is_wave and other.home is scene and other.found_in([train]) for other in marks
        )
    if mark.home is scene:
        drop |= (train.peaks >= mark.start) & (train.peaks <= mark.stop)
    return train.take(~drop)


def _level(stretches: np.ndarray) -> np.ndarray:
    return stretches - stretches.mean(1, keepdims=True)


def _distance(waves: np.ndarray, mark: Mark) -> np.ndarray:
    """Each wave's least squared difference from the marked stretch, as a share of the wave's energy."""
    reach = np.clip((mark.stop - mark.start) / 2, 0.04 * mark.home.fs, 0.15 * mark.home.fs)
    starts = mark.middle - waves.shape[1] // 2 + np.arange(-reach, reach, 0.5)
    marked = _level(cut(mark.home.sharp, starts, waves.shape[1])).reshape(len(starts), -1)
    flat = waves.reshape(len(waves), -1)
    energy = (flat**2).sum(1) + 1e-12
    return 1 + ((marked**2).sum(1) - 2 * flat @ marked.T).min(1) / energy


def _phase(scene: Scene, times: np.ndarray) -> np.ndarray:
    """Each time less the nearest QRS onset, with a T wave counted to the beat before it."""
    if not len(scene.onsets):
        return np.full(len(times), np.nan)
    turns = scene.onsets[:-1] + 0.62 * np.diff(scene.onsets)
    return times - scene.onsets[np.searchsorted(turns, times)]
