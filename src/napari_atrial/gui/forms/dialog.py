"""What the dialogs share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qtpy.QtWidgets import QApplication, QDialog, QDialogButtonBox, QFormLayout, QWidget

Button = QDialogButtonBox.StandardButton


def is_accepted(dialog: QDialog) -> bool:
    """Run a dialog. Its answers can be read until Qt's next turn, when it is deleted."""
    try:
        return bool(dialog.exec())
    finally:
        dialog.deleteLater()


class FormDialog(QDialog):
    """A `form` to fill, and `buttons` to add to it, of which `ok` accepts."""

    def __init__(self, title: str, ok: Button = Button.Ok) -> None:
        super().__init__(QApplication.activeWindow())
        self.setWindowTitle(title)
        self.form = QFormLayout()
        self.buttons = QDialogButtonBox(ok | Button.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.ok: Any = self.buttons.button(ok)

    def add_fields(self, fields: Mapping[str, QWidget]) -> None:
        for title, field in fields.items():
            self.form.addRow(title, field)


def names_in(text: str) -> list[str]:
    """The names that were typed with commas between them."""
    return [name.strip() for name in text.split(",") if name.strip()]
