"""The wave in the QRS: a tachycardia's beat, a reference beat, and what is left when one is subtracted."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from pyqtgraph import LinearRegionItem
from qtpy.QtWidgets import QCheckBox, QSizePolicy, QWidget

from ...conduction.reference import tachycardia_rows
from ...conduction.unmasking import Unmasked
from ...model import Beats, SignalError
from ...model.clock import clock
from ...pipeline.analysis import Analysis
from ...pipeline.settings import Span
from ...pipeline.unmask import unmask
from ...report.style import GREEN, GREY, ORANGE, SKY
from ..canvas.page import Page
from ..canvas.palette import translucent
from ..parts import choice, control, push_button, row, stack, text_label
from ..plots import Plot
from ..state.document import Document
from ..state.lifetime import follow
from ..workspace import Workspace

_START = (
    "Subtract looks for a regular tachycardia, and for beats with the same QRS before its onset. To choose "
    "either yourself, set the calipers on it (Shift+drag) or bring it into view, and press its button."
)


class UnmaskPanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._document: Document | None = None
        self._named: dict[str, Span] = {}
        self.found: Unmasked | None = None
        self.subtract = push_button(
            "Subtract", "Find the tachycardia and the reference beats", self._start_again
        )
        self.name_span = push_button(
            "Tachycardia here", "Take it from the calipers, or the view", lambda: self._name("span")
        )
        self.name_reference = push_button(
            "Reference here", "Take it from the calipers, or the view", lambda: self._name("reference")
        )
        self.adopt = push_button(
            "Mark it in each beat",
            "Add the wave to the marks. Undo takes it out",
            workspace.on_page(self._adopt),
        )
        self.alone = control(QCheckBox("alone"), "Remove the other waves that are marked in the tachycardia")
        self.alone.setChecked(True)
        self.lead = choice([], "The lead in which the two beats are drawn", lambda _: self._plot())
        self.status = text_label()
        self.beats = Plot(workspace.viewer, left="beats", axis_width=54)
        self.beats.addLegend(offset=(-4, 4), verSpacing=-8)
        self.left = Plot(workspace.viewer, "ms from the QRS onset", "what is left", axis_width=54)
        buttons = row(self.subtract, self.name_span, self.name_reference)
        stack(buttons, self.status, self.beats, self.left, row(self.lead, self.adopt, self.alone), into=self)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._show(None, _START)
        follow(self._sync, workspace.changed)

    def _sync(self) -> None:
        if self._workspace.document is not self._document:
            self._document, self._named = self._workspace.document, {}
            self._workspace.jobs.drop(self)
            self._show(None, _START)

    def _start_again(self) -> None:
        self._named = {}
        self._subtract()

    def _name(self, which: str) -> None:
        calipers = self._workspace.sheet.calipers_on(self._document)
        self._named[which] = calipers.span if calipers else self._workspace.sheet.view.ends
        self._subtract()

    def _subtract(self) -> None:
        if self._document is None or self._document.analysis.conduction is None:
            self._show(None, "Open a recording and press Analyse first.")
            return
        analysis, named, view = self._document.analysis, dict(self._named), self._workspace.sheet.view
        self._show(None, "Working…")
        self._workspace.jobs.start(
            "Subtract reference beats",
            lambda _: unmask(analysis, **_in_view(analysis, view.ends) | named),
            lambda found: self._show(found, _finding(found)),
            lambda reason: self._show(None, reason),
            owner=self,
        )

    def _show(self, found: Unmasked | None, words: str) -> None:
        self.found = found
        self.status.setText(words)
        self.adopt.setEnabled(found is not None and found.rp_ms is not None)
        self.lead.clear()
        if found is not None:
            self.lead.addItems(found.leads)
            self.lead.setCurrentIndex(int(np.ptp(found.difference, axis=0).argmax()))
        self._plot()

    def _plot(self) -> None:
        self.beats.clear()
        self.left.clear()
        found, lead = self.found, self.lead.currentIndex()
        if found is None or self._document is None:
            return
        unit = " (mV)" * self._document.ecg.calibrated
        self.beats.setLabel("left", f"beats{unit}")
        self.left.setLabel("left", f"what is left{unit}")
        self.beats.plot(found.time_ms, found.reference[:, lead], pen=SKY, name="reference")
        self.beats.plot(found.time_ms, found.tachycardia[:, lead], pen=ORANGE, name="tachycardia")
        for other in sorted(range(len(found.leads)), key=lambda column: column == lead):
            self.left.plot(found.time_ms, found.difference[:, other], pen=ORANGE if other == lead else GREY)
        if found.rp_ms is not None:
            width_ms = 1000 * np.median(found.waves.offset - found.waves.onset) / found.waves.fs
            edges = (found.rp_ms, found.rp_ms + width_ms)
            self.left.addItem(
                LinearRegionItem(edges, brush=translucent(GREEN, 0.15), pen=GREEN, movable=False)
            )

    def _adopt(self, page: Page) -> None:
        assert self.found is not None
        new, others = self.found.waves, page.document.analysis.waves
        if others is not None:
            others = others.between(new.peak[0], new.peak[-1])
        page.document.edit(others if self.alone.isChecked() else None, new)
        page.reveal("waves", "ladder")


def _in_view(analysis: Analysis, view: Span) -> dict[str, Span]:
    """The span of the tachycardia in view, whole, if there is one."""
    beats, links = analysis.beats, analysis.conduction
    assert beats is not None
    assert links is not None
    with suppress(SignalError):
        first, last = beats.time[tachycardia_rows(beats, links, None, touching=view)[[0, -1]]]
        return {"span": (first, last)}
    return {}


def _finding(found: Unmasked) -> str:
    used = f"Tachycardia: {_placed(found.beats)}. Reference: {_placed(found.reference_beats)}."
    wave = [] if found.rp_ms is None else [f"A wave is left, with RP {found.rp_ms:.0f} ms."]
    return " ".join([used, *wave, *found.notes])


def _placed(beats: Beats) -> str:
    return (
        f"{len(beats)} beat{'s' * (len(beats) > 1)}, {clock(beats.time[0], 1)} to {clock(beats.time[-1], 1)}"
    )
