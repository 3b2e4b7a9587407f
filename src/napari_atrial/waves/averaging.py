"""The mean of atrial waves that look alike, aligned on themselves.

Waves are cut out at one fixed rate, so that nothing after this depends on the recording's.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from .. import dsp
from ..model import Beats, Recording, Waves

RATE_HZ = 500.0
_REACH = 130  # samples either way: 260 ms holds the longest P wave, wherever its peak is marked
LAGS_S = np.arange(-_REACH, _REACH + 1) / RATE_HZ
UNBOUNDED = (-np.inf, np.inf)
"""The room of a wave from which the QRST has been cancelled."""
FEWEST_WAVES = 3  # with two, neither can be called the odd one
_SLACK = 12  # samples by which alignment may move a wave: 24 ms, the distance between a notch's humps
_CORE_S = 0.08  # either way: the part of a wave by which it is aligned and compared
_SMOOTHING_S = 0.004  # keeps muscle noise out of the comparison
_OVERLAP_S = 0.03  # the ends of P, T and QRS are this uncertain, and next to flat
_TYPICAL_SHARE = 0.4  # under a half, so that one of two alternating shapes is found, and not their blend
_ODD_RATIO = 2.0  # an odd wave is this many times further from the typical one than is usual,
_ODD_SHARE = 0.5  # and differs from it by this share of its size, which breathing does not reach
_NEAR_S = 0.13  # either way: the part in which noise can move an edge
_ARTEFACT_RATIO = 2.0  # noise of more than so many times the median is an artefact
_TAPS = np.arange(-2, 4)  # the samples that interpolation reads, from the last one before the point
_LAGRANGE = np.linalg.inv(np.vander(_TAPS))
"""From the powers of a fraction of a sample to the weights of those samples."""
_READ_AT_ONCE_S = 5.0  # waves that are nearer to one another are fetched from a long record together


@dataclass(frozen=True, eq=False)
class Aligned:
    """Waves of one shape.

    Attributes
    ----------
    rows : ndarray of int
        Which of the given waves they are.
    shift_s : ndarray
        How much later than its given time each was found.
    waves : ndarray, shape (wave, lag, lead)
        At `LAGS_S` from the aligned times.
    room_s : ndarray, shape (wave, 2)
        The lags of the T end before each, and of the QRS onset after it.
    scatter : ndarray, shape (wave, lead)
        The RMS by which each differs from the others.
    """

    rows: np.ndarray
    shift_s: np.ndarray
    waves: np.ndarray
    room_s: np.ndarray
    scatter: np.ndarray

    @cached_property
    def alone(self) -> np.ndarray:
        """The waves, each held level outside its room, so that no T wave or QRS is left."""
        return _held(self.waves, self.room_s)

    @cached_property
    def weights(self) -> np.ndarray:
        """Each wave's share of each lead's mean: equal, but for those with an artefact there."""
        weights = _trust(self.scatter) ** 2
        return weights / weights.sum(0)

    def mean(self, waves: np.ndarray) -> np.ndarray:
        """The mean (lag × lead) of `waves` or of `alone`."""
        return np.einsum("wtl,wl->tl", waves, self.weights)

    def noise(self, start_s: float, stop_s: float) -> np.ndarray:
        """The RMS of the noise left in each lead's mean between two lags, apart from a sloping baseline."""
        part = self.alone[:, (start_s <= LAGS_S) & (stop_s >= LAGS_S)]
        variance = (dsp.detrended(part - self.mean(part)) ** 2).mean(1) * len(part) / (len(part) - 1)
        return np.sqrt((self.weights**2 * variance).sum(0))

    @property
    def qrs_s(self) -> np.ndarray:
        """The median lag of the QRS onset, as an array of one value."""
        return np.array([dsp.median(self.room_s[:, 1])])

    @property
    def lead_trust(self) -> np.ndarray:
        """1 for each lead, and less for one that is much noisier than the others."""
        return _trust(np.sqrt(((self.weights * self.scatter) ** 2).sum(0)))


def surroundings(waves: Waves, beats: Beats) -> tuple[np.ndarray, np.ndarray]:
    """Whether each wave is clear of the QRST, and its room as `Aligned` has it, from its peak."""
    known = beats.take(beats.delineated)
    following = np.searchsorted(known.qrs_onset, waves.peak)
    t_end, qrs_onset = (
        np.append(-np.inf, known.t_end)[following],
        np.append(known.qrs_onset, np.inf)[following],
    )
    overlap = np.maximum(t_end - waves.onset, waves.offset - qrs_onset)
    room = np.column_stack([np.minimum(t_end, waves.onset), qrs_onset]) - waves.peak[:, None]
    return (overlap <= _OVERLAP_S * waves.fs) & (waves.peak > t_end), room / waves.fs


def windows(ecg: Recording, samples: np.ndarray) -> np.ndarray:
    """The signal round each of the sorted samples (wave × lag × lead), with room for `aligned` to shift it.

    `ecg` may be long. Its ends are held, and missing samples stay NaN.
    """
    lags = np.arange(-_REACH - _SLACK, _REACH + _SLACK + 1) * ecg.fs / RATE_HZ
    margin = int(lags[-1]) + len(_TAPS)
    parts = []
    for run in np.split(samples, np.flatnonzero(np.diff(samples) > _READ_AT_ONCE_S * ecg.fs) + 1):
        first = max(0, int(run[0]) - margin)
        signal, starts = np.asarray(ecg.signal[first : int(run[-1]) + margin]), run - first
        parts.append(_between(signal, starts, lags))
    return np.concatenate(parts)


