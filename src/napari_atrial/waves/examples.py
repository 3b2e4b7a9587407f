"""A person's examples, and the signal that is searched for matches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..beats.delineation import delineate
from ..beats.joint import joint
from ..filters import band_pass, resample
from ..model import Beats, Example, Recording, SignalError
from ..network.inputs import BAND_HZ, RATE_HZ
from ..network.usual_beat import P_LAGS, QRST_LAGS, usual_beat

WIDTHS_S = (0.01, 0.6)
_LEAST_REACH_S = 0.04  # a click is as rough as this, however narrow its mark
_T_WAVE_SHARE = 0.62  # of an RR interval belongs to the beat before


@dataclass(frozen=True)
class Strip:
    """An ECG at the network's rate. The signals are lead × time, and `beats` are in seconds.

    `atrial` is the signal less the usual QRST, and `unusual` is that less the usual P wave too.
    """

    signal: np.ndarray
    atrial: np.ndarray
    unusual: np.ndarray
    beats: np.ndarray
    fs: float

    @classmethod
    def of(cls, ecg: Recording, beats: Beats, scale: np.ndarray) -> Strip:
        """With each independent lead divided by its `scale`."""
        x, fs = resample(np.asarray(ecg.signal), ecg.fs, RATE_HZ, ecg.independent_leads())
        x, beats = (band_pass(x, fs, *BAND_HZ) / scale).T, delineate(ecg, beats.between(0, len(ecg)))
        times = (beats.samples + beats.fraction) / ecg.fs
        atrial = x - usual_beat(x, times * fs, beats.shape, QRST_LAGS)
        return cls(x, atrial, atrial - usual_beat(atrial, times * fs, beats.shape, P_LAGS), times, fs)

    def cuts(self, x: np.ndarray, times: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """One of the signals round each time (time × lead × lag), less its mean there."""
        cuts = x.take(np.rint(times * self.fs).astype(int)[:, None] + lags, axis=1, mode="clip")
        return (cuts - cuts.mean(2, keepdims=True)).swapaxes(0, 1)

    def beat_of(self, times: np.ndarray) -> np.ndarray:
        """The row of the beat that each time belongs to."""
        return np.searchsorted(self.beats[:-1] + _T_WAVE_SHARE * np.diff(self.beats), times)


@dataclass(frozen=True)
class PlacedExample:
    """An example in the seconds of `strip`: the one that is searched if `is_local`, else its surroundings."""

    strip: Strip
    middle: float
    half_width: float
    is_wave: bool
    is_local: bool

    def holds(self, times: np.ndarray) -> np.ndarray:
        """Which of these times of the searched strip lie in the example."""
        return self.is_local & (np.abs(times - self.middle) <= max(self.half_width, _LEAST_REACH_S))


def placed(ecg: Recording, beats: Beats, examples: Sequence[Example]) -> tuple[Strip, list[PlacedExample]]:
    """The strip to search, and the examples, checked. One from elsewhere gets a strip of its own."""
    scale = np.asarray(ecg.signal)[:, ecg.independent_leads()].std(0) + 1e-9
    strip, found = Strip.of(ecg, beats, scale), []
    for example in examples:
        seconds, middle = (example.stop - example.start) / ecg.fs, (example.start + example.stop) / 2
        if example.is_wave and not WIDTHS_S[0] <= seconds <= WIDTHS_S[1]:
            raise SignalError(
                f"A marked wave must last from {WIDTHS_S[0]:g} to {WIDTHS_S[1]:g} s, not {seconds:.3g} s."
            )
        if not 0 <= middle < len(example.ecg):
            raise SignalError("A marked example lies outside the recording.")
        marked = example.ecg.signal[max(0, example.start - 1) : example.stop + 1]
        if example.is_wave and not np.ptp(marked, axis=0).any():
            raise SignalError("A marked wave lies where the signal is flat or missing.")
        own = strip if example.ecg is ecg else Strip.of(example.ecg, joint(example.ecg), scale)
        found.append(PlacedExample(own, middle / ecg.fs, seconds / 2, example.is_wave, own is strip))
    return strip, found
