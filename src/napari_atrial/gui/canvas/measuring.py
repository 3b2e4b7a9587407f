"""Setting the calipers with the mouse, and the measures of the span between their legs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from psygnal import Signal

from ...model.annotations import Note
from ...pipeline.analysis import Analysis
from ...rhythm.words import describe
from ..state.jobs import Jobs, after
from .calipers import Calipers
from .notes import note_under
from .sheet import Sheet

_LEG_PIXELS = 4
_REST_S = 0.15  # a span is measured once the mouse has rested for this long


def drag_calipers(sheet: Sheet, event: Any) -> Iterator[None]:
    """Set new calipers, or move the leg that the mouse is on. The selection gives way to them."""
    view = sheet.view
    found = sheet.under(y := view.row(event))
    if found is None or not found[1].columns:
        return
    document, panel = found[0].document, found[1]

    def sample() -> int:
        return int(np.clip(round(view.time(event.pos[0]) * document.ecg.fs), 0, len(document.ecg) - 1))

    calipers = Calipers(document, panel.role, panel.column_at(view.time(event.pos[0]), y), sample(), sample())
    if old := sheet.calipers_on(document):
        for held, other in (old.ends, old.ends[::-1]):
            if abs(view.x(held / document.ecg.fs) - event.pos[0]) <= _LEG_PIXELS:
                calipers = Calipers(document, old.role, old.column, other, held)
    sheet.activate(found[0], scroll=False)
    document.select(document.selection.kind)
    while True:
        calipers = replace(calipers, second=sample())
        sheet.calipers = calipers if calipers.seconds else None
        sheet.schedule()
        if event.type == "mouse_release":
            return
        yield


def click_note(sheet: Sheet, x: float, y: float) -> bool:
    """Select the note at a place, if there is one. Any click puts away the calipers of a span."""
    if sheet.calipers is not None and sheet.calipers.is_span:
        sheet.calipers = None
        sheet.schedule()
    found = sheet.under(y)
    note = found and note_under(found[1], sheet.view, found[0].document, x, y)
    if note:
        select_notes(sheet, [note])
    return bool(note)


def select_notes(sheet: Sheet, notes: list[Note]) -> None:
    """Select notes of the active recording. The calipers go to a span or an episode, to show its measures."""
    if page := sheet.active:
        page.document.select_notes(notes)
        panel = next((panel for panel in page.panels if panel.columns), None)
        sheet.calipers = None
        if panel and len(notes) == 1 and notes[0].label in ("span", "episode"):
            last = min(notes[0].stop, len(page.document.ecg) - 1)
            sheet.calipers = Calipers(page.document, panel.role, panel.columns[-1], notes[0].start, last)
        sheet.schedule()


class SpanMeasures:
    """While the calipers are on a span, `span` has it in seconds and `summary` has its figures."""

    changed = Signal()

    def __init__(self, sheet: Sheet, jobs: Jobs) -> None:
        self.span: tuple[float, float] = (0, 0)
        self.summary: Mapping[str, Any] | None = None
        self._sheet, self._jobs = sheet, jobs
        self._asked: tuple[Analysis, tuple[float, float]] | None = None
        sheet.drawn.connect(self._follow)

    def _follow(self) -> None:
        document, asked = self._sheet.active.document if self._sheet.active else None, None
        calipers = self._sheet.calipers_on(document)
        if calipers and calipers.is_span and calipers.document.analysis is calipers.document.settled:
            asked = calipers.document.analysis, calipers.span
        if asked != self._asked:
            self._asked = asked
            self._jobs.drop(self)
            self._show(None)
            if asked:
                analysis, self.span = asked
                work = after(_REST_S, lambda _: analysis.measure(*asked[1], intervals=True))
                self._jobs.start("Measure the span", work, self._show, quiet=True, owner=self)
        elif calipers and self.summary and not calipers.words:  # They were set again, to the same span.
            self._show(self.summary)

    def _show(self, summary: Mapping[str, Any] | None) -> None:
        words = describe(summary).partition(". ")[0].removesuffix(".") if summary else ""
        if self._sheet.calipers and self._sheet.calipers.words != words:
            self._sheet.calipers = replace(self._sheet.calipers, words=words)
            self._sheet.schedule()
        if summary is not self.summary:
            self.summary = summary
            self.changed.emit()
