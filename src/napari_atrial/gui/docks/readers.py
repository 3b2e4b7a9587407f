"""The worklist's controls for a study: who reads and how blind, comparing two readers, and settling them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt, QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QLineEdit, QSizePolicy, QWidget

from ...batch.comparison import compare_readers
from ...batch.work import PROGRAM, UNNAMED
from ...storage.readings import REVIEWED
from ..canvas.surface import surface_of
from ..commands import COMMANDS
from ..messages import reporting, show_info
from ..parts import MenuButton, choice, push_button, row, stack, text_label, without_shortcut
from ..state.lifetime import follow
from ..workspace import Workspace
from .buttons import command_button

_BLINDNESS = {"": "Not blind", "readers": "Blind to readers", "program": "Blind to all"}


class ReaderRow(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._worklist = workspace.worklist
        self.name = QLineEdit()
        self.name.setPlaceholderText("Your initials")
        self.name.setToolTip("Your work is saved under this name, apart from other readers'")
        self.name.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.name.editingFinished.connect(self._rename)
        self._give_back_keys = surface_of(workspace.viewer).setFocus
        tooltip = "Hide the other readers' work, or the program's rhythm as well"
        self.blind = choice(_BLINDNESS.items(), tooltip, lambda blind: self._change(blind=blind, settles=()))
        stack(self.name, self.blind, across=True, into=self)
        follow(self._sync, self._worklist.changed)

    def keyPressEvent(self, event: Any) -> None:
        """The Enter that ends a name must not go on to the canvas."""
        event.setAccepted(event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter))

    def _rename(self) -> None:
        self._change(name=self.name.text())
        if self.name.hasFocus():
            self._give_back_keys()
        self._sync()

    def _change(self, **changes: Any) -> None:
        with reporting():
            self._worklist.read_as(replace(self._worklist.reader, **changes))

    def _sync(self) -> None:
        reader = self._worklist.reader
        if not self.name.hasFocus():
            self.name.setText(reader.name)
        self.blind.setCurrentIndex(self.blind.findData(reader.blind))


class ComparisonsButton(MenuButton):
    """It offers each pair of those who have reviewed a record, unless this reader is blind."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__("Compare", fill=self._fill)
        self._workspace = workspace

    def _fill(self) -> None:
        worklist, reader = self._workspace.worklist, self._workspace.worklist.reader
        if reader.settles:
            self.add("Stop settling", partial(worklist.read_as, replace(reader, settles=())))
        others = (pair for entry in worklist.entries for pair in entry.others.items())
        names = {name for name, reading in others if reading.review == REVIEWED and not reading.settles}
        if any(entry.review == REVIEWED for entry in worklist.entries) and not reader.settles:
            names.add(reader.name or UNNAMED)
        if reader.blind or not names:
            why = "You are reading blind" if reader.blind else "No record has been reviewed yet"
            self.add(why, lambda: None).setEnabled(False)
            return
        pairs = list(combinations(sorted(names), 2))
        for pair in (*pairs, *((PROGRAM, name) for name in sorted(names))):
            self.add(f"Agreement of {' and '.join(pair)}", partial(self._report, pair))
        self.choices.addSeparator()
        for pair in pairs:
            self.add(f"Settle {' and '.join(pair)}", partial(worklist.read_as, replace(reader, settles=pair)))

    def _report(self, names: tuple[str, str]) -> None:
        out = next(entry.folder.parent for entry in self._workspace.worklist.entries if entry.analysis)

        def done(path: Path) -> None:
            show_info(f"Wrote {path.name} and {path.with_suffix('.csv').name}.")
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

        self._workspace.jobs.start("Compare the readers", lambda _: compare_readers(out, names)[2], done)


class SettlingPanel(QWidget):
    """The disagreement in view, and a button for each side. It shows only for a third reader."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._worklist = workspace.worklist
        self.question = text_label()
        self.sides = [command_button(workspace, name, "") for name in ("first reader", "second reader")]
        for button in self.sides:
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            button.setStyleSheet("text-align: left")
        steps = [
            push_button(text, f"The disagreement {where}", partial(self._step, direction))
            for text, where, direction in (("◀", "before", -1), ("▶", "after", 1))
        ]
        for button in steps:
            button.setFixedWidth(26)
        stack(row(self.question, *steps), *self.sides, into=self)
        follow(self._sync, self._worklist.changed)

    def _step(self, direction: int) -> None:
        if self._worklist.settling and self._worklist.page:
            self._worklist.settling.step(direction)
            self._sync()

    def _sync(self) -> None:
        settling = self._worklist.settling
        self.setVisible(settling is not None)
        if settling and settling.current:
            self.question.setText(settling.question)
            keys = (COMMANDS[name].keys[0] for name in ("first reader", "second reader"))
            for button, key, name, says in zip(
                self.sides, keys, settling.names, settling.current.says, strict=True
            ):
                button.setText(without_shortcut(f"({key})  {name}: {says}"))
