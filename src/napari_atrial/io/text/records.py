"""Small tables with a row for each event, whose cells are read by their headings."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import compress, zip_longest
from pathlib import Path

import numpy as np

from ...model import ReadError
from .. import limits
from ..timing import time_unit_named
from .cells import WHITESPACE, Kind, clean, kind_of, numbers, split
from .decoding import lines_of, read_text
from .layout import BLANK, SEPARATORS, is_comment

_MAX_PREAMBLE_LINES = 100


@dataclass
class Table:
    """The cells under each heading, and the line of each row."""

    cells: dict[str, list[str]]
    lines: list[int]

    def numbers(self, heading: str, *, required: bool = False) -> np.ndarray:
        """A column's numbers. An empty cell is NaN unless they are `required`, and a word is an error."""
        values, wrong = numbers(self.cells[heading])
        wrong |= required & ~np.isfinite(values)
        if wrong.any():
            raise ReadError(f"line {self.lines[np.argmax(wrong)]:,} has no number under {heading}")
        return values

    def keep(self, rows: np.ndarray) -> None:
        """Leave only the rows that are True."""
        self.cells = {name: list(compress(column, rows)) for name, column in self.cells.items()}
        self.lines = list(compress(self.lines, rows))

    def become(self, **columns: np.ndarray) -> None:
        """Put these columns of sample numbers in place of all others."""
        self.cells = {name: [f"{value:.0f}" for value in values] for name, values in columns.items()}
        self.lines = self.lines[: len(next(iter(columns.values())))]


def read_records(path: Path, is_known: Callable[[str], bool]) -> Table:
    """Read a table.

    The headings are the last row above the numbers that has one that `is_known`. A table that has no
    such row gets the headings "1", "2" and so on.
    """
    lines = lines_of(read_text(path, limits.MAX_ANNOTATION_BYTES))
    filled = [row for row, line in enumerate(lines) if not BLANK.fullmatch(line)]
    if not filled:
        raise ReadError("it is empty")
    heading, separator = _find_headings(lines, filled[:_MAX_PREAMBLE_LINES], is_known)
    if heading is None:
        start = next((row for row in filled if _starts_with_value(lines[row])), filled[0])
        is_indexed = (
            re.fullmatch(r"(,\d+)+", lines[start]) and len(filled) > 1 and lines[filled[1]].startswith("0,")
        )
        separator = "," if is_indexed else _separator_without_headings(lines[filled[-1]], lines[:start])
        names = [str(column + 1) for column in range(len(split(lines[start], separator)))]
    else:
        start, names = heading + 1, _cells(lines[heading], separator)
        below = next((row for row in filled if row > heading), None)
        if below is not None and _are_units(units := _cells(lines[below], separator)):
            units = [unit.strip("-") for unit in units] + [""] * len(names)
            names = [_with_unit(name, unit) for name, unit in zip(names, units, strict=False)]
            start = below + 1
    limits.check_channels(len(names))
    text = "\n".join(line.strip() if separator == WHITESPACE else line for line in lines[start:])
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    rows, places = [], []
    for cells in reader:
        repeats_headings = heading is not None and list(map(clean, cells)) == names
        if any(map(clean, cells)) and not is_comment(cells[0]) and not repeats_headings:
            if any(map(clean, cells[len(names) :])):
                raise ReadError(f"line {start + reader.line_num:,} has more cells than there are headings")
            rows.append(cells)
            places.append(start + reader.line_num)
    columns = list(zip_longest(names, *rows, fillvalue=""))[: len(names)]
    return Table({column[0]: list(column[1:]) for column in reversed(columns)}, places)


def read_export(path: Path, needed: Collection[str], what: str) -> Table:
    """As `read_records`, for a table of ours that may have been retyped. It has the headings `needed`."""
    table = read_records(path, lambda heading: as_exported(heading) in needed)
    table.cells = {as_exported(heading): column for heading, column in table.cells.items()}
    if not set(needed) <= set(table.cells):
        raise ReadError(f"{what} needs the columns {', '.join(needed)}")
    if table.lines and all(kind_of(column[0]) is not Kind.NUMBER for column in table.cells.values()):
        table.keep(np.arange(len(table.lines)) > 0)  # a row of units
    return table


def as_exported(heading: str) -> str:
    """A heading in lower case with underscores, so that "Time (s)" is time_s."""
    return "_".join(re.findall(r"[^\W_]+", heading.lower()))


def _find_headings(
    lines: list[str], rows: list[int], is_known: Callable[[str], bool]
) -> tuple[int | None, str]:
    """The line with the most known headings, and its separator."""
    heading, separator, most = None, SEPARATORS[0], 0
    is_one_column = len(lines[rows[-1]].split()) == 1 and _starts_with_value(lines[rows[-1]])
    for row in rows:
        separated = any(candidate in lines[row] for candidate in SEPARATORS[:-1])
        for candidate in SEPARATORS:
            cells = _cells(lines[row], candidate)
            known = sum(map(is_known, cells))
            is_sentence = candidate == WHITESPACE and (separated or known < len(cells) / 2 or is_one_column)
            if is_sentence or not known or (heading not in (None, row) and _are_units(cells)):
                continue
            is_finer = row == heading and len(cells) > len(_cells(lines[row], separator))
            if known > most or (known == most and (row != heading or (is_finer and candidate != WHITESPACE))):
                heading, separator, most = row, candidate, known
        if heading is not None and row > heading and _starts_with_value(lines[row]):
            break
    return heading, separator


def _cells(line: str, separator: str) -> list[str]:
    return [clean(cell) for cell in split(line.lstrip("# "), separator)]


def _are_units(cells: list[str]) -> bool:
    return all(cell in ("", "-") or time_unit_named(cell) for cell in cells)


def _with_unit(name: str, unit: str) -> str:
    return name if not unit or name.endswith(f"_{unit}") else f"{name} ({unit})"


def _starts_with_value(line: str) -> bool:
    return any(kind_of(split(line, s)[0]) in (Kind.NUMBER, Kind.CLOCK) for s in SEPARATORS)


def _separator_without_headings(line: str, above: list[str]) -> str:
    for separator in SEPARATORS[:3]:
        if separator in line:
            return separator
    # 0,5 is one number, unless a row of words above it is divided by commas too.
    if kind_of(line) is Kind.NUMBER and not any("," in words and " " not in words for words in above):
        return SEPARATORS[0]
    return "," if "," in line else WHITESPACE
