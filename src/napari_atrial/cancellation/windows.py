"""What the papers' cancellation methods share: a window round each beat, cut out and put back."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from .. import dsp
from ..beats.refine import realign
from ..model import Beats, Parameter, Recording, SignalError

LEAST_BEATS = 3
HALF_QRS_S = 0.06
_QRS_ONSET_S = 0.1
_MOST_IN_BLOCK = 256
_SAME_SHAPE = 0.85
_SINC_TAPS = 4  # on each side
CROSSFADE_S = 0.01

BeforeMs = Annotated[float, Parameter(40, 400, "ms", "Start of the QRST window, before the beat's mark")]
AfterMs = Annotated[
    float, Parameter(150, 800, "ms", "End of the QRST window, after the mark. The next beat's window cuts it")
]


@dataclass(frozen=True, eq=False)
class Windows:
    """The samples of each beat, from `before` ahead of its mark to `after` past it.

    Attributes:
        samples: each beat's mark, in order. It lies outside the record for a beat that is cut off.
        fraction: the beat's distance from that sample.
        group: the same number for beats of one shape. The dominant beats have 0.
        length: the number of samples in the record.
    """

    samples: np.ndarray
    fraction: np.ndarray
    group: np.ndarray
    before: int
    after: int
    length: int
    fs: float

    @cached_property
    def offsets(self) -> np.ndarray:
        return np.arange(-self.before, self.after + 1)

    @cached_property
    def index(self) -> np.ndarray:
        """Beat × offset: the sample numbers, which may lie outside the record."""
        return self.samples[:, None] + self.offsets

    @cached_property
    def owned(self) -> np.ndarray:
        """Beat × offset: True within the record, up to where the next beat's window takes over."""
        # Where two windows overlap, the T wave keeps its own until the next QRS is near.
        latest = self.samples[1:] - np.minimum(round(_QRS_ONSET_S * self.fs), np.diff(self.samples) // 2)
        handover = np.maximum(self.samples[1:] - self.before, np.minimum(self.index[:-1, -1] + 1, latest))
        first, last = np.r_[0, handover], np.r_[handover, self.length]
        return (self.index >= np.maximum(first, 0)[:, None]) & (
            self.index < np.minimum(last, self.length)[:, None]
        )

    @cached_property
    def between(self) -> np.ndarray:
        """True at the record's samples that belong to no beat."""
        free = np.ones(self.length, bool)
        free[self.index[self.owned]] = False
        return free

    @cached_property
    def qrs(self) -> slice:
        half = round(HALF_QRS_S * self.fs)
        return slice(max(self.before - half, 0), self.before + half + 1)

    def groups(self) -> list[np.ndarray]:
        """The rows of each shape."""
        return [np.flatnonzero(self.group == group) for group in np.unique(self.group)]

    def blocks(self) -> list[np.ndarray]:
        """`groups`, with a large one split in time, for work whose cost grows faster than the count."""
        return [
            part for rows in self.groups() for part in np.array_split(rows, -(-len(rows) // _MOST_IN_BLOCK))
        ]

    @cached_property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The first sample that each beat owns, and the one after its last."""
        first = self.index[:, 0] + self.owned.argmax(axis=1)
        return first, first + self.owned.sum(axis=1)

    @cached_property
    def whole(self) -> np.ndarray:
        """True for each beat that owns all of its QRS, and so can be fitted."""
        return np.asarray(self.owned[:, self.qrs].all(axis=1))

    def cut(self, x: np.ndarray) -> np.ndarray:
        """Beat × offset × lead, with each beat moved by its fraction so that all are in line."""
        return shifted(x[np.clip(self.index, 0, self.length - 1)], -self.fraction)

    def mean(self, stack: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Offset × lead: the mean of those beats, each counted where it owns the sample.

        A beat whose QRS is cut off cannot be aligned well, and would spoil the mean for all the rest.
        """
        rows = rows[self.whole[rows]] if self.whole[rows].any() else rows
        owned = self.owned[rows]
        count = owned.sum(axis=0)
        total = np.einsum("bo,bol->ol", owned.astype(float), stack[rows])
        return _bridged(total / np.maximum(count, 1)[:, None], count > 0)

    def templates(self, stack: np.ndarray) -> np.ndarray:
        """Beat × offset × lead: for each beat, the mean beat of its shape."""
        means = np.array([self.mean(stack, rows) for rows in self.groups()])
        return means[np.unique_inverse(self.group).inverse_indices]

    def filled(self, stack: np.ndarray) -> np.ndarray:
        """The beats, with the mean beat of their shape at the samples that they do not own."""
        return np.where(self.owned[..., None], stack, self.templates(stack))

    def paste(self, stack: np.ndarray) -> np.ndarray:
        """Time × lead: the beats back in their places, joined by straight lines and with no step."""
        x = np.zeros((self.length, stack.shape[2]))
        x[self.index[self.owned]] = shifted(stack, self.fraction)[self.owned]
        x = _bridged(x, ~self.between)
        # Where one window cuts the one before it short, the two do not meet by themselves.
        touching = np.flatnonzero(np.diff(self.samples) <= self.before + self.after + 1) + 1
        return without_steps(x, self.ends[0][touching], round(CROSSFADE_S * self.fs))


def beat_windows(ecg: Recording, beats: Beats, before_ms: float, after_ms: float) -> Windows:
    """The windows of the beats that lie within the recording, which must be at least three."""
    beats = realign(ecg, beats.between(0, len(ecg)))
    beats = beats.take(np.diff(beats.samples, prepend=-np.inf) > HALF_QRS_S * ecg.fs)  # marked twice
    if len(beats) < LEAST_BEATS:
        raise SignalError(
            f"Cancelling the QRST needs at least {LEAST_BEATS} beats, and there are {len(beats)}."
        )
    before, after = round(before_ms * ecg.fs / 1000), round(after_ms * ecg.fs / 1000)
    return Windows(beats.samples, beats.fraction, _shapes(ecg, beats), before, after, len(ecg), ecg.fs)


def _shapes(ecg: Recording, beats: Beats) -> np.ndarray:
    """A group for each beat. Labels never mix, and beats that are not dominant split by their QRS."""
    half = round(1.5 * HALF_QRS_S * ecg.fs)
    group = np.zeros(len(beats), int)
    for label in sorted(set(beats.label) - {"dominant"}):
        rows = np.flatnonzero(beats.label == label)
        index = np.clip(beats.samples[rows, None] + np.arange(-half, half + 1), 0, len(ecg) - 1)
        qrs = np.asarray(ecg.signal)[index]
        qrs = (qrs - qrs.mean(axis=1, keepdims=True)).reshape(len(rows), -1)
        qrs = ratio(qrs, np.linalg.norm(qrs, axis=1, keepdims=True))
        while len(rows):
            alike = qrs @ qrs[0] > _SAME_SHAPE
            alike[0] = True
            group[rows[alike]] = group.max() + 1
            rows, qrs = rows[~alike], qrs[~alike]
    return group


def shifted(stack: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Each beat (beat × offset × lead) later by its own delay in samples, by a windowed sinc."""
    reach = _SINC_TAPS + int(np.abs(delays).max())
    distance = np.arange(-reach, reach + 1) - delays[:, None]
    kernels = np.sinc(distance) * np.sinc(np.clip(distance / (_SINC_TAPS + 1), -1, 1)) ** 2
    kernels /= kernels.sum(axis=1, keepdims=True)
    return dsp.shifted(np.pad(stack, ((0, 0), (reach, reach), (0, 0)), "edge"), kernels[:, ::-1])


def without_steps(x: np.ndarray, joins: np.ndarray, reach: int) -> np.ndarray:
    """`x`, changed in place: the step just before each join is shared out over `reach` samples a side."""
    taper = np.exp(-0.5 * (2.5 * np.arange(max(reach, 1)) / max(reach, 1)) ** 2)[:, None]
    for join in joins[(joins > 0) & (joins < len(x))]:
        half_step = (x[join] - x[join - 1]) / 2
        after, before = x[join : join + len(taper)], x[join - 1 :: -1][: len(taper)]
        after -= half_step * taper[: len(after)]
        before += half_step * taper[: len(before)]
    return x


def ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    """`top / bottom`, and `otherwise` where the bottom is zero, as it is in a flat lead."""
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=out, where=bottom != 0)


def _bridged(x: np.ndarray, known: np.ndarray) -> np.ndarray:
    """`x`, changed in place, with straight lines across the rows that are not known."""
    have, lack = np.flatnonzero(known), np.flatnonzero(~known)
    if len(have) and len(lack):
        place = np.searchsorted(have, lack)
        left, right = have[np.maximum(place - 1, 0)], have[np.minimum(place, len(have) - 1)]
        share = ratio(lack - left, right - left)[:, None]
        x[lack] = x[left] + share * (x[right] - x[left])
    return x
