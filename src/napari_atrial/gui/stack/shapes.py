"""The beats and the atrial waves in groups that look alike, each with a picture of its members."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import detrend

from ...model import Beats, Marks, Waves
from .lead import CachedLead

PICTURE_SPANS = {"beats": (-0.3, 0.45), "waves": (-0.2, 0.2)}
"""Seconds round the mark that a picture shows."""
MOST_SHAPES = 12
_WAVE_SPAN_S = (-0.09, 0.09)  # a P wave and a little baseline
_COMPARED_HZ = 60.0  # a P wave has little above 30 Hz, where there is much noise
_ALIKE = 0.7  # the least correlation of a wave with its group's mean
_SAME_SHAPE = 0.8  # two means that correlate more are one shape in noise
_RAREST_SHARE = 0.005
_MOST_COMPARED, _MOST_PICTURED, _AT_ONCE = 1500, 40, 8192


@dataclass(frozen=True, eq=False)
class Shape:
    """Marks of one kind that look alike, or with `is_rest` all that are like no others.

    `examples` (example × time) are an even sample of them, in one lead.
    """

    kind: str
    anchors: np.ndarray
    examples: np.ndarray
    is_rest: bool
    is_premature: bool = False


def beat_shapes(beats: Beats, lead: CachedLead) -> list[Shape]:
    if not beats.delineated.any():  # they are from an old file, and their labels are all that is known
        return _shapes(beats, np.unique_inverse(beats.label).inverse_indices, lead)
    return _shapes(beats, np.where(beats.shape < MOST_SHAPES, beats.shape, -1), lead)


def premature_shapes(beats: Beats, classes: np.ndarray | None, lead: CachedLead) -> list[Shape]:
    """The premature atrial beats as one group, if there are any: their QRS is that of the others."""
    if classes is None or not (classes == "S").any():
        return []
    early = beats.take(classes == "S")
    return [replace(shape, is_premature=True) for shape in _shapes(early, np.zeros(len(early), int), lead)]


def wave_shapes(waves: Waves, leads: list[CachedLead]) -> list[Shape]:
    """P and F waves by their look in the leads, pictured in the first. Fibrillatory waves have no shape."""
    waves = waves.take((waves.label != "f") | waves.manual)
    if not len(waves):
        return []
    parts = np.array_split(waves.peak, len(waves) // _AT_ONCE + 1)
    return _shapes(waves, _grouped(np.vstack([_outlines(peaks, leads) for peaks in parts])), leads[0])


def _outlines(peaks: np.ndarray, leads: list[CachedLead]) -> np.ndarray:
    """Each wave, level and of length 1, with its leads end to end."""
    cuts = (np.nan_to_num(lead.cut(peaks, _WAVE_SPAN_S)) for lead in leads)
    step = max(1, round(leads[0].rate / _COMPARED_HZ))
    return _unit(np.hstack([detrend(uniform_filter1d(cut, step)[:, step // 2 :: step]) for cut in cuts]))


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-12)


def _grouped(outlines: np.ndarray) -> np.ndarray:
    """A group for each wave, from 0 for the commonest, or -1. The wave with most likes founds each."""
    sample = outlines[_evenly(len(outlines), _MOST_COMPARED)]
    alike, free = sample @ sample.T > _ALIKE, np.ones(len(sample), bool)
    means: list[np.ndarray] = []
    while len(means) < MOST_SHAPES:
        members = free & alike[np.argmax(np.count_nonzero(alike & free, axis=1) * free)]
        if np.count_nonzero(members) < max(2, _RAREST_SHARE * len(sample)):
            break
        mean = _unit(sample[members].mean(axis=0))
        free &= ~members & (sample @ mean <= _ALIKE)
        if all(mean @ other < _SAME_SHAPE for other in means):
            means.append(mean)
    if not means:
        return np.full(len(outlines), -1)
    likeness = outlines @ np.transpose(means)
    nearest, fits = likeness.argmax(axis=1), likeness.max(axis=1) > _ALIKE
    rank = np.argsort(np.argsort(-np.bincount(nearest[fits], minlength=len(means)), kind="stable"))
    return np.where(fits, rank[nearest], -1)


def _shapes(marks: Marks, groups: np.ndarray, lead: CachedLead) -> list[Shape]:
    shapes = []
    for group in sorted(np.unique(groups).tolist(), key=lambda group: (group < 0, group)):
        anchors = marks.anchor[groups == group]
        pictured = anchors[_evenly(len(anchors), _MOST_PICTURED)]
        examples = np.nan_to_num(lead.cut(pictured, PICTURE_SPANS[marks.KIND]))
        shapes.append(Shape(marks.KIND, anchors, examples - np.median(examples, 1, keepdims=True), group < 0))
    return shapes


def _evenly(count: int, most: int) -> np.ndarray:
    return np.arange(min(count, most)) * count // min(count, most)
