"""The f waves that stand clear of the noise."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage, signal

from .kernels import summit
from .outline import Outline
from .scene import SLOW_HZ, Scene, Zone
from .sequence import runs
from .train import DOUBTFUL, Train, span_of

BAND_HZ = (3.5, 10.0)
FLANKS_HZ = ((1.0, 2.5), (16.0, 26.0))
WINDOW_S = 3.0
LEAST_CLARITY = 4.0


def fibrillatory(scene: Scene, where: np.ndarray) -> Train | None:
    """Crests of the 3.5 to 10 Hz residual in its clearest lead.

    They count in the stretches where that band has several times the power density of the bands on
    both sides of it, which neither muscle noise nor movement gives.
    """
    if len(scene.onsets) > 2:
        # A fast and regular pulse rules fibrillation out, and leaves T and P waves in the residual.
        racing = (scene.steadiness > 0.8) & (np.gradient(scene.onsets) < 0.6 * scene.fs)
        where = where & ~span_of(scene.onsets, racing, len(scene))
    seen = scene.outside_qrs & where
    if seen.sum() < 1.5 * scene.fs:
        return None
    lead, clarity = _clearest(scene, seen)
    # Inside a QRS the residual is trusted as far as it is no larger than outside.
    residual = scene.residual[:, lead]
    power = ndimage.uniform_filter1d(residual**2, scene.samples(0.1))
    ordinary = np.minimum(2 * np.mean(residual[seen] ** 2) / np.maximum(power, 1e-12), 1)
    trust = np.where(seen, 1, ordinary * (where & (scene.zones == Zone.QRS)))
    trace = _in_band(residual * trust, scene.fs)
    level = np.sqrt(np.mean(trace[seen] ** 2)) + 1e-12
    crests = signal.find_peaks(trace, height=0.3 * level, distance=scene.samples(0.1))[0]
    crests = crests[(ndimage.minimum_filter1d(trust, 5)[crests] > 0.5) & (trace[crests] < 4 * level)]
    crests = crests[runs(np.clip(np.log(clarity[crests] / LEAST_CLARITY), -1, 1), 3.0)]
    if len(crests) < 6:
        return None
    confidence = np.clip(1 - 1.5 / clarity[crests], 0, 1) * np.minimum(trace[crests] / (0.9 * level), 1)
    confidence = np.minimum(confidence, np.where(seen[crests], 1, DOUBTFUL))
    half = 0.35 * min(np.median(np.diff(crests)), scene.fs / BAND_HZ[0])
    return Train(
        summit(trace, crests), confidence, Outline(-half, 0, half), where, trace / (2 * level), cycle=0.0
    )


def _clearest(scene: Scene, seen: np.ndarray) -> tuple[int, np.ndarray]:
    """The best lead, and at each sample its power density in the band over that in the worse flank."""
    points = fft.next_fast_len(len(scene) + scene.samples(1), real=True)
    hertz = fft.rfftfreq(points, 1 / scene.fs)
    spectra = fft.rfft((scene.residual * seen[:, None]).T, points)
    bands = np.stack([_band(hertz, *edges) for edges in (BAND_HZ, *FLANKS_HZ)])
    # Movement fades towards the band by itself, so the lower flank counts for less.
    widths = (bands**2).sum(1) * [1, 2.5, 1]
    densities = (np.abs(spectra) ** 2) @ (bands**2).T / widths
    # Large f waves raise the upper flank by their own harmonics, so size counts beside clarity.
    merit = densities[:, 0] ** 2 / (densities[:, 1:].max(1) + 1e-12)
    free = _free_of_t_waves(scene, seen)
    lead = int((merit * free**2).argmax())
    parts = fft.irfft(spectra[lead] * bands, points)[:, : len(scene)]
    power = ndimage.uniform_filter1d(parts**2, scene.samples(WINDOW_S), axis=1) / widths[:, None]
    power = np.maximum(power, 1e-12)
    return lead, min(free[lead] / 0.5, 1) ** 2 * power[0] / power[1:].max(0)


def _in_band(sharp: np.ndarray, fs: float) -> np.ndarray:
    """The f-wave band with the scene's high-pass undone, which puts each crest where the ECG shows it."""
    points = fft.next_fast_len(len(sharp) + round(fs), real=True)
    hertz = fft.rfftfreq(points, 1 / fs)
    turn = np.exp(-2j * np.pi * hertz[1:] / fs)
    spectrum = fft.rfft(sharp, points) * _band(hertz, *BAND_HZ)
    spectrum[1:] *= (1 - np.exp(-2 * np.pi * SLOW_HZ / fs) * turn) / (1 - turn)
    return fft.irfft(spectrum, points)[: len(sharp)]


def _free_of_t_waves(scene: Scene, seen: np.ndarray) -> np.ndarray:
    """For each lead, from 0 to 1, how far the residual is no larger in the T wave than after it."""
    parts = [scene.residual[seen & (scene.zones == zone)] for zone in (Zone.QUIET, Zone.T_WAVE)]
    if min(map(len, parts)) < 0.5 * scene.fs:
        return np.ones(len(scene.columns))
    quiet, t_wave = (np.mean(part**2, 0) + 1e-12 for part in parts)
    return np.minimum(quiet / t_wave, 1)


def _band(hertz: np.ndarray, low: float, high: float) -> np.ndarray:
    """The gain of a third-order Butterworth band-pass."""
    return 1 / np.sqrt(1 + ((hertz**2 - low * high) / ((high - low) * np.maximum(hertz, 1e-3))) ** 6)
