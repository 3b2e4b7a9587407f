"""Which part of the sheet is on the canvas, and at what scale."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from ...model import Episodes, Marks

GUTTER = 54
"""Pixels on the left for lead names."""
_PAGE_MM = 252
_STANDARD, _FASTEST = 25.0, 1000.0
_NEARLY_FULL = 1.05
"""A record that would fill the width at so many times the standard speed is left at that speed."""
_ORIGIN_STEP_S = 3600
_CLICK_PIXELS = 4

AnyMarks = TypeVar("AnyMarks", bound=Marks)


@dataclass(frozen=True)
class View:
    """Attributes:
    start: the time in seconds at the right edge of the gutter.
    speed: the paper speed in mm/s.
    scroll: how many pixels of the sheet are above the canvas.
    width, height: the canvas in pixels.
    """

    start: float = 0.0
    speed: float = _STANDARD
    scroll: float = 0.0
    width: int = 800
    height: int = 600

    @property
    def mm(self) -> float:
        """Pixels to a millimetre of paper. As on a printout, a page at 25 mm/s holds 10 s."""
        return min(max((self.width - GUTTER) / _PAGE_MM, 2.0), 6.0)

    @property
    def zoom(self) -> float:
        """Pixels to a second."""
        return self.speed * self.mm

    @property
    def span(self) -> float:
        return max(1, self.width - GUTTER) / self.zoom

    @property
    def stop(self) -> float:
        return self.start + self.span

    @property
    def ends(self) -> tuple[float, float]:
        return self.start, self.stop

    @property
    def origin(self) -> float:
        """The time at zero of napari's world, whose float32 could not tell samples apart at hour 23."""
        return self.start // _ORIGIN_STEP_S * _ORIGIN_STEP_S

    def x(self, time: Any) -> Any:
        """The canvas column of a time."""
        return GUTTER + (time - self.start) * self.zoom

    def time(self, x: float) -> float:
        return self.start + (x - GUTTER) / self.zoom

    def world(self, time: float, y: float) -> tuple[float, float]:
        """napari's coordinates for a time and a row of the sheet."""
        return time - self.origin, y / self.zoom

    def row(self, event: Any) -> float:
        """The row of the sheet that a mouse event is on."""
        return event.pos[1] + self.scroll

    def zoomed(self, speed: float, x: float = GUTTER) -> Self:
        """At another speed, with the time at column `x` staying there."""
        speed = min(speed, _FASTEST)
        return replace(self, speed=speed, start=self.time(x) - (x - GUTTER) / (speed * self.mm))

    def resized(self, width: int, height: int, duration: float) -> Self:
        """On another canvas. A short record that filled the last one fills this one too, and no more."""
        is_whole = self.span >= duration * (1 - 1e-6)
        speed = min(self.speed, _STANDARD) if is_whole else self.speed
        view = replace(self, width=width, height=height, speed=speed).within(duration, np.inf)
        return replace(view, scroll=self.scroll)

    def within(self, duration: float, sheet_height: float) -> Self:
        """Moved and magnified as little as keeps the canvas on the sheet, so a short record fills it."""
        whole = self.span * self.speed / duration
        slowest = _STANDARD if _STANDARD <= whole < _NEARLY_FULL * _STANDARD else whole
        view = replace(self, speed=float(np.clip(self.speed, slowest, _FASTEST)))
        return replace(
            view,
            start=float(np.clip(view.start, 0, max(0, duration - view.span))),
            scroll=round(float(np.clip(view.scroll, 0, max(0, sheet_height - view.height)))),
        )


def rows_in(table: Marks, span: tuple[float, float]) -> np.ndarray:
    """The rows of the episodes that overlap a span of seconds, or of other marks whose anchors lie in it."""
    start, stop = span[0] * table.fs, span[1] * table.fs
    if isinstance(table, Episodes):
        return np.flatnonzero((table.stop > start) & (table.start < stop))
    return np.arange(*np.searchsorted(table.anchor, [start, stop]))


def marks_in(table: AnyMarks, span: tuple[float, float]) -> AnyMarks:
    return table.take(rows_in(table, span))


def dragged(event: Any, move: Callable[[float, float], object]) -> Generator[None, None, bool]:
    """Follow a press of the mouse until its release, and give whether it was a drag and not a click.

    `move` gets the pixels across and down from the press. On a busy machine napari drops moves, so the
    release counts as one.
    """
    pressed, is_drag = np.array(event.pos), False
    while event.type != "mouse_release":
        yield
        across, down = event.pos - pressed
        is_drag = is_drag or np.hypot(across, down) > _CLICK_PIXELS
        if is_drag:
            move(across, down)
    return bool(is_drag)
