"""A strip of the whole record: its episodes, its heart rate, and where the view is."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyqtgraph import arrayToQPath
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPixmap
from qtpy.QtWidgets import QWidget

from ...model import Beats, Episodes
from ...model.clock import clock
from ...report.style import label_colour
from ..canvas.palette import Palette, palette_of, translucent
from ..state.lifetime import follow
from ..workspace import Workspace

_BAR = 14
_REFERENCE_BAR = 7
_RATE_STEP = 20  # beats a minute: the scale's ends are multiples of it


class Overview(QWidget):
    """A click or a drag goes there."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._shown: object = None
        self._backdrop: tuple[object, QPixmap] | None = None
        self.rates: tuple[int, int] | None = None
        """The ends of the heart rate's scale, in beats a minute."""
        self.setFixedHeight(58)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setToolTip(
            "The whole record: its rhythm, any reference's, and the heart rate. Click to go there."
        )
        follow(self._repaint, workspace.sheet.drawn, workspace.changed)

    def _repaint(self) -> None:
        """Any repaint makes Qt compose the whole window anew, so ask for none that is idle."""
        document, workspace = self._workspace.document, self._workspace
        marks = document and (document.marks("beats"), document.marks("episodes"), document.reference_rhythm)
        shown = (document, marks, workspace.sheet.view, workspace.viewer.theme)
        if shown != self._shown:
            self._shown = shown
            self.update()

    def mousePressEvent(self, event: Any) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: Any) -> None:
        document, sheet = self._workspace.document, self._workspace.sheet
        if document is None:
            return
        per_pixel = document.ecg.duration / self.width()
        time = event.position().x() * per_pixel
        episodes = document.marks("episodes")
        if episodes is not None and len(episodes) and event.position().y() < _BAR:
            # In a long record a pixel is many seconds, so a click near a change of rhythm goes right to it.
            nearest = episodes.time[np.abs(episodes.time - time).argmin()]
            time = nearest if abs(nearest - time) < 5 * per_pixel else time
        sheet.go_to(float(time))

    def paintEvent(self, event: Any) -> None:
        document, view = self._workspace.document, self._workspace.sheet.view
        palette = palette_of(self._workspace.viewer.theme)
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor(palette.paper))
        if document is not None:
            content = (
                document.ecg.duration,
                document.marks("beats"),
                document.marks("episodes"),
                document.reference_rhythm,
            )
            key = (content, palette, self.width())
            if self._backdrop is None or self._backdrop[0] != key:
                self._backdrop = key, self._draw_backdrop(palette, *content)
            painter.drawPixmap(0, 0, self._backdrop[1])
            scale = (self.width() - 1) / document.ecg.duration
            painter.setPen(QColor(palette.ink))
            painter.setBrush(translucent(palette.ink, 0.12))
            width = max(2.0, min(view.span, document.ecg.duration) * scale)
            painter.drawRect(QRectF(view.start * scale, 0, width, self.height() - 1))
        painter.end()

    def _draw_backdrop(
        self, palette: Palette, duration: float, beats: Any, episodes: Any, reference: Any
    ) -> QPixmap:
        ratio, scale = self.devicePixelRatioF(), self.width() / duration
        picture = QPixmap(self.size() * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(QColor(palette.paper))
        painter = QPainter(picture)
        font = painter.font()
        font.setPixelSize(10)
        painter.setFont(font)
        top = _BAR
        if isinstance(episodes, Episodes):
            _draw_episodes(painter, episodes, scale, 0, _BAR)
        if isinstance(reference, Episodes):
            _draw_episodes(painter, reference, scale, _BAR + 1, _REFERENCE_BAR)
            top += _REFERENCE_BAR + 1
        if isinstance(beats, Beats) and len(beats) > 2:
            self._draw_rate(painter, palette, beats, scale, top)
        painter.setPen(QColor(palette.text))
        corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
        painter.drawText(self.rect().adjusted(0, 0, -4, -1), corner, clock(duration))
        painter.end()
        return picture

    def _draw_rate(self, painter: QPainter, palette: Palette, beats: Beats, scale: float, top: int) -> None:
        stride = max(1, 3 * len(beats) // self.width())
        times = beats.time[::stride]
        rate = 60 * stride / np.maximum(np.diff(times), 1e-3)
        slow, fast = np.percentile(rate, [0.5, 99.5]) / _RATE_STEP
        self.rates = (int(slow) * _RATE_STEP, (int(fast) + 1) * _RATE_STEP)
        rows = (self.height() - 6, top + 6)
        painter.setPen(QColor(palette.major_grid))
        for y in rows:
            painter.drawLine(0, y, self.width(), y)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(palette.ink), 0))
        painter.drawPath(arrayToQPath(times[1:] * scale, np.interp(rate, self.rates, rows)))
        painter.setPen(QColor(palette.text))
        painter.setBackground(translucent(palette.paper, 0.8))
        painter.setBackgroundMode(Qt.BGMode.OpaqueMode)
        for y, text in zip(rows, (f"{self.rates[0]}", f"{self.rates[1]} bpm"), strict=True):
            painter.drawText(QPointF(3, y + 4), text)


def _draw_episodes(painter: QPainter, episodes: Episodes, scale: float, top: int, height: int) -> None:
    """The shortest are painted last, so that none is lost under a neighbour."""
    painter.setPen(QColor("black"))
    for row in np.argsort(episodes.start - episodes.stop):
        left, right = (ends[row] / episodes.fs * scale for ends in (episodes.start, episodes.stop))
        label = str(episodes.label[row])
        painter.fillRect(QRectF(left, top, max(1.0, right - left), height), QColor(label_colour(label)))
        if right - left > 70 and height == _BAR:
            painter.drawText(QPointF(left + 4, top + height - 3), label)
