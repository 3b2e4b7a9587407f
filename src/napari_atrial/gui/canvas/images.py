"""Filling and placing a document's Image layers: its signals, their traces and the time-frequency image."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Image

from ...pipeline.catalog import STEPS
from ..state.document import STEP_OF_MARKS, Document, Selection
from .calipers import Calipers, paint_calipers
from .detection import paint_detection
from .envelope import envelope_of, is_far_out
from .ladder import paint_ladder
from .layers import EMPTY_SCALE, is_picture, signal_data, without_data_events
from .layout import SIGNALS, STEP_OF_PANEL, signal_of
from .notes import paint_notes
from .palette import Palette
from .panel import HEAT_ROW, Panel
from .paper import Paper
from .spectrum import columns_in_view, contrast_limits, paint_axis, pooled
from .times import start_of_day_s
from .traces import paint_traces
from .view import View


@dataclass(frozen=True)
class DrawContext:
    """All that decides a picture, apart from what it is of."""

    view: View
    palette: Palette
    pixel_ratio: float
    calipers: Calipers | None


@dataclass(frozen=True)
class _Picture:
    """All that decides the painting of a panel. `end` is the row of the sheet where the document ends."""

    panel: Panel
    context: DrawContext
    state: str
    end: int
    is_over_image: bool
    results: list[object]
    selection: Selection

    @property
    def is_in_sight(self) -> bool:
        view = self.context.view
        return self.panel.bottom > view.scroll and self.panel.top < view.scroll + view.height


class Images:
    """It remembers what each layer holds, and leaves alone any that would come out the same."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._held: dict[str, Any] = {}
        self._next_page: dict[str, tuple[_Picture, np.ndarray]] = {}

    def forget(self, role: str) -> None:
        self._held.pop(role, None)

    def draw(
        self, layers: Mapping[str, Image], panels: list[Panel], context: DrawContext, is_working: bool
    ) -> None:
        for role in SIGNALS:
            signal = signal_of(self._document, role)
            if role in layers and signal is not None and self._is_new(role, signal):
                with without_data_events(layers[role]):
                    layers[role].data = signal_data(signal)
        visible = {role for role, layer in layers.items() if layer.visible}
        for role in visible.difference(map(_role_of, panels)):
            if is_picture(role) and self._is_new(role, False):
                _blank(layers[role])
        has_image = self._document.shown("spectrum") is not None and any(
            panel.role == "spectrum" and not panel.folded for panel in panels
        )
        if "spectrum" in layers and not has_image and self._is_new("spectrum", (None,)):
            place(layers["spectrum"], EMPTY_SCALE, (0, 0), np.zeros((2, 2), np.float32))
        for panel in panels:
            if panel.heat_rows:
                corner = context.view.world(0, panel.heat_top + HEAT_ROW / 2)
                place(layers[panel.role], (1 / self._document.ecg.fs, HEAT_ROW / context.view.zoom), corner)
            if panel.role == "spectrum" and has_image and "spectrum" in visible:
                self._draw_spectrum(layers["spectrum"], panel, context.view)
        for role, picture in self._pictures(visible, panels, context, is_working).items():
            self._draw_paper(role, layers[role], picture)

    def prefetch(
        self, visible: Collection[str], panels: list[Panel], context: DrawContext, is_working: bool
    ) -> None:
        """Paint the view that is likely to come next. `draw` uses it only if it would paint the same."""
        self._next_page = {
            role: (picture, self._paint(picture))
            for role, picture in self._pictures(visible, panels, context, is_working).items()
            if picture.is_in_sight
        }

    def _is_new(self, role: str, content: object) -> bool:
        is_new = self._held.get(role) != content
        self._held[role] = content
        return is_new

    def _pictures(
        self, visible: Collection[str], panels: list[Panel], context: DrawContext, is_working: bool
    ) -> dict[str, _Picture]:
        document = self._document
        return {
            _role_of(panel): _Picture(
                panel,
                context,
                self._state(panel, context.view, is_working),
                panels[-1].bottom,
                "spectrum" in visible,
                _results_on(panel, document),
                document.selection,
            )
            for panel in panels
            if _role_of(panel) in visible
        }

    def _draw_paper(self, role: str, layer: Image, picture: _Picture) -> None:
        if not self._is_new(role, picture.is_in_sight and picture):
            return
        if not picture.is_in_sight:
            _blank(layer)
            return
        painted_as, pixels = self._next_page.pop(role, (None, None))
        pixels = pixels if painted_as == picture else self._paint(picture)
        view, half = picture.context.view, 0.5 / picture.context.pixel_ratio
        top = int(max(picture.panel.top, view.scroll))
        place(layer, (2 * half / view.zoom,) * 2, view.world(view.time(half), top + half), pixels)

    def _paint(self, picture: _Picture) -> np.ndarray:
        document, panel, context = self._document, picture.panel, picture.context
        with Paper(panel, context.view, context.palette, context.pixel_ratio) as paper:
            if panel.role == "spectrum":
                paint_axis(paper, document, picture.state, picture.is_over_image)
            elif panel.role == "ladder":
                paint_ladder(paper, document, picture.state)
            elif panel.role == "emphasised" and panel.cells:
                paint_detection(paper, document, picture.state)
            else:
                paint_traces(paper, document, picture.state)
            paint_notes(paper, document)
            if context.calipers and context.calipers.document is document:
                paint_calipers(paper, context.calipers)
            paper.ruler(picture.end, start_of_day_s(document))
        return paper.pixels()

    def _draw_spectrum(self, layer: Image, panel: Panel, view: View) -> None:
        image = self._document.shown("spectrum")
        first, last, pool = columns_in_view(image, view)
        if last - first < pool:
            return
        is_other_image = self._held.get("spectrum", (None,))[0] is not image
        is_new = self._is_new("spectrum", (image, first, last, pool))
        if is_other_image:
            layer.contrast_limits = limits = contrast_limits(image)
            layer.contrast_limits_range = (0, 4 * limits[1])
            layer.metadata["frequency_hz"] = image.frequency
        step = (image.time[-1] - image.time[0]) / max(1, len(image.time) - 1) or 1.0
        row = panel.body_height / len(image.frequency)
        corner = view.world(image.time[first] + step * (pool - 1) / 2, panel.body_bottom - row / 2)
        data = pooled(image, first, last, pool) if is_new else None
        place(layer, (step * pool, -row / view.zoom), corner, data)

    def _state(self, panel: Panel, view: View, is_working: bool) -> str:
        """Why what a panel shows should not be taken as final, if so."""
        document, signal, own = self._document, panel.recording, STEP_OF_PANEL.get(panel.role)
        if signal and is_far_out(signal, view) and not envelope_of(signal).complete:
            return f"reading… {envelope_of(signal).done:.0%}"
        steps = [
            own,
            *map(STEP_OF_MARKS.get, panel.strips),
            "frequency" if panel.role == "spectrum" else None,
        ]
        if any(step in document.previews for step in steps):
            return "preview of this span"
        stale = [step for step in steps if step and step in document.analysis.stale]
        if not stale or (is_working and not document.is_long):
            return ""
        what = "" if stale[0] == own else ", ".join(STEPS[step].result for step in stale) + " "
        return what + ("updating…" if is_working else "out of date")


