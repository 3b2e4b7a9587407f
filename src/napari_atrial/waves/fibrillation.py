"""The f waves that stand clear of the noise."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage, signal

from .kernels import summit
from .outline import Outline
from .scene import SLOW_HZ, Scene, Zone
from .train import Train, span_of

BAND_HZ = (3.5, 10.0)
FLANKS_HZ = ((1.0, 2.5), (14.0, 24.0))
WINDOW_S = 3.0
LEAST_CLARITY = 5.0


def fibrillatory(scene: Scene, where: np.ndarray) -> Train | None:
    """Crests of the 3.5 to 10 Hz residual in its clearest lead, outside the QRS.

    A crest counts where that band has had several times the power density of the bands on both
    sides of it for some seconds, which neither muscle noise nor movement gives.
    """
    if len(scene.onsets) > 2:
        # A fast and regular pulse rules fibrillation out, and leaves T and P waves in the residual.
        racing = (scene.steadiness > 0.8) & (np.gradient(scene.onsets) < 0.6 * scene.fs)
        where = where & ~span_of(scene.onsets, racing, len(scene))
    seen = scene.outside_qrs & where
    if seen.sum() < 1.5 * scene.fs:
        return None
    points = fft.next_fast_len(len(scene) + scene.samples(1), real=True)
    hertz = fft.rfftfreq(points, 1 / scene.fs)
    spectra = fft.rfft((scene.residual * seen[:, None]).T, points)
    bands = np.stack([_band(hertz, *edges) for edges in (BAND_HZ, *FLANKS_HZ)])
    densities = (np.abs(spectra) ** 2) @ (bands**2).T / (bands**2).sum(1)
    # Large f waves raise the upper flank by their own harmonics, so size counts beside clarity.
    merit = densities[:, 0] ** 2 / (densities[:, 1:].max(1) + 1e-12)
    lead = int((merit * _free_of_t_waves(scene, seen) ** 2).argmax())
    parts = fft.irfft(spectra[lead] * bands, points)[:, : len(scene)]
    power = ndimage.uniform_filter1d(parts**2, scene.samples(WINDOW_S), axis=1) / (bands**2).sum(1)[:, None]
    clarity = power[0] / (power[1:].max(0) + 1e-12)
    # Undoing the scene's high-pass puts each crest back where the ECG shows it.
    turn = np.exp(-2j * np.pi * hertz[1:] / scene.fs)
    spectrum = spectra[lead] * bands[0]
    spectrum[1:] *= (1 - np.exp(-2 * np.pi * SLOW_HZ / scene.fs) * turn) / (1 - turn)
    trace = fft.irfft(spectrum, points)[: len(scene)]
    level = np.sqrt(np.mean(trace[seen] ** 2)) + 1e-12
    crests = signal.find_peaks(trace, height=0.6 * level, distance=scene.samples(0.1))[0]
    if len(crests) < 4:
        return None
    cycle = min(np.median(np.diff(crests)), scene.fs / BAND_HZ[0])
    whole = ndimage.minimum_filter1d(seen, scene.samples(0.06))
    crests = crests[whole[crests] & (clarity[crests] > LEAST_CLARITY) & (trace[crests] < 4 * level)]
    if len(crests) < 4:
        return None
    confidence = (1 - 2.5 / clarity[crests]) * np.minimum(trace[crests] / (1.2 * level), 1)
    outline = Outline(-0.35 * cycle, 0, 0.35 * cycle)
    return Train(summit(trace, crests), confidence, outline, where, trace / (2 * level), cycle=0.0)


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
