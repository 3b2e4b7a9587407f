"""The mouse on the stack: the wheel scrolls and zooms, a drag chooses rows, and a click goes to a beat."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...model.clock import clock
from ..canvas.sheet import Sheet
from ..canvas.view import dragged
from .pane import FEWEST_ROWS, StackPane

_WHEEL_PAGES, _WHEEL_ZOOM = 0.15, 1.5


class StackMouse:
    """It takes the mouse events that `is_under` the stack."""

    def __init__(self, pane: StackPane, sheet: Sheet) -> None:
        self._pane, self._sheet = pane, sheet

    def is_under(self, event: Any) -> bool:
        return self._pane.shown and event.pos[0] >= self._sheet.view.width

    def on_wheel(self, event: Any) -> None:
        pane, notches = self._pane, sum(event.delta)
        if pane.frame is None:
            return
        first, count = pane.in_sight
        if "Control" in event.modifiers or "Meta" in event.modifiers:
            row = float(np.clip(pane.frame.place(self._pixel(event))[1], first, first + count))
            fewer = max(count / _WHEEL_ZOOM**notches, FEWEST_ROWS)
            pane.show_rows(row - (row - first) * fewer / count, fewer)
        else:
            pane.show_rows(first - notches * _WHEEL_PAGES * count, count)

    def on_drag(self, event: Any) -> Iterator[None]:
        pane, pressed = self._pane, self._pixel(event)

        def stretch(*_: float) -> None:
            if pane.layers is not None:
                pane.layers.stretch_box(pressed, self._pixel(event))

        if (yield from dragged(event, stretch)):
            pane.read_shape()
        elif (beat := self._beat_at(pressed)) is not None and pane.rows and self._sheet.active:
            sample = pane.rows.beats.samples[beat]
            # A look at one of the chosen rows leaves them chosen.
            if pane.region is None or sample not in pane.region.samples:
                pane.select(None)
                self._sheet.active.document.select("beats", [sample])
            self._sheet.go_to(sample / pane.rows.beats.fs)

    def time_at(self, event: Any) -> float | None:
        """The moment of the recording that is under the mouse."""
        frame, rows, beat = self._pane.frame, self._pane.rows, self._beat_at(self._pixel(event))
        if beat is None or rows is None or frame is None:
            return None
        offset = np.clip(frame.place(self._pixel(event))[0], *frame.span)
        return float(rows.beats.samples[beat] / rows.beats.fs + offset)

    def readout(self, event: Any) -> str:
        beat, rows = self._beat_at(self._pixel(event)), self._pane.rows
        if beat is None or rows is None:
            return "Click: go there.  Drag: choose.  Ctrl+wheel: zoom."
        intervals = (("RR", rows.rr_s[beat]), ("PR", rows.pr_s[beat]))
        parts = [f"{name} {value * 1000:.0f} ms" for name, value in intervals if np.isfinite(value)]
        kind = "premature atrial" if rows.beat_class[beat] == "S" else rows.beats.label[beat]
        return "  ".join([clock(rows.beats.samples[beat] / rows.beats.fs), *parts, kind])

    def _pixel(self, event: Any) -> np.ndarray:
        return np.array(event.pos, float) - [self._sheet.view.width, 0]

    def _beat_at(self, pixel: np.ndarray) -> int | None:
        frame, rows = self._pane.frame, self._pane.rows
        if frame is None or rows is None or not frame.top <= pixel[1] < frame.bottom:
            return None
        return int(rows.beat_of_row[min(int(frame.place(pixel + 0.5)[1]), frame.last - 1)])
