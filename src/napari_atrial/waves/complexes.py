"""The beats as the wave detector needs them: grouped by shape, aligned, and with their edges.

Beats may come from a person or from another detector, so nothing here relies on their alignment.
"""

from __future__ import annotations

import numpy as np

from .kernels import cut

QRS_REACH_S = 0.14
LONE_QRS_S = (0.09, 0.12)
"""How far the QRS of a beat that is like no other is taken to reach, before and after it."""
SAME_SHAPE = 0.85
MOST_SHAPES = 5


def grouped(
    values: np.ndarray, times: np.ndarray, labels: np.ndarray, fs: float
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The beats' times, aligned within each shape, and the members of each shape."""
    times, half = times.astype(float), round(0.08 * fs)
    shapes = []
    for label in np.unique(labels):
        left = np.flatnonzero(labels == label)
        for attempt in range(MOST_SHAPES):
            if len(left) < 2:
                break
            stretches = cut(values, times[left] - half, 2 * half + 1)
            model = _commonest(stretches)
            moved, likeness = _aligned(values, times[left] - half, model, round(0.04 * fs))
            # A label's main shape is given more room, since noise lowers every beat's likeness.
            alike = likeness > (SAME_SHAPE if attempt else min(SAME_SHAPE, 0.85 * np.median(likeness)))
            if alike.sum() < (2 if len(times) < 5 else 3):
                break
            times[left[alike]] = moved[alike] + half
            shapes.append(left[alike])
            left = left[~alike]
    order = np.argsort(times, kind="stable")
    rank = np.argsort(order)
    return times[order], sorted((np.sort(rank[members]) for members in shapes), key=len, reverse=True)


def _commonest(stretches: np.ndarray) -> np.ndarray:
    """The mean of the stretches that resemble the most typical one."""
    flat = stretches.reshape(len(stretches), -1)
    flat = flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-12)
    likeness = flat[:: max(1, len(flat) // 32)] @ flat.T
    best = likeness[(np.maximum(likeness, 0) ** 4).sum(1).argmax()]
    return stretches[best >= min(SAME_SHAPE, best.max())].mean(0)


def _aligned(
    values: np.ndarray, starts: np.ndarray, model: np.ndarray, reach: int
) -> tuple[np.ndarray, np.ndarray]:
    """The starts at which `model` fits best, and its correlation with the signal there."""
    wide = cut(values, starts - reach, len(model) + 2 * reach)
    fits = [np.einsum("klm,lm->k", wide[:, lag : lag + len(model)], model) for lag in range(2 * reach + 1)]
    starts = starts + np.argmax(fits, axis=0) - reach
    slope = (cut(model, np.array([0.05]), len(model)) - cut(model, np.array([-0.05]), len(model)))[0] / 0.1
    basis = np.linalg.pinv(np.stack([model.ravel(), slope.ravel()], 1))
    for _ in range(2):
        flat = cut(values, starts, len(model)).reshape(len(starts), -1)
        size, lead = basis @ flat.T
        starts = starts - np.clip(lead / np.maximum(size, 0.1), -0.7, 0.7)
    return starts, flat @ model.ravel() / (np.linalg.norm(flat, axis=1) * np.linalg.norm(model) + 1e-12)


def qrs_edges(
    smooth: np.ndarray, times: np.ndarray, shapes: list[np.ndarray], fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Where each QRS starts and ends: where the slope of its shape's mean dies away."""
    onsets, offsets = times - LONE_QRS_S[0] * fs, times + LONE_QRS_S[1] * fs
    reach = round(QRS_REACH_S * fs)
    for members in shapes:
        mean = cut(smooth, times[members] - reach, 2 * reach + 1).mean(0)
        slopes = np.gradient(mean, axis=0)
        bends = np.gradient(slopes, axis=0)
        size = np.abs(slopes).max(0) + 1e-12
        size = np.sqrt(size * size.max())
        # The bend keeps the speed up at a peak, where the slope passes through zero.
        speed = np.sqrt(((slopes / size) ** 2 + (bends / size) ** 2 * (0.012 * fs) ** 2).sum(1))
        core = reach // 2 + speed[reach // 2 : -(reach // 2)].argmax()
        edges = []
        for side in (speed[core::-1], speed[core:]):
            # Atrial waves and steep ST segments may never let the speed fall to a tenth.
            level = max(0.1 * speed[core], side.min() + 0.04 * speed[core])
            edges.append(np.argmax(side <= level))
        # A wide QRS may pause before a last steep stroke.
        late = core + np.flatnonzero(speed[core:] >= 0.35 * speed[core])[-1]
        if late > core + edges[1]:
            edges[1] = late - core + np.argmax(speed[late:] <= max(0.15 * speed[core], speed[late:].min()))
        onsets[members] = times[members] + core - reach - edges[0] - 0.004 * fs
        offsets[members] = times[members] + core - reach + edges[1] + 0.016 * fs
    return onsets, offsets


def t_ends(onsets: np.ndarray, offsets: np.ndarray, fs: float) -> np.ndarray:
    """A long QT interval for the usual heart rate, from each QRS onset."""
    usual = np.median(np.diff(onsets)) / fs if len(onsets) > 1 else 1.0
    longest = np.clip(0.52 * np.cbrt(usual), 0.3, 0.6) * fs + np.maximum(offsets - onsets - 0.13 * fs, 0)
    return np.maximum(np.minimum(onsets + longest, np.append(onsets[1:], np.inf)), onsets + 1)
