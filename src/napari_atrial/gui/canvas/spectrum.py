"""The time-frequency panel: which part of the image to show, and the axis and trend over it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from qtpy.QtCore import QLineF

from ...model import TimeFrequency, Trend
from ...pipeline.catalog import STEPS
from ...report.style import GREY
from ..state.document import Document
from .layout import rhythms_in
from .panel import Panel
from .paper import RIGHT, Paper, dotted
from .strips import paint_strips
from .view import GUTTER, View

_MOST_COLUMNS = 2048
_LOG_TICKS = (1, 2, 3, 4, 6, 8, 10, 15, 20, 30, 50)
_LABEL_PIXELS = 13
_WAVES_OF = {"fibrillation": "f", "flutter": "flutter"}
_TREND_COLOUR = "#ffffff"


@dataclass(frozen=True)
class FrequencyAxis:
    """Maps Hz to rows of the sheet, rising upwards."""

    low: float
    high: float
    logarithmic: bool
    top: float
    bottom: float

    @classmethod
    def of(cls, image: TimeFrequency | None, panel: Panel) -> Self:
        if image is None or len(image.frequency) < 2:
            return cls(2.0, 12.0, False, panel.body_top, panel.body_bottom)
        half_row = panel.body_height / len(image.frequency) / 2
        low, high = image.frequency[[0, -1]]
        return cls(low, high, image.logarithmic, panel.body_top + half_row, panel.body_bottom - half_row)

    def y(self, hertz: Any) -> Any:
        if self.logarithmic:
            fraction = np.log(hertz / self.low) / np.log(self.high / self.low)
        else:
            fraction = (hertz - self.low) / (self.high - self.low)
        return self.bottom - fraction * (self.bottom - self.top)

    def hertz(self, y: float) -> float:
        fraction = (self.bottom - y) / (self.bottom - self.top)
        if self.logarithmic:
            return self.low * (self.high / self.low) ** fraction
        return self.low + fraction * (self.high - self.low)


def columns_in_view(image: TimeFrequency, view: View) -> tuple[int, int, int]:
    """The first and last column to show, and how many to pool into one. A short image is shown whole."""
    if len(image.time) <= _MOST_COLUMNS:
        return 0, len(image.time), 1
    first, last = np.searchsorted(image.time, [view.start, view.stop]).tolist()
    pool = -(-(last - first + 2) // _MOST_COLUMNS)
    return max(0, first - 1) // pool * pool, min(len(image.time), last + 1), pool


def pooled(image: TimeFrequency, first: int, last: int, pool: int) -> np.ndarray:
    part = image.power[first:last]
    if pool > 1:
        part = part[: len(part) // pool * pool].reshape(-1, pool, part.shape[1]).mean(axis=1)
    return np.nan_to_num(part).astype(np.float32, copy=False)


def contrast_limits(image: TimeFrequency) -> tuple[float, float]:
    sample = np.nan_to_num(image.power[:: max(1, len(image.power) // 2000)])
    return 0.0, float(np.percentile(sample, 99.5)) or 1.0


def paint_axis(paper: Paper, document: Document, state: str, image_shown: bool) -> None:
    panel = paper.panel
    image, trend = document.shown("spectrum"), document.shown("frequency")
    axis = FrequencyAxis.of(image, panel)
    if image is not None and image_shown:
        paper.cut_out(GUTTER, panel.body_top, paper.view.width, panel.body_bottom)
    last_y = np.inf
    step = next(
        (hz for hz in (1, 2, 5, 10) if axis.y(axis.high - hz) - axis.y(axis.high) > _LABEL_PIXELS), 20
    )
    for hertz in _LOG_TICKS if axis.logarithmic else range(step, int(axis.high) + 1, step):
        y = axis.y(hertz)
        if panel.body_top + 3 <= y <= panel.body_bottom - 3 and last_y - y > _LABEL_PIXELS:
            paper.text(GUTTER - 7, y, f"{hertz} Hz", align=RIGHT)
            paper.lines([QLineF(GUTTER - 4, y, GUTTER, y)], paper.palette.text)
            last_y = y
    details = [f"lead {(image or trend).lead}"] if image or trend else []
    if image is not None and image.history:
        details.append(STEPS["spectrum"].method(image.history[-1].method).title)
    if trend is not None:
        pinned = document.pinned.trend if document.pinned else None
        if pinned is not None and pinned is not trend:
            _paint_trend(paper, axis, pinned, GREY)
        colour = _TREND_COLOUR if image is not None and image_shown else paper.palette.ink
        about = _about_trend(rhythms_in(document, *panel.span), _paint_trend(paper, axis, trend, colour))
        details = (
            ["click to open" if about.startswith("line: ") else about] if panel.folded else [*details, about]
        )
    paint_strips(paper, document)
    paper.title("Time-frequency", state, dotted(details))


def _paint_trend(paper: Paper, axis: FrequencyAxis, trend: Trend, colour: str) -> bool:
    """Draw the line, and say whether any of it is in view."""
    panel, view = paper.panel, paper.view
    first, last = np.searchsorted(trend.time, [view.start, view.stop])
    rows = slice(max(0, first - 1), last + 1, max(1, (last - first) // (2 * view.width)))
    x, y = view.x(trend.time[rows]), axis.y(trend.frequency[rows])
    if not panel.folded:
        with paper.clipped():
            paper.curve(x, y + 1.5, "#000000", weight=3)
            paper.curve(x, y, colour, weight=3)
    return bool(np.isfinite(y).any())


def _about_trend(rhythms: set[str], has_line: bool) -> str:
    """What the line is, or why there is none. Only the episodes say what the atria do."""
    waves = " and ".join(name for rhythm, name in _WAVES_OF.items() if rhythm in rhythms)
    if has_line and waves:
        return f"line: frequency of the {waves} waves"
    if has_line:
        return "line: strongest frequency" + (", in a regular rhythm" if rhythms == {"regular"} else "")
    if waves:
        return f"the {waves} waves are too faint to track here"
    if "regular" in rhythms:
        return "regular rhythm: no f or flutter waves"
    return "rhythm undetermined: no frequency" if rhythms else "no frequency here"
