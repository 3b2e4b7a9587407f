"""Plots of the trends and of the spectral profile, over the whole record or the time in view."""

from __future__ import annotations

import numpy as np
from pyqtgraph import LinearRegionItem
from qtpy.QtWidgets import QSizePolicy, QWidget

from ...conduction.intervals import interval_trends
from ...model import Trend
from ...model.clock import clock
from ...pipeline.analysis import Analysis
from ...report.rendering import time_unit
from ...report.style import SERIES
from ...report.wording import shown
from ..canvas.page import Page
from ..parts import choice, push_button, row, stack, text_label
from ..plots import Plot
from ..state.lifetime import follow
from ..workspace import Workspace

_TRENDS = {"frequency": "Hz", "amplitude": "µV", "decay": "decay γ", "quality": "quality κ"}
_INTERVALS = {"PR": "PR (ms)", "PP": "PP (ms)"}
_LEAST_RANGE_MS = 40  # or a steady interval's jitter would fill its plot
_MEANS = {"frequency_hz": "{} Hz", "frequency_sd_hz": "σ {} Hz", "amplitude_uv": "{} µV"}
_MEANS |= {"decay": "γ {}", "quality": "κ {}"}
_MOST_POINTS = 2000

Series = dict[str, tuple[np.ndarray, np.ndarray]]


class TrendsPanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._made_from: tuple[Analysis | None, Trend | None] = (None, None)
        self._series: Series = {}
        self._drawn: tuple[float, float] | None = None
        self.plots = {
            name: Plot(workspace.viewer, left=label, axis_width=54)
            for name, label in (_INTERVALS | _TRENDS).items()
        }
        self.profile = Plot(workspace.viewer, "frequency (Hz)", "profile", axis_width=54)
        self.curves = {
            name: plot.plot(
                pen=None if name in _INTERVALS else SERIES[0],
                symbol="o",
                symbolSize=3,
                symbolPen=None,
                symbolBrush=SERIES[0],
            )
            for name, plot in self.plots.items()
        }
        self._in_view = [
            LinearRegionItem(movable=False, pen=SERIES[1], brush=(230, 159, 0, 40)) for _ in self.plots
        ]
        for plot, region in zip(self.plots.values(), self._in_view, strict=True):
            plot.addItem(region, ignoreBounds=True)
        self.profile_curve = self.profile.plot(pen=SERIES[1])
        self.caption = text_label()
        self.track = push_button(
            "Track by the spectral profile",
            "Stridh's method, which also gives the profile",
            workspace.on_page(self._track),
        )
        self.whole = choice(
            [(True, "Whole record"), (False, "In view")], "The time to plot", lambda _: self._sync()
        )
        stack(row(self.caption, self.whole), *self.plots.values(), self.profile, self.track, into=self)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        follow(self._sync, workspace.sheet.drawn)

    def showEvent(self, event: object) -> None:
        self._sync()

    def _track(self, page: Page) -> None:
        page.document.configure(page.document.analysis.settings.using("frequency", "profile"))
        self._workspace.run(page, "frequency")

    def _sync(self) -> None:
        if not self.isVisible():
            return
        document, view = self._workspace.document, self._workspace.sheet.view
        trend: Trend | None = document.shown("frequency") if document else None
        analysis = document.analysis if document else None
        if (analysis, trend) != self._made_from:
            self._made_from, self._series, self._drawn = (analysis, trend), _series_of(analysis, trend), None
            self.caption.setText(_caption(analysis, trend, self._series))
        whole = (0.0, analysis.ecg.duration if analysis else 1.0)
        span = whole if self.whole.currentData() else view.ends
        if span != self._drawn:
            self._draw(span)
        for region in self._in_view:
            region.setVisible(view.start > span[0] or view.stop < span[1])
            region.setRegion(np.divide(view.ends, time_unit(span)[0]))
        has_profile = trend is not None and trend.profile is not None and "frequency" in self._series
        self.profile.setVisible(has_profile)
        self.track.setVisible("frequency" in self._series and not has_profile)
        if trend is not None and trend.profile is not None and has_profile:
            middle = min(int(np.searchsorted(trend.time, (view.start + view.stop) / 2)), len(trend.time) - 1)
            self.profile_curve.setData(trend.profile_frequency, np.nan_to_num(trend.profile[middle]))
            self.profile.setLabel("bottom", f"frequency (Hz), profile at {clock(trend.time[middle])}")

    def _draw(self, span: tuple[float, float]) -> None:
        self._drawn, (unit_s, unit) = span, time_unit(span)
        for name, plot in self.plots.items():
            plot.setVisible(name in self._series)
        for name, (time, values) in self._series.items():
            first, last = np.searchsorted(time, span)
            rows = slice(max(0, first - 1), last + 1, 1 + (last - first) // _MOST_POINTS)
            plot, curve, values = self.plots[name], self.curves[name], values[rows]
            plot.setXRange(*np.divide(span, unit_s), padding=0)
            plot.setLabel("bottom", f"time ({unit})" if name == [*self._series][-1] else None)
            if not np.isfinite(values).any():
                curve.clear()
                continue
            curve.setData(
                time[rows] / unit_s, values, connect="finite", symbolSize=5 if len(values) < 200 else 3
            )
            if name in _INTERVALS:
                spare = max(0, _LEAST_RANGE_MS - np.ptp(values)) / 2
                plot.setYRange(values.min() - spare, values.max() + spare, padding=0.1)


def _series_of(analysis: Analysis | None, trend: Trend | None) -> Series:
    """The times and values of each plot that has any."""
    series: Series = {}
    if analysis and analysis.beats and analysis.waves and (links := analysis.conduction):
        series |= interval_trends(analysis.beats, analysis.waves, links, (0, analysis.ecg.duration))
    if trend is not None:
        series |= {name: (trend.time, getattr(trend, name)) for name in _TRENDS}
    return {name: pair for name, pair in series.items() if np.isfinite(pair[1]).any()}


def _caption(analysis: Analysis | None, trend: Trend | None, series: Series) -> str:
    if analysis is None or trend is None:
        return "There is no trend yet: press Analyse."
    stale = "Out of date. " * ("frequency" in analysis.stale)
    if "frequency" not in series:
        return f"{stale}No f or flutter waves were tracked."
    means = ", ".join(_MEANS.get(name, name + " {}").format(shown(v)) for name, v in trend.summary.items())
    return f"{stale}Lead {trend.lead}." + f" Over the record: {means}." * bool(means)