def _results_on(panel: Panel, document: Document) -> list[object]:
    """All of a document that a panel's picture may show."""
    analysis, step = document.analysis, document.display.step
    results = [*map(document.shown, STEPS), analysis.corrections, document.pinned, document.contest]
    results += [document.reference_rhythm, step, document.display.clock]
    is_tuned = (panel.role, step) in (("ecg", "cancel"), ("emphasised", "waves"))
    # The other panels are not painted again at each move of a slider, but only when its result comes.
    return [*results, analysis] if is_tuned or document.contest or "pinned" in panel.strips else results


def _blank(layer: Image) -> None:
    with without_data_events(layer):
        layer.data = np.zeros((2, 2, 4), np.uint8)


def _role_of(panel: Panel) -> str:
    """The layer that a panel is painted on."""
    return {"spectrum": "axis", "ladder": "ladder"}.get(panel.role, f"{panel.role} traces")


def place(layer: Image, scale: tuple[float, ...], translate: tuple[float, float], data: Any = None) -> None:
    """Move an image, and perhaps fill it, as one change.

    At each assignment napari would upload the image and work out the extent of all layers.
    """
    is_scaled, is_moved = tuple(layer.scale) != scale, tuple(layer.translate) != translate
    if is_scaled or is_moved or data is not None:
        events = layer.events
        with (
            without_data_events(layer),
            events.scale.blocker(),
            events.translate.blocker(),
            events.set_data.blocker(),
        ):
            if is_scaled:
                layer.scale = scale
            if is_moved:
                layer.translate = translate
            if data is not None:
                layer.data = data
        events.set_data()
