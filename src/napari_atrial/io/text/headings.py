"""What the lines above a table say: the columns' names and units, and perhaps the rate."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ...model.clock import Start
from ..leads import is_surface, standard_name
from ..start import start_in, unless_blank
from ..stored import Channel
from ..timing import TIME_LABEL, time_unit_named
from ..units import is_other_quantity, unit_named
from .cells import WHITESPACE, Kind, clean, kind_of, split
from .layout import BLANK, SEPARATORS, Layout

_RATE = re.compile(
    r"(?:\bfs\b|sampl\w*[ _]?(?:rate|freq\w*)|(?:abtast|mess)(?:rate|frequenz)|[ée]chantillonnage|muestreo)"
    r"[\s\"',;:=|]*(?:[(\[]?(?P<before>k?hz)[)\]]?)?[\s\"',;:=|]*(?P<number>\d+(?:[.,]\d+)?)\s*(?P<after>k?hz|ms|s\b)?"
)
_UNIT = re.compile(r"\b(?:units?|einheit|unité|unidad)[\s\"',;:=|]+(?:in )?([^\s\"',;|)]+)")
_ONE_LEAD = re.compile(r"\W*lead[\"',;:=\t]+\s*(.+?)\W*", re.IGNORECASE)
_WITH_UNIT = (
    re.compile(r"(.*?)\s*[(\[{]\s*(?:in )?([^()\[\]]*?)\s*[)\]}]"),
    re.compile(r"(.+?)(?:\s+in\s+|[\s_/,.-]+)([^\s_/,.()\[\]-]+)"),
)
_PERSONAL = re.compile(r"\W*(patient|subject|name|nom|id|birth|dob|date of)\b", re.IGNORECASE)
_START = re.compile(r"\W*(start|record(ed|ing)?|acquisition)([ _]?(start|date|time|at|on))*\W+(?=\d)")
_CLOCK_PATTERN = re.compile(r"[hms:.]*:[hms:.f0]*", re.IGNORECASE)
_MAX_HEADING_ROWS = 6


@dataclass
class Headings:
    """`unit`, `lead` and `start` are what a remark says of the whole table."""

    channels: list[Channel]
    fs: float | None
    unit: str | None
    lead: str
    start: Start


def read_headings(lines: Sequence[str], layout: Layout) -> Headings:
    above = [line for line in lines[: layout.start] if not BLANK.fullmatch(line)]
    width = len(layout.kinds)
    labels, units = None, [""] * width
    for line in reversed(above[-_MAX_HEADING_ROWS:]):
        cells = _cells(line, layout)
        if cells is None or _is_setting(cells, line):
            continue
        if cells[0].endswith("="):
            cells[0] = ""
        if _is_row_of_units(cells):
            units = cells
        elif labels is None and _is_row_of_names(cells, layout, line):
            labels = cells
            above.remove(line)
            break
    channels = [
        Channel(name, own or unit or None)
        for (name, own), unit in zip(map(name_and_unit, labels or [""] * width), units, strict=True)
    ]
    remarks = [unicodedata.normalize("NFKC", line[:500]) for line in above]
    leads = [found[1] for found in map(_ONE_LEAD.fullmatch, remarks) if found and standard_name(found[1])]
    remarks = [line.casefold() for line in remarks]
    stated = [unit_named(found[1]) for found in map(_UNIT.search, remarks) if found]
    start = unless_blank(start_in(" ".join(filter(_START.match, remarks))))
    return Headings(
        channels, _stated_rate(remarks), next(filter(None, stated), None), "".join(leads[:1]), start
    )


def name_and_unit(heading: str) -> tuple[str, str | None]:
    """The name and the unit in a heading such as II (mV), II_mV or time in ms."""
    if unit_named(heading) and heading.upper() != "V":
        return "", heading
    for pattern in _WITH_UNIT:
        found = pattern.fullmatch(heading[:200])
        if found and not standard_name(heading.replace("(", "x")):
            timed = TIME_LABEL.fullmatch(found[1]) and (time_unit_named(found[2]) or pattern is _WITH_UNIT[0])
            voltage = unit_named(found[2]) and heading.lower() not in ("lead v", "ecg v")
            if timed or voltage or (is_other_quantity(found[2]) and pattern is _WITH_UNIT[0]):
                return found[1], found[2]
    return heading, None


def _cells(line: str, layout: Layout) -> list[str] | None:
    """One cell for each column, or None if the line is not laid out as the table is."""
    line = line.lstrip("#% ") if line.lstrip().startswith(("#", "%")) else line
    width = len(layout.kinds)
    filled = max((i + 1 for i, kind in enumerate(layout.kinds) if kind is not Kind.EMPTY), default=0)
    # A header that was typed by hand may be separated otherwise than the numbers are.
    attempts = [split(line, separator) for separator in (layout.separator, *SEPARATORS[:-1])]
    if layout.separator == WHITESPACE:
        attempts += [re.split(r"\s{2,}", line.strip()), _with_words_joined(split(line, WHITESPACE))]
    for attempt in attempts:
        cells = [clean(cell) for cell in attempt]
        if len(cells) >= filled and not any(cells[width:]):
            return (cells + [""] * width)[:width]
    # R leaves out the heading of its column of row names.
    cells = [clean(cell) for cell in attempts[0]]
    return ["", *cells] if len(cells) == width - 1 > 1 and all(map(is_surface, cells[1:])) else None


def _with_words_joined(words: list[str]) -> list[str]:
    """Headings such as "Lead I (mV)" in a line whose columns are separated by single blanks."""
    cells: list[str] = []
    for word in words:
        if cells and (word.startswith(("(", "[")) or cells[-1].lower() in ("lead", "ecg", "ekg", "elapsed")):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _is_setting(cells: list[str], line: str) -> bool:
    """Whether a line such as "Unit,µV" or LabChart's "Range=" only happens to be as wide as the table."""
    if cells[0].endswith("="):
        return cells[0] not in ("ChannelTitle=", "UnitName=")
    return len(cells) == 1 and bool(_UNIT.match(line.casefold()) or _ONE_LEAD.fullmatch(line))


