"""The independent atrial sources: their measures, spectra and weights, and the choice among them."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyqtgraph import BarGraphItem
from qtpy.QtWidgets import QSizePolicy, QWidget

from ...cancellation.sources import Sources, separate_sources
from ...metrics import power_spectrum
from ...model import Progress, Recording, options_of
from ...model.clock import clock
from ...pipeline.analysis import Analysis
from ...pipeline.run import run
from ...report.style import SERIES
from ..canvas.page import Page
from ..forms.fields import Fields
from ..messages import reporting
from ..parts import push_button, row, stack, text_label
from ..plots import Plot
from ..state.contest import cropped
from ..state.padding import on_record_axis
from ..workspace import Workspace
from .table import Table

_HEADERS = ("Source", "Peak Hz", "Conc. %", "Kurtosis", "Band %", "Rule")
_TOP_HZ = 20


class SourcesPanel(QWidget):
    """The selected rows are the chosen sources. At first they are those that the rule takes."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._found: tuple[Page, Sources, int] | None = None
        self.fields = Fields(options_of(separate_sources))
        self.separate = push_button(
            "Separate", "In a long record, the minute round the view is used", self._separate
        )
        self.reset = push_button("Reset", "Back to the defaults", self.fields.reset)
        self.project = push_button("Project", "Add the selected sources up in each lead", self._project)
        self.project.setEnabled(False)
        self.by_band = push_button(
            "Choose by band", "Take the sources with a fifth of their power from 3 to 12 Hz", self._by_band
        )
        self.by_band.hide()
        self.table = Table(self._plot)
        self.table.setSelectionMode(Table.SelectionMode.MultiSelection)
        self.table.setMinimumHeight(130)
        self.spectra = Plot(workspace.viewer, "frequency (Hz)", "power")
        self.weights = Plot(workspace.viewer, left="weight")
        self.spectra.addLegend(offset=(-4, 4), verSpacing=-8, colCount=2)
        self.status = text_label("Press Separate.")
        buttons = row(self.separate, self.reset, self.by_band, self.project)
        stack(self.fields.native, buttons, self.table, self.spectra, self.weights, self.status, into=self)
        self.weights.small_ticks()
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

    def _by_band(self) -> None:
        self.fields.values = self.fields.values | {"rule": "band"}
        self._separate()

    def _separate(self) -> None:
        page, view, options = self._workspace.page, self._workspace.sheet.view, self.fields.values
        if page is None:
            self.status.setText("Open a recording first.")
            return
        start, stop = page.document.working_span(view.ends)
        analysis = page.document.analysis

        def done(sources: Sources) -> None:
            self._show(page, sources, round(start * analysis.ecg.fs))
            offers_band = not sources.chosen.any() and options["rule"] != "band"
            self.by_band.setVisible(offers_band)
            hint = "Click rows to change the choice."
            if not sources.chosen.any():
                hint = f"None meets the rule: {'press Choose by band, or ' * offers_band}click rows."
            self.status.setText(" ".join([f"{clock(start)} to {clock(stop)}.", *sources.notes, hint]))

        self.status.setText("Working…")
        self._workspace.jobs.start(
            "Separate sources",
            lambda progress: _sources(analysis, start, stop, options, progress),
            done,
            self.status.setText,
            owner=self,
        )

    def _show(self, page: Page, sources: Sources, offset: int) -> None:
        self._found = (page, sources, offset)
        columns = (
            sources.frequency,
            100 * sources.concentration,
            sources.kurtosis,
            100 * sources.band_share,
            np.where(sources.chosen, "yes", "no"),
        )
        self.table.fill_with(
            _HEADERS, list(zip(sources.signal.leads, *(c.tolist() for c in columns), strict=True))
        )
        self.table.select_rows(np.flatnonzero(sources.chosen).tolist())
        self._plot()
        _show_signal(page, "sources", sources.signal, offset)

    def _plot(self) -> None:
        self.spectra.clear()
        self.weights.clear()
        rows = sorted(self.table.selected_rows())
        self.project.setEnabled(bool(rows))
        if self._found is None:
            return
        sources = self._found[1]
        rows = rows or list(range(len(sources.chosen)))
        frequency, power = power_spectrum(sources.signal.signal, sources.signal.fs)
        shown, places = frequency <= _TOP_HZ, np.arange(len(sources.leads))
        for place, number in enumerate(rows):
            colour, width = SERIES[number % len(SERIES)], 0.8 / len(rows)
            self.spectra.plot(
                frequency[shown], power[shown, number], pen=colour, name=sources.signal.leads[number]
            )
            x0 = places - 0.4 + place * width
            self.weights.addItem(
                BarGraphItem(x0=x0, width=width, height=sources.weights[:, number], brush=colour, pen=colour)
            )
        self.weights.getAxis("bottom").setTicks([list(enumerate(sources.leads))])

    def _project(self) -> None:
        assert self._found is not None
        page, sources, offset = self._found
        with reporting():
            _show_signal(page, "projected", sources.project(self.table.selected_rows()), offset)


def _show_signal(page: Page, role: str, signal: Recording, offset: int) -> None:
    page.document.extras[role] = on_record_axis(signal, offset, page.document.ecg)
    page.document.changed.emit()
    page.reveal(role, f"{role} traces")


def _sources(
    analysis: Analysis, start: float, stop: float, options: dict[str, Any], progress: Progress
) -> Sources:
    part = cropped(analysis, (start, stop))
    ready = Analysis(part.replace(beats=None), analysis.settings, beats=part.beats)
    ready = run(ready, ["filter"] if part.beats is not None else ["filter", "beats"], progress)
    return separate_sources(ready.result("filter"), ready.result("beats"), **options)
