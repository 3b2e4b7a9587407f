"""Small tables with a row for each event, whose cells are read by their headings."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable
from itertools import zip_longest
from pathlib import Path

from ...model import ReadError
from .. import limits
from .cells import WHITESPACE, Kind, clean, kind_of, split
from .decoding import lines_of, read_text
from .layout import BLANK, SEPARATORS

_MAX_PREAMBLE_LINES = 100


def read_records(path: Path, is_known: Callable[[str], bool]) -> tuple[dict[str, list[str]], list[int]]:
    """The cells under each heading, and the line of each row.

    The headings are the last row above the numbers that has one that `is_known`. A table that has no
    such row gets the headings "1", "2" and so on.
    """
    lines = lines_of(read_text(path, limits.MAX_ANNOTATION_BYTES))
    filled = [row for row, line in enumerate(lines) if not BLANK.fullmatch(line)]
    if not filled:
        raise ReadError("it is empty")
    heading, separator, most = None, ";", 0
    for row in filled[:_MAX_PREAMBLE_LINES]:
        for candidate in SEPARATORS:
            cells = [clean(cell) for cell in split(lines[row].lstrip("# "), candidate)]
            known = sum(map(is_known, cells))
            wordy = candidate == WHITESPACE and known < len(cells) / 2
            if known and not wordy and (known > most or (known == most and row != heading)):
                heading, separator, most = row, candidate, known
        if heading is not None and row > heading and _starts_with_value(lines[row]):
            break
    if heading is None:
        separator = next(
            (s for s in SEPARATORS[:3] if s in lines[filled[-1]]), _bare_separator(lines[filled[-1]])
        )
        start = next((row for row in filled if _starts_with_value(lines[row])), filled[0])
        names = [str(column + 1) for column in range(len(split(lines[start], separator)))]
    else:
        start, names = heading + 1, [clean(cell) for cell in split(lines[heading].lstrip("# "), separator)]
    limits.check_channels(len(names))
    text = "\n".join(line.strip() if separator == WHITESPACE else line for line in lines[start:])
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    rows, numbers = [], []
    for cells in reader:
        if any(map(clean, cells)) and not cells[0].startswith("#") and list(map(clean, cells)) != names:
            if any(map(clean, cells[len(names) :])):
                raise ReadError(f"line {start + reader.line_num:,} has more cells than there are headings")
            rows.append(cells)
            numbers.append(start + reader.line_num)
    columns = list(zip_longest(names, *rows, fillvalue=""))[: len(names)]
    return {column[0]: list(column[1:]) for column in reversed(columns)}, numbers


def _starts_with_value(line: str) -> bool:
    return any(kind_of(split(line, s)[0]) in (Kind.NUMBER, Kind.CLOCK) for s in SEPARATORS)


def _bare_separator(line: str) -> str:
    if kind_of(line) is Kind.NUMBER:
        return ";"
    return "," if "," in line else WHITESPACE
