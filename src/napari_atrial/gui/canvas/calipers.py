"""Measuring an interval and a height on the traces."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from qtpy.QtCore import QLineF

from ...model.annotations import Note
from ...pipeline.annotating import channels_of
from ...report.notes import length_text
from ..state.document import Document
from ..state.noting import SHORTEST_SPAN_S
from .layout import signal_of
from .palette import translucent
from .panel import Panel
from .paper import CENTRE, Paper
from .view import GUTTER

_LEAST_MARCH_PIXELS = 8
_LETTER_PIXELS = 7


@dataclass(frozen=True)
class Calipers:
    """Two sample numbers on one lead of one panel's signal. `words` sum up the span between them."""

    document: Document
    role: str
    column: int
    first: int
    second: int
    words: str = ""

    @property
    def ends(self) -> tuple[int, int]:
        return min(self.first, self.second), max(self.first, self.second)

    @property
    def span(self) -> tuple[float, float]:
        """The ends, in seconds."""
        return self.ends[0] / self.document.ecg.fs, self.ends[1] / self.document.ecg.fs

    @property
    def is_span(self) -> bool:
        return self.seconds >= SHORTEST_SPAN_S

    def as_note(self) -> Note:
        """A caliper to keep, with no name yet. One on a signal that has no leads goes on the first lead."""
        signal, ecg = signal_of(self.document, self.role), self.document.ecg
        lead = signal.leads[self.column] if signal and self.column < len(signal.leads) else ""
        return Note(*self.ends, "caliper", "", "", lead if lead in channels_of(ecg) else ecg.leads[0])

    @property
    def seconds(self) -> float:
        return abs(self.second - self.first) / self.document.ecg.fs

    def stepped(self, direction: int) -> Self:
        """Moved by their own width, if that stays on the record."""
        shift = direction * abs(self.second - self.first)
        moved = replace(self, first=self.first + shift, second=self.second + shift)
        return moved if all(0 <= at < len(self.document.ecg) for at in (moved.first, moved.second)) else self

    def reading(self, panel: Panel) -> str:
        """The interval, the rate that it stands for, and how far the trace rises across it."""
        assert panel.recording is not None
        parts = [length_text(self.seconds)]
        if self.words:
            return f"{parts[0]}: {self.words}"
        if self.seconds:
            parts.append(f"{60 / self.seconds:.0f}/min")
        before, after = (panel.recording.signal[at, self.column] for at in self.ends)
        if panel.recording.calibrated and np.isfinite(after - before):
            parts.append(f"{after - before:+.3f} mV")
        return "  ".join(parts)


def paint_calipers(paper: Paper, calipers: Calipers) -> None:
    """The legs cross every panel, and fainter lines march on from them at the same interval."""
    panel, view, colour = paper.panel, paper.view, paper.palette.alert
    left, right = map(view.x, calipers.span)
    if (width := right - left) >= _LEAST_MARCH_PIXELS:
        paper.uprights(np.arange(left % width, view.width, width).tolist(), colour, 0.35)
    paper.uprights([left, right], colour)
    if (
        panel.role == calipers.role
        and calipers.column in panel.columns
        and right > GUTTER
        and left < view.width
    ):
        row = panel.row_of(calipers.column, calipers.first / calipers.document.ecg.fs)
        y = max(panel.body_top + 17, panel.row_middle(row) - 0.4 * panel.row_height)
        paper.lines([QLineF(max(left, GUTTER), y, right, y)], colour)
        reading = calipers.reading(panel)
        half = _LETTER_PIXELS * (len(reading) + 2) / 2
        x = max(GUTTER + half, min((left + right) / 2, view.width - half))
        paper.fill(x - half, y - 16, x + half, y - 1, translucent(paper.palette.paper, 0.9))
        paper.text(x, y - 9, reading, colour, CENTRE, bold=True)
