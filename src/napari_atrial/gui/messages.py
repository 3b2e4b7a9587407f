"""Telling the user things: always as plain text, and never as a traceback."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from napari.utils import notifications

from ..model import AtrialError, AtrialWarning


def show_info(text: str) -> None:
    notifications.show_info(_as_plain_text(text))


def show_warning(text: str) -> None:
    notifications.show_warning(_as_plain_text(text))


def show_error(text: str) -> None:
    notifications.show_error(_as_plain_text(text))


@contextmanager
def reporting() -> Iterator[None]:
    """Turn an error that input or the disk caused into a notification."""
    try:
        yield
    except (AtrialError, OSError) as error:
        show_error(str(error))


def keep_warnings_plain() -> None:
    """napari shows each warning in a label that renders HTML. One with a tag in it, from a file's own
    text, is left to the workbench, which shows every note as plain text."""
    warnings.filterwarnings("ignore", "(?s).*<", AtrialWarning)


def _as_plain_text(text: str) -> str:
    """Qt takes a label with a tag in it for HTML. A zero-width space keeps a tag from being one."""
    return text.replace("<", "<\N{ZERO WIDTH SPACE}")