def aligned(cuts: np.ndarray, room_s: np.ndarray, columns: list[int]) -> Aligned:
    """The commonest shape among finite `windows`, judged by the leads in `columns`."""
    smooth, shift = _smoothed(cuts[..., columns], room_s), np.zeros(len(cuts))
    smooth *= _trust(np.sqrt(dsp.detrended(smooth).var(0).mean(0)))
    for _ in range(2):  # the first choice is blurred by the marks' jitter
        cores = _cores(smooth, shift)
        rows = _alike(cores.reshape(len(cores), -1))
        shift = _shifts(smooth, cores[rows].mean(0))
        shift = np.clip(shift - dsp.median(shift[rows]), -_SLACK, _SLACK)
    shift_s = shift[rows] / RATE_HZ
    waves = _recut(cuts[rows], _SLACK + shift[rows], len(LAGS_S))
    room_s = room_s[rows] - shift_s[:, None]
    near = _held(waves[:, np.abs(LAGS_S) <= _NEAR_S], room_s)
    near = near.mT.copy()
    near -= near.mean(2, keepdims=True)
    scatter = (near - dsp.median(near, axis=0)).std(2)
    return Aligned(rows, shift_s, waves, room_s, scatter)


def shift_to(mean: np.ndarray, window: np.ndarray) -> float:
    """How many seconds after the middle of one of `windows` a mean wave (lag × lead) fits it best."""
    model, other = (_smoothed(x[None], np.array([UNBOUNDED])) for x in (mean, window))
    shifts = np.arange(-_SLACK, _SLACK + 0.01, 0.25)  # in samples
    misfit = _cores(np.repeat(other, len(shifts), axis=0), shifts) - _cores(model, np.zeros(1))
    return float(shifts[(misfit**2).sum((1, 2)).argmin()] / RATE_HZ)


def _trust(noise: np.ndarray) -> np.ndarray:
    """1 for ordinary noise along the first axis, and falling in proportion beyond that."""
    ordinary = _ARTEFACT_RATIO * dsp.median(noise, axis=0) + 1e-6 * noise.max() + 1e-100
    return ordinary / np.maximum(noise, ordinary)


def _held(cuts: np.ndarray, room_s: np.ndarray) -> np.ndarray:
    """Each wave held level outside its room."""
    ends = np.fmin(np.fmax(cuts.shape[1] // 2 + np.rint(room_s * RATE_HZ), 0), cuts.shape[1] - 1).astype(int)
    return _at(cuts, np.arange(cuts.shape[1]).clip(ends[:, :1], ends[:, 1:]))


def _smoothed(cuts: np.ndarray, room_s: np.ndarray) -> np.ndarray:
    """The middle of each wave, as far as a shifted core reaches, without the QRST."""
    middle, reach = cuts.shape[1] // 2, round(_CORE_S * RATE_HZ) + _SLACK
    part = _held(cuts[:, middle - reach : middle + reach + 1], room_s)
    return ndimage.gaussian_filter1d(part, _SMOOTHING_S * RATE_HZ, axis=1, mode="nearest")


def _between(signal: np.ndarray, samples: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """A signal (time × lead) at lags from whole samples, which may lie between them. Its ends are held."""
    whole = np.floor(lags).astype(int)
    near, weights = samples[:, None] + whole, _weights(lags - whole).T[..., None]
    taps = _TAPS if (lags - whole).any() else [0]
    parts = (signal.take(near + tap, axis=0, mode="clip") * weights[tap - _TAPS[0]] for tap in taps)
    return sum(parts, np.zeros(1))


def _recut(cuts: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """A stretch of each, from its own start, with their ends held."""
    whole = np.floor(starts).astype(int)
    lags = (whole[:, None] + np.arange(_TAPS[0], length + _TAPS[-1])).clip(0, cuts.shape[1] - 1)
    return dsp.shifted(_at(cuts, lags), _weights(starts - whole))


def _at(cuts: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Each wave at its own row of lags."""
    return cuts.reshape(-1, cuts.shape[2]).take(lags + cuts.shape[1] * np.arange(len(cuts))[:, None], axis=0)


def _weights(fraction: np.ndarray) -> np.ndarray:
    return np.vander(fraction, len(_TAPS)) @ _LAGRANGE


def _cores(smooth: np.ndarray, shift: np.ndarray) -> np.ndarray:
    return dsp.detrended(_recut(smooth, _SLACK + shift, smooth.shape[1] - 2 * _SLACK))


def _alike(cores: np.ndarray) -> np.ndarray:
    """The rows that resemble the most typical one."""
    products = cores @ cores.T
    energy = np.diag(products)
    distance = np.sqrt(np.maximum(energy[:, None] + energy - 2 * products, 0))
    usual = np.sort(distance, axis=1)[:, min(len(cores) - 1, max(1, int(_TYPICAL_SHARE * len(cores))))]
    typical = usual.argmin()
    limit = max(_ODD_RATIO * usual[typical], _ODD_SHARE * np.sqrt(energy[typical]))
    return np.flatnonzero(distance[typical] <= limit)


def _shifts(smooth: np.ndarray, model: np.ndarray) -> np.ndarray:
    """For each wave, the shift in samples at which it is likest to a core."""
    at_each_shift = sliding_window_view(smooth.reshape(len(smooth), -1), model.size, axis=1)
    fit = np.einsum("wsx,x->ws", at_each_shift[:, :: model.shape[1]], model.ravel())
    best = np.clip(fit.argmax(1), 1, fit.shape[1] - 2)
    before, here, after = (fit[np.arange(len(fit)), best + step] for step in (-1, 0, 1))
    return best - _SLACK + dsp.summit(before, here, after)
