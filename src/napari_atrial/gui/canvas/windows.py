"""The window round each beat of a cancellation method, and the options that its edges stand for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...cancellation.adaptive_svd import AFTER_SHARE, BEFORE_SHARE, shortest_rr_ms
from ...cancellation.windows import Windows
from ...model import Beats
from ..state.document import Document
from .view import View, marks_in

_MOST_WINDOWS = 80
_REACH_S = 2.0  # further than any window goes from its beat


class Edge(NamedTuple):
    """One edge of every window. It lies `seconds` from the beat, and moves by `per_unit` with its option."""

    option: str
    seconds: float
    per_unit: float


class BeatWindows(NamedTuple):
    """The windows in view. Times are in seconds, and `ends` (2 × beat) are where the next may cut them."""

    beats: np.ndarray
    ends: np.ndarray
    edges: tuple[Edge, Edge]


def windows_in_view(document: Document, view: View) -> BeatWindows | None:
    """None if the method has no window, its form is closed, or there are too many to tell apart."""
    beats = document.marks("beats")
    if document.display.step != "cancel" or not isinstance(beats, Beats):
        return None
    near = marks_in(beats, (view.start - _REACH_S, view.stop + _REACH_S))
    if not 1 < len(near) <= _MOST_WINDOWS:
        return None
    edges = _edges(document, marks_in(beats, document.working_span(view.ends)) or near)
    if edges is None:
        return None
    before, after = (round(abs(edge.seconds) * beats.fs) for edge in edges)
    windows = Windows(near.samples, near.fraction, near.shape, before, after, len(document.ecg), beats.fs)
    return BeatWindows(near.time, np.array(windows.ends) / beats.fs, edges)


def _edges(document: Document, beats: Beats) -> tuple[Edge, Edge] | None:
    """The methods name their window in one of three ways."""
    options = document.analysis.settings.choice("cancel").options
    if "least_window_ms" in options:
        length = shortest_rr_ms(beats, options["least_window_ms"])
        first, last = (
            Edge("least_window_ms", length * s / 1000, s / 1000) for s in (-BEFORE_SHARE, AFTER_SHARE)
        )
        return first, last
    mean_rr_s = float(np.ptp(beats.time)) / max(1, len(beats) - 1) or 1.0
    for before, after, unit in (("before_ms", "after_ms", 0.001), ("before_rr", "after_rr", mean_rr_s)):
        if before in options:
            return Edge(before, -options[before] * unit, -unit), Edge(after, options[after] * unit, unit)
    return None
