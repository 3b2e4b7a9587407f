"""A set of like waves, and the alternation that fits them and the QRST to each other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import signal

from .evidence import Evidence, Noise, Template, averaged, evidence_for, noise_of
from .kernels import summit
from .scene import Scene


@dataclass(frozen=True)
class Fit:
    """One turn of the alternation. `atrial` is the sharp leads without their QRST."""

    template: Template
    atrial: np.ndarray
    noise: Noise
    evidence: Evidence

    def candidates(self, scene: Scene) -> tuple[np.ndarray, np.ndarray]:
        """The times at which the template fits better than just before and after, and their odds."""
        peaks = signal.find_peaks(self.evidence.odds, distance=scene.samples(0.05))[0]
        peaks = peaks[scene.live[peaks]]
        return summit(self.evidence.odds, peaks), self.evidence.odds[peaks]


@dataclass(frozen=True)
class Train:
    """Waves of one shape. `span` marks the samples whose rhythm they account for."""

    times: np.ndarray
    confidence: np.ndarray
    label: str
    fit: Fit
    span: np.ndarray
    notes: tuple[str, ...] = ()


def refitted(scene: Scene, template: Template, times: np.ndarray, where: np.ndarray | None = None) -> Fit:
    """Cancel the QRST from the leads less these waves, rebuild the template, and filter with it.

    The noise is learnt from the samples `where`. What is locked to the QRS could belong to either
    side, and stays with the one that has it: so a template that starts right stays right.
    """
    waves = template.train(times, len(scene))
    atrial = scene.sharp - scene.ventricular(scene.sharp - waves)
    noise = noise_of(scene, atrial - waves, where)
    if len(times):
        template = averaged(atrial, times, template.centre, len(template) - 1 - template.centre, noise.trust)
    return Fit(template, atrial, noise, evidence_for(template, atrial, noise))


def at(values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The values at the samples nearest to `times`."""
    return values[np.clip(np.rint(times).astype(int), 0, len(values) - 1)]


def distance_to(others: np.ndarray, times: np.ndarray) -> np.ndarray:
    """How far each of `times` is from the nearest of the sorted `others`."""
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(padded, times)
    return np.minimum(times - padded[after - 1], padded[after] - times)


def confidence_of(odds: np.ndarray) -> np.ndarray:
    """From log odds. They are tempered, since the noise is never quite as modelled."""
    return 0.5 + 0.5 * np.tanh((odds - 1.5) / 5)
