"""The rows of a comparison: each method's caption and, for detectors, where their marks disagree."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...model import Marks
from ...pipeline.catalog import STEPS
from ...pipeline.compare import Comparison
from ...report.style import GREY, SERIES, label_colour
from ..state.contest import Contest, Entry
from ..state.document import Document, agreement_of
from .panel import CAPTION, Panel
from .paper import CENTRE, RIGHT, Paper, dotted
from .view import GUTTER, marks_in

_MOST_MARKS = 400
_SIGNS = {"false": "✕", "missed": "○"}


class Disagreement(NamedTuple):
    """The times of a detector's marks that those in use lack, and of those in use that it lacks."""

    false: np.ndarray
    missed: np.ndarray


def colour_of(contest: Contest, entry: Entry) -> str:
    names = [method.name for method in STEPS[contest.step].methods]
    return SERIES[names.index(entry.method) % len(SERIES)] if entry.method else GREY


def method_under(document: Document, panel: Panel, y: float) -> str | None:
    """The method whose caption is on a row of the sheet."""
    if panel.role != "methods" or document.contest is None or not panel.body_top <= y < panel.body_bottom:
        return None
    row, down = divmod(y - panel.body_top, panel.row_height)
    entry = document.contest.entries[int(row)]
    return entry.method if down < CAPTION and entry.method and not entry.error else None


def disagreements(document: Document) -> list[Disagreement | None]:
    """For each entry, against the marks in use or, before there are any, against the first entry's."""
    contest = document.contest
    if contest is None or contest.step == "cancel":
        return []
    return _disagreements(contest, document.marks(STEPS[contest.step].result))


@lru_cache(maxsize=1)
def _disagreements(contest: Contest, in_use: Marks | None) -> list[Disagreement | None]:
    tables = [entry.marks for entry in contest.entries]
    usual = next((table for table in (in_use, *tables) if table is not None), None)
    if usual is None:
        return [None] * len(tables)
    usual = marks_in(usual, contest.span)
    found: list[Disagreement | None] = []
    for table in tables:
        if table is None:
            found.append(None)
        else:
            agreement = agreement_of(usual, table)
            false, missed = table.take(agreement.false), usual.take(agreement.missed)
            found.append(Disagreement(*(marks.time[marks.label != "f"] for marks in (false, missed))))
    return found


def paint_disagreements(paper: Paper, document: Document) -> None:
    """A line down the panel wherever any detector disagrees."""
    found = [d for d in disagreements(document) if d is not None]
    for kind in _SIGNS if found else ():
        columns = _in_view(paper, np.concatenate([getattr(d, kind) for d in found]))
        paper.uprights(columns, label_colour(kind), 0.45)


def paint_rows(paper: Paper, document: Document) -> None:
    """Each caption has a line of its own, so that no trace runs through it."""
    contest, panel, view, palette = document.contest, paper.panel, paper.view, paper.palette
    assert contest is not None
    in_use, found = document.analysis.settings.choice(contest.step).method, disagreements(document)
    for row, entry in enumerate(contest.entries):
        top, colour = panel.body_top + row * panel.row_height, colour_of(contest, entry)
        differs, y = found[row] if found else None, top + CAPTION / 2
        paper.fill(0, top, view.width, top + CAPTION, palette.minor_grid)
        paper.fill(0, top, 4, top + panel.row_height - 1, colour)
        x = 9 + paper.text(9, y, entry.title, palette.ink, bold=True) + 12
        paper.text(x, y, entry.error or dotted(_figures(entry, differs)), palette.alert * bool(entry.error))
        if entry.method and not entry.error:
            words, ink = (
                ("in use", palette.ink) if entry.method == in_use else ("use this", palette.atrial_ink)
            )
            paper.text(view.width - 6, y, words, ink, RIGHT, bold=entry.method == in_use)
        if entry.marks is not None and differs is not None:
            y = top + CAPTION + 11
            for x in _in_view(paper, np.setdiff1d(entry.marks.time, differs.false)):
                paper.fill(x - 1, y - 5, x + 1, y + 5, colour)
            for kind, sign in _SIGNS.items():
                for x in _in_view(paper, getattr(differs, kind)):
                    paper.text(x, y, sign, label_colour(kind), CENTRE, bold=True)


def _in_view(paper: Paper, times: np.ndarray) -> list[float]:
    columns = paper.view.x(times)
    columns = columns[(columns >= GUTTER) & (columns <= paper.view.width)]
    return columns.tolist() if len(columns) <= _MOST_MARKS else []


def _figures(entry: Entry, differs: Disagreement | None) -> list[str]:
    if entry.marks is None or differs is None:
        return [] if entry.measured is None else _measures(entry.measured)
    counts = ((len(differs.false), "false", "more"), (len(differs.missed), "missed", "missing"))
    words = [f"{_SIGNS[kind]} {count:,} {what}" for count, kind, what in counts if count]
    return [f"{len(entry.marks):,} {entry.marks.KIND}", *(words or ["no disagreement"])]


def _measures(result: Comparison) -> list[str]:
    values = {
        "error {:.1f} µV": result.error_uv,
        "DF {:.2f} Hz": result.dominant_frequency_hz,
        "concentration {:.0%}": result.concentration,
        "residue {:.3g}": result.residue,
        "true r {:.2f}": result.correlation,
        "{:.0f} ms": 1000 * result.seconds,
    }
    return [text.format(value) for text, value in values.items() if value is not None]
