"""What the cells of a table hold: numbers however they are written, clock times, or words."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence
from enum import Enum

import numpy as np

from ...model import ReadError

MISSING = (
    "nan",
    "na",
    "n/a",
    "#n/a",
    "#nv",
    "null",
    "none",
    "-",
    "--",
    "?",
    ".",
    "inf",
    "-inf",
    "+inf",
    "-nan",
)
WHITESPACE = " "

_PLAIN = r"[-+]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eEdD][-+]?\d+)?"
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:[.,' ’]\d{3})+(?:[.,]\d+)?"
_NUMBER = re.compile(f"{_PLAIN}|{_GROUPED}")
_WITH_UNIT = re.compile(rf"({_PLAIN}) ?([mμu]?[Vs])")
_MAY_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(
    r"\[?(?:(?P<date>\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}|[a-z]{3,9} \d{1,2},? \d{4}),?[ T_]+)?"
    r"(?:(?P<h>\d+):)?(?P<m>\d{1,4}):(?P<s>\d{1,2})(?:[.,:](?P<fraction>\d+))?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?:Z|UTC|[-+]\d\d:?\d\d)?(?: \d\d/\d\d/\d{4})?\]?",
    re.IGNORECASE,
)
_LONGEST_VALUE = 64
_DAY_S = 86_400


class Kind(Enum):
    EMPTY = 0
    MISSING = 1
    NUMBER = 2
    CLOCK = 3
    TEXT = 4


def clean(cell: str) -> str:
    """A cell without its quotes, padding and typographic forms."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").replace("\u200b", "")
    return cell.strip().removeprefix('="').strip("'\" ")


def split(line: str, separator: str) -> list[str]:
    """The cells of one line, as they are written."""
    if separator == WHITESPACE:
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.split(separator)


def kind_of(cell: str) -> Kind:
    cell = clean(cell)
    if not cell:
        return Kind.EMPTY
    if len(cell) > _LONGEST_VALUE:
        return Kind.TEXT
    if _NUMBER.fullmatch(cell) or _WITH_UNIT.fullmatch(cell):
        return Kind.NUMBER
    if cell.lower() in MISSING:
        return Kind.MISSING
    return Kind.CLOCK if _CLOCK.fullmatch(cell) else Kind.TEXT


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark of some numbers. 1,234 alone cannot tell, but among whole numbers it is one too."""
    votes = {".": 0, ",": 0}
    unsure = {".": 0, ",": 0}
    hundreds = whole = 0
    for cell in filter(_NUMBER.fullmatch, map(clean, cells)):
        marks = re.findall("[.,]", cell)
        if not marks:
            whole += 1
            hundreds += len(cell.lstrip("+-")) == 3
        elif _MAY_BE_GROUPED.fullmatch(cell):
            unsure[marks[0]] += 1
        else:
            votes[_other(marks[-1]) if marks.count(marks[-1]) > 1 else marks[-1]] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    mark = max(unsure, key=unsure.__getitem__)
    return _other(mark) if unsure[mark] and hundreds and whole > unsure[mark] / 20 else mark


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def numbers(cells: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The value of each cell, and where one holds something that is neither a number nor missing."""
    distinct = {cell: clean(cell) for cell in cells}
    typed = {cell: found for cell, text in distinct.items() if (found := _WITH_UNIT.fullmatch(text))}
    # A unit that is typed beside the numbers can be passed over only if it is the same for all.
    if len({found[2] for found in typed.values()}) == 1 and len(typed) > len(distinct) / 2:
        distinct |= {cell: found[1] for cell, found in typed.items()}
    mark = decimal_mark(distinct.values())
    grouping = re.compile(rf"[{_other(mark)}' ’](?=\d{{3}}(?!\d))")
    values: dict[str, float] = {}
    bad = set()
    for cell, cleaned in distinct.items():
        kind, text = kind_of(cleaned), cleaned.lower()
        values[cell] = np.nan
        if kind is Kind.NUMBER:
            if re.fullmatch(_GROUPED, text):
                text = grouping.sub("", text)
            try:
                values[cell] = float(text.replace(",", ".").replace("d", "e"))
            except ValueError:
                bad.add(cell)
        elif kind in (Kind.TEXT, Kind.CLOCK):
            bad.add(cell)
    return np.array([values[cell] for cell in cells], float), np.array([cell in bad for cell in cells], bool)


def clock_seconds(cells: Sequence[str], in_order: bool = True) -> np.ndarray:
    """Clock times as seconds, NaN where a cell holds none. If `in_order`, they go on past midnight."""
    seconds = np.full(len(cells), np.nan)
    dates = np.zeros(len(cells), bool)
    date, period = None, 3600
    for row, cell in enumerate(cells):
        if found := _CLOCK.fullmatch(clean(cell)):
            hours = int(found["h"] or 0)
            if found["half"]:
                hours = hours % 12 + 12 * (found["half"][0] in "pP")
            period = _DAY_S if found["h"] else period
            fraction = float(f"0.{found['fraction'] or 0}")
            seconds[row] = 3600 * hours + 60 * int(found["m"]) + int(found["s"]) + fraction
            dates[row], date = date not in (None, found["date"]), found["date"]
    if in_order:
        known = np.flatnonzero(np.isfinite(seconds))
        # Dates are written in too many orders to be read, so a new one is taken for the next day.
        wraps = (np.diff(seconds[known]) < -period / 2) | dates[known[1:]]
        seconds[known[1:]] += period * np.cumsum(wraps)
    if not np.isfinite(seconds).any():
        raise ReadError("its column of times holds none")
    return seconds
