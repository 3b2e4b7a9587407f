"""Waves that keep a pace of their own, whatever the ventricles do: block, tachycardia and flutter."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, signal

from .evidence import Template, evidence_for, noise_of
from .kernels import cut, within
from .scene import Scene
from .sequence import best_train, runs
from .train import Fit, Train, at, confidence_of, refitted

HALF_WAVE_S = 0.088
SHORTEST_S, LONGEST_S = 0.155, 2.0
FLUTTER_S = 0.27


def first_guesses(scene: Scene, atrial: np.ndarray, where: np.ndarray, count: int) -> list[Template]:
    """The shapes that recur most among the largest deflections outside the QRS."""
    half, reach = scene.samples(HALF_WAVE_S), scene.samples(0.04)
    calm = scene.outside_qrs & where
    values = atrial * calm[:, None]
    values = values / np.sqrt(np.mean(values**2, 0) + 1e-3 * np.mean(values**2) + 1e-12)
    power = ndimage.gaussian_filter1d((values**2).sum(1), 0.03 * scene.fs)
    peaks = signal.find_peaks(power, distance=scene.samples(0.15))[0]
    if len(peaks) < 3:
        return []
    peaks = peaks[np.argsort(-power[peaks])[: max(3, 2 * len(peaks) // 3)]]
    peaks = peaks[:: -(-len(peaks) // 40)]
    wide = cut(values, peaks - half - reach, 2 * (half + reach) + 1)
    moved = np.stack(
        [wide[:, lag : lag + 2 * half + 1].reshape(len(peaks), -1) for lag in range(2 * reach + 1)]
    )
    moved /= np.linalg.norm(moved, axis=2, keepdims=True) + 1e-12
    table = moved @ moved[reach].T
    likeness, lags = table.max(0), table.argmax(0) - reach
    guesses = []
    free = np.ones(len(peaks))
    for _ in range(count):
        best = ((np.maximum(likeness, 0) ** 4 * free[:, None]).sum(0) * free).argmax()
        kin = np.argsort(-likeness[:, best])[: max(3, len(peaks) // 6)]
        stretches = cut(atrial * calm[:, None], peaks[kin] + lags[kin, best] - half, 2 * half + 1)
        guesses.append(Template(np.median(stretches, 0), half))
        free *= likeness[:, best] < 0.7
        if not free.any():
            break
    return guesses


def _search(scene: Scene, fit: Fit, where: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    times, odds = fit.candidates(scene)
    odds = np.where(at(where, times), np.maximum(odds, -4), -50)
    chosen = best_train(times, odds - 0.5, SHORTEST_S * scene.fs, LONGEST_S * scene.fs)
    return times[chosen], odds[chosen]


def pace_changes(times: np.ndarray) -> np.ndarray:
    """For each wave, how much the intervals before and after it differ, as a share."""
    return np.pad(np.abs(np.diff(np.log(np.diff(times)))), 1, "edge")


def independent(scene: Scene, where: np.ndarray, guesses: list[Template] | None = None) -> Train | None:
    atrial = scene.sharp - scene.ventricular(scene.sharp, robust=True)
    noise = noise_of(scene, atrial, where)
    guesses = guesses or first_guesses(scene, atrial, where, 3)
    starts = [Fit(guess, atrial, noise, evidence_for(guess, atrial, noise)) for guess in guesses]
    if not starts:
        return None
    found = [_search(scene, fit, where) for fit in starts]
    best = int(np.argmax([odds.sum() for _, odds in found]))
    fit, (times, odds) = starts[best], found[best]
    for _ in range(4):
        if len(times) < 3:
            return None
        fit = refitted(scene, fit.template, times, where)
        before = times
        times, odds = _search(scene, fit, where)
        if len(times) == len(before) and np.abs(times - before).max() < 1:
            break
    if len(times) < 3:
        return None
    changes = pace_changes(times)
    period = np.median(np.diff(times))
    if (
        len(times) < 6
        or np.median(changes) > 0.06
        or np.median(at(fit.evidence.fit, times)) < 0.62
        or len(times) * period / where.sum() < 0.7
    ):
        return None
    label = "F" if period < FLUTTER_S * scene.fs else "P"
    return Train(times, confidence_of(odds + 3), label, fit, where)
