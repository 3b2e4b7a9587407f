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
_RATES = (20.0, 200.0)


class Overview(QWidget):
    """A click or a drag goes there."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._shown: object = None
        self._backdrop: tuple[object, QPixmap] | None = None
        self.setFixedHeight(50)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setToolTip(
            "The whole record: rhythm above, heart rate from 20 to 200 a minute below. Click to go there."
        )
        follow(self._repaint, workspace.sheet.drawn, workspace.changed)

    def _repaint(self) -> None:
        """Any repaint makes Qt compose the whole window anew, so ask for none that is idle."""
        document, workspace = self._workspace.document, self._workspace
        marks = document and (document.marks("beats"), document.marks("episodes"))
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
            content = (document.ecg.duration, document.marks("beats"), document.marks("episodes"))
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

    def _draw_backdrop(self, palette: Palette, duration: float, beats: Any, episodes: Any) -> QPixmap:
        ratio, scale = self.devicePixelRatioF(), self.width() / duration
        picture = QPixmap(self.size() * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(QColor(palette.paper))
        painter = QPainter(picture)
        font = painter.font()
        font.setPixelSize(10)
        painter.setFont(font)
        if isinstance(episodes, Episodes):
            # The shortest are painted last, so that none is lost under a neighbour.
            for row in np.argsort(episodes.start - episodes.stop):
                left, right = (ends[row] / episodes.fs * scale for ends in (episodes.start, episodes.stop))
                painter.fillRect(
                    QRectF(left, 0, max(1.0, right - left), _BAR), QColor(label_colour(episodes.label[row]))
                )
                if right - left > 70:
                    painter.setPen(QColor("black"))
                    painter.drawText(QPointF(left + 4, _BAR - 3), str(episodes.label[row]))
        if isinstance(beats, Beats) and len(beats) > 2:
            self._draw_rate(painter, palette, beats, scale)
        painter.setPen(QColor(palette.text))
        corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
        painter.drawText(self.rect().adjusted(0, 0, -4, -1), corner, clock(duration))
        painter.end()
        return picture

    def _draw_rate(self, painter: QPainter, palette: Palette, beats: Beats, scale: float) -> None:
        stride = max(1, 3 * len(beats) // self.width())
        times = beats.time[::stride]
        rate = 60 * stride / np.maximum(np.diff(times), 1e-3)
        y = np.interp(rate, _RATES, (self.height() - 1, _BAR + 1))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(palette.ink), 0))
        painter.drawPath(arrayToQPath(times[1:] * scale, y))
        painter.setPen(QColor(palette.text))
        painter.drawText(QPointF(4, self.height() - 3), "heart rate")
