"""Which methods to compare. While this is in sight, each has a row on the canvas."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qtpy.QtWidgets import QCheckBox, QDockWidget, QSizePolicy, QWidget
from scipy.signal import welch

from ...metrics import FUNDAMENTAL_BAND_HZ
from ...pipeline.catalog import STEPS
from ..canvas.methods import colour_of
from ..canvas.page import Page
from ..parts import check_box, choice, stack, text_label
from ..plots import Plot
from ..state.contest import CONTESTED, Contest, Entry, entries_of, settings_for, true_entry
from ..state.lifetime import follow
from ..workspace import Workspace

_AT_FIRST = 3
_MEANINGS = {
    "cancel": "Rank by the error: an estimate of the f waves lost and the QRS left. DF is the dominant "
    "frequency, and the concentration its share of the power. The residue is relative to what is left.",
    "beats": "Each detector's own beats are set against those in use. A line on the ECG marks a difference.",
    "waves": "Each detector's own waves are set against those in use. f waves count as no disagreement.",
}
_SEGMENT_S = 2.0
_SHOWN_HZ = (2, 16)  # drift and T-wave remnants below this would dwarf the f waves' peak


class ComparePanel(QWidget):
    """It works out only the rows that it does not have, and in a long record follows the view.

    Attributes:
        methods: by step and by name, the box that gives a method its row.
    """

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._page: Page | None = None
        self._is_in_sight = self._is_docked = False
        self._inputs: tuple[Any, ...] = ()
        self._entries: dict[str, Entry] = {}
        self._shown: object = None
        self.step = choice(CONTESTED.items(), "What to compare", self._sync)
        self.methods = {step: self._boxes(step) for step in CONTESTED}
        self._lists = {step: stack(*boxes.values()) for step, boxes in self.methods.items()}
        self.spectra = Plot(workspace.viewer, "frequency (Hz)", "power")
        self.spectra.getAxis("left").setStyle(showValues=False)
        self.spectra.setMouseEnabled(False, False)
        self.spectra.setMaximumHeight(240)
        self.status = text_label()
        stack(self.step, *self._lists.values(), self.status, self.spectra, None, into=self)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        follow(self._sync, workspace.changed, workspace.sheet.drawn)

    def showEvent(self, event: Any) -> None:
        dock = self.parent()
        if isinstance(dock, QDockWidget) and not self._is_docked:  # one behind another's tab is not hidden
            self._is_docked = True
            dock.visibilityChanged.connect(self._set_in_sight)
        self._set_in_sight(True)

    def hideEvent(self, event: Any) -> None:
        if not event.spontaneous():
            self._set_in_sight(False)

    def _boxes(self, step: str) -> dict[str, QCheckBox]:
        tooltip = "In scripts and on the command line: "
        return {
            method.name: check_box(method.title, tooltip + method.name, self._sync, number < _AT_FIRST)
            for number, method in enumerate(STEPS[step].methods)
        }

    def _set_in_sight(self, is_in_sight: bool) -> None:
        self._is_in_sight, document = is_in_sight, self._workspace.document
        for step, boxes in self.methods.items() if is_in_sight and document else ():
            assert document is not None
            if box := boxes.get(document.analysis.settings.choice(step).method):
                box.setChecked(True)
        self._sync()

    def _sync(self, *_: object) -> None:
        page = self._workspace.page if self._is_in_sight else None
        step, jobs = self.step.currentData(), self._workspace.jobs
        if page is not self._page:
            self._leave()
            self._page = page
        for name, boxes in self._lists.items():
            boxes.setVisible(name == step)
        self.spectra.setVisible(step == "cancel")
        if page is None:
            return
        analysis = page.document.analysis
        if (inputs := self._inputs_now(page, step)) != self._inputs:
            self._inputs, self._entries = inputs, {}
            jobs.drop(self)
        ticked = [name for name, box in self.methods[step].items() if box.isChecked()]
        keys = {name: repr(settings_for(analysis, step, name).choice(step)) for name in ticked}
        missing = {name: key for name, key in keys.items() if key not in self._entries}
        if not missing:
            self._show(page, list(keys.values()))
        elif not jobs.of(self) and self._workspace.sheet.settled and not page.runner.working_on:
            truth = page.document.extras.get("truth")
            work = partial(entries_of, analysis, step, list(missing), inputs[1], inputs[2], truth)
            self.status.setText("Working…")
            done, failed = partial(self._land, missing), partial(self._fail, missing)
            jobs.start("Compare methods", work, done, failed, owner=self)

    def _inputs_now(self, page: Page, step: str) -> tuple[Any, ...]:
        """The step, the span and the lead, and then all else that the rows are made from."""
        document, (start, stop) = page.document, page.span
        analysis, span = document.analysis, document.working_span(page.span)
        if self._inputs and self._inputs[1][0] <= start < stop <= self._inputs[1][1]:
            span = self._inputs[1]  # it stays for as long as it holds the view
        before = list(STEPS)[: list(STEPS).index(step)]
        examples = (analysis.settings.seeds, analysis.settings.non_waves) if step == "waves" else ()
        lead = document.lead or document.ecg.leads[document.ecg.lead_index()]
        made_from = [(analysis.settings.choice(s), analysis.corrections.get(STEPS[s].result)) for s in before]
        return step, span, lead, made_from, examples

    def _land(self, keys: dict[str, str], entries: list[Entry]) -> None:
        self._entries |= {keys[entry.method]: entry for entry in entries}
        self._sync()

    def _fail(self, keys: dict[str, str], reason: str) -> None:
        step, why = STEPS[self._inputs[0]], reason or "Cancelled."
        self._land(keys, [Entry(name, step.method(name).title, error=why) for name in keys])

    def _leave(self) -> None:
        self._workspace.jobs.drop(self)
        self._inputs, self._entries, self._shown = (), {}, None
        if self._page is not None:
            self._page.show_contest(None)

    def _show(self, page: Page, keys: list[str]) -> None:
        if self._shown == (self._inputs, keys):
            return
        self._shown, (step, span, lead) = (self._inputs, keys), self._inputs[:3]
        entries, truth = [self._entries[key] for key in keys], page.document.extras.get("truth")
        if entries and step == "cancel" and truth is not None:
            entries.append(true_entry(truth, span, lead))
        contest = Contest(step, page.document.ecg, span, lead, entries) if entries else None
        page.show_contest(contest)
        self.status.setText(_MEANINGS[step] if entries else "Tick a method.")
        self.spectra.clear()
        if contest is not None and step == "cancel":
            self._plot_spectra(contest)

    def _plot_spectra(self, contest: Contest) -> None:
        peak = 0.0
        for entry in contest.entries:
            if entry.trace is not None:
                frequency, power = _typical_spectrum(entry.trace, contest.ecg.fs)
                seen = (frequency >= _SHOWN_HZ[0]) & (frequency <= _SHOWN_HZ[1])
                self.spectra.plot(frequency[seen], power[seen], pen=colour_of(contest, entry))
                peak = power[seen & (frequency >= FUNDAMENTAL_BAND_HZ[0])].max(initial=peak)
        self.spectra.setRange(xRange=_SHOWN_HZ, yRange=(0, 1.1 * peak or 1), padding=0)


def _typical_spectrum(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """The median spectrum of short segments, in which one artefact cannot bury the f waves."""
    length = min(len(x), round(_SEGMENT_S * fs))
    return welch(np.nan_to_num(x), fs, "hann", length, 3 * length // 4, 4 * length, average="median")
