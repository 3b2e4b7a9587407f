"""CSV that is safe and legible in a spreadsheet."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable

from ..safety import spreadsheet_text


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """Rows of text and numbers. NaN is an empty cell, and text never becomes a formula."""
    buffer = io.StringIO()
    # With this line end, the writer quotes a cell that holds either of its two characters.
    csv.writer(buffer, lineterminator="\r\n").writerows(map(_cell, row) for row in rows)
    text = buffer.getvalue()
    # Excel needs the mark to take a file for UTF-8, and some other programs trip over it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _cell(value: object) -> object:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return "" if isinstance(value, float) and math.isnan(value) else value
