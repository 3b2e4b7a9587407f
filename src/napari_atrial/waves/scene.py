"""The recording as the wave detector sees it: few samples, even leads, and beats grouped by shape."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import ndimage, signal

from ..model import Beats, Recording, SignalError
from .kernels import cut, paste, within

WORKING_RATE_HZ = 125
SMOOTHING_S = 0.006
SLOW_HZ = 5.0
QRS_REACH_S = 0.14
SAME_SHAPE = 0.85
MOST_SHAPES = 5


class Zone(IntEnum):
    """Parts of the cycle that differ in what is left there once the average beat is taken out."""

    QUIET = 0
    T_WAVE = 1
    QRS = 2
    LONE_T_WAVE = 3
    LONE_QRS = 4


@dataclass(frozen=True)
class Scene:
    """Times are in samples of the working rate `fs`, and need not be whole.

    Attributes:
        step: how many samples of the recording make one here.
        columns: the recording's leads that are used, and `scale` what each was divided by.
        smooth: those leads, low-passed.
        sharp: `smooth` without its slow part. The filter is causal, so no QRS spreads into its P wave.
        beats: the time of each beat, and `onsets` and `offsets` the edges of its QRS.
        ends: where each beat's T wave is surely over, or the next QRS starts.
        shapes: the beats of each shape that recurs, commonest first. Other beats are "lone".
        zones: the `Zone` of each sample.
        live: False where all leads are flat or bridged.
    """

    fs: float
    step: int
    columns: list[int]
    scale: np.ndarray
    smooth: np.ndarray
    sharp: np.ndarray
    beats: np.ndarray
    onsets: np.ndarray
    offsets: np.ndarray
    ends: np.ndarray
    shapes: list[np.ndarray]
    zones: np.ndarray
    live: np.ndarray

    def __len__(self) -> int:
        return len(self.sharp)

    def samples(self, seconds: float) -> int:
        return round(seconds * self.fs)

    @property
    def outside_qrs(self) -> np.ndarray:
        return self.live & (self.zones < Zone.QRS)

    def ventricular(self, values: np.ndarray, *, robust: bool = False) -> np.ndarray:
        """The part of `values` that repeats from QRS onset to T end in the beats of each shape."""
        total = np.zeros_like(values)
        for members in self.shapes:
            starts, ends = self.onsets[members], self.ends[members]
            length = int(np.max(ends - starts)) + 1
            stretches = cut(values, starts, length)
            at = starts[:, None] + np.arange(length)
            seen = (at >= 0) & (at < np.minimum(ends, len(self) - 1)[:, None])
            total += paste(_typical(stretches, seen, robust), starts, len(self), ends)
        return total


def _typical(stretches: np.ndarray, seen: np.ndarray, robust: bool) -> np.ndarray:
    """The mean over the stretches that reach each lag, with less weight for those that stray."""
    weights = seen.astype(float)
    for _ in range(3 if robust else 1):
        mean = np.einsum("kl,klm->lm", weights, stretches) / np.maximum(weights.sum(0), 1e-9)[:, None]
        errors = stretches - mean
        misfit = np.einsum("klm,klm->kl", errors, errors)
        usual = (weights * misfit).sum(0) / np.maximum(weights.sum(0), 1e-9) + 1e-12
        if not robust:
            misfit, usual = (
                (misfit * seen).sum(1, keepdims=True) / 3,
                (usual * seen).sum(1, keepdims=True) + 1e-12,
            )
        weights = seen / (1 + misfit / usual) ** 2
    return np.einsum("kl,klm->lm", weights, stretches) / np.maximum(weights.sum(0), 1e-9)[:, None]


def scene_of(ecg: Recording, beats: Beats, like: Scene | None = None) -> Scene:
    """Prepare a recording. With `like`, its leads are chosen and scaled as that scene's are."""
    step = max(1, round(ecg.fs / WORKING_RATE_HZ))
    fs = ecg.fs / step
    raw = np.asarray(ecg.signal)
    columns = like.columns if like else _usable_leads(ecg)
    smooth = ndimage.gaussian_filter1d(
        raw[:, columns], SMOOTHING_S * ecg.fs, axis=0, mode="nearest", truncate=3.5
    )[::step]
    sharp = sharpened(smooth, fs)
    live = ndimage.maximum_filter1d(
        np.abs(np.diff(smooth, 2, axis=0, prepend=smooth[:1], append=smooth[-1:])).sum(1), round(0.3 * fs)
    )
    live = live > 1e-3 * np.percentile(live, 75)
    scale = (
        like.scale
        if like
        else np.maximum(
            np.median(np.abs(sharp[live if live.any() else ~live]), axis=0), 0.02 * sharp.std(0) + 1e-30
        )
    )
    smooth, sharp = smooth / scale, sharp / scale
    times, shapes = _grouped(
        sharp / (sharp.std(0) + 1e-12), (beats.samples + beats.fraction) / step, beats.label, fs
    )
    onsets, offsets = _qrs_edges(smooth, times, shapes, fs)
    ends = _t_ends(onsets, offsets, fs)
    lone = np.ones(len(times), bool)
    for members in shapes:
        lone[members] = False
    zones = np.zeros(len(sharp), np.int64)
    zones[within(offsets, ends, len(zones))] = Zone.T_WAVE
    zones[within(offsets[lone], ends[lone], len(zones))] = Zone.LONE_T_WAVE
    zones[within(onsets, offsets, len(zones))] = Zone.QRS
    zones[within(onsets[lone], offsets[lone], len(zones))] = Zone.LONE_QRS
    return Scene(fs, step, columns, scale, smooth, sharp, times, onsets, offsets, ends, shapes, zones, live)


