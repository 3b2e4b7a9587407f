"""The marks that no other program has: conduction and a reader's annotations."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...model import Annotations, Conduction, ReadError
from ...model.conduction import NO_BEAT
from ..safety import plain_text
from ..text.cells import clean
from ..text.records import Table, read_export
from .mit import COMMENT, MAX_AUX_BYTES, Annotation

CONDUCTION_HEADINGS = ("wave_s", "beat_s")
_CONDUCTION_NUMBERS = (*CONDUCTION_HEADINGS, "interval_ms", "premature", "manual")
ANNOTATION_HEADINGS = ("start_s", "tag", "length_ms")
"""Those that tell it from a table of episodes."""
_NEEDED = ("start_s", "stop_s", "label")
_TEXTS = ("tag", "comment", "lead")
_OPENING = '{"note":'
_CONTINUED = "..."


def load_conduction(path: Path, fs: float) -> Conduction:
    table = read_export(path, (*CONDUCTION_HEADINGS, "label"), "a table of conduction")
    given = [name for name in _CONDUCTION_NUMBERS if name in table.cells]
    values = {name: table.numbers(name, required=name == "wave_s") for name in given}
    return Conduction(
        values["wave_s"] * fs,
        fs=fs,
        beat=np.where(np.isnan(values["beat_s"]), NO_BEAT, values["beat_s"] * fs),
        label=_labels(table),
        interval_ms=values.get("interval_ms"),
        **{name: values[name] == 1 for name in ("premature", "manual") if name in values},
    )


def load_annotations(path: Path, fs: float) -> Annotations:
    table = read_export(path, _NEEDED, "a table of annotations")
    start, stop = (fs * table.numbers(name, required=True) for name in _NEEDED[:2])
    given = [name for name in _TEXTS if name in table.cells]
    texts: dict[str, Any] = {name: list(map(plain_text, table.cells[name])) for name in given}
    return Annotations(start, stop, fs=fs, label=_labels(table), **texts)


def _labels(table: Table) -> list[str]:
    return [clean(cell).lower() for cell in table.cells["label"]]


def comments(table: Annotations) -> Iterator[Annotation]:
    """Each row as JSON, in as many WFDB comments as its length needs."""
    room = MAX_AUX_BYTES - len(_CONTINUED)
    for row in table.rows():
        texts = {name: getattr(row, name) for name in _TEXTS if getattr(row, name)}
        text = json.dumps({"note": row.label, **texts, "start": row.start, "stop": row.stop})
        for at in range(0, len(text), room):
            # WFDB programs take a comment at sample 0 for a part of the file's heading, and drop it.
            yield Annotation(max(1, row.start), COMMENT, _CONTINUED * bool(at) + text[at : at + room])


def from_comments(events: list[Annotation], fs: float, rate: float) -> Annotations:
    """The rows that `comments` wrote at `rate`, at `fs`."""
    texts: list[str] = []
    for event in events:
        if event.symbol == COMMENT and event.aux.startswith(_OPENING):
            texts.append(event.aux)
        elif event.symbol == COMMENT and event.aux.startswith(_CONTINUED) and texts:
            texts[-1] += event.aux.removeprefix(_CONTINUED)
    try:
        rows = list(map(json.loads, texts))
        start, stop = (np.array([row[name] for row in rows], float) * fs / rate for name in Annotations.TIMES)
    except (ValueError, KeyError, TypeError) as error:
        raise ReadError("one of its comments is damaged") from error
    columns = {name: [row.get(name, "") for row in rows] for name in _TEXTS}
    return Annotations(start, stop, fs=fs, label=[row["note"] for row in rows], **columns)
