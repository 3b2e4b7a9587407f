"""Cancellation methods side by side on one lead."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qtpy.QtWidgets import QCheckBox, QComboBox, QSizePolicy, QWidget

from ...metrics import power_spectrum
from ...model import Progress, Recording
from ...model.clock import clock
from ...pipeline.catalog import STEPS
from ...pipeline.compare import Comparison, compare_methods
from ...report.style import GREY
from ..messages import text_label
from ..plots import SERIES, Plot, pen
from ..state.lifetime import follow
from ..state.spans import working_span
from ..workspace import Workspace
from .parts import Table, push, row, stack

_AT_FIRST = ("bayes", "abs", "wabs")
_HEADERS = (
    "Method",
    "Residue (lower is better)",
    "Spectral concentration",
    "Correlation with the truth",
    "Time (ms)",
)
_TOP_HZ = 20


class ComparePanel(QWidget):
    """It compares when it opens and at each change of the methods or the lead."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._request: object = None
        self._inputs: tuple[object, ...] = ()
        self.results: list[Comparison] = []
        self.methods = {method.name: QCheckBox(method.name) for method in STEPS["cancel"].methods}
        for name, box in self.methods.items():
            box.setChecked(name in _AT_FIRST)
            box.setToolTip(STEPS["cancel"].method(name).title)
            box.toggled.connect(self._compare)
        self.lead = QComboBox()
        self.lead.activated.connect(self._compare)
        self.traces, self.spectra = (
            Plot(workspace.viewer, "time (s)"),
            Plot(workspace.viewer, "frequency (Hz)", "power"),
        )
        self.traces.setMouseEnabled(y=False)
        self.traces.getAxis("left").setWidth(70)
        self.spectra.getAxis("left").setStyle(showValues=False)
        self.spectra.setFixedWidth(250)
        self.table = Table()
        self.table.setSelectionMode(Table.SelectionMode.SingleSelection)
        self.status = text_label()
        self.status.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.again = push(
            "Compare this view", "In a long record, the minute round the view is compared", self._compare
        )
        self.use = push("Use the selected method", "Make its result the atrial signal", self._use)
        plots = row(self.traces, self.spectra)
        plots.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        controls = row(*self.methods.values(), None, text_label("Lead"), self.lead)
        stack(controls, plots, self.table, row(self.status, self.again, self.use), into=self)
        self.table.on_selection(self._on_row)
        follow(self._sync, workspace.changed)

    def showEvent(self, event: object) -> None:
        self._sync()

    def _sync(self) -> None:
        document = self._workspace.document
        self.setEnabled(document is not None)
        if document is None or not self.isVisible():
            return
        analysis = document.analysis
        inputs = (document, analysis.beats, analysis.settings.choice("filter"))
        if inputs != self._inputs:
            if not self._inputs or self._inputs[0] is not document:
                self.lead.clear()
                self.lead.addItems(document.ecg.leads)
                self.lead.setCurrentIndex(document.ecg.lead_index(analysis.settings.lead))
            self._inputs = inputs
            self._compare()

    def _compare(self, *_: object) -> None:
        document, view = self._workspace.document, self._workspace.sheet.view
        if document is None:
            return
        start, stop = working_span(document, view.start + view.span / 2)
        analysis, truth, lead = document.analysis, document.extras.get("truth"), self.lead.currentIndex()
        names = [name for name, box in self.methods.items() if box.isChecked()]
        self._request = request = object()

        def work(progress: Progress) -> tuple[list[Comparison], Recording | None]:
            part = analysis.ecg.replace(beats=analysis.beats if analysis.is_current("beats") else None).crop(
                start, stop
            )
            known = truth and truth.crop(start, stop)
            found = compare_methods(
                part.replace(beats=None),
                names,
                lead=lead,
                beats=part.beats,
                truth=known,
                settings=replace(analysis.settings, seeds=(), non_waves=()),
                progress=progress,
            )
            return found, known and known.pick([lead])

        def done(outcome: tuple[list[Comparison], Recording | None]) -> None:
            if request is self._request:
                self._show(*outcome, start)
                self.status.setText(" ".join([f"{clock(start)} to {clock(stop)}.", *self._refusals()]))

        self.status.setText("Working…" if names else "Tick a method.")
        if names:
            self._workspace.jobs.start("Compare methods", work, done, self.status.setText, owner=self)

    def _refusals(self) -> list[str]:
        return [f"{result.method}: {result.error}" for result in self.results if result.error]

    def _show(self, results: list[Comparison], truth: Recording | None, start: float) -> None:
        self.results = results
        rows = [
            (r.method, r.residue, r.concentration, r.correlation, round(1000 * r.seconds)) for r in results
        ]
        self.table.rows.fill_with(_HEADERS, rows)
        self.table.setColumnHidden(_HEADERS.index("Correlation with the truth"), truth is None)
        self.table.fit_rows()
        self._on_row()
        colours = dict(zip(self.methods, SERIES * 3, strict=False))
        series = [(r.method, r.atrial, colours[r.method]) for r in results if r.atrial is not None]
        series += [("truth", truth, GREY)] if truth is not None else []
        self.traces.clear()
        self.spectra.clear()
        if not series:
            return
        gap = (
            3 * float(np.median([np.nanpercentile(np.abs(signal.signal), 99) for _, signal, _ in series]))
            or 1.0
        )
        for number, (_, signal, colour) in enumerate(series):
            x = np.asarray(signal.signal)[:, 0]
            self.traces.plot(
                start + np.arange(len(x)) / signal.fs, x - number * gap, pen=pen(colour), connect="finite"
            )
            frequency, power = power_spectrum(x, signal.fs)
            self.spectra.plot(frequency[frequency <= _TOP_HZ], power[frequency <= _TOP_HZ], pen=pen(colour))
        self.traces.getAxis("left").setTicks(
            [[(-number * gap, name) for number, (name, *_) in enumerate(series)]]
        )
        self.traces.setRange(
            xRange=(start, start + min(10, signal.duration)), yRange=(-(len(series) - 0.4) * gap, 0.7 * gap)
        )
        scale = f"rows are {gap * 1000:.0f} µV apart" if signal.calibrated else "uncalibrated"
        self.traces.setLabel("bottom", f"time (s); {scale}")

    def _on_row(self) -> None:
        self.use.setEnabled(any(not self.results[number].error for number in self.table.selected_rows()))

    def _use(self) -> None:
        page, rows = self._workspace.page, self.table.selected_rows()
        if page and rows:
            settings, method = page.document.analysis.settings, self.results[rows[0]].method
            if settings.choice("cancel").method != method:
                page.document.configure(settings.using("cancel", method))
            self._workspace.run(page, "cancel")
            self.status.setText(f"The atrial signal is now that of {method}.")
