"""The measures that are published: the averaged wave, the leads one by one, the loop and the trends."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from pyqtgraph import BarGraphItem
from qtpy.QtWidgets import QSizePolicy, QTabWidget, QWidget

from ...measures import display
from ...measures.record import AtrialMeasures
from ...measures.summary import MEASURES
from ...measures.vectors import DIRECTIONS, PLANES
from ...model import Progress
from ...report.style import GREEN, SKY, VERMILION
from .. import files
from ..parts import choice, control, push_button, row, stack, text_label
from ..plots import Plot
from ..state.lifetime import follow
from ..workspace import Workspace
from .averaged_wave import AveragedWaveView
from .table import Table

_WAVE, _LEADS, _LOOP, _TRENDS = range(4)
_PICTURED = ("dominant_frequency_hz", "f_amplitude_uv", "p_duration_ms", "p_net_area_uv_ms")
_NO_WAVE = (
    "No P or flutter waves can be averaged: that needs three that look alike and stand clear of the noise."
)
_OLD = "This analysis was saved by an older version. Run Find beats and then Analyse to measure P waves."
_NO_LOOP = "A vector loop needs an averaged wave in a calibrated record, with two limb leads and V1 to V6."
_MOST_ROWS = 12
_MOST_TRENDS = 5
_MINUTES_FROM_S = 300


class MeasuresPanel(QWidget):
    """Only the tab in sight is worked out, and the two that read much of the record off the GUI thread."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._shown: tuple[object, ...] = ()
        self.status = text_label()
        self.kind = choice(
            [(label, name[0].upper() + name[1:]) for label, name in display.NAMES.items()],
            "This record has both kinds of wave",
            lambda _: self._sync(),
        )
        self.wave = AveragedWaveView(workspace)
        self.table = Table()
        new_plot = partial(Plot, workspace.viewer, axis_width=50)
        self.bars = [new_plot() for _ in range(2)]
        self.planes = [new_plot(*(DIRECTIONS[axis] for axis in axes)) for axes in PLANES.values()]
        self.trends = [new_plot() for _ in range(_MOST_TRENDS)]
        for plot in self.bars:
            plot.small_ticks()
        for plot in self.planes:
            plot.setAspectLocked(True)
            plot.invertY(True)
        self.planes[1].invertY(False)  # seen from the feet, with the back at the top
        self.tabs = control(QTabWidget())
        pages = (self.wave, stack(self.table, *self.bars, None), stack(*self.planes), stack(*self.trends))
        for page, title in zip(pages, ("Averaged wave", "Leads", "Loop", "Trends"), strict=True):
            self.tabs.addTab(page, title)
        self.tabs.currentChanged.connect(lambda _: self._sync())
        self.exports = {
            what: push_button(text, f"Write the table of {text.lower()} as CSV", partial(self._export, what))
            for what, text in (("wave_measures", "Waves"), ("leads", "Leads"), ("index_trends", "Trends"))
        }
        saving = row(text_label("Export", wrap=False), *self.exports.values(), None, self.kind)
        stack(self.tabs, self.status, saving, into=self)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        follow(self._sync, workspace.changed)

    def showEvent(self, event: object) -> None:
        self._sync()

    def _export(self, what: str) -> None:
        if page := self._workspace.page:
            files.export(self._workspace, page, what)

    def _sync(self) -> None:
        document = self._workspace.document
        if not self.isVisible():
            return
        analysis = document.analysis if document else None
        ready = analysis is not None and analysis.is_current("waves")
        self.tabs.setEnabled(ready)
        for button in self.exports.values():
            button.setEnabled(ready)
        if not self._shown or self._shown[0] is not document:
            self._clear()
        if analysis is None or not ready:
            self._shown = (document,)
            self._say("Working…" if self._workspace.busy else "Open a recording and press Analyse.")
            return
        inputs = (analysis.filtered, analysis.beats, analysis.atrial, analysis.episodes, analysis.waves)
        corrections = map(analysis.corrections.get, ("markers", "conduction"))
        key = (document, self.tabs.currentIndex(), self.kind.currentIndex(), *inputs, *corrections)
        if key != self._shown:
            self._shown = key
            self._show(analysis.measures)
            if analysis.beats and not analysis.beats.delineated.any():
                self._say(_OLD)

    def _clear(self) -> None:
        self.wave.hide()
        self.kind.hide()
        self.table.fill_with((), ())
        for plot in (*self.bars, *self.planes, *self.trends):
            plot.hide()

    def _say(self, text: str) -> None:
        self.status.setText(text)
        self.status.setVisible(bool(text))

    def _show(self, measures: AtrialMeasures) -> None:
        self._workspace.jobs.drop(self)
        waves = {w.label: w for w in (measures.p_wave, measures.flutter_wave) if w}
        tab = self.tabs.currentIndex()
        wave = waves.get(self.kind.currentData(), next(iter(waves.values()), None))
        self.kind.setVisible(len(waves) > 1 and tab in (_WAVE, _LOOP))
        if tab == _WAVE:
            self.wave.setVisible(wave is not None)
            self.wave.show_wave(wave)
            self._say("" if wave else _NO_WAVE)
        elif tab == _LOOP:
            self._show_loop(measures.loop(wave.label) if wave else None)  # type: ignore[arg-type]
        else:

            def work(progress: Progress) -> Any:
                return measures.leads().reset_index() if tab == _LEADS else measures.trends(progress=progress)

            self._say("Working…")
            done = self._show_leads if tab == _LEADS else self._show_trends
            self._workspace.jobs.start(
                "Measure", work, done, lambda why: self._say(why or "Cancelled."), owner=self
            )

    def _show_leads(self, table: Any) -> None:
        self._say("" if len(table.columns) > 1 else "This record has no atrial waves that can be measured.")
        self.table.fill_with(
            [display.HEADINGS[name] for name in table],
            table.round(display.DECIMALS).to_numpy(object).tolist(),
        )
        self.table.setFixedHeight(self.table.rowHeight(0) * (min(len(table), _MOST_ROWS) + 2))
        pictured = [name for name in _PICTURED if name in table and table[name].notna().any()]
        for plot, name in _used(self.bars, pictured):
            heights = table[name].fillna(0).to_numpy()
            plot.addItem(BarGraphItem(x=np.arange(len(table)), height=heights, width=0.6, brush=SKY, pen=SKY))
            plot.getAxis("bottom").setTicks([list(enumerate(table["lead"]))])
            plot.setLabel("left", display.HEADINGS[name])

    def _show_loop(self, loop: Any) -> None:
        self._say(_NO_LOOP if loop is None else "In µV, by Kors's transform. It runs from green towards red.")
        for plot, name in _used(self.planes, [] if loop is None else list(PLANES)):
            axes = PLANES[name]
            x, y = loop[:, list(axes)].T
            plot.plot(x, y, pen=SKY)
            dots = [len(x) // 5, 4 * len(x) // 5]
            plot.plot(
                x[dots], y[dots], pen=None, symbolPen=None, symbolSize=7, symbolBrush=[GREEN, VERMILION]
            )
            plot.setLabel("bottom", f"{name.capitalize()}: {DIRECTIONS[axes[0]]}")

    def _show_trends(self, table: Any) -> None:
        names = [name for name in table if name in MEASURES and table[name].notna().any()]
        # The P wave's minor indices give way, so that a paroxysmal record shows its f waves too.
        names = names[: _MOST_TRENDS - 2] + names[-2:] if len(names) > _MOST_TRENDS else names
        span, length = table["stop_s"].iloc[0], table["stop_s"].iloc[-1]
        unit_s, unit = (60, "min") if length >= _MINUTES_FROM_S else (1, "s")
        self._say(f"One point for each {span:.0f} s." if names else "There are no indices to follow.")
        time = (table["start_s"] + table["stop_s"]).to_numpy() / 2 / unit_s
        for plot, name in _used(self.trends, names):
            style = {"symbolSize": 4, "symbolPen": None, "symbolBrush": SKY, "connect": "finite"}
            plot.plot(time, table[name].to_numpy(), pen=SKY, **style)
            plot.setXRange(0, length / unit_s, padding=0)
            plot.setLabel("left", MEASURES[name].unit or None)
            plot.setLabel("bottom", f"{MEASURES[name].label}; time in {unit}")


def _used(plots: list[Plot], names: list[str]) -> list[tuple[Plot, str]]:
    """An empty plot for each name, as far as they go. Those that are left over are hidden."""
    for number, plot in enumerate(plots):
        plot.clear()
        plot.setVisible(number < len(names))
    return list(zip(plots, names, strict=False))
