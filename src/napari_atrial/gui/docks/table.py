"""The docks' table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from qtpy.QtCore import QAbstractTableModel, QItemSelection, QItemSelectionModel, QModelIndex, Qt
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import QHeaderView, QTableView

from ...report.wording import shown

_ROW_HEIGHT = 21
_ROWS_MEASURED, _CELL_MARGINS = 24, 12
_MOST_RUNS = 300  # of selected rows that are lit: Qt takes seconds over many more
_NO_PARENT = QModelIndex()


class _Rows(QAbstractTableModel):
    """Cells are fetched as they come into sight, so that a table's length costs nothing."""

    headers: Sequence[str] = ()
    count = 0
    cell: Callable[[int, int], str]

    def rowCount(self, parent: Any = _NO_PARENT) -> int:
        return 0 if parent.isValid() else self.count

    def columnCount(self, parent: Any = _NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.headers)

    def data(self, index: Any, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        return self.cell(index.row(), index.column()) if role == Qt.ItemDataRole.DisplayRole else None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        is_title = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.headers[section] if is_title and section < len(self.headers) else None


class Table(QTableView):
    """Selected by whole rows. Letters and Delete go on to the canvas's keys.

    `chosen` is called when a person changes the selection.
    """

    def __init__(self, chosen: Callable[[], None] = lambda: None) -> None:
        super().__init__()
        self.rows, self._chosen, self._is_selecting = _Rows(), chosen, False
        self.setModel(self.rows)
        self._picker = cast(QItemSelectionModel, self.selectionModel())
        self._picker.selectionChanged.connect(self._on_selection)
        self.setSelectionBehavior(Table.SelectionBehavior.SelectRows)
        self.setWordWrap(False)
        self.header = cast(QHeaderView, self.horizontalHeader())
        down: Any = self.verticalHeader()
        down.hide()
        down.setDefaultSectionSize(_ROW_HEIGHT)
        self.header.setMinimumSectionSize(30)
        self.header.setStretchLastSection(True)
        self.header.setResizeContentsPrecision(50)
        self.header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)

    def fill(self, headers: Sequence[str], count: int, cell: Callable[[int, int], str]) -> None:
        self.rows.beginResetModel()
        self.rows.headers, self.rows.count, self.rows.cell = headers, count, cell
        self.rows.endResetModel()

    def fill_with(self, headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        self.fill(headers, len(rows), lambda row, column: shown(rows[row][column]))

    def refresh(self) -> None:
        """Show the cells anew, and keep the selection and the place."""
        rows = self.rows
        rows.dataChanged.emit(rows.index(0, 0), rows.index(rows.count - 1, len(rows.headers) - 1))

    def let_sort(self, column: int, sort: Callable[..., None]) -> None:
        """A click on a heading calls `sort` with its column and a Qt.SortOrder. The first is `column`."""
        self.sortByColumn(column, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self.header.sortIndicatorChanged.connect(sort)

    def sizeHintForColumn(self, column: int) -> int:
        """Qt looks only at the rows in sight, and the longest times are far down the table."""
        count, metrics = self.rows.rowCount(), self.fontMetrics()
        spread = {(count - 1) * part // _ROWS_MEASURED for part in range(_ROWS_MEASURED + 1)} if count else ()
        texts = (self.rows.data(self.rows.index(row, column)) or "" for row in spread)
        widest = max(map(metrics.horizontalAdvance, texts), default=0)
        return max(super().sizeHintForColumn(column), widest + _CELL_MARGINS)

    def selected_rows(self) -> list[int]:
        parts: Any = self._picker.selection()
        return [row for part in parts for row in range(part.top(), part.bottom() + 1)]

    def select_rows(self, rows: Sequence[int]) -> None:
        """Select rows, which are in order, and bring the first into sight."""
        if list(rows) == sorted(self.selected_rows()):
            return
        is_chosen = np.bincount(np.array(rows, int)) > 0
        runs = np.flatnonzero(np.diff(is_chosen, prepend=False, append=False)).reshape(-1, 2)
        selection, flag = QItemSelection(), QItemSelectionModel.SelectionFlag
        for first, stop in runs[:_MOST_RUNS].tolist():
            selection.select(self.rows.index(first, 0), self.rows.index(stop - 1, 0))
        self._is_selecting = True
        self._picker.select(selection, flag.ClearAndSelect | flag.Rows)
        self._is_selecting = False
        if rows:
            self._picker.setCurrentIndex(self.rows.index(rows[0], 0), flag.NoUpdate)
            self.scrollTo(self.rows.index(rows[0], 0))

    def scroll_to_top(self, row: int) -> None:
        self.scrollTo(self.rows.index(row, 0), Table.ScrollHint.PositionAtTop)

    def _on_selection(self, *_: object) -> None:
        if not self._is_selecting:
            self._chosen()

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down) or event.matches(
            QKeySequence.StandardKey.SelectAll
        ):
            super().keyPressEvent(event)
        else:
            event.ignore()
