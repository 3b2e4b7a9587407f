"""The mouse on the canvas: panning, paging, picking marks, the calipers and the readout."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Points, Shapes
from psygnal import Signal
from qtpy.QtCore import Qt

from ..stack.mouse import StackMouse
from ..stack.pane import StackPane
from ..state.document import Selection
from .grips import Grip, grip_under
from .layers import MARK_ROLES, without_data_events
from .measuring import click_note, drag_calipers
from .page import Page
from .panel import Panel
from .relinking import link_drag
from .sheet import Sheet
from .spectrum import FrequencyAxis
from .surface import surface_of
from .times import start_of_day_s, time_text
from .view import dragged

_PICK_PIXELS = 7
_WHEEL_PAGES, _WHEEL_PIXELS, _WHEEL_ZOOM = 0.2, 60, 1.25


class Pointer:
    """Attributes:
    time: where the mouse last was, in seconds.
    row: the row of the sheet that it is on, or None while it is off the canvas.
    measuring: whether a drag sets the calipers. With Shift it always does.
    """

    read = Signal(str)

    def __init__(self, viewer: Viewer, sheet: Sheet, stack: StackPane) -> None:
        self.time: float = 0.0
        self.row: float | None = None
        self.measuring: bool = False
        self._sheet, self._stack = sheet, StackMouse(stack, sheet)
        self._surface, self._cursor = surface_of(viewer), Qt.CursorShape.ArrowCursor
        viewer.mouse_drag_callbacks.append(self._on_drag)
        viewer.mouse_move_callbacks.append(self._on_move)
        viewer.mouse_wheel_callbacks.append(self._on_wheel)
        viewer.events.mouse_over_canvas.connect(self._on_crossing)

    def measure(self, on: bool) -> None:
        if on != self.measuring:
            self.measuring = on
            self._sheet.calipers = None
            self._sheet.schedule()

    def is_on_canvas(self) -> bool:
        return self.row is not None

    def lead_on(self, page: Page) -> tuple[Panel | None, str]:
        """The panel and the lead of a page that the mouse is on, if it is on any."""
        found = None if self.row is None else self._sheet.under(self.row)
        if self.row is None or not found or found[0] is not page or not found[1].cells:
            return None, ""
        panel = found[1]
        assert panel.recording is not None
        return panel, panel.recording.leads[panel.column_at(self.time, self.row)]

    def _on_wheel(self, viewer: Viewer, event: Any) -> None:
        sheet, view = self._sheet, self._sheet.view
        if not sheet.controls_camera or "Alt" in event.modifiers:
            return
        event.handled = True
        sideways, upwards = event.delta
        if self._stack.is_under(event):
            self._stack.on_wheel(event)
        elif "Control" in event.modifiers or "Meta" in event.modifiers:
            sheet.show(view.zoomed(view.speed * _WHEEL_ZOOM**upwards, event.pos[0]))
        elif "Shift" in event.modifiers:
            sheet.show(replace(view, scroll=view.scroll - _WHEEL_PIXELS * (upwards + sideways)))
        else:
            sheet.turn(-_WHEEL_PAGES * (upwards + sideways))

    def _on_crossing(self, event: Any) -> None:
        if not event.value:
            self.row = None
            self.read.emit("")

    def _on_move(self, viewer: Viewer, event: Any) -> None:
        self.row, layer = self._sheet.view.row(event), viewer.layers.selection.active
        if not self._sheet.controls_camera:
            return
        if self._stack.is_under(event):
            self.time = self._stack.time_at(event) or self.time
            self.read.emit(self._stack.readout(event))
        else:
            self.time = self._sheet.view.time(event.pos[0])
            self.read.emit(self._readout(self.row))
        if not event.is_dragging and (layer is None or layer.mode == "pan_zoom"):
            cursor = grip[0] if (grip := self._grip(event)) else Qt.CursorShape.ArrowCursor
            if cursor != self._cursor:
                self._cursor = cursor
                self._surface.setCursor(cursor)

    def _grip(self, event: Any) -> Grip | None:
        return None if self._stack.is_under(event) else grip_under(self._sheet, event, not self.measuring)

    def _on_drag(self, viewer: Viewer, event: Any) -> Iterator[None]:
        layer = viewer.layers.selection.active
        if not self._sheet.controls_camera:
            return
        if layer is not None and layer.mode != "pan_zoom":
            yield from self._hold(event)
        elif "Alt" not in event.modifiers:
            # napari's own panning loses small moves far into a record, so it is not let through.
            event.handled = True
            if self._stack.is_under(event):
                yield from self._stack.on_drag(event)
            elif "Shift" not in event.modifiers and (grip := self._grip(event)):
                yield from grip[1]
            elif self.measuring or "Shift" in event.modifiers:
                yield from drag_calipers(self._sheet, event)
            elif relinking := link_drag(self._sheet, event):
                yield from relinking
            elif (held := self._selected_under(event)) is not None:
                yield from self._slide(event, held)
            else:
                yield from self._pan(event)

    def _hold(self, event: Any, move: Callable[[float, float], object] = lambda *_: None) -> Iterator[None]:
        self._sheet.dragging = True
        try:
            yield from dragged(event, move)
        finally:
            self._sheet.dragging = False
            self._sheet.schedule()

    def _selected_under(self, event: Any) -> Points | Shapes | None:
        """The layer of the one selected beat or wave, if the mouse is on that."""
        page, view = self._sheet.active, self._sheet.view
        found = self._sheet.under(y := view.row(event))
        if page is None or found is None or found[0] is not page:
            return None
        selection = page.document.selection
        under = self._mark_at(page, view.time(event.pos[0]), y)
        layer = page.layers.get(selection.kind)
        is_selected = under == selection and selection.kind != "episodes"
        return layer if is_selected and layer is not None and len(layer.selected_data) == 1 else None

    def _slide(self, event: Any, layer: Points | Shapes) -> Iterator[None]:
        """Drag a mark along in its layer, from which the move is read back like any by napari's tools."""
        (item,), before, after = layer.selected_data, deepcopy(layer.data), None

        def move(across: float, _: float) -> None:
            nonlocal after
            after = deepcopy(before)
            after[item][..., 0] += across / self._sheet.view.zoom
            with without_data_events(layer):
                layer.data = after

        yield from self._hold(event, move)
        if after is not None:
            layer.data = after

    def _pan(self, event: Any) -> Iterator[None]:
        sheet, view = self._sheet, self._sheet.view
        x, y = event.pos[0], view.row(event)

        def move(across: float, down: float) -> None:
            sheet.show(replace(view, start=view.start - across / view.zoom, scroll=view.scroll - down))

        if not (yield from dragged(event, move)) and (found := sheet.under(y)):
            sheet.activate(found[0], scroll=False)
            if not click_note(sheet, x, y):
                mark = self._mark_at(found[0], view.time(x), y)
                found[0].document.select(mark.kind, mark.anchors)

    def _mark_at(self, page: Page, time: float, y: float) -> Selection:
        """The mark under the mouse. Each kind has its strip, and waves can be picked on any trace."""
        document, first = page.document, page.panels[0]
        in_strip = (kind for kind in first.strips if first.strip(kind)[0] <= y < first.strip(kind)[1])
        kind = next(in_strip, "waves")
        table = document.marks(kind) if kind in MARK_ROLES and kind in first.strips else None
        if table is None or not len(table):
            return Selection(document.selection.kind)
        starts, stops = table.first / table.fs, table.last / table.fs
        pixels = np.maximum(starts - time, time - stops) * self._sheet.view.zoom
        near = table.anchor[[pixels.argmin()]].tolist() if pixels.min() <= _PICK_PIXELS else ()
        return Selection(kind, frozenset(near))

    def _readout(self, y: float) -> str:
        found = self._sheet.under(y)
        if found is None or not 0 <= self.time < found[0].document.ecg.duration:
            return ""
        document, panel = found[0].document, found[1]
        parts = [time_text(self.time, 3, start_of_day_s(document))]
        if panel.body_top <= y < panel.body_bottom and panel.role == "spectrum":
            parts.append(f"{FrequencyAxis.of(document.shown('spectrum'), panel).hertz(y):.1f} Hz")
        elif panel.body_top <= y < panel.body_bottom and panel.recording is not None and panel.columns:
            signal, column = panel.recording, panel.column_at(self.time, y)
            value = signal.signal[min(round(self.time * signal.fs), len(signal) - 1), column]
            size = f"{value:+.3f} mV" if signal.calibrated else f"{value:+.4g} (uncalibrated)"
            parts += [signal.leads[column], size if np.isfinite(value) else "missing"]
        return "   ".join(parts)
