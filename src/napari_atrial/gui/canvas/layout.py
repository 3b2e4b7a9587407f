"""Stacking a document's signals and image into panels that share one time axis. Sizes are in pixels."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ...conduction.ladder import LONGEST_S
from ...limbs import as_shown
from ...model import LEADS_BY_ATRIAL_CONTENT, Annotations, Recording
from ...report.arrangement import Cell, has_twelve_leads, in_columns, rows_of, stacked
from ..state.document import Document
from .gains import is_in_use, scale
from .panel import CAPTION, GAIN_GROUP, Panel
from .view import View, rows_in

SIGNALS = {
    "ecg": "ECG",
    "filtered": "Filtered ECG",
    "atrial": "Atrial signal",
    "truth": "True atrial signal",
    "sources": "Sources",
    "projected": "Chosen sources on the leads",
    "emphasised": "Detection",
    "references": "Intracardiac channels",
    "methods": "Methods compared",
}
NOTE_STRIPS = ("record", "notes")
STEP_OF_PANEL = {"filtered": "filter", "atrial": "cancel", "emphasised": "waves", "spectrum": "spectrum"}
STEP_OF_PANEL |= {"ladder": "waves"}
LEAST_BODY = 26

_ROOMY_ROW, _LEGIBLE_ROW = 52, 34
_FEWEST_LEADS, _ALWAYS_SHOWN = 2, 3
"""A panel shows at least the first number of leads, and an ECG with no more than the second shows all."""
_SPARE_ROWS = 2
"""The rows of a printout are taller than the others need be: chest leads reach 2 mV."""
_LONGEST_IN_COLUMNS_S = 30
"""Further out one looks at the course of the rhythm, for which each lead must run right across."""
_NEAR_S = 1.0
"""A wave this near the view keeps the ladder open, or it would fold between two beats when zoomed in."""
_LADDER, _DETECTION, _MARKS_ROW = 64, 76, CAPTION + 24
_LEAST_IMAGE, _IMAGE_SHARE = 80, 0.16


def signal_of(document: Document, role: str) -> Recording | None:
    if role == "ecg":
        return as_shown(document.ecg, document.analysis.settings.choice("filter").options)
    if role == "references":
        return document.ecg.references
    if role == "emphasised":
        return getattr(document.shown("waves"), "emphasised", None)
    if role == "methods":
        return document.contest.signal if document.contest else None
    signal = document.shown(STEP_OF_PANEL[role]) if role in STEP_OF_PANEL else document.extras.get(role)
    return None if signal is document.ecg else signal


def ranked_leads(ecg: Recording, first: str | None) -> list[str]:
    """The leads by how well they show the atria, after one that is to come first."""
    return list(dict.fromkeys(n for n in (first, *LEADS_BY_ATRIAL_CONTENT, *ecg.leads) if n in ecg.leads))


def rhythms_in(document: Document, start: float, stop: float) -> set[str]:
    episodes = document.marks("episodes")
    return set() if episodes is None else set(episodes.label[rows_in(episodes, (start, stop))])


def lay_out(document: Document, visible: Collection[str], view: View, top: int) -> list[Panel]:
    """Panels for the `visible` layers of a document, filling the canvas's height if they can.

    The leads and the gains follow from the record as a whole, so that they hold as one pages. A panel that
    has nothing to say in this view then gives its height to the traces.
    """
    panels, by_hand = _panels(document, visible, view), document.display.folded
    if not panels:
        return []
    for panel in panels:
        if by_hand.get(panel.role, _is_silent(document, panel.role, 0, np.inf)):
            _fold(panel)
    _add_strips(document, panels, visible)
    panels[-1].has_ruler = True
    for panel in [panel for panel in panels if not panel.folded][1:]:  # the first takes what is left
        if share := document.display.heights.get(panel.role):
            panel.body_height = max(LEAST_BODY, round(share * view.height))
    traced = [panel for panel in panels if panel.cells]
    flexible = [panel for panel in traced if not panel.body_height]
    if _is_cramped(panels, flexible, view) and "spectrum" not in by_hand and not _shows_image(document):
        _fold(*(panel for panel in panels if panel.role == "spectrum"))
    _arrange(document, traced, _room(panels, view), view)
    _fill(panels, flexible, view)
    for panel in traced:
        scale(document, panel, view)
    for panel in panels:
        if panel.role not in by_hand and _is_silent(document, panel.role, view.start, view.stop):
            _fold(panel)
    _fill(panels, flexible, view)
    for panel in panels:
        panel.top, panel.span = top, (view.start, min(view.stop, document.ecg.duration))
        top = panel.bottom
    return panels


def _panels(document: Document, visible: Collection[str], view: View) -> list[Panel]:
    """Those with traces are given no height yet, unless they need no more than a little."""
    panels, contest = [], document.contest if "methods traces" in visible else None
    for role in SIGNALS:
        signal = signal_of(document, role)
        has_traces = f"{role} traces" in visible and _is_wanted(document, role, contest is not None)
        if signal is not None and (has_traces or role in visible):
            cells = stacked(_columns(document, role, signal) if has_traces else [])
            panels.append(Panel(role, signal, cells, len(signal.leads) * (role in visible)))
            if role == "emphasised" and has_traces:
                panels[-1].body_height = _DETECTION
            elif role == "methods" and contest and contest.step == "beats":
                panels[-1].body_height = _MARKS_ROW * len(cells)
    if contest is None and "ladder" in visible and document.analysis.conduction:
        panels.append(Panel("ladder", body_height=_LADDER))
    if contest is None and ("spectrum" in visible or "axis" in visible):
        share = _IMAGE_SHARE if panels else 0.9
        panels.append(Panel("spectrum", body_height=max(_LEAST_IMAGE, round(share * view.height))))
    return panels


def _is_wanted(document: Document, role: str, is_comparing: bool) -> bool:
    """A comparison has the canvas to itself, under the ECG. The detection shows with its form."""
    if is_comparing:
        assert document.contest is not None
        return role in ("ecg", "methods") or (role == "atrial" and document.contest.step == "waves")
    return role != "emphasised" or document.display.step == "waves"


def _columns(document: Document, role: str, signal: Recording) -> list[int]:
    columns, chosen = list(range(len(signal.leads))), document.display.channels
    if role != "references":
        return columns
    return [c for c in columns if (signal.leads[c] in chosen if chosen else is_in_use(signal, c))] or columns


def _is_silent(document: Document, role: str, start: float, stop: float) -> bool:
    """Whether a panel has nothing to say between two times."""
    if role == "spectrum" and not _shows_image(document):
        return rhythms_in(document, start, stop) == {"regular"}
    if role == "ladder" and np.isfinite(stop) and (links := document.analysis.conduction) is not None:
        return stop - start > LONGEST_S or not len(rows_in(links, (start - _NEAR_S, stop + _NEAR_S)))
    return False


def _shows_image(document: Document) -> bool:
    """Whether the open form is one whose result is in the time-frequency panel."""
    return document.display.step in ("spectrum", "frequency")


def _room(panels: list[Panel], view: View) -> int:
    """The height that is left over, before the panels are placed."""
    return view.height - sum(panel.bottom for panel in panels)


def _is_cramped(panels: list[Panel], flexible: list[Panel], view: View) -> bool:
    """Whether even the fewest leads would be too low to read, as beside many intracardiac channels."""
    rows = sum(min(len(p.cells), _FEWEST_LEADS) if p.role in GAIN_GROUP else len(p.cells) for p in flexible)
    return _room(panels, view) < rows * _LEGIBLE_ROW


def _fold(*panels: Panel) -> None:
    for panel in panels:
        panel.folded, panel.cells, panel.body_height = True, [], 0


def strip_of(notes: Annotations) -> np.ndarray:
    """For each of a reader's notes, one of `NOTE_STRIPS`, or "" if it lies on a lead."""
    return np.select([notes.lead != "", notes.label == "record"], ["", NOTE_STRIPS[0]], NOTE_STRIPS[1])


