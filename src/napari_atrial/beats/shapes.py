"""Sorting QRS complexes by shape, and aligning each with the others of its shape."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import dsp
from ..filters import band_pass, high_pass, resample
from ..model import Recording

_RATE_HZ = 200.0
_BAND_HZ = (4.0, 40.0)
_ABOVE_F_WAVES_HZ = 12.0
_CLUTTERED = 2.5
_HALF_WIDTH_S = 0.08
_REACH_S = 0.1  # rough positions may lie on either end of a wide QRS
_MIDDLE_MARGIN_S = 0.07
_MIDDLE_FLOOR = 0.15  # of the peak energy, which leaves P and T waves out
_MOST_SHAPES = 10
_SEED_CANDIDATES = 64
_NOISE_REACH_S = 1.0  # from a beat; what lies farther off may be a bridged gap, which has no noise
_NOISE_FLOOR = 0.1  # of the QRS's size: no lead is trusted beyond this, so clean leads count alike
_SAME_SHAPE = (0.7, 0.88)  # likeness, in a noisy record and in a clean one
_UNLIKE_FACTOR = 3.5  # times the good beats' shortfall from a perfect likeness is still the same shape
_SEED_SLACK = 0.08  # likeness; one beat is a noisier template than the mean of many
_WORTH_MOVING = 0.5  # likeness
SIMILAR_SLACK = 0.13
"""How far under that likeness a beat may drift, with breathing and posture, and keep its class."""


@dataclass(frozen=True)
class QrsView:
    """The independent leads in the band of the QRS, each scaled by how clearly it shows the beats.

    Times are in seconds. Windows and templates have the shape (..., time, lead).
    """

    signal: np.ndarray
    fs: float
    leads: np.ndarray
    """The same leads at the same rate, unfiltered and unscaled."""

    @classmethod
    def of(cls, ecg: Recording, times: np.ndarray) -> QrsView:
        """The view of a recording that has beats at these times."""
        return cls.of_leads(*working_leads(ecg), times)

    @classmethod
    def of_leads(cls, leads: np.ndarray, fs: float, times: np.ndarray) -> QrsView:
        """The same, from what `working_leads` gave."""
        x = np.ascontiguousarray(band_pass(leads, fs, *_BAND_HZ))
        size, noise = cls(x, fs, leads)._size_and_noise(times)
        if (size < _CLUTTERED * noise).all():  # f waves may rival the QRS, but they are slower
            fast = high_pass(x, fs, _ABOVE_F_WAVES_HZ)
            fast_size, fast_noise = cls(fast, fs, leads)._size_and_noise(times)
            better = fast_size * noise > size * fast_noise
            x[:, better] = fast[:, better]
            size, noise = np.where(better, [fast_size, fast_noise], [size, noise])
        scale = np.hypot(noise, _NOISE_FLOOR * size) + 1e-3 * size.max() + 1e-100
        clarity = np.minimum(1, size / scale / 4)
        return cls(x * (clarity / scale), fs, leads)

    @property
    def half(self) -> int:
        return round(_HALF_WIDTH_S * self.fs)

    def windows(self, times: np.ndarray, margin: int = 0) -> np.ndarray:
        """The signal round the sample nearest to each time, with zeros beyond its ends."""
        rows = self._rows(times, margin)
        windows = self.signal.take(rows, axis=0, mode="clip")
        windows[~self._inside(rows)] = 0
        return windows

    def template(self, times: np.ndarray) -> np.ndarray:
        """The mean of the beats at these times, which need not fall on samples."""
        late = times * self.fs - np.rint(times * self.fs)
        parabola = np.array([late * (late - 1) / 2, 1 - late**2, late * (late + 1) / 2])
        windows = self.windows(times, margin=1)
        before, at, after = (parabola @ windows.reshape(len(times), -1)).reshape(3, *windows.shape[1:])
        total = before[:-2] + at[1:-1] + after[2:]
        return total / np.maximum(1, self._inside(self._rows(times, 0)).sum(0))[:, None]

    def match(
        self, times: np.ndarray, templates: np.ndarray, reach_s: float = _REACH_S
    ) -> tuple[np.ndarray, np.ndarray]:
        """The time near each given one where a template fits best, and the likeness there.

        Likeness is 2 x·t / (x·x + t·t), which is 1 only for the same shape at the same size.
        A stack of templates gives results of shape (template, time).
        """
        reach, stack = max(1, round(reach_s * self.fs)), templates.shape[:-2]
        lags, windows = 2 * reach + 1, self.windows(times, reach)
        templates = templates.reshape(-1, *templates.shape[-2:])
        delayed = _at_each_lag(templates, lags)
        shape = (len(delayed) // lags, lags, len(times))
        product = (delayed @ windows.reshape(len(times), delayed.shape[1]).T).reshape(shape)
        energy = _at_each_lag(np.ones((1, templates.shape[-2], 1)), lags) @ dsp.energy(windows).T
        # Only the part of a template that lies in the signal counts.
        own = _at_each_lag(dsp.energy(templates)[..., None], lags)
        own = (own @ self._inside(self._rows(times, reach)).T).reshape(shape)
        lag, likeness = _summit((2 * product / (energy + own + 1e-100)).mT.reshape(-1, lags))
        found = (np.rint(times * self.fs) + lag.reshape(*stack, len(times)) - reach) / self.fs
        return found, np.minimum(likeness, 1).reshape(found.shape)

    def size_and_frequency(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The root of the energy near each time, and its mean frequency in Hz."""
        windows = self.windows(times)
        size, slope = (np.sqrt(dsp.energy(x).sum(1)) for x in (windows, np.diff(windows, axis=1)))
        return size, slope / (size + 1e-100) * self.fs / (2 * np.pi)

    def centred(self, times: np.ndarray) -> np.ndarray:
        """Each time moved to the centre of the energy near it."""
        energy = dsp.energy(self.windows(times))
        offset = energy @ np.arange(-self.half, self.half + 1) / (energy.sum(1) + 1e-100)
        return times + offset / self.fs

    def _size_and_noise(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = dsp.median(np.abs(self.windows(times).swapaxes(0, 1), order="C").max(0), axis=0)
        rows, ends = np.arange(0, len(self.signal), 3), np.sort(times) * self.fs
        reach = _NOISE_REACH_S * self.fs
        near = np.searchsorted(ends, rows - reach) < np.searchsorted(ends, rows + reach)
        return size, 4 * dsp.quantile(np.abs(self.signal.take(rows[near], axis=0)), 0.4, axis=0)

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
    threshold: float

    @property
    def mean_frequency(self) -> np.ndarray:
        """Each template's mean frequency in radians a sample, which is higher for a narrower QRS."""
        return np.array([np.sqrt((np.diff(t, axis=0) ** 2).sum() / (t**2).sum()) for t in self.templates])


def working_leads(ecg: Recording) -> tuple[np.ndarray, float]:
    """The usable leads at a rate just high enough for the QRS, and that rate."""
    return resample(np.asarray(ecg.signal), ecg.fs, _RATE_HZ, usable_leads(ecg))


def usable_leads(ecg: Recording) -> list[int]:
    """The independent leads or, if one of them is flat, all the leads."""
    columns = ecg.independent_leads()
    some = np.asarray(ecg.signal)[:: max(1, len(ecg) // 500), columns]
    spread = np.ptp(some, axis=0)
    return columns if spread.min() > 1e-6 * spread.max() else list(range(len(ecg.leads)))


def sort_shapes(
    view: QrsView, times: np.ndarray, *, most: int = _MOST_SHAPES, threshold: float = 0
) -> Shapes:
    """Peel off the commonest shape, then the commonest of the rest, up to `most` of them.

    `threshold` is the likeness that counts as the same shape. At 0, it is judged from the beats.
    """
    aligned, shape, likeness = times.copy(), np.full(len(times), -1), np.zeros(len(times))
    templates: list[np.ndarray] = []
    threshold = threshold or same_shape_likeness(view, times)
    untried = np.ones(len(times), bool)
    for _ in range(most):
        left = np.flatnonzero(shape < 0)
        if len(left) < 2 or not untried[left].any():
            break
        seed = _most_typical(view, times, left[untried[left]])
        untried[seed] = False
        template = view.template(times[[seed]])
        for slack in (_SEED_SLACK, 0.0):
            found, alike = view.match(times[left], template)
            members = alike >= threshold - slack
            if members.sum() < 2:
                break
            template = view.template(found[members] + _offset_of_middle(view, found[members]))
        else:
            shape[left[members]] = len(templates)
            templates.append(template)
    if not templates:
        return Shapes(aligned, shape, likeness, templates, threshold)
    found, alike = view.match(times, np.array(templates))
    best, rows = alike.argmax(0), np.arange(len(times))
    likeness = alike[best, rows]
    sorted_in = likeness >= threshold
    aligned = np.where(likeness > _WORTH_MOVING, found[best, rows], times)
    counts = np.bincount(best[sorted_in], minlength=len(templates))
    order = np.argsort(-counts, kind="stable")
    shape = np.where(sorted_in, np.argsort(order)[best], -1)
    return Shapes(aligned, shape, likeness, [templates[k] for k in order if counts[k]], threshold)


def _at_each_lag(templates: np.ndarray, lags: int) -> np.ndarray:
    """Each template (any × time × lead) delayed by each lag, as the rows of a matrix, with zeros round it."""
    count, length, leads = templates.shape
    delayed = np.zeros((count, lags, length + lags, leads))
    delayed[:, :, :length] = templates[:, None]
    # With rows that are one sample shorter, each starts a sample later than the last.
    return delayed.reshape(count, -1)[:, : -lags * leads].reshape(count * lags, -1)


def _summit(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each row is highest and how high, by a parabola through its best three inner values."""
    best = 1 + values[:, 1:-1].argmax(axis=1)
    before, here, after = values[np.arange(len(values)), best + np.array([[-1], [0], [1]])]
    late = dsp.summit(before, here, after)
    return best + late, here + late * (after - before) / 4


def same_shape_likeness(view: QrsView, times: np.ndarray) -> float:
    """The likeness that counts as the same shape. In noise, even beats of one shape are less alike."""
    times = times[:: -(-len(times) // _SEED_CANDIDATES)]
    seed = _most_typical(view, times, np.arange(len(times)))
    found, alike = view.match(times, view.template(times[[seed]]))
    alike = view.match(times, view.template(found[alike >= dsp.quantile(alike, 0.6)]))[1]
    return float(np.clip(1 - _UNLIKE_FACTOR * (1 - dsp.quantile(alike, 0.7)), *_SAME_SHAPE))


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

    The middle is the centre of its energy, in a window that holds both lobes of a wide QRS. Unlike
    the highest peak, it does not jump from R to S between one stretch of a record and the next.
    """
    margin = round(_MIDDLE_MARGIN_S * view.fs)
    energy = dsp.energy(view.windows(times[:: -(-len(times) // _SEED_CANDIDATES)], margin).mean(0))
    energy = np.maximum(energy - _MIDDLE_FLOOR * energy.max(), 0)
    offsets = np.arange(len(energy)) - view.half - margin
    return float(energy @ offsets / (energy.sum() + 1e-200) / view.fs)
