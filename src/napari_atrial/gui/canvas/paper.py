"""A panel's picture at the canvas's own resolution: its grid, title, strips and time ruler."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from pyqtgraph import arrayToQPath
from qtpy.QtCore import QLineF, QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QFont, QImage, QPainter, QPen

from .palette import Palette, translucent
from .panel import RULER, TITLE, Panel
from .times import time_text
from .view import GUTTER, View

ROUND_SECONDS = (2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600)
_TIME_STEPS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, *ROUND_SECONDS)
LEFT, RIGHT, CENTRE = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight, Qt.AlignmentFlag.AlignHCenter


def dotted(parts: Iterable[str]) -> str:
    return "  ·  ".join(parts)


def time_step(view: View, least_pixels: float) -> float:
    """The shortest round interval that is at least so wide."""
    return next((step for step in _TIME_STEPS if step * view.zoom >= least_pixels), 86400)


def square_seconds(view: View) -> float:
    """What a large square of the grid spans: 0.2 s at 25 mm/s."""
    return time_step(view, 4.99 * view.mm)


class Paper:
    """The part of a panel that is on the canvas, to paint on in the sheet's coordinates."""

    def __init__(self, panel: Panel, view: View, palette: Palette, pixel_ratio: float) -> None:
        self.panel, self.view, self.palette, self._ratio = panel, view, palette, pixel_ratio
        self.top = int(max(panel.top, view.scroll))
        self.bottom = int(min(panel.bottom, view.scroll + view.height))
        shape = (math.ceil((self.bottom - self.top) * pixel_ratio), math.ceil(view.width * pixel_ratio))
        self._image = QImage(shape[1], shape[0], QImage.Format.Format_ARGB32_Premultiplied)
        self._image.fill(QColor(palette.paper))
        self.painter = QPainter(self._image)
        self.painter.scale(pixel_ratio, pixel_ratio)
        self.painter.translate(0, -self.top)
        self._font = QFont()
        self._font.setPixelSize(11)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.painter.end()

    def pixels(self) -> np.ndarray:
        """The picture as RGBA, with time along the first axis as on every layer."""
        image = self._image.convertToFormat(QImage.Format.Format_RGBA8888)
        bits: Any = image.constBits()
        if hasattr(bits, "setsize"):  # PyQt gives a bare pointer, PySide a buffer
            bits.setsize(image.sizeInBytes())
        pixels = np.frombuffer(bits, np.uint8).reshape(image.height(), image.width(), 4)
        return pixels.copy().swapaxes(0, 1)

    def fill(self, left: float, top: float, right: float, bottom: float, colour: str | QColor) -> None:
        self.painter.fillRect(QRectF(QPointF(left, top), QPointF(right, bottom)), QColor(colour))

    def tint(self, left: float, right: float, colour: str, opacity: float) -> None:
        """Fill the whole height of the panel's body between two columns."""
        self.fill(left, self.panel.body_top, right, self.panel.body_bottom, translucent(colour, opacity))

    def dot(self, x: float, y: float, reach: float, colour: str | QColor) -> None:
        self.fill(x - reach, y - reach, x + reach, y + reach, colour)

    def uprights(self, columns: Iterable[float], colour: str, opacity: float = 1.0) -> None:
        """Lines down the panel's body, at those columns that are in view."""
        top, bottom = self.panel.body_top, self.panel.body_bottom
        lines = [QLineF(x, top, x, bottom) for x in columns if GUTTER <= x <= self.view.width]
        self.lines(lines, translucent(colour, opacity))

    @contextmanager
    def clipped(self, headroom: int = 0) -> Iterator[None]:
        """Paint only on the panel's body, and so many pixels above it."""
        panel = self.panel
        self.painter.setClipRect(
            GUTTER, panel.body_top - headroom, self.view.width, panel.body_height + headroom
        )
        yield
        self.painter.setClipping(False)

    def cut_out(self, left: float, top: float, right: float, bottom: float) -> None:
        """Let the layer underneath show."""
        self.painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Clear)
        self.fill(left, top, right, bottom, "black")
        self.painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceOver)

    def text(
        self,
        x: float,
        y: float,
        words: str,
        colour: str = "",
        align: Qt.AlignmentFlag = LEFT,
        bold: bool = False,
    ) -> float:
        """Write at column `x`, centred on row `y`, and give the width."""
        self._font.setBold(bold)
        self.painter.setFont(self._font)
        self.painter.setPen(QColor(colour or self.palette.text))
        width = self.painter.fontMetrics().horizontalAdvance(words)
        self.painter.drawText(QPointF(x - width * {LEFT: 0, CENTRE: 0.5, RIGHT: 1}[align], y + 4), words)
        return width

    def gutter_text(self, y: float, words: str, bold: bool = False) -> None:
        self._font.setBold(bold)
        self.painter.setFont(self._font)
        fitting = self.painter.fontMetrics().elidedText(words, Qt.TextElideMode.ElideMiddle, GUTTER - 5)
        self.text(3, y, fitting, self.palette.ink if bold else "", bold=bold)

    def lines(self, lines: list[QLineF], colour: str | QColor, smooth: bool = False) -> None:
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth)
        self.painter.setPen(QPen(QColor(colour), 1))
        if lines:
            self.painter.drawLines(lines)

    def curve(self, x: np.ndarray, y: np.ndarray, colour: str, weight: int = 2) -> None:
        """A smooth line, broken at NaN. Hairlines side by side are many times quicker than a wide pen."""
        if np.isfinite(y).sum() < 2:
            return
        path = arrayToQPath(np.asarray(x, float), np.clip(y, self.top - 4000, self.bottom + 4000), "finite")
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.painter.setPen(QPen(QColor(colour), 0))
        for offset in np.linspace(-0.2, 0.2, round(weight * self._ratio)) * (weight - 1):
            self.painter.drawPath(path.translated(offset, offset))

    def grid(self) -> None:
        """Large squares 5 mm high, and as wide at the standard speeds, with five small ones each way."""
        view, panel, step = self.view, self.panel, square_seconds(self.view)
        top, bottom, palette = panel.body_top, panel.body_bottom, self.palette
        # Smooth upright lines are slow to draw, so one row of them is drawn and stretched.
        row = QImage(self._image.width(), 1, self._image.format())
        row.fill(QColor(palette.paper))
        across = QPainter(row)
        across.setRenderHint(QPainter.RenderHint.Antialiasing)
        fine = QColor(palette.minor_grid)
        for x in view.x(self._multiples(step / 5)).tolist():
            across.fillRect(QRectF((x - 0.5) * self._ratio, 0, self._ratio, 1), fine)
        across.end()
        self.painter.drawImage(QRectF(0, top, view.width, bottom - top), row)
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for y in np.arange(top, bottom, view.mm).tolist():
            self.painter.fillRect(QRectF(GUTTER, y - 0.5, view.width, 1), fine)
        lines = [QLineF(x, top, x, bottom) for x in view.x(self._multiples(step)).tolist()]
        lines += [QLineF(GUTTER, y, view.width, y) for y in np.arange(top, bottom, 5 * view.mm).tolist()]
        self.lines(lines, palette.major_grid)

    def title(self, name: str, state: str, details: str, legend: str = "") -> None:
        """The title stays on the canvas for as long as any of its panel does. `legend` is in orange."""
        top = min(self.top, self.panel.bottom - TITLE)
        self.fill(0, top, self.view.width, top + TITLE, self.palette.paper)
        self.fill(0, top, self.view.width, top + 1, self.palette.major_grid)
        x, y = 3.0, top + TITLE / 2
        if self.panel.role != "stack":
            self.text(x, y, "▸" if self.panel.folded else "▾")
            x += 11
        x += self.text(x, y, name, "" if self.panel.folded else self.palette.ink, bold=True) + 10
        if state:
            x += self.text(x, y, state, self.palette.alert, bold=True) + 10
        if legend:
            self.fill(x, y - 1, x + 14, y + 1, self.palette.alert)
            x += self.text(x + 19, y, legend, self.palette.alert) + 33
        self.text(x, y, details)

    def ruler(self, end: float, began_s: float | None) -> None:
        """The time axis, at the foot of the canvas or where the document ends, at row `end`.

        With the time of day at which the record began, it is a clock's.
        """
        view = self.view
        bottom = min(end, view.scroll + view.height)
        top = bottom - RULER
        if top >= self.bottom:
            return
        self.fill(0, top, view.width, bottom, self.palette.paper)
        if end > bottom + 2:
            self.text(3, top + 11, "drag ▲", self.palette.alert)
        is_short = view.stop < 3600 and began_s is None
        step = time_step(view, 62 if is_short else 84)
        decimals = max(0, -math.floor(math.log10(step)))
        times = self._multiples(step, began_s or 0.0)
        self.lines([QLineF(x, top, x, top + 4) for x in view.x(times).tolist()], self.palette.text)
        for time in times:
            if view.x(time) < view.width - (12 if is_short else 28):
                self.text(view.x(time), top + 11, time_text(time, decimals, began_s), align=CENTRE)

    def _multiples(self, step: float, shift: float = 0.0) -> np.ndarray:
        """The times in view that are multiples of a step, once `shift` is added."""
        start, stop = self.view.start + shift, self.view.stop + shift
        return np.arange(math.ceil(start / step - 1e-9), stop / step) * step - shift