def sharpened(values: np.ndarray, fs: float) -> np.ndarray:
    """`values` through the causal high-pass that whitens a random walk plus white noise."""
    pole = np.exp(-2 * np.pi * SLOW_HZ / fs)
    return signal.lfilter([1, -1], [1, -pole], values - values[:1], axis=0)


def _usable_leads(ecg: Recording) -> list[int]:
    spread = np.array([np.ptp(lead) for lead in np.asarray(ecg.signal).T])
    moving = [int(column) for column in np.flatnonzero(spread > 1e-6 * spread.max())]
    if not moving:
        raise SignalError("Every lead is flat, so there are no waves to find.")
    independent = ecg.independent_leads()
    return independent if set(independent) <= set(moving) else moving


def _grouped(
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


def _qrs_edges(
    smooth: np.ndarray, times: np.ndarray, shapes: list[np.ndarray], fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Where each QRS starts and ends: where the slope of its shape's mean dies away."""
    onsets, offsets = times - 0.09 * fs, times + 0.12 * fs
    reach = round(QRS_REACH_S * fs)
    for members in shapes:
        mean = cut(smooth, times[members] - reach, 2 * reach + 1).mean(0)
        slopes = np.gradient(mean, axis=0)
        bends = np.gradient(slopes, axis=0)
        size = np.abs(slopes).max(0) + 1e-12
        size = np.sqrt(size * size.max())
        speed = np.sqrt(((slopes / size) ** 2 + (bends / size) ** 2 * (0.012 * fs) ** 2).sum(1))
        core = reach // 2 + speed[reach // 2 : -(reach // 2)].argmax()
        edges = []
        for side in (speed[core::-1], speed[core:]):
            level = max(0.1 * speed[core], side.min() + 0.04 * speed[core])
            edges.append(np.argmax(side <= level))
        onsets[members] = times[members] + core - reach - edges[0] - 0.004 * fs
        offsets[members] = times[members] + core - reach + edges[1] + 0.016 * fs
    return onsets, offsets


def _t_ends(onsets: np.ndarray, offsets: np.ndarray, fs: float) -> np.ndarray:
    """A long QT interval for the usual heart rate, from each QRS onset."""
    usual = np.median(np.diff(onsets)) / fs if len(onsets) > 1 else 1.0
    longest = np.clip(0.52 * np.cbrt(usual), 0.3, 0.6) * fs + np.maximum(offsets - onsets - 0.13 * fs, 0)
    return np.maximum(np.minimum(onsets + longest, np.append(onsets[1:], np.inf)), onsets + 1)
