"""The list of all that the mouse and the keys do."""

from __future__ import annotations

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialog, QWidget

from ..commands import COMMANDS
from ..parts import stack, text_label
from .buttons import key_name

_MOUSE_HELP = (
    ("Wheel, drag", "Move along"),
    ("Ctrl+wheel", "Paper speed"),
    ("Shift+wheel", "Up and down"),
    ("Shift+drag", "Calipers, and the measures of a span"),
    ("Click", "Select a mark"),
    ("Drag it", "Move the selected mark"),
    ("Click a title", "Fold its panel"),
    ("Drag a title", "Make a panel taller"),
)


def show_keys(parent: QWidget) -> QDialog:
    """In two columns, so that all is in sight on a small screen. It can stay open while one works."""
    pairs = [
        *_MOUSE_HELP,
        *((key_name(command.keys[0]), command.text) for command in COMMANDS.values() if command.text),
    ]
    rows = [f"<tr><td><b>{key}</b>&nbsp;&nbsp;</td><td>{text}&nbsp;&nbsp;</td></tr>" for key, text in pairs]
    half, columns = (len(rows) + 1) // 2, [text_label(wrap=False), text_label(wrap=False)]
    for label, part in zip(columns, (rows[:half], rows[half:]), strict=True):
        label.setTextFormat(Qt.TextFormat.RichText)
        label.setAlignment(Qt.AlignmentFlag.AlignTop)
        label.setText(f"<table>{''.join(part)}</table>")
    dialog = QDialog(parent)
    dialog.setWindowTitle("Keys and mouse")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    stack(*columns, across=True, into=dialog)
    dialog.show()
    return dialog
