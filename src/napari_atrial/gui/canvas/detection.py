"""The panel of what a wave method decides by: its trace, and its threshold as a line across it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self
from weakref import ref

import numpy as np
from qtpy.QtCore import QLineF

from ...model import Marks, Recording, Waves
from ...pipeline.catalog import STEPS
from ...pipeline.method import Method
from ...report.style import GREY, label_colour
from ..state.document import Document
from .envelope import line_in_view
from .layout import SIGNALS
from .palette import translucent
from .panel import Panel
from .paper import RIGHT, Paper, dotted
from .view import GUTTER, marks_in

_MARGIN = 6
_MOST_DOTS = 400
_ROUND_THE_VIEW_S = 120  # a method sees a long record in parts of about four minutes


@dataclass(frozen=True, eq=False)
class Threshold:
    """A method's threshold, on an axis from `low` to `high`.

    Its `option` is either a least confidence, on an axis from 0 to 1, or else the percentage of the trace's
    `samples` that lie above it. It is None if the trace has no such threshold.
    """

    option: str | None
    value: float
    low: float
    high: float
    samples: np.ndarray
    panel: Panel

    @classmethod
    def of(cls, document: Document, panel: Panel) -> Self:
        assert panel.recording is not None
        options = document.analysis.settings.choice("waves").options
        if _method_of(document.marks("waves")) is not document.analysis.settings.method("waves"):
            options = {}  # the trace is still that of the method before
        samples = _ordered(ref(panel.recording), int(sum(panel.span) / 2 // 60))
        option = next((name for name in ("min_confidence", "threshold_percent") if name in options), None)
        low, high = (0.0, 1.0) if option == "min_confidence" else _ends(samples)
        return cls(option, options.get(option or "", 0.0), low, high, samples, panel)

    @property
    def level(self) -> float:
        if self.option == "threshold_percent":
            return float(self.samples[round((1 - self.value / 100) * (len(self.samples) - 1))])
        return self.value

    def y(self, level: Any) -> Any:
        height = self.panel.body_height - 2 * _MARGIN
        return self.panel.body_bottom - _MARGIN - height * (level - self.low) / (self.high - self.low)

    def value_at(self, y: float) -> float:
        """What the option would be with the line on a row of the sheet."""
        level = float(np.interp(y, [self.y(self.high), self.y(self.low)], [self.high, self.low]))
        if self.option == "threshold_percent":
            return 100 * (1 - float(np.searchsorted(self.samples, level)) / len(self.samples))
        return level


def paint_detection(paper: Paper, document: Document, state: str) -> None:
    panel, view, palette = paper.panel, paper.view, paper.palette
    assert panel.recording is not None
    threshold = Threshold.of(document, panel)
    low, high = _ends(threshold.samples)
    is_confidence = threshold.option == "min_confidence"
    # The trace of an analysis that an older release saved is no probability, and is only scaled to fit.
    is_on_axis = not is_confidence or (low >= -0.1 and high <= 1.1)
    with paper.clipped():
        waves, pinned = document.marks("waves"), document.pinned.waves if document.pinned else None
        ghost = pinned.emphasised if pinned is not None and _method_of(pinned) is _method_of(waves) else None
        for signal, colour in ((ghost, GREY), (panel.recording, palette.atrial_ink)):
            if signal is not None:
                (samples,), (values,) = line_in_view(signal, panel.span, [0], view.width, view)
                values = values if is_on_axis else (values - low) / (high - low)
                paper.curve(view.x(samples / signal.fs), threshold.y(values), colour)
        if is_confidence and isinstance(waves, Waves):
            _paint_confidences(paper, threshold, waves)
    details = ["the combined leads"] if threshold.option else []
    if is_confidence:
        for level in (0, 1):
            paper.text(GUTTER - 5, threshold.y(level), str(level), align=RIGHT)
        details = ["the probability of a wave"] * is_on_axis + ["dots: each wave's confidence"]
    if threshold.option:
        y, words = threshold.y(threshold.level), f"{threshold.value:g}{'' if is_confidence else '%'}"
        paper.lines([QLineF(GUTTER, y, view.width, y)], palette.alert)
        paper.fill(0, y - 7, GUTTER, y + 7, palette.alert)
        paper.text(GUTTER - 5, y, f"↕ {words}", palette.paper, RIGHT, bold=True)
        details.append("drag the line to set the threshold")
    paper.title(SIGNALS[panel.role], state, dotted(details))


def _paint_confidences(paper: Paper, threshold: Threshold, waves: Waves) -> None:
    waves = marks_in(waves, paper.panel.span)
    waves = waves.take(np.isfinite(waves.confidence))
    places = zip(paper.view.x(waves.time), threshold.y(waves.confidence), waves.label, strict=True)
    for x, y, label in places if len(waves) <= _MOST_DOTS else ():
        reach, opacity = (1.5, 0.6) if label == "f" else (2.5, 1.0)
        paper.dot(x, y, reach, translucent(label_colour(label), opacity))


def _method_of(waves: Marks | None) -> Method | None:
    made = [] if waves is None else [entry.method for entry in waves.history if entry.step == "waves"]
    return STEPS["waves"].method(made[-1]) if made else None


def _ends(ordered: np.ndarray) -> tuple[float, float]:
    return float(ordered[0]), float(max(ordered[-1], ordered[0] + 1e-9))


@lru_cache(maxsize=2)
def _ordered(trace: ref[Recording], minute: int) -> np.ndarray:
    """The samples round a minute of the record, from the lowest up. There is at least one."""
    signal = trace()
    assert signal is not None
    first, last = (round((60 * minute + 30 + side * _ROUND_THE_VIEW_S) * signal.fs) for side in (-1, 1))
    values = np.asarray(signal.signal[max(0, first) : min(last, len(signal)), 0])
    return np.sort(values[np.isfinite(values)]) if np.isfinite(values).any() else np.zeros(1)
