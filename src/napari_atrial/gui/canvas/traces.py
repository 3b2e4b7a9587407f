"""Painting a signal as an ECG: leads stacked and named, on a grid, with a scale."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from pyqtgraph import arrayToQPath
from qtpy.QtCore import QLineF

from ...model import Episodes, Recording
from ...model.clock import clock
from ...pipeline.catalog import STEPS
from ...report.arrangement import Cell
from ...report.style import BAND_SD, GREY
from ..state.document import Document
from .envelope import is_far_out, line_in_view, outline, samples_of
from .layout import SIGNALS
from .methods import colour_of, paint_disagreements, paint_rows
from .palette import translucent
from .panel import GAIN_GROUP, HEAT_ROW, STRIP, Panel
from .paper import RIGHT, Paper, dotted, square_seconds
from .strips import paint_strips
from .view import GUTTER, View, marks_in
from .windows import windows_in_view

_CALIBRATION_ROW = 36  # pixels; in a lower row the bar would run into the lead's name
_MOST_LIT = 400
_ROUND_MV = (10.0, 5.0, 2.0, 1.0, 0.5, 0.2, 0.1, 0.05, 0.02)


class _Curves(NamedTuple):
    """What a panel's traces are of, when a step's working or a pinned result is shown with them.

    `ghost` lies under `main`, and `over` lies on it. If there is a `left`, the ECG less that is drawn on it.
    """

    main: Recording
    ghost: Recording | None = None
    over: Recording | None = None
    left: Recording | None = None


def _curves_of(panel: Panel, document: Document, view: View) -> _Curves:
    signal, step, pinned = panel.recording, document.display.step, document.pinned
    assert signal is not None
    filtered, atrial = document.shown("filter"), document.shown("cancel")
    if is_far_out(signal, view):
        return _Curves(signal)
    if panel.role == "ecg" and step == "filter":
        return _Curves(signal, pinned.filtered if pinned else None, filtered)
    if panel.role == "ecg" and step == "cancel" and filtered is not None and atrial is not None:
        return _Curves(filtered, left=atrial)
    ghost = pinned.atrial if pinned and panel.role == "atrial" else None
    return _Curves(signal, None if ghost is signal else ghost)


def paint_traces(paper: Paper, document: Document, state: str) -> None:
    panel, view, signal = paper.panel, paper.view, paper.panel.recording
    assert signal is not None
    curves = _curves_of(panel, document, view)
    has_band = signal.uncertainty is not None and view.zoom > 25 and curves.ghost is None
    paper.grid()
    headroom = STRIP * bool(set(panel.strips) - {"pinned"} and not panel.heat_rows)  # for the top R waves
    with paper.clipped(headroom):
        _paint_selection(paper, document)
        if panel.role in GAIN_GROUP:
            paint_disagreements(paper, document)
        has_windows = panel.role == "ecg" and _paint_windows(paper, document)
        for part in dict.fromkeys((cell.part, cell.parts) for cell in panel.cells):
            cells = [cell for cell in panel.cells if (cell.part, cell.parts) == part]
            _paint_cells(paper, document, cells, curves, has_band)
    if panel.role == "methods" and panel.cells:
        paint_rows(paper, document)
    else:
        for cell in panel.cells:
            _paint_name(paper, cell, signal.leads[cell.lead])
    if signal.calibrated and panel.cells:
        _paint_calibration(paper)
    if panel.heat_rows:
        paper.cut_out(GUTTER, panel.heat_top, view.width, panel.body_top)
        for row, lead in enumerate(signal.leads):
            paper.gutter_text(panel.heat_top + (row + 0.5) * HEAT_ROW, lead)
    paint_strips(paper, document)
    legend = "" if curves.over is None else "filtered"
    if curves.left is not None:
        legend = "subtracted from the filtered ECG" + "; drag a window's edge" * has_windows
    name = signal.name if panel.role == "ecg" else SIGNALS[panel.role]
    paper.title(name, state, _details(paper, document, has_band) if panel.cells else "", legend)


def _paint_cells(
    paper: Paper, document: Document, cells: list[Cell], curves: _Curves, has_band: bool
) -> None:
    """The traces of one column of the paper, which are read together."""
    panel, view, palette, main = paper.panel, paper.view, paper.palette, curves.main
    span, columns = cells[0].span(*panel.span), [cell.lead for cell in cells]
    bins = view.width // cells[0].parts
    first, last = samples_of(main, span)
    weight = 2 if view.zoom > 25 else 1

    def placed(line: tuple[np.ndarray, np.ndarray], levels: np.ndarray | None = None) -> list[np.ndarray]:
        levels = _levels(line[1]) if levels is None else levels
        return [
            np.array([view.x(at / main.fs), panel.baseline(cell) - (values - level) * _pixels(paper, cell)])
            for cell, at, values, level in zip(cells, *line, levels, strict=True)
        ]

    for x, y in placed(line_in_view(curves.ghost, span, columns, bins, view)) if curves.ghost else ():
        paper.curve(x, y, GREY, weight)
    line = line_in_view(main, span, columns, bins, view)
    spread = main.uncertainty[first:last, columns] if has_band and main.uncertainty is not None else None
    for number, (cell, at, (x, y)) in enumerate(zip(cells, line[0], placed(line), strict=True)):
        ink = palette.atrial_ink if GAIN_GROUP.get(panel.role) == "atrial" else palette.ink
        if panel.role == "methods" and document.contest is not None:
            ink = colour_of(document.contest, document.contest.entries[cell.lead])
        if spread is not None:
            half = BAND_SD * _pixels(paper, cell) * spread[np.minimum(at, last - 1) - first, number]
            _paint_band(paper, x, y, half, ink)
        paper.curve(x, y, ink, weight)
    over = placed(line_in_view(curves.over, span, columns, bins, view)) if curves.over else []
    if curves.left is not None:
        taken = main.signal[first:last, columns] - curves.left.signal[first:last, columns]
        samples, values = outline(taken, 0, last - first, list(range(len(columns))), bins)
        over = placed((samples + first, values), _levels(line[1]))
    for x, y in over:
        paper.curve(x, y, palette.alert, weight)


def _levels(lines: np.ndarray) -> np.ndarray:
    """The median of each line, which is put on its baseline."""
    known = (values[np.isfinite(values)] for values in lines)
    return np.array([np.median(values) if len(values) else np.nan for values in known])


def _pixels(paper: Paper, cell: Cell) -> float:
    """How high one unit of a cell's signal is."""
    return paper.panel.gains[paper.panel.cells.index(cell)] * paper.view.mm


