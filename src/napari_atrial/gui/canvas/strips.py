"""The strips over a panel, which marks sit in: their names, their letters and the ghosts of pinned marks."""

from __future__ import annotations

import numpy as np

from ...model import Beats, Episodes, Marks, Waves
from ...report.style import GREY, label_colour
from ..state.document import Document
from ..state.editing import CLASS_OF_LABEL
from ..state.pinning import changes, pinned_choice
from .palette import translucent
from .paper import CENTRE, Paper, dotted
from .view import GUTTER, rows_in

_MOST_LETTERS, _LETTER_PIXELS = 400, 9
_NAMES = {"episodes": "rhythm", "comparison": "vs. ref.", "reference": "ref."}


def paint_strips(paper: Paper, document: Document) -> None:
    for kind in paper.panel.strips:
        top, bottom = paper.panel.strip(kind)
        paper.gutter_text((top + bottom) / 2, _NAMES.get(kind, kind))
        if kind == "pinned":
            _paint_changes(paper, document, (top + bottom) / 2)
        elif kind == "reference" and document.reference_rhythm is not None:
            _paint_episodes(paper, document.reference_rhythm, top, bottom, is_filled=True)
        elif kind in ("episodes", "beats", "waves"):
            table, ghost = document.marks(kind), getattr(document.pinned, kind, None)
            if ghost is not None and not (table and _are_alike(ghost, table)):
                _paint_ghost(paper, ghost, top)
            if isinstance(table, Episodes):
                _paint_episodes(paper, table, top, bottom, is_filled=False)
            elif isinstance(table, Waves):
                _paint_waves(paper, table, top, bottom)
            elif isinstance(table, Beats) and document.classes is not None:
                _paint_classes(paper, table, document.classes, (top + bottom) / 2)


def _are_alike(one: Marks, other: Marks) -> bool:
    return np.array_equal(one.anchor, other.anchor) and np.array_equal(one.label, other.label)


def _are_legible(paper: Paper, rows: np.ndarray) -> bool:
    return len(rows) <= min(_MOST_LETTERS, paper.view.width / _LETTER_PIXELS)


def _columns(paper: Paper, table: Marks, row: int) -> tuple[float, float]:
    left, right = (paper.view.x(ends[row] / table.fs) for ends in (table.first, table.last))
    return max(left, GUTTER), min(right, paper.view.width)


def _paint_episodes(paper: Paper, episodes: Episodes, top: int, bottom: int, is_filled: bool) -> None:
    for row in rows_in(episodes, paper.view.ends).tolist():
        (left, right), label = _columns(paper, episodes, row), episodes.label[row]
        if is_filled:
            paper.fill(left, top + 1, right, bottom - 1, translucent(label_colour(label), 0.35))
        if right - left > 80:
            paper.text(left + 5, (top + bottom) / 2, label, paper.palette.ink)


def _paint_waves(paper: Paper, waves: Waves, top: int, bottom: int) -> None:
    """f waves get no letter: they are marked once, over the atrial signal."""
    rows, middle = rows_in(waves, paper.view.ends), (top + bottom) / 2
    rows = rows[waves.label[rows] != "f"]
    if not _are_legible(paper, rows):
        paper.text(GUTTER + 5, middle, f"{len(rows):,} in view: zoom in to read them")
        return
    for row in rows.tolist():
        left, right = _columns(paper, waves, row)
        paper.fill(left, bottom - 3, right, bottom - 1, label_colour(waves.label[row]))
        paper.text(paper.view.x(waves.peak[row] / waves.fs), middle - 1, waves.label[row], align=CENTRE)


def _paint_classes(paper: Paper, beats: Beats, classes: np.ndarray, y: float) -> None:
    """A beat's class is written beside it unless its label says as much."""
    rows = rows_in(beats, paper.view.ends)
    for row in rows.tolist() if _are_legible(paper, rows) else ():
        if classes[row] != CLASS_OF_LABEL.get(beats.label[row]):
            x = paper.view.x(beats.samples[row] / beats.fs) + 8
            paper.text(x, y, classes[row], label_colour(classes[row]), bold=True)


def _paint_ghost(paper: Paper, pinned: Marks, top: int) -> None:
    rows = rows_in(pinned, paper.view.ends)
    rows = rows[pinned.label[rows] != "f"]
    for row in rows.tolist() if len(rows) <= _MOST_LETTERS else ():
        left, right = _columns(paper, pinned, row)
        reach = 5 * isinstance(pinned, Beats)
        colour = label_colour(pinned.label[row]) if isinstance(pinned, Episodes) else GREY
        paper.fill(left - reach, top, right + reach, top + 3, colour)


def _paint_changes(paper: Paper, document: Document, y: float) -> None:
    choice, found = pinned_choice(document), changes(document, paper.panel.span)
    paper.fill(GUTTER, y - 1, GUTTER + 14, y + 1, GREY)
    x = GUTTER + 19.0
    if choice:
        x += paper.text(x, y, choice) + 14
    nothing = "no main number has changed" * ("summary" not in document.analysis.stale)
    nothing = nothing if choice else "now change a setting, and this stays in grey"
    paper.text(x, y, dotted(found) or nothing, paper.palette.ink if found else "")
