"""The worklist as a table that can be sorted. A click on a row opens that record."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import QHeaderView, QToolTip, QWidget

from ...batch import REVIEW_STATES, Entry
from ...pipeline.summary import MEASURES
from ...report.wording import heading, shown
from ...storage.readings import REVIEWED
from ..commands import COMMANDS
from ..files import ask_for_folder, ask_to_open
from ..parts import MenuButton, push_button, row, stack, text_label
from ..state.lifetime import follow
from ..workspace import Workspace
from .buttons import command_button
from .readers import ComparisonsButton, ReaderRow, SettlingPanel
from .table import Table

_IN_SIGHT = {"record": "Record", "review": "Review", "rhythm_probability": "p", "doubts": "Notes"}
"""These share the dock's width, and the others lie beyond it."""
_COLUMNS = tuple(dict.fromkeys([*_IN_SIGHT, "rhythm", "tag", "readers", *MEASURES, "error"]))
_TITLES = {key: heading(key) for key in MEASURES} | _IN_SIGHT
_HEADERS = [_TITLES.get(name, name.capitalize()) for name in _COLUMNS]
_WELCOME = "Open a folder of recordings, or the results of “napari-atrial analyze”."


class _Records(Table):
    """Resting the mouse on a row gives its whole name and notes."""

    def __init__(self, chosen: Callable[[], None], about: Callable[[int], str]) -> None:
        super().__init__(chosen)
        self._about = about

    def fit_columns(self) -> None:
        if not self.rows.columnCount():
            return
        width_of, viewport = self.fontMetrics().horizontalAdvance, self.viewport()
        review, probability = width_of("reviewed") + 10, width_of("0.00") + 10
        rest = viewport.width() - review - probability  # type: ignore[union-attr]
        name = min(max(self.sizeHintForColumn(0), width_of("Record") + 12), rest // 2)
        for column, width in enumerate((name, review, probability, rest - name)):
            self.header.setSectionResizeMode(column, QHeaderView.ResizeMode.Interactive)
            self.header.resizeSection(column, width)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.fit_columns()

    def viewportEvent(self, event: Any) -> bool:
        if event.type() == QEvent.Type.ToolTip and (row := self.rowAt(event.pos().y())) >= 0:
            QToolTip.showText(event.globalPos(), f"<p>{escape(self._about(row))}</p>", self)
            return True
        return super().viewportEvent(event)


class CohortPanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._worklist = workspace.worklist
        self._listed: tuple[object, ...] = ()
        self.table = _Records(self._open_row, self._about)
        self.table.setSelectionMode(Table.SelectionMode.SingleSelection)
        self.table.let_sort(-1, self._sort)
        self.count, self.status = text_label(), text_label()
        self.folder = push_button(
            "Folder…", "A folder of recordings, or of a cohort's results", self._ask_for_folder
        )
        self.reader, self.settling = ReaderRow(workspace), SettlingPanel(workspace)
        worklist, options = self._worklist, MenuButton("List")
        self.comparisons = ComparisonsButton(workspace)
        self.doubtful_first = options.add("Most doubtful first", self._switch_order, worklist.doubtful_first)
        options.add("Carry settings on to unread records", self._switch_carrying, worklist.carry)
        options.add("Open a summary.csv…", self._ask_for_summary)
        self.previous = command_button(workspace, "previous record", "Back")
        self.next = command_button(
            workspace, "next record", f"Reviewed, next ({COMMANDS['next record'].keys[0]})"
        )
        controls = self.settling, row(self.previous, self.next), self.status
        stack(
            row(self.folder, self.comparisons, options),
            self.reader,
            self.count,
            self.table,
            *controls,
            into=self,
        )
        follow(self._sync, self._worklist.changed, workspace.changed)

    def load(self, path: Path, **options: Any) -> None:
        self._worklist.load(path, **options)

    def _switch_order(self) -> None:
        self._worklist.start_with_doubtful(not self._worklist.doubtful_first)

    def _switch_carrying(self) -> None:
        self._worklist.carry = not self._worklist.carry

    def _ask_for_folder(self) -> None:
        if path := ask_for_folder("Open a folder of recordings, or a cohort's results"):
            self.load(path)

    def _ask_for_summary(self) -> None:
        if path := ask_to_open("Open a cohort's summary", "Summary (*.csv)"):
            self.load(path)

    def _sync(self) -> None:
        worklist, entries, at = self._worklist, self._worklist.entries, self._worklist.position
        reviewed = sum(entry.review == REVIEWED for entry in entries)
        self.count.setText(f"{reviewed:,} of {len(entries):,} reviewed" if entries else _WELCOME)
        self.status.setText(worklist.status.replace("/", "/\N{ZERO WIDTH SPACE}"))  # a path may then wrap
        for button in (self.previous, self.next):
            button.setEnabled(at is not None)
        listed = (list(entries), at, at is not None and worklist.review_of(at))
        if listed == self._listed:
            return
        if not self._listed or len(entries) != self.table.rows.count:
            self.table.fill(_HEADERS, len(entries), self._cell)
            self.table.fit_columns()
        self.table.refresh()
        if at is not None:
            self.table.select_rows([at])
        self._listed = listed

    def _cell(self, row: int, column: int) -> str:
        if row >= len(self._worklist.entries):
            return ""
        entry, name = self._worklist.entries[row], _COLUMNS[column]
        if name == "review":
            return "failed" if entry.error else self._worklist.review_of(row)
        value = _value(entry, name)
        return f"{value:.2f}" if name == "rhythm_probability" and value is not None else shown(value)

    def _about(self, row: int) -> str:
        entry = self._worklist.entries[row]
        return f"{entry.name}. {entry.error or entry.row.get('notes', '')}"

    def _sort(self, column: int, order: Qt.SortOrder) -> None:
        """Records with no value come last either way."""
        name = _COLUMNS[column]
        values = {_value(entry, name) for entry in self._worklist.entries} - {None, ""}
        key, is_descending = (
            REVIEW_STATES.index if name == "review" else None,
            order == Qt.SortOrder.DescendingOrder,
        )
        rank = {value: number for number, value in enumerate(sorted(values, key=key, reverse=is_descending))}
        self._worklist.sort(lambda entry: rank.get(_value(entry, name), len(rank)))

    def _open_row(self) -> None:
        for number in self.table.selected_rows():
            self._worklist.open(number)


def _value(entry: Entry, column: str) -> Any:
    own = {
        "record": entry.name,
        "review": entry.review,
        "error": entry.error,
        "readers": ", ".join(entry.others),
    }
    return own[column] if column in own else entry.row.get(column)
