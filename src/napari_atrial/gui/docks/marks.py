"""The table of marks, with the tools that edit them and compare them with a reference."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QTabBar, QWidget
from superqt.utils import signals_blocked

from ...metrics import ventricular_residue
from ...model import MARK_TYPES, Beats, Marks, SignalError
from ..canvas.times import start_of_day_s
from ..commands import COMMANDS
from ..messages import reporting
from ..parts import choice, control, offer, push_button, row, stack, text_label
from ..state import editing
from ..state.document import Document, Selection
from ..state.lifetime import follow
from ..workspace import Workspace
from .agreement import AgreementPanel, RhythmAgreement
from .buttons import ToolLights, command_button
from .listing import FILTERS, PREMATURE, Column, columns_of, in_view, listed
from .notes import NotesPanel
from .references import ReferenceButton
from .table import Table

_KINDS = ("beats", "waves", "episodes")


class MarksPanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._table: Marks | None = None
        self._made_from: tuple[object, ...] = ()
        self._classes: np.ndarray | None = None
        self._columns: dict[str, Column] = {}
        self._listed = np.empty(0, int)
        self._followed: tuple[float, float] | None = None
        self._seen: Selection | None = None
        self.only = choice([], "Which marks to list. Click a heading to sort them", self._list)
        self.kinds = control(QTabBar())
        for kind in (*_KINDS, "notes"):
            self.kinds.addTab(kind.capitalize())
        self.kinds.currentChanged.connect(self._on_kind)
        self.notes = NotesPanel(workspace)
        self.table = Table(self._on_rows)
        self.table.let_sort(0, self._list)
        self.count = text_label()
        self.pan = push_button(
            "Pan", "Drag to move along, and click a mark to select it", workspace.drop_tool
        )
        self.move_tool = push_button(
            "Move", "Drag a mark to move it, or its handles to resize it", lambda: self._take("select")
        )
        self.add = push_button(
            "Add", "Click to add a beat, or drag to add a wave or an episode", lambda: self._take("add")
        )
        ToolLights(
            workspace,
            {
                self.pan: ("pan_zoom",),
                self.move_tool: ("select", "direct"),
                self.add: ("add", "add_rectangle"),
            },
        )
        self.label = choice([], "The label of the selected marks (U)", self._relabel)
        self.buttons = {
            name: command_button(workspace, name, text)
            for name, text in (
                *(("delete", "Delete"), ("snap", "Snap"), ("undo", "Undo"), ("redo", "Redo")),
                *(("next doubtful", "Next doubtful"), ("accept", "Accept")),
            )
        }
        self.reference = ReferenceButton(workspace)
        self.agreement = AgreementPanel(workspace)
        buttons = self.buttons
        self._of_marks = stack(
            row(self.pan, self.move_tool, self.add, buttons["snap"]),
            row(self.only, self.label),
            self.table,
            self.count,
            row(buttons["next doubtful"], buttons["accept"], self.reference),
            self.agreement,
            RhythmAgreement(workspace),
        )
        undoing = row(buttons["undo"], buttons["redo"], buttons["delete"])
        stack(self.kinds, undoing, self._of_marks, self.notes, into=self)
        follow(self._sync, workspace.changed, workspace.selected)
        follow(self._follow_view, workspace.sheet.drawn)

    @property
    def _kind(self) -> str:
        document = self._workspace.document
        return document.selection.kind if document else "waves"

    def _turn_to(self, selection: Selection) -> None:
        """Show the tab of what has just been selected. The notes stay in sight while nothing is."""
        is_new, self._seen = selection != self._seen, selection
        if is_new and selection.notes:
            self.kinds.setCurrentIndex(len(_KINDS))
        elif (is_new and selection.anchors) or self.kinds.currentIndex() < len(_KINDS):
            self.kinds.setCurrentIndex(_KINDS.index(selection.kind))
        self._of_marks.setVisible(self.kinds.currentIndex() < len(_KINDS))
        self.notes.setVisible(self._of_marks.isHidden())

    def _sync(self) -> None:
        document = self._workspace.document
        self.setEnabled(document is not None)
        with signals_blocked(self.kinds):
            self._turn_to(document.selection if document else Selection())
        self._fill(document)
        chosen = self._show_selection()
        offer(self.label, MARK_TYPES[self._kind].LABELS, chosen.label[0] if chosen else "")
        for widget in (self.label, self.buttons["snap"], self.buttons["accept"]):
            widget.setEnabled(bool(chosen))
        self.buttons["delete"].setEnabled(bool(chosen or (document and document.selection.notes)))
        self.buttons["undo"].setEnabled(bool(document and document.can_undo))
        self.buttons["redo"].setEnabled(bool(document and document.can_redo))

    def _fill(self, document: Document | None) -> None:
        kind, before = self._kind, self._table
        self._table = table = document.marks(kind) if document else None
        filters = [*FILTERS, *MARK_TYPES[kind].LABELS, *[PREMATURE] * (kind == "beats")]
        offer(self.only, filters, self.only.currentText() if self.only.currentText() in filters else "All")
        hint = f"{COMMANDS[f'add {kind[:-1]}'].keys[0]} adds one at the mouse."
        if document is None or table is None:
            self._made_from = ()
            self.table.fill_with((), ())
            self.count.setText(f"No {kind} yet: press Analyse. {hint}")
            return
        classes, began_s = document.classes if kind == "beats" else None, start_of_day_s(document)
        if (table, document.analysis.atrial, began_s) == self._made_from and classes is self._classes:
            return
        self._made_from, self._classes = (table, document.analysis.atrial, began_s), classes
        self._columns = columns_of(table, _residue(document, table), classes, began_s)
        if before is None or kind != before.KIND:
            self._followed = None
            self._list()
        else:
            self._list(top=self.table.rowAt(0))
        doubtful = np.count_nonzero(editing.is_doubtful(table))
        self.count.setText(
            f"{len(table):,} {kind}, {doubtful:,} doubtful, {table.manual.sum():,} by you. {hint}"
        )

    def _list(self, *_: object, top: int = 0) -> None:
        """Filter and sort the rows, and show them from row `top` down."""
        if self._table is not None:
            columns, number = list(self._columns.values()), self.table.header.sortIndicatorSection()
            ascending = self.table.header.sortIndicatorOrder() == Qt.SortOrder.AscendingOrder
            by, view = columns[number if number < len(columns) else 0], self._workspace.sheet.view
            self._listed = rows = listed(
                self._table, self.only.currentText(), view.ends, by, ascending, self._classes
            )
            self.table.fill(
                list(self._columns), len(rows), lambda row, column: columns[column].text(rows[row])
            )
            if 0 < top < len(rows):
                self.table.scroll_to_top(top)
            self._show_selection()

    def _show_selection(self) -> Marks | None:
        chosen = self._workspace.document.selected_marks() if self._workspace.document else None
        if self._table is not None:
            is_chosen = np.isin(self._table.anchor[self._listed], chosen.anchor if chosen else ())
            self.table.select_rows(np.flatnonzero(is_chosen).tolist())
        return chosen

    def _follow_view(self) -> None:
        """Keep the marks that are on the traces in sight, unless they are sorted far apart."""
        span = self._workspace.sheet.view.ends
        if self._table is None or not self.isVisible() or span == self._followed:
            return
        self._followed = span
        if self.only.currentText() == "In view":
            self._list()
        elif self.table.header.sortIndicatorSection() == 0:
            rows = np.flatnonzero(in_view(self._table, span)[self._listed])
            top, bottom = self.table.rowAt(0), self.table.rowAt(self.table.height()) % (len(self._listed) + 1)
            stays = np.isin(self.table.selected_rows(), rows[(rows >= top) & (rows <= bottom)]).any()
            if len(rows) and not stays:
                self.table.scroll_to_top(int(rows[0]))

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._follow_view()

    def _on_kind(self, tab: int) -> None:
        if document := self._workspace.document:
            self._workspace.drop_tool()
            document.select(_KINDS[tab] if tab < len(_KINDS) else self._kind)
            self._sync()

    def _on_rows(self) -> None:
        document, rows = self._workspace.document, self.table.selected_rows()
        if document and self._table is not None:
            anchors = self._table.anchor[self._listed[rows]]
            document.select(self._kind, anchors)
            if len(rows) == 1:
                self._workspace.sheet.bring(anchors[0] / self._table.fs)

    def _take(self, mode: str) -> None:
        if page := self._workspace.page:
            mode = "add_rectangle" if mode == "add" and self._kind != "beats" else mode
            page.document.start_table(self._kind)
            self._workspace.take_tool(page, self._kind, mode)

    def _relabel(self, label: str) -> None:
        if document := self._workspace.document:
            with reporting():
                editing.relabel(document, label)


def _residue(document: Document, table: Marks) -> np.ndarray | None:
    """What is left of each beat in the atrial signal, where that is quick to work out."""
    analysis = document.analysis
    if not document.is_long and analysis.atrial is not None and isinstance(table, Beats):
        with suppress(SignalError):
            return ventricular_residue(document.ecg, analysis.atrial, table, analysis.settings.lead).per_beat
    return None
