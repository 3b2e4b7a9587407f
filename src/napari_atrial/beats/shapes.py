"""Sorting QRS complexes by shape, and aligning each with the others of its shape."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..filters import band_pass, resample
from ..model import Recording

_RATE_HZ = 200.0
_BAND_HZ = (4.0, 40.0)
_HALF_WIDTH_S = 0.08
_REACH_S = 0.06
_MOST_SHAPES = 10
_SEED_CANDIDATES = 64
_NOISE_FLOOR = 0.1  # of the QRS's size: no lead is trusted beyond this, so clean leads count alike
SAME_SHAPE = 0.88


@dataclass(frozen=True)
class QrsView:
    """The independent leads in the band of the QRS, each scaled by how clearly it shows the beats.

    Times are in seconds. Windows and templates have the shape (..., time, lead).
    """

    signal: np.ndarray
    fs: float

    @classmethod
    def of(cls, ecg: Recording, times: np.ndarray) -> QrsView:
        x, fs = qrs_band(ecg)
        return cls(x, fs).weighted(times)

    @property
    def half(self) -> int:
        return round(_HALF_WIDTH_S * self.fs)

    def weighted(self, times: np.ndarray) -> QrsView:
        """This view with its leads scaled for beats at these times."""
        size = np.median(np.abs(self.windows(times)).max(1), axis=0)
        noise = 4 * np.quantile(np.abs(self.signal[::3]), 0.4, axis=0)
        scale = np.hypot(noise, _NOISE_FLOOR * size) + 1e-6 * size.max() + 1e-100
        clarity = np.minimum(1, size / scale / 4)
        return QrsView(self.signal * (clarity / scale), self.fs)

    def windows(self, times: np.ndarray, margin: int = 0) -> np.ndarray:
        """The signal round the sample nearest to each time, with zeros beyond its ends."""
        rows = self._rows(times, margin)
        return self.signal.take(rows, axis=0, mode="clip") * self._inside(rows)[..., None]

    def template(self, times: np.ndarray) -> np.ndarray:
        """The mean of the beats at these times, which need not fall on samples."""
        windows = self.windows(times, margin=1)
        late = (times * self.fs - np.rint(times * self.fs))[:, None, None]
        before, at, after = windows[:, :-2], windows[:, 1:-1], windows[:, 2:]
        total = (at + late * (after - before) / 2 + late**2 * (after - 2 * at + before) / 2).sum(0)
        return total / np.maximum(1, self._inside(self._rows(times, 0)).sum(0))[:, None]

    def match(
        self, times: np.ndarray, template: np.ndarray, reach_s: float = _REACH_S
    ) -> tuple[np.ndarray, np.ndarray]:
        """The time near each given one where the template fits best, and the likeness there.

        Likeness is 2 x·t / (x·x + t·t), which is 1 only for the same shape at the same size.
        """
        reach = max(1, round(reach_s * self.fs))
        windows, inside = self.windows(times, reach), self._inside(self._rows(times, reach))
        shifted = np.zeros((2 * reach + 1, *windows.shape[1:]))
        covered = np.zeros(shifted.shape[:2])
        for lag in range(2 * reach + 1):
            shifted[lag, lag : lag + len(template)] = template
            covered[lag, lag : lag + len(template)] = 1
        product = windows.reshape(len(times), -1) @ shifted.reshape(len(shifted), -1).T
        energy = (windows**2).sum(2) @ covered.T + inside @ (shifted**2).sum(2).T
        likeness = 2 * product / (energy + 1e-100)
        best = likeness[:, 1:-1].argmax(1) + 1
        before, at, after = (likeness[np.arange(len(times)), best + step] for step in (-1, 0, 1))
        late = np.clip((after - before) / (2 * np.maximum(2 * at - before - after, 1e-12)), -1, 1)
        top = at + late * (after - before) / 4
        return (np.rint(times * self.fs) + best - reach + late) / self.fs, np.minimum(top, 1)

    def centred(self, times: np.ndarray) -> np.ndarray:
        """Each time moved to the centre of the energy near it."""
        energy = (self.windows(times) ** 2).sum(2)
        offset = energy @ np.arange(-self.half, self.half + 1) / (energy.sum(1) + 1e-100)
        return times + offset / self.fs

    def _rows(self, times: np.ndarray, margin: int) -> np.ndarray:
        reach = self.half + margin
        return np.rint(times * self.fs).astype(int)[:, None] + np.arange(-reach, reach + 1)

    def _inside(self, rows: np.ndarray) -> np.ndarray:
        return (rows >= 0) & (rows < len(self.signal))


@dataclass(frozen=True)
class Shapes:
    """Beats sorted by shape. Shape 0 is the commonest, and -1 is a beat that is like no other."""

    times: np.ndarray
    shape: np.ndarray
    likeness: np.ndarray
    templates: list[np.ndarray]


def qrs_band(ecg: Recording) -> tuple[np.ndarray, float]:
    """The independent leads in the band of the QRS, at a rate just high enough for it."""
    x, fs = resample(np.asarray(ecg.signal)[:, usable_leads(ecg)], ecg.fs, _RATE_HZ)
    return np.ascontiguousarray(band_pass(x, fs, *_BAND_HZ)), fs


def usable_leads(ecg: Recording) -> list[int]:
    """The independent leads or, if one of them is flat, all the leads."""
    columns = ecg.independent_leads()
    some = np.asarray(ecg.signal)[:: max(1, len(ecg) // 500), columns]
    spread = np.ptp(some, axis=0)
    return columns if spread.min() > 1e-6 * spread.max() else list(range(len(ecg.leads)))


def sort_shapes(view: QrsView, times: np.ndarray, threshold: float = SAME_SHAPE) -> Shapes:
    """Peel off the commonest shape, then the commonest of the rest, and so on."""
    aligned, shape, likeness = times.copy(), np.full(len(times), -1), np.zeros(len(times))
    templates: list[np.ndarray] = []
    untried = np.ones(len(times), bool)
    for _ in range(_MOST_SHAPES):
        left = np.flatnonzero(shape < 0)
        if len(left) < 2 or not untried[left].any():
            break
        seed = _most_typical(view, times, left[untried[left]])
        untried[seed] = False
        template = view.template(times[[seed]])
        for slack in (0.08, 0.0):  # one beat is a noisier template than the mean of many
            found, alike = view.match(times[left], template)
            members = alike >= threshold - slack
            if members.sum() < 2:
                break
            template = view.template(found[members] + _offset_of_middle(view, found[members]))
        else:
            shape[left[members]] = len(templates)
            templates.append(template)
    if not templates:
        return Shapes(aligned, shape, likeness, templates)
    found, alike = np.array([view.match(times, template) for template in templates]).transpose(1, 0, 2)
    best, rows = alike.argmax(0), np.arange(len(times))
    likeness = alike[best, rows]
    sorted_in = likeness >= threshold
    aligned = np.where(likeness > 0.5, found[best, rows], times)
    counts = np.bincount(best[sorted_in], minlength=len(templates))
    order = np.argsort(-counts, kind="stable")
    shape = np.where(sorted_in, np.argsort(order)[best], -1)
    return Shapes(aligned, shape, likeness, [templates[k] for k in order if counts[k]])


def _most_typical(view: QrsView, times: np.ndarray, rows: np.ndarray) -> int:
    """The beat that is closest to many others, judged on a sample of them."""
    rows = rows[:: -(-len(rows) // _SEED_CANDIDATES)]
    flat = view.windows(times[rows]).reshape(len(rows), -1)
    product = flat @ flat.T
    energy = np.diag(product)
    likeness = 2 * product / (energy + energy[:, None] + 1e-100)
    return int(rows[(np.maximum(likeness, 0) ** 4).sum(1).argmax()])


def _offset_of_middle(view: QrsView, times: np.ndarray) -> float:
    """How far the middle of the mean QRS lies after these times.

    The middle is the centre of the template's strongest part. Unlike the highest peak, it does not
    jump from R to S between one stretch of a record and the next.
    """
    strength = (view.template(times) ** 2).sum(1) ** 2
    return float(strength @ np.arange(-view.half, view.half + 1) / (strength.sum() + 1e-200) / view.fs)
