"""The controls that are painted on the canvas: a panel's title, a method's caption and an option's line."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from qtpy.QtCore import Qt

from ..forms.fields import notch_of
from .detection import Threshold
from .layout import LEAST_BODY
from .methods import method_under
from .page import Page
from .panel import TITLE, Panel
from .sheet import Sheet
from .view import View, dragged
from .windows import windows_in_view

_PICK_PIXELS = 4


Grip = tuple[Qt.CursorShape, Iterator[None]]
"""The cursor over a control, and what a press on it does."""


def grip_under(sheet: Sheet, event: Any, has_options: bool) -> Grip | None:
    """The control that the mouse is on. The lines that set options count only with `has_options`."""
    y = sheet.view.row(event)
    if (found := sheet.under(y)) is None:
        return None
    page, panel = found
    if y < panel.top + TITLE:
        return Qt.CursorShape.SplitVCursor, _drag_title(sheet, page, panel, event)
    if (method := method_under(page.document, panel, y)) is not None:
        return Qt.CursorShape.PointingHandCursor, _use(page, method)
    if has_options and panel.cells and panel.body_top <= y < panel.body_bottom:
        return _option_under(sheet.view, page, panel, event)
    return None


def _drag_title(sheet: Sheet, page: Page, panel: Panel, event: Any) -> Iterator[None]:
    """A drag moves the border above the panel, and a click folds it."""
    display, unfolded = page.document.display, [other for other in page.panels if not other.folded]
    above = next((other for other in unfolded[::-1] if other.top < panel.top), None)
    below = next((other for other in unfolded if other.top >= panel.top), None)

    def move(_: float, down: float) -> None:
        if above and below:
            down = min(max(down, LEAST_BODY - above.body_height), below.body_height - LEAST_BODY)
            heights = {other.role: float(other.body_height) for other in unfolded[1:]}
            heights |= {above.role: above.body_height + down, below.role: below.body_height - down}
            display.heights |= {role: height / sheet.view.height for role, height in heights.items()}
            sheet.schedule()

    if not (yield from dragged(event, move)):
        display.folded[panel.role] = not panel.folded
        sheet.schedule()


def _use(page: Page, method: str) -> Iterator[None]:
    if page.document.contest is not None:
        page.use(page.document.contest.step, method)
    yield


def _option_under(view: View, page: Page, panel: Panel, event: Any) -> Grip | None:
    """A detector's threshold, or the edge of a beat's window."""
    if panel.role == "emphasised":
        line = Threshold.of(page.document, panel)
        if line.option and abs(view.row(event) - line.y(line.level)) <= 2 * _PICK_PIXELS:
            drag = _drag_option(page, "waves", line.option, event, lambda: line.value_at(view.row(event)))
            return Qt.CursorShape.SizeVerCursor, drag
    elif panel.role == "ecg" and (windows := windows_in_view(page.document, view)):
        inwards = np.array([[0.5], [-0.5]])  # where two windows touch, the side decides
        pixels = np.abs(view.x(windows.ends) + inwards - event.pos[0])
        side, beat = np.unravel_index(pixels.argmin(), pixels.shape)
        if pixels.min() <= _PICK_PIXELS:
            (option, _, per_unit), time = windows.edges[side], windows.beats[beat]
            drag = _drag_option(
                page, "cancel", option, event, lambda: (view.time(event.pos[0]) - time) / per_unit
            )
            return Qt.CursorShape.SizeHorCursor, drag
    return None


def _drag_option(
    page: Page, step: str, name: str, event: Any, value_now: Callable[[], float]
) -> Iterator[None]:
    """The result follows the mouse, and the whole drag is one step of undo."""
    document, drag, pressed = page.document, object(), tuple(event.pos)
    option = document.analysis.settings.method(step).options[name]
    notch, limits = notch_of(option), option.parameter
    while event.type != "mouse_release":
        yield
        if tuple(event.pos) != pressed:
            value = np.clip(round(round(value_now() / notch) * notch, 6), limits.low, limits.high)
            page.tune(step, document.with_option(step, name, float(value)), drag)
