"""The table of atrial waves, and the examples of them that a person marks for a detector."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .history import Applied
from .marks import Episodes, Marks
from .recording import Recording

SLOWEST_FLUTTER_BPM = 180.0
"""Drugs and ablation slow flutter to about this. Slower regular atrial waves are those of a tachycardia."""
WAVE_OF_RHYTHM = {"regular": "P", "flutter": "F", "fibrillation": "f"}


class Waves(Marks):
    """Atrial waves, as a table of `Marks`. Each argument is also an attribute, and each column an array.

    Parameters
    ----------
    onset, peak, offset : array_like of int
        In samples.
    fs : float
        The sampling rate in Hz.
    label : array_like of str, optional
        "P" (the default), "F" for flutter or "f" for fibrillation.
    confidence : array_like, optional
        From 0 to 1, or NaN where the method gives none.
    manual : array_like of bool, optional
        True where a person, and not a method, made or changed the mark.
    emphasised : Recording, optional
        The one-lead signal that the detector picked its peaks from, where it has one.
    history : sequence of Applied
        The steps that made it: each has `step`, `method`, `parameters` and `version`.
    notes : sequence of str
        Reasons to doubt it, each a sentence.

    Raises
    ------
    ParameterError
        If the columns differ in length, or a sample is NaN.

    Examples
    --------
    >>> import napari_atrial as na
    >>> na.Waves([75, 475], [100, 500], [125, 525], fs=500).time.tolist()
    [0.2, 1.0]
    """

    KIND = "waves"
    LABELS = ("P", "F", "f")
    TIMES = ("onset", "peak", "offset")
    ANCHOR = "peak"

    onset: np.ndarray
    peak: np.ndarray
    offset: np.ndarray

    def __init__(
        self,
        onset: ArrayLike,
        peak: ArrayLike,
        offset: ArrayLike,
        *,
        fs: float,
        label: ArrayLike | None = None,
        confidence: ArrayLike | None = None,
        manual: ArrayLike | None = None,
        emphasised: Recording | None = None,
        history: Sequence[Applied] = (),
        notes: Sequence[str] = (),
    ) -> None:
        shared = {"label": label, "confidence": confidence, "manual": manual}
        super().__init__({"onset": onset, "peak": peak, "offset": offset, **shared}, fs, history, notes)
        self.emphasised = emphasised


def labels_due(episodes: Episodes, samples: np.ndarray, otherwise: ArrayLike = "P") -> np.ndarray:
    """The label that the rhythm gives a wave at each sample, or `otherwise` where it is undetermined."""
    rhythms = episodes.label_at(samples)
    return np.select([rhythms == rhythm for rhythm in WAVE_OF_RHYTHM], [*WAVE_OF_RHYTHM.values()], otherwise)


@dataclass(frozen=True)
class Example:
    """Samples `start` to `stop` of `ecg` hold one atrial wave or, if not `is_wave`, something else.

    `ecg` is the very object that the detector is given, unless the record is walked in chunks and
    the mark lies in another one. Then it is the filtered surroundings of the mark.
    """

    ecg: Recording
    start: int
    stop: int
    is_wave: bool = True
