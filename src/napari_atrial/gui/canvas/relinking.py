"""Relinking a wave on the ladder, with the mouse or the keys."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...conduction.ladder import LONGEST_S, NODE_FOOT, NODE_TOP, at_activations, wave_onsets
from ...conduction.links import qrs_onsets
from ...dsp import nearest
from ...model import Conduction, ParameterError
from ...pipeline.conduction import relinking
from ..messages import reporting
from ..state.document import Document
from .ladder import depth_y, selected_links
from .panel import Panel
from .sheet import Sheet
from .view import View, dragged

_PICK_PIXELS = 8


def link_drag(sheet: Sheet, event: Any) -> Iterator[None] | None:
    """What a press does, if it is on a wave's line in the atria's tier of the active recording's ladder."""
    page, view = sheet.active, sheet.view
    if page is None or view.span > LONGEST_S or (panel := page.panel("ladder")) is None:
        return None
    waves, links = page.document.analysis.waves, page.document.analysis.conduction
    if waves is None or not links or not panel.body_top <= view.row(event) <= depth_y(panel, NODE_TOP):
        return None
    rungs = wave_onsets(at_activations(page.document.ecg, waves), links)
    pixels = np.abs(view.x(rungs / links.fs) - event.pos[0])
    wave = int(links.wave[pixels.argmin()])
    return _drag_link(view, page.document, panel, wave, event) if pixels.min() <= _PICK_PIXELS else None


def _drag_link(view: View, document: Document, panel: Panel, wave: int, event: Any) -> Iterator[None]:
    """Select a wave by its peak, and relink it if the mouse lets go in a lower tier."""
    document.select("waves", [wave])
    is_drag = yield from dragged(event, lambda *_: None)
    if is_drag and depth_y(panel, NODE_TOP) < view.row(event) <= panel.bottom:
        with reporting():
            if view.row(event) < depth_y(panel, NODE_FOOT):
                document.correct(relinking(document.analysis, wave, label="blocked"))
            else:
                link_to_beat(document, view.time(event.pos[0]))


def link_to_beat(document: Document, time: float) -> None:
    """Link the selected wave to the beat that is nearest to a time in seconds."""
    wave, beats = _the_selected(document), document.analysis.beats
    if beats is None or not len(beats):
        raise ParameterError("There is no beat to link the wave to.")
    (row,) = nearest(qrs_onsets(beats), np.array([time * beats.fs]), np.inf)
    document.correct(relinking(document.analysis, wave.wave[0], beats.samples[row]))


def unlink(document: Document) -> None:
    """Call the selected wave blocked, then unrelated, and then leave it to the analysis again."""
    wave = _the_selected(document)
    now = wave.label[0] if wave.manual[0] else ""
    label = {"blocked": "unrelated", "unrelated": None}.get(now, "blocked")
    document.correct(relinking(document.analysis, wave.wave[0], label=label))


def _the_selected(document: Document) -> Conduction:
    links = document.analysis.conduction
    if links is None or len(chosen := selected_links(document, links)) != 1:
        raise ParameterError("Click one P or F wave first, on the ladder or on a trace.")
    return chosen
