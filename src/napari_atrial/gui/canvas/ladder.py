"""Painting the ladder diagram's panel."""

from __future__ import annotations

from typing import Any

import numpy as np
from qtpy.QtCore import QLineF

from ...conduction.ladder import LONGEST_S, NODE_FOOT, NODE_TOP, TIERS, at_activations, wave_onsets
from ...model import Conduction
from ...report.ladder import COLOURS, ladder_of
from ..state.document import Document
from .panel import Panel
from .paper import CENTRE, Paper, dotted
from .strips import paint_strips
from .view import GUTTER, marks_in

_NUMBER_PIXELS = 23
_DOT = 2.5
_HINT = "drag from A to V to relink"


def paint_ladder(paper: Paper, document: Document, state: str) -> None:
    if paper.panel.folded:
        paint_strips(paper, document)
        paper.title("Ladder", state, _why_folded(paper, document))
        return
    panel, view, palette, analysis = paper.panel, paper.view, paper.palette, document.analysis
    waves, links = analysis.waves, analysis.conduction
    rules = [depth_y(panel, depth) for depth in (0, NODE_TOP, NODE_FOOT)] + [panel.body_bottom - 1]
    paper.lines([QLineF(GUTTER, y, view.width, y) for y in np.round(rules).tolist()], palette.major_grid)
    for name, tier in TIERS.items():
        paper.gutter_text(depth_y(panel, sum(tier) / 2), name)
    details = "zoom in to see it"
    if view.span <= LONGEST_S and waves is not None and links is not None:
        drawn = ladder_of(analysis, view.ends, _NUMBER_PIXELS / view.zoom)
        colours = COLOURS | {"wave": palette.atrial_ink, "beat": palette.ink, "manual": palette.ink}
        with paper.clipped():
            for kind, lines in drawn.lines.items():
                x, y = view.x(lines[:, ::2]).tolist(), depth_y(panel, lines[:, 1::2]).tolist()
                strokes = [QLineF(a, top, b, foot) for (a, b), (top, foot) in zip(x, y, strict=True)]
                for shift in (-0.25, 0.25):
                    paper.lines([line.translated(shift, 0) for line in strokes], colours[kind], smooth=True)
            for kind, points in drawn.origins.items():
                for time, depth in points.tolist():
                    paper.dot(view.x(time), depth_y(panel, depth), _DOT, colours[kind])
            chosen = wave_onsets(at_activations(analysis.ecg, waves), selected_links(document, links))
            for x in view.x(chosen / links.fs).tolist():
                paper.fill(x - 1.5, panel.body_top, x + 1.5, depth_y(panel, NODE_TOP), palette.alert)
            for time, depth, text in drawn.numbers:
                paper.text(view.x(time), depth_y(panel, depth), text, align=CENTRE)
        details = _details(marks_in(links, view.ends))
    paint_strips(paper, document)
    paper.title("Ladder", state, details)


def depth_y(panel: Panel, depth: Any) -> Any:
    """The row of the sheet at a depth in the ladder, from 0 to 1."""
    return panel.body_top + depth * panel.body_height


def selected_links(document: Document, links: Conduction) -> Conduction:
    return links.take(np.isin(links.wave, document.selected_anchors("waves")))


def _why_folded(paper: Paper, document: Document) -> str:
    if document.display.folded.get("ladder"):
        return ""
    return "zoom in to see it" if paper.view.span > LONGEST_S else "no P or F waves here"


def _details(links: Conduction) -> str:
    if not len(links):
        return "no P or F waves here"
    counts = [f"{count} {label}" for label in links.LABELS if (count := (links.label == label).sum())]
    cycle = [f"atrial cycle {1000 * np.median(np.diff(links.time)):.0f} ms"] if len(links) > 2 else []
    return dotted(["in ms", *cycle, ", ".join(counts), _HINT])
