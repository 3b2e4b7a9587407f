"""P waves that lead a QRS by a steady delay, and the blocked and premature ones among them."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, signal

from .evidence import Template, averaged
from .kernels import cut, within
from .scene import Scene
from .sequence import runs
from .train import Fit, Train, at, confidence_of, distance_to, refitted

HALF_WAVE_S = 0.08
LONGEST_DELAY_S = 0.42
BUMP_S = 0.022
SHORTEST_PP_S = 0.26


def usual_delay(scene: Scene, members: np.ndarray) -> float | None:
    """From the middle of the last clear bump of the mean beat to its QRS onset."""
    length = scene.samples(LONGEST_DELAY_S + 0.1)
    stretches = cut(scene.smooth, scene.onsets[members] - length + 1, length)
    interval = np.median(np.diff(scene.onsets, prepend=-np.inf)[members]) / scene.fs
    longest = np.clip(interval - 0.38 * np.sqrt(min(interval, 4)), 0.1, LONGEST_DELAY_S)
    held = np.pad(stretches, ((0, 0), (0, 1), (0, 0)), "edge")
    bumps = ndimage.gaussian_filter1d(held, BUMP_S * scene.fs, axis=1, order=2, mode="nearest", truncate=6)
    energy = (np.median(bumps, 0) ** 2).sum(1)[::-1]
    delays = (np.arange(len(energy)) - 1) / scene.fs
    power = ndimage.gaussian_filter1d(energy, 0.02 * scene.fs, mode="constant")
    peaks = signal.find_peaks(power)[0]
    peaks = peaks[(delays[peaks] > 0.025) & (delays[peaks] <= longest)]
    if not len(peaks):
        return None
    score = power[peaks] * np.exp(-np.maximum(delays[peaks] - 0.16, 0) / 0.06)
    return float(peaks[score.argmax()] - 1)


def steadiness(scene: Scene) -> np.ndarray:
    """For each beat, from 0 to 1, how far the intervals around it repeat."""
    intervals = np.log(np.maximum(np.diff(scene.onsets), 1))
    if len(intervals) < 3:
        return np.zeros(len(scene.onsets))
    changes = np.pad(np.abs(np.diff(intervals)), 1, "edge")
    return np.clip((0.12 - ndimage.median_filter(changes, 7, mode="mirror")) / 0.08, 0, 1)


def likeness(scene: Scene, times: np.ndarray, after: int, model: np.ndarray) -> np.ndarray:
    """The whitened correlation of the stretch at each time with the mean of the others in `model`."""
    before = scene.samples(HALF_WAVE_S)
    stretches = cut(scene.sharp, times - before, before + after + 1)
    stretches -= stretches.mean(1, keepdims=True)
    sizes = np.sqrt(np.einsum("klm,klm->k", stretches, stretches)) + 1e-9
    stretches /= np.maximum(sizes, np.median(sizes[model]))[:, None, None]
    errors = (stretches[model] - stretches[model].mean(0)).reshape(-1, stretches.shape[2])
    covariance = errors.T @ errors
    covariance += (0.1 * np.trace(covariance) / len(covariance) + 1e-9) * np.eye(len(covariance))
    flat = (stretches @ np.linalg.cholesky(np.linalg.inv(covariance))).reshape(len(times), -1)
    others = flat[model].sum(0) - model[:, None] * flat
    return (flat * others).sum(1) / (np.linalg.norm(flat, axis=1) * np.linalg.norm(others, axis=1) + 1e-12)


def conducted(scene: Scene, delay: float | None = None) -> Train | None:
    if not scene.shapes:
        return None
    steady = steadiness(scene)
    usual = np.zeros(len(scene.onsets), bool)
    usual[scene.shapes[0]] = True
    usual &= scene.onsets > scene.samples(0.25)
    model = usual & (steady > 0.5) if (usual & (steady > 0.5)).sum() >= 12 else usual
    if model.sum() < 2:
        return None
    delay = usual_delay(scene, np.flatnonzero(model)) if delay is None else delay
    if delay is None:
        return None
    after = int(min(scene.samples(HALF_WAVE_S), delay - 1))
    expected = scene.onsets - delay
    for _ in range(2):
        alike = likeness(scene, expected, after, model)
        gains = np.where(usual, alike - 0.6 + 0.25 * steady, 0)
        active = runs(gains, 1.5)
        model = active & usual & (alike > 0.2)
        if model.sum() < 2:
            return None
    edges = np.concatenate([[0], scene.onsets[:-1], [len(scene)]])
    span = within(edges[:-1][active], edges[1:][active], len(scene))
    template = averaged(scene.sharp, expected[model], scene.samples(HALF_WAVE_S), after, np.ones(len(scene)))
    times = expected[model]
    for _ in range(2):
        fit = refitted(scene, template, times, span)
        template = fit.template
        times, odds = _choose(scene, fit, expected, active, usual, span)
    return Train(times, confidence_of(odds), "P", fit, span)


def _choose(
    scene: Scene, fit: Fit, expected: np.ndarray, active: np.ndarray, usual: np.ndarray, span: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    times, odds = fit.candidates(scene)
    near_usual = distance_to(expected[active & usual], times) / scene.fs
    near_any = distance_to(expected[active], times) / scene.fs
    prior = np.maximum.reduce(
        [3 - 0.5 * (near_usual / 0.015) ** 2, -1 - 0.5 * (near_any / 0.06) ** 2, np.full(len(times), -5.0)]
    )
    odds = odds + prior
    keep = (odds > 0) & at(span, times)
    times, odds = times[keep], odds[keep]
    grid = np.zeros(len(scene) + 2)
    index = np.rint(times).astype(int) + 1
    grid[index] = odds
    keep = np.isin(index, signal.find_peaks(grid, distance=scene.samples(SHORTEST_PP_S))[0])
    return times[keep], odds[keep]
