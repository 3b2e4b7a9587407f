"""A cohort's summary.csv as a table that can be sorted. A click on a row opens that record."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSizePolicy, QWidget

from ...io.safety import plain_text
from ...model import ReadError
from ..files import ask_to_open
from ..messages import reporting, text_label
from ..state.document import Document
from ..state.opening import from_file
from ..workspace import Workspace
from .parts import Table, push, row, shown, stack

_NEEDED = ("record", "folder", "error")
_TEXT = ("record", "folder", "source", "notes", "error")
_SAVED = "analysis.atrial"


class CohortPanel(QWidget):
    """Each record that it opens takes the place of the last, unless that one has edits."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._frame, self._folder = pd.DataFrame(), Path()
        self._opened: Document | None = None
        self._request: Path | None = None
        self.table = Table(stretch=False)
        self.table.setSelectionMode(Table.SelectionMode.SingleSelection)
        self.table.rows.on_sort = self._sort
        self.table.sortByColumn(-1, Qt.SortOrder.AscendingOrder)
        self.table.setSortingEnabled(True)
        self.table.on_selection(self._open_row)
        self.status = text_label("Open the summary.csv that “napari-atrial analyze” wrote.")
        self.status.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.open = push("Open summary.csv…", "The table of a cohort's results", self._ask)
        stack(row(self.open, self.status), self.table, into=self)

    def load(self, path: Path) -> None:
        try:
            frame = pd.read_csv(path, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""])
        except ValueError as error:
            raise ReadError(f"{path.name} cannot be read as a table: {error}") from None
        if missing := [name for name in _NEEDED if name not in frame]:
            raise ReadError(f"{path.name} is not a cohort's summary: it has no column {', '.join(missing)}.")
        self._folder = path.parent
        self._fill(frame)
        self.status.setText(f"{len(frame):,} records. Click a heading to sort, and a row to open its record.")

    def _ask(self) -> None:
        if path := ask_to_open("Open a cohort's summary", "Summary (*.csv)"):
            with reporting():
                self.load(path)

    def _fill(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        visible = frame.drop(columns=["folder", "source"], errors="ignore")
        self.table.rows.fill(list(visible), len(visible), lambda row, column: shown(visible.iat[row, column]))

    def _sort(self, column: int, ascending: bool) -> None:
        name: Any = self.table.rows.headerData(column, Qt.Orientation.Horizontal)
        self._fill(self._frame.sort_values(name, ascending=ascending, kind="stable"))

    def _open_row(self) -> None:
        for number in self.table.selected_rows():
            entry = self._frame.iloc[number]
            if pd.notna(entry["error"]):
                self.status.setText(f"{entry['record']}: {entry['error']}")
                return
            self._open(self._folder / plain_text(entry["folder"]) / _SAVED)

    def _open(self, path: Path) -> None:
        self._request = path

        def done(document: Document) -> None:
            if path is self._request:
                if self._opened is not None and not self._opened.can_undo:
                    self._workspace.close(self._opened)
                self._opened = document
                self._workspace.open(document)

        self._workspace.jobs.start(f"Open {path.parent.name}", lambda _: from_file(path), done)
