"""A reader's notes on the traces: painting them, and finding the one under the mouse."""

from __future__ import annotations

import numpy as np
from qtpy.QtCore import QLineF, QRectF

from ...model.annotations import Note
from ...report.notes import Placed, caption_of, placed, shortened
from ..state.document import Document
from .layout import NOTE_STRIPS, strip_of
from .palette import translucent
from .panel import Panel
from .paper import CENTRE, Paper
from .view import View

_LETTER_PIXELS, _LEVEL_PIXELS = 6.6, 19
_MOST_IN_VIEW = 150  # more would hide the traces, so only spans are then drawn
_ARROW_GAP, _ARROW_HEAD = 3, 4


def paint_notes(paper: Paper, document: Document) -> None:
    """Calipers' legs and excluded time cross every panel. Each caption lies on its lead, or in a strip."""
    panel, view, palette, table = paper.panel, paper.view, paper.palette, document.analysis.annotations
    if not len(table):
        return
    with paper.clipped(headroom=panel.body_top - panel.top):
        for left, right in np.clip(view.x(table.excluded / table.fs), 0, view.width).tolist():
            paper.tint(left, right, palette.text, 0.25)
        calipers = table.only("caliper")
        legs = view.x(np.union1d(calipers.start, calipers.stop) / table.fs).tolist()
        paper.uprights(legs, palette.atrial_ink, 0.45)
        for item in _on(panel, view, document):
            usual = palette.atrial_ink if item.note.label == "caliper" else palette.ink
            _paint(paper, item, palette.alert if item.note in document.selection.notes else usual)


def note_under(panel: Panel, view: View, document: Document, x: float, y: float) -> Note | None:
    """The note whose caption is at a column of the canvas and a row of the sheet."""
    return next(
        (item.note for item in _on(panel, view, document) if _box(panel, view, item).contains(x, y)), None
    )


def _on(panel: Panel, view: View, document: Document) -> list[Placed]:
    """The notes on the panel's leads, and those in its strips."""
    table = document.analysis.annotations
    if panel.recording is None or not len(table):
        return []
    shown = (table.stop >= view.start * table.fs) & (table.start <= view.stop * table.fs)
    if shown.sum() > _MOST_IN_VIEW:
        shown &= table.length_ms / 1000 * view.zoom > _LEVEL_PIXELS
    leads, letter_s, strips = panel.recording.leads, _LETTER_PIXELS / view.zoom, strip_of(table)
    return [
        item
        for strip in ("", *(name for name in NOTE_STRIPS if name in panel.strips))
        for item in placed(
            table.take(shown & (strips == strip)), leads, panel.cells, panel.span, letter_s, _caption
        )
    ]


def _caption(note: Note, fs: float) -> str:
    """As in a figure, with the comment too."""
    words = "re-entry" if note.label == "reentry" else caption_of(note, fs)
    comment = note.comment if note.label != "excluded" else ""
    return shortened(" · ".join(filter(None, (words, comment))))


def _box(panel: Panel, view: View, item: Placed) -> QRectF:
    """Where the caption is. There is no room to spare above it, so further levels go down."""
    if item.note.lead:
        top = max(panel.body_top + 1, panel.row_middle(item.cell.row) - panel.row_height / 2 - 4)
    else:
        top = panel.strip(NOTE_STRIPS[item.note.label != "record"])[0] + 1
    width = _LETTER_PIXELS * (len(item.caption) + 1)
    return QRectF(view.x(item.middle) - width / 2, top + item.level * _LEVEL_PIXELS, width, 14)


def _paint(paper: Paper, item: Placed, colour: str) -> None:
    panel, view, box = paper.panel, paper.view, _box(paper.panel, paper.view, item)
    left, right, bar = view.x(item.start), view.x(item.stop), box.bottom() + 2
    if item.caption:
        paper.fill(box.left(), box.top(), box.right(), box.bottom(), translucent(paper.palette.paper, 0.85))
    if right > left and item.note.label != "caliper":
        paper.fill(left, box.top(), right, box.bottom(), translucent(colour, 0.2))
    elif right > left:
        ticks = [QLineF(x, bar - 3, x, bar + 3) for x in map(view.x, item.ends) if 0 <= x <= view.width]
        paper.lines([QLineF(left, bar, right, bar), *ticks], colour)
    elif item.note.label != "text":
        tip = (
            max(bar + 2 * _ARROW_HEAD, panel.baseline(item.cell) - _ARROW_GAP) if item.note.lead else bar + 6
        )
        barbs = [QLineF(left, tip, left + side * _ARROW_HEAD / 1.5, tip - _ARROW_HEAD) for side in (-1, 1)]
        paper.lines([QLineF(left, bar - 2, left, tip), *barbs], colour, smooth=True)
    paper.text(box.center().x(), box.center().y(), item.caption, colour, CENTRE)
