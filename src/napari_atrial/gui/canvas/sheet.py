"""All open documents as one tall sheet of ECG paper, with napari's camera as the window on it.

napari zooms both axes alike, where an ECG needs paper speed and gain apart. So the camera's zoom is
the paper speed, and after each change every layer is laid out again to keep its height in pixels.
"""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image
from psygnal import Signal
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication

from ..state.document import Document
from ..state.jobs import Jobs, after
from ..state.lifetime import single_shot
from .calipers import Calipers
from .envelope import envelope_of, is_far_out
from .images import DrawContext
from .layers import LINK
from .page import Page
from .palette import palette_of
from .panel import Panel
from .surface import surface_of
from .view import View

_PAGE_GAP = 14
_HEAD_START_S = 0.3
_REST_MS = 70
_IDLE_MS = 250
_READING_REDRAW_MS = 700


class Sheet:
    """Attributes:
    pages: the open documents, from the top down.
    active: the one that the docks and the keys act on.
    dragging: whether the mouse holds a mark, whose layer must then be left alone.
    preloads_layers: whether to add an analysis's layers while the person is idle, so that Analyse is quick.
    share: how much of the canvas's width the paper takes. The rest, on the right, is the beat stack's.
    """

    drawing_with = Signal(DrawContext)
    drawn = Signal()
    activated = Signal()

    def __init__(self, viewer: Viewer, jobs: Jobs) -> None:
        self.pages: list[Page] = []
        self.active: Page | None = None
        self.view = View()
        self.calipers: Calipers | None = None
        self.dragging = False
        self.share = 1.0
        self.preloads_layers = False
        self._viewer, self._jobs = viewer, jobs
        self._surface = surface_of(viewer)
        self.drawing = False
        self._camera_moved = False
        self._bring_into_view: Page | None = None
        self._panning = False
        self._last_turn = 0.0
        self._timers = self._timer, self._rest, self._later = [single_shot(self.draw) for _ in range(3)]
        self._idle = single_shot(self._preload_layer)
        camera = viewer.scene.camera
        camera.events.center.connect(self._on_camera)
        camera.events.zoom.connect(self._on_camera)
        viewer.canvas.events.size.connect(self._on_appearance)
        viewer.events.theme.connect(self._on_appearance)
        viewer.layers.events.removing.connect(self._before_removal)

    @property
    def controls_camera(self) -> bool:
        """Whether the sheet steers the camera. It lets go while someone else's image is selected."""
        selected = self._viewer.layers.selection.active
        foreign = isinstance(selected, Image) and LINK not in selected.metadata
        flat = self._viewer.dims.ndisplay == 2 and not self._viewer.canvas.grid.enabled
        return any(page.panels for page in self.pages) and flat and not foreign

    @property
    def settled(self) -> bool:
        """Whether nothing is waiting to be drawn."""
        return not any(timer.isActive() for timer in self._timers)

    def schedule(self) -> None:
        """Draw once the present burst of changes is over."""
        if self.pages:
            self._timer.start(0)

    def stop(self) -> None:
        for timer in (*self._timers, self._idle):
            timer.stop()

    def activate(self, page: Page | None, *, scroll: bool = True) -> None:
        if page is not self.active:
            if self.active is not None:
                self.active.place = (self.view.start, self.view.speed)
            self.active = page
            self._bring_into_view = page if scroll else None
            if page is not None:
                self.view = replace(self.view, start=page.place[0], speed=page.place[1])
            self.schedule()
            self.activated.emit()

    def show(self, view: View) -> None:
        if self.active:
            view = view.within(self.active.document.ecg.duration, np.inf)
        self._panning = (view.zoom, view.origin) == (self.view.zoom, self.view.origin)
        self.view, self._camera_moved, self._last_turn = view, False, 0.0
        self.schedule()

    def go_to(self, time: float, *, at: float = 0.5) -> None:
        """Put a time at a fraction of the way across the canvas."""
        self.show(replace(self.view, start=time - at * self.view.span))

    def bring(self, time: float) -> None:
        """Go to a time unless it is well in view."""
        margin = 0.03 * self.view.span
        if not self.view.start + margin <= time <= self.view.stop - margin:
            self.go_to(time)

    def turn(self, pages: float) -> None:
        self.go_to(self.view.start + pages * self.view.span, at=0)
        self._last_turn = pages

    def under(self, y: float) -> tuple[Page, Panel] | None:
        """What is at a row of the sheet."""
        return next(((page, p) for page in self.pages for p in page.panels if p.top <= y < p.bottom), None)

    def calipers_on(self, document: Document | None) -> Calipers | None:
        return self.calipers if self.calipers and self.calipers.document is document else None

    def draw(self) -> None:
        """Read the person's edits back, then bring the layers and the camera up to date."""
        if self.drawing or not self.pages:
            return
        self.drawing = True
        try:
            for page in self.pages:
                if not self.dragging:
                    page.read_back()
            self._timer.stop()
            made = self._make_layers()
            self._settle_view()
            context = DrawContext(
                self.view, palette_of(self._viewer.theme), self._surface.devicePixelRatioF(), self.calipers
            )
            for page in self.pages:
                if self._is_in_sight(page):
                    page.draw(context, marks=not (self.dragging or self._panning))
                else:
                    page.park(context)
            if any(made.values()):
                self._add_layers(made)
                self._later.start(_REST_MS)
            self.drawing_with.emit(context)
            if self._panning:
                # Marks move with the paper, and refilling their layers can wait until it rests.
                self._panning = False
                self._rest.start(_REST_MS)
            elif self._last_turn:
                self._prefetch(context)
            if self.controls_camera:
                self._aim_camera()
            self._read_envelopes()
        finally:
            self.drawing = False
        if self.preloads_layers:
            self._idle.start(_IDLE_MS)
        self.drawn.emit()
        if self.active and self.active.panels and not self._is_in_sight(self.active):
            self.activate(next(filter(self._is_in_sight, self.pages), self.active), scroll=False)

    def _prefetch(self, context: DrawContext) -> None:
        """Once the paper rests after a turn, paint where the same turn would go next."""
        pages, self._last_turn = self._last_turn, 0.0
        if self.active:
            view = replace(self.view, start=self.view.start + pages * self.view.span)
            view = view.within(self.active.document.ecg.duration, np.inf)
            if view != self.view:
                self.active.prefetch(replace(context, view=view))

    def _is_in_sight(self, page: Page) -> bool:
        top, bottom = self.view.scroll, self.view.scroll + self.view.height
        return bool(page.panels) and page.panels[0].top < bottom and page.panels[-1].bottom > top

    def _make_layers(self) -> dict[Page, list[str]]:
        """New layers are filled and placed before the viewer gets them, which is far quicker.

        Hidden ones wait until those in sight have been painted.
        """
        made = {page: page.make_layers(page.missing_layers(hidden=False)) for page in self.pages}
        if not any(made.values()) and not self._later.isActive():
            made = {page: page.make_layers(page.missing_layers(hidden=True)) for page in self.pages}
        return made

    def _add_layers(self, made: dict[Page, list[str]]) -> None:
        """napari selects each new layer, which is slow, and would take the tool out of the person's hand."""
        selection = self._viewer.layers.selection
        selected = selection.active
        with nullcontext() if selected is None else selection.events.blocker_all():
            for page, roles in made.items():
                page.add_layers(roles)
            if selected is not None:
                selection.active = selected

    def _preload_layer(self) -> None:
        """One layer at a time, so that the window goes on answering."""
        page = self.active
        if page is None or not self.controls_camera or page.document.analysis.summary:
            return
        if self._jobs.running or not self.settled or QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            self._idle.start(_IDLE_MS)
        elif roles := page.make_layers(page.layers_to_come()[:1]):
            self.drawing = True
            try:
                self._add_layers({page: roles})
            finally:
                self.drawing = False
            self.draw()
            self._idle.start(_REST_MS // 2)

    def _settle_view(self) -> None:
        view = self._from_camera() if self._camera_moved and self.controls_camera else self.view
        height, width = self._viewer.canvas.size
        duration, self._camera_moved = (self.active or self.pages[0]).document.ecg.duration, False
        view = view.resized(max(200, int(width * self.share)), max(120, int(height)), duration)
        bottom = -_PAGE_GAP
        for page in self.pages:
            top = bottom + _PAGE_GAP
            bottom = max(page.lay_out(view, top), top + view.height)
            if page is self._bring_into_view:
                view = replace(view, scroll=top)
        self._bring_into_view = None
        self.view = view.within(duration, bottom)

    def _from_camera(self) -> View:
        """The view after something else, such as napari's home button, has moved the camera."""
        camera, view = self._viewer.scene.camera, self.view
        y, x = camera.center[-2:]
        zoomed = not np.isclose(camera.zoom, view.zoom, rtol=1e-3)
        moved = replace(view, speed=camera.zoom / view.mm) if zoomed else view
        start = moved.start + x + view.origin - moved.time(self._viewer.canvas.size[1] / 2)
        return replace(moved, start=start, scroll=view.scroll if zoomed else y * view.zoom - view.height / 2)

    def _aim_camera(self) -> None:
        camera, dims, view = self._viewer.scene.camera, self._viewer.dims, self.view
        order = (*range(dims.ndim - 2), dims.ndim - 1, dims.ndim - 2)
        if tuple(dims.order) != order:
            dims.order = order
        x, y = view.world(view.time(self._viewer.canvas.size[1] / 2), view.scroll + view.height / 2)
        camera.zoom, camera.center = view.zoom, (0.0, y, x)

    def _read_envelopes(self) -> None:
        """Read long signals through in the background, so that the whole day can be drawn at once."""
        for panel in (panel for page in self.pages for panel in page.panels):
            signal = panel.recording
            if signal is None or isinstance(signal.signal, np.ndarray):
                continue
            envelope, far_out = envelope_of(signal), is_far_out(signal, self.view)
            # The other signals are made anew at each edit, so they are read only when that is needed.
            if not envelope.started and (far_out or panel.role == "ecg"):
                envelope.started = True
                work = after(_HEAD_START_S, envelope.fill)
                self._jobs.start("Read the whole record", work, lambda _: self.schedule(), quiet=True)
            if far_out and not envelope.complete:
                self._rest.start(_READING_REDRAW_MS)

    def _on_camera(self, event: Any) -> None:
        if not self.drawing and self.controls_camera:
            self._camera_moved = True
            self.schedule()

    def _before_removal(self, event: Any) -> None:
        """napari frees a layer's buffers in whichever OpenGL context is current, and if that is Qt's
        own, the next drawing can crash the process."""
        if self._surface.isValid():
            self._surface.makeCurrent()

    def _on_appearance(self, event: Any) -> None:
        self.schedule()
