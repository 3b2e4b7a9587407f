"""Telling the user things: always as plain text, and never as a traceback."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from napari.utils import notifications
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel

from ..model import AtrialError


def tell(text: str) -> None:
    notifications.show_info(_inert(text))


def warn(text: str) -> None:
    notifications.show_warning(_inert(text))


def complain(text: str) -> None:
    notifications.show_error(_inert(text))


@contextmanager
def reporting() -> Iterator[None]:
    """Turn an error that input or the disk caused into a notification."""
    try:
        yield
    except (AtrialError, OSError) as error:
        complain(str(error))


def text_label(text: str = "", *, wrap: bool = True) -> QLabel:
    """A label that shows a record's or a lead's name as it is, even if that looks like HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    return label


def _inert(text: str) -> str:
    """Qt takes a label with a tag in it for HTML. A zero-width space keeps a tag from being one."""
    return text.replace("<", "<\N{ZERO WIDTH SPACE}")