def _paint_windows(paper: Paper, document: Document) -> bool:
    """Tint each beat's window, if the method has any."""
    panel, colour, windows = paper.panel, paper.palette.alert, windows_in_view(document, paper.view)
    if windows is None or not panel.cells:
        return False
    for left, right in paper.view.x(windows.ends).T.tolist():
        paper.tint(left, right, colour, 0.04)
        paper.fill(left + 1, panel.body_top, right - 1, panel.body_top + 3, translucent(colour, 0.8))
        for x in (left, right - 1):
            paper.tint(x, x + 1, colour, 0.25)
    return True


def _paint_name(paper: Paper, cell: Cell, name: str) -> None:
    """In the gutter or, where one lead gives way to the next, over a stroke across the baseline."""
    panel = paper.panel
    if panel.role == "references":  # its scale goes underneath
        paper.gutter_text(panel.baseline(cell) - 4, name, bold=True)
        return
    if cell.part == 0:
        lowest = max(panel.row_middle(cell.row), panel.body_bottom - _CALIBRATION_ROW / 2)
        paper.gutter_text(min(panel.baseline(cell), lowest), name, bold=True)
        return
    x, y = paper.view.x(cell.span(*panel.span)[0]), panel.baseline(cell)
    top = max(panel.row_middle(cell.row) - panel.row_height / 2, y - 30)
    paper.lines([QLineF(x, top + 2, x, y + 7)], paper.palette.text)
    paper.fill(x + 1, top + 1, x + 7 + 7 * len(name), top + 14, translucent(paper.palette.paper, 0.8))
    paper.text(x + 4, top + 8, name, paper.palette.ink, bold=True)