def _add_strips(document: Document, panels: list[Panel], visible: Collection[str]) -> None:
    panels[0].strips = [kind for kind in ("episodes", "beats", "waves", "comparison") if kind in visible]
    if "episodes" in visible and document.reference_rhythm is not None:
        panels[0].strips.insert(1, "reference")
    noted = strip_of(document.analysis.annotations) if panels[0].cells else ()
    panels[0].strips += [name for name in NOTE_STRIPS if name in noted]
    if document.pinned is not None:
        next((panel for panel in panels if panel.role == "atrial"), panels[0]).strips.append("pinned")


def _fill(panels: list[Panel], flexible: list[Panel], view: View) -> None:
    """Share what is left of the canvas's height among the rows of the flexible panels."""
    room = _room(panels, view) + sum(panel.body_height for panel in flexible)
    rows = sum(rows_of(panel.cells) for panel in flexible)
    for panel in flexible:
        least = LEAST_BODY + CAPTION * (panel.role == "methods")
        panel.body_height = int(max(room / rows, least) * rows_of(panel.cells))


def _arrange(document: Document, traced: list[Panel], room: int, view: View) -> None:
    """Show the leads that were asked for, or else all that fit in so many pixels, the most telling first."""
    leads, display = document.ecg.leads, document.display
    ranked = ranked_leads(document.ecg, document.lead)

    def best(count: int) -> list[Cell]:
        names = display.leads or ranked[: max(1, count)]
        return stacked([column for column, lead in enumerate(leads) if lead in names])

    alike = [panel for panel in traced if panel.role in GAIN_GROUP]
    other_rows = sum(len(p.cells) for p in traced if p.role not in GAIN_GROUP and not p.body_height)
    is_comparing = any(panel.role == "methods" and not panel.body_height for panel in traced)
    for panel in alike:
        panel.cells = best(1 if is_comparing else panel.body_height // _ROOMY_ROW)
    alike = [panel for panel in alike if not panel.body_height]
    if not alike or display.leads or is_comparing:
        return
    rows, legible = room // _ROOMY_ROW - other_rows, room // _LEGIBLE_ROW - other_rows
    others = _FEWEST_LEADS * (len(alike) - 1)
    is_alone = len(alike) == 1 and not document.contest
    is_tuning = display.step in ("filter", "cancel") and not display.layout  # that needs few leads, and tall
    layout = "stacked" if is_tuning or document.contest else _layout(document, rows - others, view)
    if layout != "stacked":
        alike[0].cells, alike[0].layout = in_columns(leads, layout), layout
        rows -= _SPARE_ROWS + rows_of(alike.pop(0).cells)
    elif is_tuning:
        rows = min(rows, (_FEWEST_LEADS + 1) * len(alike))
    elif legible >= len(leads) * len(alike):
        rows = len(leads) * len(alike)
    elif display.layout == "stacked" or len(leads) <= max(_ALWAYS_SHOWN, legible - others) or is_alone:
        alike.pop(0).cells = best(len(leads))
        rows, legible = rows - len(leads), legible - len(leads)
    for panel in alike:
        panel.cells = best(max(rows // len(alike), min(_FEWEST_LEADS, legible // len(alike))))


def _layout(document: Document, rows: int, view: View) -> str:
    """The layout that was asked for, or else the one that shows the most of twelve leads in so many rows."""
    leads = document.ecg.leads
    if not has_twelve_leads(leads):
        return "stacked"
    if document.display.layout:
        return document.display.layout
    if rows >= len(leads) or view.span > _LONGEST_IN_COLUMNS_S or document.ecg.references is not None:
        return "stacked"
    return "6x2" if rows >= rows_of(in_columns(leads, "6x2")) + _SPARE_ROWS else "3x4"
