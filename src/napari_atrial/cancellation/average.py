"""Average beat subtraction, the method that every other is compared with."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from ..model import Beats, Parameter, Recording
from .edges import all_windows, atrial_recording
from .windows import AfterMs, BeforeMs, Windows, ratio


def average_beat(
    ecg: Recording,
    beats: Beats,
    *,
    before_ms: BeforeMs = 100.0,
    after_ms: AfterMs = 450.0,
    scale: Annotated[
        bool, Parameter(help="Scale the mean beat to each R peak, as Kodituwakku does", label="Scale to R")
    ] = False,
) -> Recording:
    """Subtract the mean QRST from each beat.

    Each shape of beat has its own mean. Between the windows, a straight line from the end of one
    mean beat to the start of the next is subtracted, so that no step is left.
    """
    windows = all_windows(ecg, beats, before_ms, after_ms)
    x = np.asarray(ecg.signal)
    stack = windows.cut(x)
    templates = windows.templates(stack)
    if scale:
        templates = _scaled_to_peak(templates, stack, windows)
    return atrial_recording(ecg, x - windows.paste(templates), windows)


def _scaled_to_peak(templates: np.ndarray, stack: np.ndarray, windows: Windows) -> np.ndarray:
    """Each template scaled, about the level that it starts at, to its beat's largest deflection."""
    level = templates[:, :1]
    shape = templates - level
    peak = windows.qrs.start + np.abs(shape[:, windows.qrs]).argmax(axis=1, keepdims=True)
    gain = ratio(np.take_along_axis(stack - level, peak, 1), np.take_along_axis(shape, peak, 1), 1.0)
    return level + np.where(windows.whole[:, None, None], gain, 1.0) * shape
