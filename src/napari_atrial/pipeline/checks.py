"""Refusing what cannot be analysed, in one sentence and before any work is done."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from ..checks.probe import beats_fit, is_cancelled
from ..model import TABLE_TYPES, Beats, Corrections, Marks, ParameterError, Recording, SignalError
from .settings import Settings

if TYPE_CHECKING:
    from .analysis import Analysis

LOWEST_FS = 50
SHORTEST_S = 1


def check_recording(given: Any, name: str = "ecg") -> None:
    if not isinstance(given, Recording):
        raise ParameterError(
            f"{name} must be a Recording, from read(path) or Recording(array, fs=...), "
            f"not {type(given).__name__}."
        )


def check_inputs(analysis: Analysis, steps: Collection[str]) -> None:
    """Check all that running these steps will use."""
    ecg, settings = analysis.ecg, analysis.settings
    check_recording(ecg)
    if ecg.fs < LOWEST_FS:
        raise SignalError(f"An ECG needs a sampling rate of at least {LOWEST_FS} Hz, not {ecg.fs:g} Hz.")
    if ecg.duration < SHORTEST_S:
        raise SignalError(f"The recording lasts {ecg.duration:.3g} s, and at least {SHORTEST_S} s is needed.")
    if not {"beats", "cancel"}.isdisjoint(steps) and any(entry.step == "cancel" for entry in ecg.history):
        raise SignalError("This is an atrial signal, with no QRS complexes left: give the ECG instead.")
    ecg.lead_index(settings.lead)
    if not {"rhythm", "waves"}.isdisjoint(steps):
        _check_spans(ecg, settings)
    for kind, corrections in analysis.corrections.items():
        if not isinstance(corrections, Corrections) or kind != corrections.added.KIND:
            raise ParameterError(f"corrections must map any of {', '.join(TABLE_TYPES)} to its Corrections.")
        _check_marks(ecg, corrections.added, f"corrected {kind}")
    if analysis.beats is not None and "beats" not in steps:
        _check_marks(ecg, analysis.beats, "beats")


def check_beats(ecg: Recording, beats: Any) -> None:
    """Check beats that come from outside the analysis."""
    if not isinstance(beats, Beats):
        raise ParameterError(
            f"beats must be Beats, from find_beats(ecg) or Beats(samples, fs=), not {type(beats).__name__}."
        )
    _check_marks(ecg, beats, "beats")
    if not is_cancelled(ecg) and not beats_fit(ecg, beats):
        raise ParameterError("Most of the beats lie on no QRS complex: they belong to another recording.")


def _check_marks(ecg: Recording, marks: Marks, called: str) -> None:
    if not np.isclose(marks.fs, ecg.fs, rtol=1e-9):
        raise ParameterError(f"The {called} are at {marks.fs:g} Hz, and the recording is at {ecg.fs:g} Hz.")
    outside = marks.time[(marks.anchor < 0) | (marks.anchor >= len(ecg))]
    if len(outside):
        raise ParameterError(
            f"The {called} belong to another recording: one is at {outside[-1]:g} s, "
            f"and this lasts {ecg.duration:g} s."
        )


def _check_spans(ecg: Recording, settings: Settings) -> None:
    for start, stop in (*settings.seeds, *settings.non_waves):
        first, last = round(start * ecg.fs), round(stop * ecg.fs)
        called = f"The marked span {start:g} to {stop:g} s"
        if first < 0 or last > len(ecg):
            raise ParameterError(f"{called} is outside the recording, which lasts {ecg.duration:g} s.")
        if first == last:
            raise ParameterError(f"{called} is too short to hold a wave.")
        if not np.isfinite(ecg.signal[first:last]).any(axis=1).all():
            raise ParameterError(f"{called} lies where samples are missing.")
