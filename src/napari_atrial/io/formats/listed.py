"""Tables with a row for each recording and its samples listed in one cell, as Withings and Fitbit export."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...model import ReadError
from .. import plausibility
from ..arrays import RATE_NAME
from ..start import start_in
from ..stored import Channel, Exams, Format, Stored
from ..text import decode, lines_of, number_in, read_text
from ..text.cells import clean, split

_VALUE = r"[-+]?\d++(?:\.\d++)?+(?:[eE][-+]?\d++)?+"
# In quotes or brackets, after other cells of its row.
_LIST = re.compile(
    rf'([,;\t])(?:"\[?|\[) *+((?:{_VALUE}[, ]++){{{plausibility.MIN_ECG_SAMPLES},}}+(?:{_VALUE})?+)'
)
_WORDED_CELL = re.compile(r"[^\W\d][^,;\t]*")
_MOST_LINES_ABOVE = 10
_WRISTS = ("0", "1", "0.0", "1.0")


def load(path: Path, wanted: Sequence[str] | None) -> Exams:
    lines = [line for line in lines_of(read_text(path)) if line.strip()]
    rows = [row for row in lines[1:] if _LIST.search(row)]
    if not rows:
        raise ReadError("it has no row of headings above its samples")
    # A title or a row of units may stand above the samples too, and has fewer words.
    headings = max(
        reversed(lines[: lines.index(rows[0], 1)]), key=lambda line: len(_WORDED_CELL.findall(line))
    )
    return Exams.numbered(len(rows), partial(_exam, headings, rows))


def _exam(headings: str, rows: list[str], index: int) -> Stored:
    found = _LIST.search(row := rows[index])
    assert found
    rest = row[found.end() :]
    if _LIST.search(rest):
        raise ReadError("a row has several lists of samples: give each lead a column of its own")
    notes = (
        [] if rest.startswith(("]", '"')) else ["The list of samples is cut off or damaged, and ends there."]
    )
    cells = split(row[: found.start() + 1] + rest.lstrip(']"'), found[1])
    fields = dict(
        zip((clean(name).lower() for name in split(headings, found[1])), map(clean, cells), strict=False)
    )
    rate = next((text for name, text in fields.items() if RATE_NAME.fullmatch(name)), None)
    samples = np.array(found[2].replace(",", " ").split(), float)[:, np.newaxis]
    channel = Channel(
        "I" if fields.get("wearposition") in _WRISTS else "", fields.get("unit") or fields.get("units")
    )
    start = start_in(fields.get("date") or fields.get("reading_time"))
    return Stored(samples, [channel], number_in(rate, "sampling rate", 0) or None, notes=notes, start=start)


def holds_ecg(path: Path) -> bool:
    return plausibility.looks_like_ecg(np.asarray(load(path, None).load(0).samples))


def matches(path: Path, head: bytes) -> bool:
    return any(
        map(
            _LIST.search, [line for line in lines_of(decode(head)) if line.strip()][1 : 1 + _MOST_LINES_ABOVE]
        )
    )


FORMAT = Format("table of recordings", (".csv",), matches, load, holds_ecg, holds_many=True)
