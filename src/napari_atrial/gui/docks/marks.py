"""The table of marks, with the tools that edit them and compare them with a reference."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from qtpy.QtCore import QItemSelection, QItemSelectionModel, Qt
from qtpy.QtWidgets import QComboBox, QMenu, QTabBar, QWidget

from ...metrics import ventricular_residue
from ...model import MARK_TYPES, Beats, Marks, Recording, SignalError
from ...model.clock import clock
from ..files import load_reference
from ..messages import reporting, text_label
from ..state import editing
from ..state.lifetime import follow
from ..workspace import Workspace
from .agreement import AgreementPanel
from .parts import Table, command_button, push, row, shown, stack

_KINDS = ("beats", "waves", "episodes")
_ADD_KEYS = {"beats": "Q", "waves": "W", "episodes": "H"}


class MarksPanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._table: Marks | None = None
        self._atrial: Recording | None = None
        self._syncing = False
        self.kinds = QTabBar()
        self.kinds.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        for kind in _KINDS:
            self.kinds.addTab(kind.capitalize())
        self.kinds.currentChanged.connect(self._on_kind)
        self.table = Table(stretch=False)
        self.table.on_selection(self._on_rows)
        self.count = text_label()
        self.pan = push("Pan", "Drag to move along, and click a mark to select it", workspace.drop_tool)
        self.move_tool = push(
            "Move", "Drag a mark to move it, or its handles to resize it", lambda: self._take("select")
        )
        self.add = push(
            "Add", "Click to add a beat, or drag to add a wave or an episode", lambda: self._take("add")
        )
        self.label = QComboBox()
        self.label.setToolTip("The label of the selected marks (U)")
        self.label.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.label.activated.connect(self._relabel)
        self.buttons = {
            name: command_button(workspace, name, text)
            for name, text in (
                *(("delete", "Delete"), ("snap", "Snap"), ("undo", "Undo"), ("redo", "Redo")),
                ("next doubtful", "Next doubtful"),
            )
        }
        self.reference = push(
            "Reference…", "Compare with marks from a file or an intracardiac channel", lambda: None
        )
        self.reference_menu = QMenu(self.reference)
        self.reference_menu.aboutToShow.connect(self._list_references)
        self.reference.setMenu(self.reference_menu)
        self.agreement = AgreementPanel(workspace)
        buttons = self.buttons
        stack(
            self.kinds,
            row(self.pan, self.move_tool, self.add, buttons["undo"], buttons["redo"]),
            row(self.label, buttons["snap"], buttons["delete"]),
            self.table,
            self.count,
            row(buttons["next doubtful"], self.reference),
            self.agreement,
            into=self,
        )
        follow(self._sync, workspace.changed, workspace.selected)
        self._sync()

    @property
    def _kind(self) -> str:
        return _KINDS[self.kinds.currentIndex()]

    def _sync(self) -> None:
        document = self._workspace.document
        self.setEnabled(document is not None)
        self._syncing = True
        try:
            self.kinds.setCurrentIndex(_KINDS.index(document.selection.kind if document else "waves"))
            table = document.marks(self._kind) if document else None
            atrial = document.analysis.atrial if document else None
            if table is not self._table or atrial is not self._atrial or table is None:
                self._atrial = atrial
                self._fill(table)
            chosen = document.selected_marks() if document else None
            self._select(chosen)
            self.label.clear()
            self.label.addItems(MARK_TYPES[self._kind].LABELS)
            self.label.setCurrentIndex(self.label.findText(chosen.label[0]) if chosen else -1)
            for widget in (self.label, self.buttons["snap"], self.buttons["delete"]):
                widget.setEnabled(bool(chosen))
            self.buttons["undo"].setEnabled(bool(document and document.can_undo))
            self.buttons["redo"].setEnabled(bool(document and document.can_redo))
        finally:
            self._syncing = False

    def _fill(self, table: Marks | None) -> None:
        self._table, position = table, self.table.rowAt(0)
        hint = f"{_ADD_KEYS[self._kind]} adds one at the mouse."
        if table is None:
            self.table.rows.fill((), 0, lambda row, column: "")
            self.count.setText(f"No {self._kind} yet: press Analyse. {hint}")
            return
        first, last = table.first, table.last
        cells: dict[str, Any] = {"Time": lambda row: clock(table.anchor[row] / table.fs, 3)}
        if table.KIND == "beats":
            cells["RR"] = lambda row: (
                f"{(first[row] - first[row - 1]) / table.fs * 1000:.0f} ms" if row else "–"
            )
        elif table.KIND == "waves":
            cells["Length"] = lambda row: f"{(last[row] - first[row]) / table.fs * 1000:.0f} ms"
        else:
            cells["Length"] = lambda row: clock((last[row] - first[row]) / table.fs, 1)
        cells["Label"] = lambda row: str(table.label[row])
        cells["Conf."] = lambda row: "by you" if table.manual[row] else shown(round(table.confidence[row], 2))
        if (residue := self._residue(table)) is not None:
            cells["Residue"] = lambda row: shown(residue[row], 2)
        getters = list(cells.values())
        self.table.rows.fill(list(cells), len(table), lambda row, column: getters[column](row))
        if 0 < position < len(table):
            self.table.scrollTo(self.table.rows.index(position, 0), self.table.ScrollHint.PositionAtTop)
        doubtful = np.count_nonzero(table.confidence < editing.DOUBTFUL_BELOW)
        self.count.setText(
            f"{len(table):,} {self._kind}, {doubtful:,} doubtful, {table.manual.sum():,} by you. {hint}"
        )

    def _residue(self, table: Marks) -> np.ndarray | None:
        """What is left of each beat in the atrial signal, where that is quick to work out."""
        document = self._workspace.document
        if document and not document.is_long and self._atrial is not None and isinstance(table, Beats):
            with suppress(SignalError):
                lead = document.analysis.settings.lead
                return ventricular_residue(document.ecg, self._atrial, table, lead).per_beat
        return None

    def _select(self, chosen: Marks | None) -> None:
        rows = (
            []
            if chosen is None or self._table is None
            else np.searchsorted(self._table.anchor, chosen.anchor).tolist()
        )
        if rows != sorted(self.table.selected_rows()):
            selection, model, flag = QItemSelection(), self.table.rows, QItemSelectionModel.SelectionFlag
            for number in rows:
                selection.select(model.index(number, 0), model.index(number, model.columnCount() - 1))
            picker = self.table.selectionModel()
            assert picker is not None
            picker.select(selection, flag.ClearAndSelect)
            if rows:
                picker.setCurrentIndex(model.index(rows[0], 0), flag.NoUpdate)
                self.table.scrollTo(model.index(rows[0], 0))

    def _on_kind(self, _: int) -> None:
        if not self._syncing and (document := self._workspace.document):
            self._workspace.drop_tool()
            document.select(self._kind)

    def _on_rows(self) -> None:
        document, rows = self._workspace.document, self.table.selected_rows()
        if not self._syncing and document and self._table is not None:
            anchors = self._table.anchor[rows]
            document.select(self._kind, anchors)
            if len(rows) == 1:
                self._workspace.sheet.bring(anchors[0] / self._table.fs)

    def _take(self, mode: str) -> None:
        if page := self._workspace.page:
            mode = "add_rectangle" if mode == "add" and self._kind != "beats" else mode
            page.document.start_table(self._kind)
            self._workspace.take_tool(page, self._kind, mode)

    def _relabel(self, _: int) -> None:
        if document := self._workspace.document:
            with reporting():
                editing.relabel(document, self.label.currentText())

    def _list_references(self) -> None:
        self.reference_menu.clear()
        page = self._workspace.page
        assert page is not None
        for kind in ("beats", "waves"):
            self.reference_menu.addAction(
                f"Reference {kind} from a file…", lambda k=kind: load_reference(page, k)
            )
        for channel in getattr(page.document.ecg.references, "leads", ()):
            text = f"Activations in channel {channel}".replace("&", "&&")
            self.reference_menu.addAction(text, lambda c=channel: self.agreement.use_channel(page, c))
        if page.document.reference is not None:
            self.reference_menu.addAction("Stop comparing", lambda: self.agreement.stop(page))