def _is_row_of_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and cell != "-"]
    known = [c for c in filled if unit_named(c) or time_unit_named(c) or _CLOCK_PATTERN.fullmatch(c)]
    return not filled or 2 * len(known) > len(filled) or (len(known) > 1 and any(map(unit_named, known)))


def _is_row_of_names(cells: list[str], layout: Layout, line: str) -> bool:
    """A title must not become a lead's name, since it may well name the patient."""
    names = [name_and_unit(cell) for cell in cells]
    used = [i for i, kind in enumerate(layout.kinds) if kind in (Kind.NUMBER, Kind.CLOCK)]
    if len(used) == 1:
        name, unit = names[used[0]]
        return bool(standard_name(name) or unit_named(unit) or re.fullmatch(r"(?i)\W*e[ck]g[\W_]*\d?", name))
    if line.startswith("ChannelTitle="):
        return True
    if any(standard_name(name) or TIME_LABEL.fullmatch(name) or unit_named(unit) for name, unit in names):
        return sum(bool(cells[i]) for i in used) >= len(used) / 2
    if _PERSONAL.match(line) or _RATE.search(line.casefold()):
        return False
    named = sum(kind_of(cells[i]) is Kind.TEXT for i in used)
    numbered = any(is_surface(cell) or re.search(r"\d$", cell) for cell in cells)
    return named >= max(2, len(used) - 1) and (numbered or (len(used) > 3 and layout.separator != WHITESPACE))


def _stated_rate(remarks: Sequence[str]) -> float | None:
    for found in filter(None, map(_RATE.search, remarks)):
        if found["after"] in ("ms", "s"):
            continue
        kilo = "khz" in (found["before"], found["after"])
        grouped = re.fullmatch(r"\d[.,]000", found["number"]) and not kilo
        return float(found["number"].replace(",", ".")) * (1000 if kilo or grouped else 1)
    return None
