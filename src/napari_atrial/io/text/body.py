"""The numbers of a text table."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...model import ReadError
from .. import limits
from ..timing import is_time_axis
from .cells import MISSING, WHITESPACE, Kind, clock_seconds, decimal_mark, kind_of, numbers, split
from .layout import BLANK, Layout, find_layout, is_comment

# Fewer rows of empty cells than this are spacing. More are samples that were saved as missing.
_MIN_GAP_ROWS = 4
_MAX_FOOTER_LINES = 20
_MAX_BAD_SHARE = 0.05
_MISSING_SPELLINGS = ["", "NaN", *MISSING, *map(str.upper, MISSING)]


class Body(NamedTuple):
    """row × column, with NaN for what is missing and all through a column of words."""

    values: np.ndarray
    notes: list[str]


def read_body(lines: Sequence[str], layout: Layout) -> Body:
    """The rows from `layout.start` on."""
    notes: list[str] = []
    rows = _sample_rows(lines, layout, notes)
    _drop_footer(lines, rows, layout, notes)
    if not rows:
        raise ReadError("it holds no samples")
    limits.check_values(len(rows) * len(layout.kinds))
    texts = [lines[row] for row in rows]
    data = "\n".join(texts).replace("\0", "?").encode(errors="replace")
    some = texts[:: max(1, len(texts) // 200)]
    mark = decimal_mark(cell for line in some for cell in split(line, layout.separator))
    frame = _frame(data, layout, decimal="." if layout.separator == mark else mark)
    if frame is None or len(frame) != len(rows):
        raise ReadError(_what_is_ragged(texts, rows, layout))

    values = np.full((len(rows), len(layout.kinds)), np.nan)
    bad = np.zeros(values.shape, bool)
    as_text = None
    for column, kind in enumerate(layout.kinds):
        if kind is Kind.TEXT:
            continue
        if frame[column].dtype.kind in "iuf":
            values[:, column] = frame[column]
            if not _may_be_grouped(values[:, column]):
                continue
        as_text = _frame(data, layout, dtype=str) if as_text is None else as_text
        cells = as_text[column].fillna("").tolist()
        if kind is Kind.CLOCK:
            values[:, column] = clock_seconds(cells)
        else:
            values[:, column], wrong = numbers(cells)
            bad[:, column] = wrong & (kind is Kind.NUMBER)
    if bad.any():
        where = f"the first in line {rows[np.argmax(bad.any(axis=1))] + 1:,}"
        if bad.any(axis=1).mean() > _MAX_BAD_SHARE and bad.any(axis=1).sum() > 1:
            raise ReadError(f"{bad.sum():,} of its cells are not numbers, {where}")
        notes.append(f"Cells that are not numbers are shown as missing: {bad.sum():,}, {where}.")
    return Body(values, notes)


def _sample_rows(lines: Sequence[str], layout: Layout, notes: list[str]) -> list[int]:
    header = {line.strip() for line in lines[: layout.start]}
    rows: list[int] = []
    empty: list[int] = []
    gaps = 0
    for row in range(layout.start, len(lines)):
        line = lines[row]
        if not line[-1:].isdigit() or not (line[0].isdigit() or line[0] == "-"):
            if BLANK.fullmatch(line):
                empty += [row] * bool(line.strip(" "))
                continue
            if is_comment(line) or line.strip() in header:
                continue
        if empty:
            if len(empty) >= _MIN_GAP_ROWS:
                rows += empty
                gaps += len(empty)
            empty = []
        rows.append(row)
    if gaps:
        notes.append(f"Runs of rows with only empty cells were taken as missing samples: {gaps:,} rows.")
    return rows


def _drop_footer(lines: Sequence[str], rows: list[int], layout: Layout, notes: list[str]) -> None:
    """Drop closing remarks and totals, and a last line that was cut short."""
    for _ in range(min(_MAX_FOOTER_LINES, len(rows))):
        kinds = [kind_of(cell) for cell in split(lines[rows[-1]], layout.separator)]
        if not any(
            k is Kind.TEXT and own is not Kind.TEXT for k, own in zip(kinds, layout.kinds, strict=False)
        ):
            break
        rows.pop()
    if len(rows) > 1 and rows[-1] == len(lines) - 1:
        last, before = (split(lines[row].rstrip(layout.separator), layout.separator) for row in rows[:-3:-1])
        if len(last) < len(before) and any(kind is not Kind.EMPTY for kind in layout.kinds[len(last) :]):
            rows.pop()
            notes.append("The file is cut off within its last line, which was left out.")


def _frame(data: bytes, layout: Layout, **options: Any) -> Any:
    """The table as pandas reads it, or None if a row has cells beyond its width."""
    import pandas as pd

    width = len(layout.kinds)
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=r"\s+" if layout.separator == WHITESPACE else layout.separator,
            header=None,
            names=range(width + 1),
            skipinitialspace=True,
            skip_blank_lines=False,
            na_values=_MISSING_SPELLINGS,
            keep_default_na=False,
            low_memory=False,
            **options,
        )
    except pd.errors.ParserError:
        return None
    # One more cell may be a remark, or follow a closing separator. One more number shifts the others.
    further_numbers = frame[width].dtype.kind in "iuf" and frame[width].notna().any()
    return frame if isinstance(frame.index, pd.RangeIndex) and not further_numbers else None


def _may_be_grouped(values: np.ndarray) -> bool:
    """Whether a few values look like 1.234 among whole hundreds, and so may stand for 1234."""
    size = np.abs(values[np.isfinite(values)])
    broken = size[size % 1 != 0]
    return bool(0 < len(broken) < 0.95 * len(size) and broken.min() > 1 and size.max() >= 100)


def _what_is_ragged(texts: Sequence[str], rows: Sequence[int], layout: Layout) -> str:
    for row, text in zip(rows, texts, strict=True):
        count = len(split(text, layout.separator))
        if count > len(layout.kinds):
            return f"line {row + 1:,} has {count} cells, where the others have {len(layout.kinds)}"
        if text.count('"') % 2:
            return f"line {row + 1:,} has a quotation mark that is not closed"
    return "its rows do not form a table"


def read_last_columns(lines: Sequence[str], start: int, count: int) -> Body:
    """As `read_columns`, for a program that may put times before its `count` channels, and remarks after."""
    layout = find_layout(lines[start:])
    end = max((column + 1 for column, kind in enumerate(layout.kinds) if kind is Kind.NUMBER), default=0)
    body = read_body(lines, replace(layout, start=start + layout.start))
    clocks = [c for c in range(end) if layout.kinds[c] is not Kind.NUMBER or _rises(body.values[1:, c])]
    first = next(column for column in range(end + 1) if column not in clocks or end - column <= 1)
    first = max(end - count, min(first, len(layout.kinds) - count))
    if first < 0 or first + count > len(layout.kinds):
        raise ReadError(f"its header lists {count} channels, and its rows have {len(layout.kinds)} cells")
    return Body(body.values[:, first : first + count], body.notes)


def _rises(values: np.ndarray) -> bool:
    return is_time_axis(values[np.isfinite(values)])


def read_columns(lines: Sequence[str], start: int, count: int) -> Body:
    """The numbers under a device's own header, which ends before line `start` and lists `count` columns."""
    layout = find_layout(lines[start:])
    if sum(kind is not Kind.EMPTY for kind in layout.kinds) > count or len(layout.kinds) < count:
        raise ReadError(f"its header lists {count} channels, and its rows have {len(layout.kinds)} cells")
    body = read_body(lines, replace(layout, start=start + layout.start))
    return Body(body.values[:, :count], body.notes)
