"""A set of like waves, and the alternation that fits them and the QRST to each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from .evidence import Evidence, Noise, Template, averaged, evidence_for, noise_of
from .kernels import summit, within
from .outline import Outline
from .scene import Scene

DOUBTFUL = 0.45
"""The highest confidence of a wave that a person should check."""


@dataclass(frozen=True)
class Fit:
    """One turn of the alternation. `atrial` is the sharp leads without their QRST."""

    template: Template
    atrial: np.ndarray
    noise: Noise
    evidence: Evidence

    @property
    def response(self) -> np.ndarray:
        """The wave's size at each sample, shrunk where the shape is not the template's."""
        return np.clip(self.evidence.size, -2, 2) * np.sqrt(np.abs(self.evidence.fit))

    def candidates(self, scene: Scene) -> tuple[np.ndarray, np.ndarray]:
        """The times at which the template fits better than just before and after, and their odds."""
        peaks = signal.find_peaks(self.evidence.odds, distance=scene.samples(0.05))[0]
        peaks = peaks[scene.live[peaks]]
        return summit(self.evidence.odds, peaks), self.evidence.odds[peaks]


@dataclass(frozen=True)
class Train:
    """Waves of one shape.

    Attributes:
        span: the samples whose atrial rhythm they account for.
        response: the signal whose peaks they are, about 1 at each.
        fit: the filter that found them, where there was one.
        cycle: in samples, for waves that keep a pace of their own. Else infinite, or 0 for f waves.
    """

    times: np.ndarray
    confidence: np.ndarray
    outline: Outline
    span: np.ndarray
    response: np.ndarray
    fit: Fit | None = None
    cycle: float = np.inf
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.times)

    @property
    def peaks(self) -> np.ndarray:
        return self.times + self.outline.peak

    def rest(self) -> np.ndarray:
        """What is left of the signal that the waves were found in."""
        assert self.fit is not None
        return self.fit.atrial - self.fit.template.train(self.times, len(self.span))

    def doubted(self, note: str) -> Train:
        return replace(self, confidence=np.minimum(self.confidence, DOUBTFUL), notes=(*self.notes, note))

    def take(self, rows: np.ndarray) -> Train:
        return replace(self, times=self.times[rows], confidence=self.confidence[rows])

    def outside(self, span: np.ndarray) -> Train:
        return replace(self.take(~at(span, self.times)), span=self.span & ~span)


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


def apart(times: np.ndarray, odds: np.ndarray, distance: float) -> np.ndarray:
    """Which of the sorted `times`, whose `odds` are positive, have no better one kept within `distance`."""
    index = np.rint(times - times[:1]).astype(int) + 1
    grid = np.zeros(index.max(initial=0) + 2)
    np.maximum.at(grid, index, odds)
    return np.isin(index, signal.find_peaks(grid, distance=max(distance, 1))[0]) & (odds == grid[index])


def span_of(times: np.ndarray, on: np.ndarray, length: int) -> np.ndarray:
    """The samples that are nearest to one of the `times` that are `on`."""
    edges = np.concatenate([[0], (times[1:] + times[:-1]) / 2, [length]])
    return within(edges[:-1][on], edges[1:][on], length)


def whitener(rows: np.ndarray, loading: float) -> np.ndarray:
    """The matrix that makes the columns of `rows` even and uncorrelated, as far as `loading` lets it."""
    covariance = rows.T @ rows / max(len(rows), 1)
    scale = 1 / np.sqrt(np.diag(covariance) + 1e-3 * np.trace(covariance) / len(covariance) + 1e-12)
    correlation = covariance * np.outer(scale, scale) + loading * np.eye(len(scale))
    return scale[:, None] * np.linalg.cholesky(np.linalg.inv(correlation))


def spanned(trains: Sequence[Train], length: int) -> np.ndarray:
    """The samples whose rhythm one of the trains accounts for."""
    return np.logical_or.reduce([np.zeros(length, bool), *(train.span for train in trains)])
