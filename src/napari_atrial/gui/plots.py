"""pyqtgraph plots that follow napari's theme."""

from __future__ import annotations

from typing import Any

import pyqtgraph as pg
from napari import Viewer
from napari.settings import get_settings

from .canvas.palette import palette_of


class Plot(pg.PlotWidget):
    """With `axis_width` in pixels, it lines up with others under it, and the mouse does not move it."""

    def __init__(self, viewer: Viewer | None, bottom: str = "", left: str = "", axis_width: int = 0) -> None:
        super().__init__(enableMenu=False)
        if axis_width:
            self.getAxis("left").setWidth(axis_width)
            self.setMouseEnabled(False, False)
        self.setAntialiasing(True)
        self.setMinimumHeight(70)
        self.hideButtons()
        self.getPlotItem().layout.setContentsMargins(1, 1, 1, 5)  # or the label's descenders are cut off
        for side, label in (("bottom", bottom), ("left", left)):
            self.getAxis(side).enableAutoSIPrefix(False)
            self.setLabel(side, label or None)
        self._restyle(viewer.theme if viewer else get_settings().appearance.theme)
        if viewer:
            viewer.events.theme.connect(self._on_theme)

    def small_ticks(self) -> None:
        """Make room for the names of twelve leads along the bottom."""
        font = self.font()
        font.setPixelSize(9)
        self.getAxis("bottom").setTickFont(font)

    def _on_theme(self, event: Any) -> None:
        self._restyle(event.value)

    def _restyle(self, theme: str) -> None:
        palette = palette_of(theme)
        self.setBackground(palette.paper)
        for side in ("bottom", "left"):
            self.getAxis(side).setPen(palette.text)
            self.getAxis(side).setTextPen(palette.text)
