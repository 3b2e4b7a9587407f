"""The recording as the wave detector sees it: few samples, even leads, and beats grouped by shape."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import ndimage, signal

from ..model import Beats, Recording, SignalError
from .complexes import grouped, qrs_edges, t_ends
from .kernels import cut, paste, within

WORKING_RATE_HZ = 125
SMOOTHING_S = 0.006
SLOW_HZ = 5.0
RIPPLE_S = (0.012, 0.04)
"""The time scales between which an atrial wave has its slope, and a T wave little."""
SHORT_S = 30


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
        lead_ii: which of the used leads is II, if any.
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
    lead_ii: int | None

    def __len__(self) -> int:
        return len(self.sharp)

    def samples(self, seconds: float) -> int:
        return round(seconds * self.fs)

    @property
    def is_short(self) -> bool:
        """A short recording has little to learn from, and leaves time to try more."""
        return len(self) < SHORT_S * self.fs

    @cached_property
    def outside_qrs(self) -> np.ndarray:
        """The live samples that are in no QRS, nor in the T wave of a lone beat."""
        return self.live & (self.zones < Zone.QRS)

    @cached_property
    def residual(self) -> np.ndarray:
        """The sharp leads less the typical QRST, and so less any wave that is locked inside it."""
        return self.sharp - self.ventricular(self.sharp, robust=True)

    @cached_property
    def ripples(self) -> np.ndarray:
        """The leads' slope less its local mean, and 0 in the QRS.

        This subdues the T wave by its smoothness alone, so waves locked to the QRS survive.
        """
        seen = self.outside_qrs[:, None]
        both = np.hstack([np.gradient(self.smooth, axis=0) * seen, seen])
        near, far = (ndimage.gaussian_filter1d(both, s * self.fs, axis=0, truncate=3) for s in RIPPLE_S)
        return (near[:, :-1] / (near[:, -1:] + 1e-6) - far[:, :-1] / (far[:, -1:] + 1e-6)) * seen

    @cached_property
    def qrs_height(self) -> float:
        """The usual length of the QRS's largest swing, taken over all leads."""
        stretches = cut(self.smooth, self.onsets[:: len(self.onsets) // 16 + 1], self.samples(0.12))
        return float(np.median(np.linalg.norm(np.ptp(stretches, axis=1), axis=1)))

    def steadiness_at(self, times: np.ndarray) -> np.ndarray:
        """`steadiness` between the beats. With hardly a beat, nothing speaks for fibrillation."""
        return np.interp(times, self.onsets, self.steadiness) if len(self.onsets) > 2 else np.ones(len(times))

    @cached_property
    def steadiness(self) -> np.ndarray:
        """For each beat, from 0 to 1, how far the intervals around it repeat."""
        intervals = np.log(np.maximum(np.diff(self.onsets), 1))
        if len(intervals) < 2:
            return np.zeros(len(self.onsets))
        changes = np.pad(np.abs(np.diff(intervals)), 1, "edge")
        return np.clip((0.12 - ndimage.median_filter(changes, 7, mode="mirror")) / 0.08, 0, 1)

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
            # Whole stretches are weighed, since a single lag that strays may be a wave not yet found.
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
    live = _live(smooth, fs)
    scale = like.scale if like else _scale(sharp[live] if live.any() else sharp)
    smooth, sharp = smooth / scale, sharp / scale
    times, shapes = grouped(
        sharp / (sharp.std(0) + 1e-12), (beats.samples + beats.fraction) / step, beats.label, fs
    )
    onsets, offsets = qrs_edges(smooth, times, shapes, fs)
    ends = t_ends(onsets, offsets, fs)
    zones = _zones(onsets, offsets, ends, shapes, len(sharp))
    lead_ii = next((i for i, column in enumerate(columns) if ecg.leads[column] in ("II", "MLII")), None)
    return Scene(
        fs, step, columns, scale, smooth, sharp, times, onsets, offsets, ends, shapes, zones, live, lead_ii
    )


def sharpened(values: np.ndarray, fs: float) -> np.ndarray:
    """`values` through the causal high-pass that whitens a random walk plus white noise."""
    pole = np.exp(-2 * np.pi * SLOW_HZ / fs)
    return signal.lfilter([1, -1], [1, -pole], values - values[:1], axis=0)


def unsharpened(values: np.ndarray, fs: float) -> np.ndarray:
    """The inverse of `sharpened`, but for a constant."""
    return signal.lfilter([1, -np.exp(-2 * np.pi * SLOW_HZ / fs)], [1, -1], values, axis=0)


def _usable_leads(ecg: Recording) -> list[int]:
    spread = np.array([np.ptp(lead) for lead in np.asarray(ecg.signal).T])
    moving = [int(column) for column in np.flatnonzero(spread > 1e-6 * spread.max())]
    if not moving:
        raise SignalError("Every lead is flat, so there are no waves to find.")
    independent = ecg.independent_leads()
    return independent if set(independent) <= set(moving) else moving


def _live(smooth: np.ndarray, fs: float) -> np.ndarray:
    bends = np.pad(np.abs(np.diff(smooth, 2, axis=0)).sum(1), 1, "edge")
    activity = ndimage.maximum_filter1d(bends, round(0.3 * fs))
    return activity > 1e-5 * np.percentile(activity, 98)


def _scale(sharp: np.ndarray) -> np.ndarray:
    """Each lead's typical size between the beats, which makes gains and units irrelevant."""
    return np.maximum(np.median(np.abs(sharp), axis=0), 0.02 * sharp.std(0) + 1e-30)


def _zones(
    onsets: np.ndarray, offsets: np.ndarray, ends: np.ndarray, shapes: list[np.ndarray], length: int
) -> np.ndarray:
    lone = np.ones(len(onsets), bool)
    for members in shapes:
        lone[members] = False
    zones = np.zeros(length, np.int64)
    zones[within(offsets, ends, length)] = Zone.T_WAVE
    zones[within(offsets[lone], ends[lone], length)] = Zone.LONE_T_WAVE
    if len(onsets) > 1:
        # The recording may start in the T wave of a beat that it does not hold.
        zones[: int(np.clip(ends[0] - np.median(np.diff(onsets)), 0, 0.7 * (ends[0] - onsets[0])))] = (
            Zone.LONE_T_WAVE
        )
    zones[within(onsets, offsets, length)] = Zone.QRS
    zones[within(onsets[lone], offsets[lone], length)] = Zone.LONE_QRS
    return zones