def _paint_selection(paper: Paper, document: Document) -> None:
    """A selected beat or wave is lit on every trace."""
    marks, view = document.selected_marks(), paper.view
    if marks is not None and not isinstance(marks, Episodes):
        marks = marks_in(marks, view.ends).take(slice(_MOST_LIT))
        for left, right in zip(view.x(marks.first / marks.fs), view.x(marks.last / marks.fs), strict=True):
            paper.tint(left - 1.5, right + 1.5, paper.palette.ink, 0.2)


def _paint_band(paper: Paper, x: np.ndarray, y: np.ndarray, half: np.ndarray, ink: str) -> None:
    """One upright stroke for each column: filling a jagged polygon would take far longer."""
    known = np.isfinite(y + half)
    if not known.any():
        return
    columns = np.arange(math.ceil(x[0]), x[-1]) + 0.5
    low, high = (np.interp(columns, x, edge) for edge in (y - half, y + half))
    path = arrayToQPath(np.repeat(columns, 2), np.column_stack([low, high]).ravel(), "pairs")
    paper.lines([], translucent(ink, 0.28))
    paper.painter.drawPath(path)


def _paint_calibration(paper: Paper) -> None:
    """A bar of a round voltage at the foot of the panel or, where each row has its own gain, of each row."""
    panel = paper.panel
    own_gains = panel.role == "references"
    for cell in panel.cells if own_gains else panel.cells[-1:] * (panel.row_height >= _CALIBRATION_ROW):
        scale, sizes = _pixels(paper, cell), _ROUND_MV[0 if own_gains else _ROUND_MV.index(1.0) :]
        size = next((mv for mv in sizes if mv * scale <= 0.8 * panel.row_height), 0.01)
        x, middle = GUTTER - 3, panel.row_middle(cell.row)
        bottom = middle + (max(11, size * scale / 2) if own_gains else panel.row_height / 2 - 2)
        top = bottom - size * scale
        bar = [
            QLineF(x, top, x, bottom),
            QLineF(x - 2, top, x + 2, top),
            QLineF(x - 2, bottom, x + 2, bottom),
        ]
        paper.lines(bar, paper.palette.ink)
        paper.text(x - 4, middle + 7 if own_gains else bottom - 4, _voltage(size), align=RIGHT)


def _details(paper: Paper, document: Document, has_band: bool) -> str:
    panel, signal, square = paper.panel, paper.panel.recording, square_seconds(paper.view)
    assert signal is not None
    across = f"{square * 1000:g} ms" if square < 1 else f"{square:g} s"
    made = signal.history[-1:] if panel.role == "atrial" else ()
    parts = [STEPS["cancel"].method(entry.method).title for entry in made if entry.step == "cancel"]
    if panel.role == "ecg":
        parts.append(f"{paper.view.speed:.3g} mm/s")
    if contest := document.contest if panel.role == "methods" else None:
        parts += [f"{clock(contest.span[0])} to {clock(contest.span[1])}"] * document.is_long
        if contest.step != "cancel":
            return dotted([*parts, "against the marks in use: ✕ one more, ○ one missing"])
        parts.append(f"lead {contest.lead}")
    if panel.role == "references":
        parts.append("each at its own gain: point at one, and press Up or Down")
    elif signal.calibrated:
        parts += [f"{panel.gain:g} mm/mV", f"large square {across} × {_voltage(5 / panel.gain)}"]
    else:
        parts += ["uncalibrated", f"large square {across}"]
    if len(panel.columns) < len(signal.leads):
        parts.append(f"{len(panel.columns)} of {len(signal.leads)} leads")
    if has_band:
        parts.append("95% band")
    return dotted(parts)


def _voltage(millivolts: float) -> str:
    return f"{millivolts:.3g} mV" if millivolts >= 0.5 else f"{millivolts * 1000:.3g} µV"
