"""The summary of the active record, in words and in numbers."""

from __future__ import annotations

from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QGridLayout, QWidget

from ...checks.limb_leads import offered_choice
from ...measures.intervals import KEYS
from ...model.clock import clock
from ...pipeline.analysis import Analysis
from ...pipeline.summary import MEASURES
from ...pipeline.tables import interval_cells
from ...report.wording import BY_METHOD, HEADLINE, basis, interval, with_unit
from ...rhythm.words import describe, measures_flutter
from ..canvas.page import Page
from ..parts import push_button, stack, text_label
from ..state.jobs import after
from ..state.lifetime import follow
from ..workspace import Workspace

_REST_S = 0.3  # the intervals wait until a slider has rested, so that they never slow it
_INTERVAL_PIXELS = 58  # are kept free, so that the values hold still when the intervals come
_BASES = {"af_burden_percent": "rhythm", "pr_interval_ms": "P wave", "dominant_frequency_hz": "frequency"}
_WELCOME = "Open an ECG, drop one on the window, or pick a sample. Then press Analyse."


class SummaryPanel(QWidget):
    """It shows the words and the main numbers. `details` has the other numbers, to be placed apart."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._asked: Analysis | None = None
        self._intervals: dict[str, Any] = {}
        self.words, self.more_words, self.notes = text_label(), text_label(), text_label()
        self.words.setStyleSheet("font-weight: bold")
        self.numbers, self.details = QWidget(), QWidget()
        grids = [QGridLayout(holder) for holder in (self.details, self.numbers)]
        for grid in grids:
            grid.setContentsMargins(4, 0, 4, 4)
            grid.setVerticalSpacing(1)
            grid.setHorizontalSpacing(5)
            grid.setColumnStretch(0, 1)
            grid.setColumnMinimumWidth(2, _INTERVAL_PIXELS)
        self.rows = {key: tuple(text_label(wrap=False) for _ in range(3)) for key in MEASURES}
        """By key, its name, its value and its interval."""
        for number, (key, (name, value, beside)) in enumerate(self.rows.items()):
            value.setAlignment(Qt.AlignmentFlag.AlignRight)
            name.setMinimumWidth(1)  # so that it gives way, and not the number
            beside.setToolTip("The 95% interval")
            # The dock is narrow, so a long name takes the room of an interval that it never has.
            grid, is_wide = grids[key in HEADLINE], key not in (*HEADLINE, *KEYS)
            grid.addWidget(name, number, 0, 1, 1 + is_wide)
            grid.addWidget(value, number, 1 + is_wide)
            grid.addWidget(beside, number, 2)
            for label in (name, value, beside):
                label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.basis = text_label()
        for label in (self.basis, *(row[2] for row in self.rows.values())):
            label.setStyleSheet("font-size: 11px")
        self.limb_leads = push_button(
            "Put the limb leads right",
            "Sets Limb leads in the Filter step, and analyses again. Undo takes it back.",
            workspace.on_page(self._put_limb_leads_right),
        )
        stack(self.words, self.more_words, self.numbers, self.basis, self.notes, self.limb_leads, into=self)
        follow(self._sync, workspace.changed, workspace.jobs.progressed, workspace.measured.changed)

    def _sync(self) -> None:
        page = self._workspace.page
        analysis = page.document.analysis if page else None
        measured = self._workspace.measured
        self._ask_for_intervals(analysis)
        summary = measured.summary or (analysis.summary if analysis else {})
        notes = [*page.document.errors.values(), *page.document.analysis.notes] if page else []
        self.notes.setText("\n".join(f"⚠ {note}" for note in dict.fromkeys(notes)))
        self.notes.setVisible(bool(notes))
        self.limb_leads.setVisible(bool(analysis and _limb_leads_offered(analysis)))
        is_stale = bool(analysis and "summary" in analysis.stale)
        rest = ""
        if page is None:
            self.words.setText(_WELCOME)
        elif not summary:
            ecg = page.document.ecg
            leads = f"{len(ecg.leads)} lead{'s' * (len(ecg.leads) > 1)}"
            then = "Working…" if page.runner.working_on else "Press Analyse."
            self.words.setText(f"{leads}, {clock(ecg.duration)} at {ecg.fs:g} Hz. {then}")
        elif is_stale and not page.runner.working_on:
            self.words.setText("Out of date: press Analyse.")
        else:
            headline, _, rest = describe(summary).partition(". ")
            where = (
                " to ".join(clock(time, 1) for time in measured.span) + " only: " if measured.summary else ""
            )
            self.words.setText(where + headline.removesuffix(".") + ".")
        self.more_words.setText(rest)
        self.more_words.setVisible(bool(rest))
        for holder in (self.numbers, self.details):
            holder.setEnabled(not is_stale or (self._workspace.busy and not self._workspace.jobs.noticeable))
        self._show_numbers({**self._intervals, **summary})

    def _show_numbers(self, row: dict[str, Any]) -> None:
        for key, (name, value, beside) in self.rows.items():
            if is_known := row.get(key) is not None:
                is_flutter = key == "f_wave_amplitude_uv" and measures_flutter(row)
                called = "Flutter-wave amplitude" if is_flutter else MEASURES[key].label
                name.setText(called + " †" * MEASURES[key].by_method)
                value.setText(with_unit(key, row[key]))
                rests_on = f" It rests on {much}." if (much := basis(key, row)) else ""
                tip = MEASURES[key].definition + rests_on + f" † {BY_METHOD}" * MEASURES[key].by_method
                name.setToolTip(f"<p>{tip}</p>")
                value.setToolTip(name.toolTip())
            beside.setText(interval(key, row, "–"))
            name.setVisible(is_known)
            value.setVisible(is_known)
            beside.setVisible(is_known and bool(beside.text()))
        bases = [
            f"{what} on {much}"
            for key, what in _BASES.items()
            if row.get(key) is not None and (much := basis(key, row))
        ]
        self.basis.setText(f"With 95% intervals. Measured: {', '.join(bases)}.")
        self.basis.setVisible(bool(bases))

    def _ask_for_intervals(self, analysis: Analysis | None) -> None:
        if analysis is self._asked:
            return
        self._workspace.jobs.drop(self)
        self._asked, self._intervals = analysis, {}
        if analysis and analysis.is_current("summary"):
            work = after(_REST_S, lambda _: interval_cells(analysis.intervals))
            self._workspace.jobs.start("Find the intervals", work, self._take, quiet=True, owner=self)

    def _take(self, intervals: dict[str, Any]) -> None:
        self._intervals = intervals
        self._sync()

    def _put_limb_leads_right(self, page: Page) -> None:
        if offered := _limb_leads_offered(page.document.analysis):
            page.document.configure(page.document.with_option("filter", "limb_leads", offered))
            self._workspace.analyse(page)


def _limb_leads_offered(analysis: Analysis) -> str | None:
    return offered_choice(analysis.result("beats").notes) if analysis.is_current("beats") else None
