"""The table of a reader's notes and calipers, which can be searched."""

from __future__ import annotations

from functools import partial

from qtpy.QtWidgets import QLineEdit, QWidget

from ...model.annotations import Note
from ...model.clock import clock
from ...report.notes import length_text
from ..canvas.measuring import select_notes
from ..commands import write_note
from ..forms.note import TITLES
from ..parts import push_button, row, stack, text_label
from ..state.lifetime import follow
from ..workspace import Workspace
from .table import Table

_HEADERS = ("Time", "What", "Length", "Tag and comment", "Lead")


class NotesPanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._listed: list[Note] = []
        self.search = QLineEdit()
        self.search.setPlaceholderText("Search tags and comments")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._sync)
        write = workspace.on_page(partial(write_note, workspace))
        self.write = push_button("Note…", "On the selection, the calipers or the record (Enter)", write)
        self.table = Table(self._on_rows)
        self.table.doubleClicked.connect(lambda _: write())
        self.hint = text_label()
        stack(row(self.search, self.write), self.table, self.hint, into=self)
        follow(self._sync, workspace.changed, workspace.selected)

    def _sync(self, *_: object) -> None:
        document = self._workspace.document
        listed = document.analysis.annotations.search(self.search.text()).rows() if document else []
        if listed != self._listed:
            self._listed, fs = listed, document.ecg.fs if document else 1
            self.table.fill(_HEADERS, len(listed), lambda row, column: _cells(listed[row], fs)[column])
        chosen = [n for n, note in enumerate(listed) if document and note in document.selection.notes]
        self.table.select_rows(chosen)
        tags = document.analysis.settings.tags if document else {}
        keys = ", ".join(f"{key}\N{NO-BREAK SPACE}{name}" for name, key in tags.items() if key)
        self.hint.setText(f"Shift+drag measures, and Enter keeps it. {f'Tags: {keys}.' if keys else ''}")

    def _on_rows(self) -> None:
        if document := self._workspace.document:
            notes = [self._listed[number] for number in self.table.selected_rows()]
            select_notes(self._workspace.sheet, notes)
            if len(notes) == 1 and notes[0].label != "record":
                self._workspace.sheet.bring(notes[0].start / document.ecg.fs)


def _cells(note: Note, fs: float) -> tuple[str, ...]:
    length = length_text((note.stop - note.start) / fs) if note.stop > note.start else ""
    words = " · ".join(filter(None, (note.tag, note.comment)))
    return clock(note.start / fs, 3), TITLES[note.label], length, words, note.lead
