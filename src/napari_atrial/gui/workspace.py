"""The one object that ties a napari viewer to the recordings that are open in it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any
from weakref import WeakValueDictionary

from napari import Viewer
from napari.layers import Layer, Shapes
from psygnal import Signal
from qtpy.QtCore import QEvent
from qtpy.QtGui import QAction, QKeySequence

from ..model.annotations import TAG_KEYS
from ..pipeline.run import ALL_STEPS
from ..pipeline.warmup import warm_up
from .canvas.layers import LINK, MARK_ROLES, first_layers, link_of
from .canvas.measuring import SpanMeasures
from .canvas.page import ON_REQUEST, ROLES_OF_STEP, Page
from .canvas.pointer import Pointer
from .canvas.sheet import Sheet
from .canvas.surface import surface_of, window_of
from .commands import COMMANDS
from .keyboard import KeyRouter
from .messages import keep_warnings_plain, reporting, show_warning
from .stack.pane import StackPane
from .state.document import Document
from .state.jobs import Jobs
from .state.lifetime import Before, weakly
from .status import StatusBar
from .worklist import Worklist

_ONLY_WHAT_IS_DRAWN = (
    "napari's own file types hold only the part of an ECG's layer that is in view. "
    "For all of it choose a type that starts with “ECG”, or use Save (Ctrl+S) or Export."
)
_LAYERS_OWN = ("Y", "X", "B", "O", "C", "A", "D", "E", "Enter", *TAG_KEYS)
"""The keys that napari's layers would take for themselves."""
_COMMAND_OF = {key: command for command in COMMANDS.values() for key in command.keys}
_workspaces: WeakValueDictionary[int, Workspace] = WeakValueDictionary()


def workspace_of(viewer: Viewer) -> Workspace:
    """The viewer's workspace, made on first use. The viewer's key bindings keep it alive."""
    viewer = getattr(viewer, "__wrapped__", viewer)  # napari gives each widget a proxy of its own
    return _workspaces.get(id(viewer)) or _workspaces.setdefault(id(viewer), Workspace(viewer))


class Workspace:
    """`changed` is emitted when a document opens, closes or becomes active, and when any changes."""

    changed = Signal()
    selected = Signal()
    tool_changed = Signal()

    def __init__(self, viewer: Viewer) -> None:
        self.viewer = viewer
        self.jobs = Jobs()
        self.placeholder: Document | None = None
        self.sheet = Sheet(viewer, self.jobs)
        self.stack: StackPane = StackPane(viewer, self.sheet, self.jobs)
        self.pointer: Pointer = Pointer(viewer, self.sheet, self.stack)
        self.measured = SpanMeasures(self.sheet, self.jobs)
        self.worklist: Worklist = Worklist(self.sheet, self.jobs, self.open)
        self.sheet.activated.connect(self._on_activated)
        self.sheet.drawn.connect(self._keep_previewing)
        surface_of(viewer).destroyed.connect(self._on_window_closed)
        viewer.layers.events.inserted.connect(self._on_inserted)
        viewer.layers.events.removed.connect(self._on_removed)
        viewer.layers.selection.events.active.connect(self._on_layer_selected)
        for key in _COMMAND_OF:
            viewer.bind_key(key, lambda _, key=key: self._on_key(key), overwrite=True)
        self._status_bar = StatusBar(viewer)
        window = window_of(viewer)  # It must not keep the viewer alive, so it gets only weak references.
        KeyRouter(window, surface_of(viewer), weakly(self._has_canvas), weakly(self.pointer.is_on_canvas))
        Before(QEvent.Type.ShortcutOverride, window, weakly(self._keep_save_key))
        Before(QEvent.Type.Close, window, weakly(self._before_closing))
        viewer.window.file_menu.triggered.connect(weakly(self._on_file_menu))
        for layer in viewer.layers:
            self._adopt(layer)
        keep_warnings_plain()
        _start_warming_up()

    @property
    def page(self) -> Page | None:
        return self.sheet.active

    @property
    def document(self) -> Document | None:
        return self.page.document if self.page else None

    @property
    def busy(self) -> bool:
        return bool(self.jobs.running) or any(page.runner.working_on for page in self.sheet.pages)

    @property
    def tool(self) -> str:
        """napari's name for the tool in hand. `tool_changed` is emitted when it may be another."""
        layer = self.viewer.layers.selection.active
        return "pan_zoom" if layer is None else layer.mode

    @property
    def _unused(self) -> Document | None:
        """The sample that the window started with, unless its marks have been edited."""
        return None if self.placeholder is None or self.placeholder.analysis.corrections else self.placeholder

    def on_page(self, action: Callable[[Page], object]) -> Callable[[], None]:
        """A slot that acts on the active recording, if there is one, and reports bad input."""

        def slot() -> None:
            if self.page is not None:
                with reporting():
                    action(self.page)

        return slot

    def make_room(self) -> None:
        self.close(self._unused)
        self.placeholder = None

    def open(self, document: Document, instead_of: Page | None = None) -> Page:
        """Show a document. One that takes another's place takes over its layers, which is much quicker."""
        unused = self._unused
        instead_of = instead_of or next((page for page in self.sheet.pages if page.document is unused), None)
        self.placeholder = None
        if instead_of is not None and instead_of in self.sheet.pages:
            return self._replace(instead_of, document)
        for data in first_layers(document):
            self.viewer.add_layer(Layer.create(*data))
        self.sheet.draw()
        return self.sheet.pages[-1]

    def close(self, document: Document | None) -> None:
        for page in [page for page in self.sheet.pages if page.document is document]:
            self._remove(list(page.layers.values()))

    def page_of(self, layer: Layer) -> Page | None:
        return next((page for page in self.sheet.pages if layer in page.layers.values()), None)

    def run(self, page: Page, step: str) -> None:
        """Run one step as its form does: show all that it makes, and keep the later steps up to date."""
        page.reveal(*ROLES_OF_STEP.get(step, ()))
        page.runner.follow()
        page.runner.request([step])

    def analyse(self, page: Page) -> None:
        page.reveal(
            "ecg traces", *(r for roles in ROLES_OF_STEP.values() for r in roles if r not in ON_REQUEST)
        )
        page.document.renew()
        page.runner.request(ALL_STEPS)

    def cancel(self) -> None:
        for page in self.sheet.pages:
            page.runner.stop()
        self.jobs.cancel()

    def take_tool(self, page: Page, role: str, mode: str) -> None:
        """Select one of a page's layers, adding it if need be, with one of napari's tools in hand."""
        page.reveal(role)
        self.sheet.draw()
        if layer := page.layers.get(role):
            self.viewer.layers.selection.active = layer
            layer.mode = mode

    def drop_tool(self) -> None:
        if layer := self.viewer.layers.selection.active:
            layer.mode = "pan_zoom"

    def _replace(self, old: Page, document: Document) -> Page:
        self.sheet.draw()
        spare = old.hand_over(document)
        page = self._new_page(document)
        page.take_over(old)
        self.sheet.pages[self.sheet.pages.index(old)] = page
        self.sheet.calipers = None
        self.sheet.activate(page)
        self._remove(spare)
        self.sheet.draw()
        return page

    def _remove(self, layers: list[Layer]) -> None:
        if layers:  # napari collects garbage after a batch, even an empty one
            with self.viewer.layers.batched_update():
                for layer in layers:
                    self.viewer.layers.remove(layer)

    def _new_page(self, document: Document) -> Page:
        page = Page(self.viewer, document, self.jobs, self.sheet.schedule)
        document.changed.connect(self._on_change)
        document.selected.connect(self._on_selection)
        return page

    def _has_canvas(self) -> bool:
        return self.sheet.controls_camera

    def _keep_save_key(self, event: Any) -> bool:
        """Keep Ctrl+S from napari's Save Selected Layers, which writes only what is drawn."""
        if not (event.matches(QKeySequence.StandardKey.Save) and self.sheet.controls_camera):
            return False
        chosen = self.viewer.layers.selection
        event.setAccepted(not chosen or any(LINK in layer.metadata for layer in chosen))
        return event.isAccepted()

    def _on_file_menu(self, action: QAction) -> None:
        layers, name = self.viewer.layers, action.objectName()
        chosen = layers.selection if name.endswith("selected") else layers
        if "save_layers_dialog" in name and any(LINK in layer.metadata for layer in chosen):
            show_warning(_ONLY_WHAT_IS_DRAWN)

    def _before_closing(self, event: Any) -> None:
        self.worklist.keep()
        self.jobs.finish_saving()

    def _adopt(self, layer: Layer) -> None:
        link = link_of(layer.metadata)
        keys = _LAYERS_OWN if LINK in layer.metadata else ()
        if link and link.role in MARK_ROLES:  # the layer's own Delete would miss a mark that is out of view
            keys += COMMANDS["delete"].keys
        for key in keys:
            layer.bind_key(key, lambda _, key=key: _COMMAND_OF[key].run(self), overwrite=True)
        layer.events.mode.connect(self._on_tool)
        if link is None:
            return
        page = next((page for page in self.sheet.pages if page.document is link.document), None)
        if page is None:
            page = self._new_page(link.document)
            self.sheet.pages.append(page)
        if link.role not in page.layers:
            page.attach(link.role, layer)
            self.sheet.activate(page)
        if not self.sheet.drawing:
            self._on_change()

    def _on_inserted(self, event: Any) -> None:
        self._adopt(event.value)

    def _on_removed(self, event: Any) -> None:
        page, link = self.page_of(event.value), link_of(event.value.metadata)
        if page is None or link is None:
            return
        page.detach(link.role)
        if not page.layers:
            if page is self.worklist.page:
                self.worklist.keep()
            page.runner.stop()
            self.sheet.pages.remove(page)
            if page is self.sheet.active:
                self.sheet.activate(self.sheet.pages[-1] if self.sheet.pages else None)
        if not self.sheet.pages:
            self.jobs.abandon()
            self.sheet.stop()
        self._on_change()

    def _on_layer_selected(self, event: Any) -> None:
        if event.value is not None and not self.sheet.drawing and (page := self.page_of(event.value)):
            self.sheet.activate(page)
        self.sheet.schedule()
        self.tool_changed.emit()

    def _on_tool(self, event: Any) -> None:
        self.tool_changed.emit()

    def _on_activated(self) -> None:
        """napari's active layer follows, so that its tools and keys act on the same recording."""
        selection, page = self.viewer.layers.selection, self.page
        owner = None if selection.active is None else self.page_of(selection.active)
        if page and page.layers and owner not in (page, None):
            selection.active = page.layers.get("ecg traces") or next(iter(page.layers.values()))
        self.pointer.read.emit("")
        self._on_change()

    def _on_window_closed(self, *_: object) -> None:
        self.sheet.pages.clear()
        with suppress(RuntimeError):  # when Python exits, Qt may have deleted the timers first
            self.jobs.close()
            self.sheet.stop()

    def _keep_previewing(self) -> None:
        if self.page and self.sheet.settled:
            self.page.runner.look_at(self.sheet.view.ends)

    def _on_change(self) -> None:
        self.sheet.schedule()
        self.changed.emit()

    def _on_selection(self) -> None:
        """The layer of a selected mark becomes napari's active one, unless a tool is in hand."""
        page, layers, layer = self.page, self.viewer.layers.selection, None
        if page and page.document.selection.anchors:
            layer = page.layers.get(page.document.selection.kind)
        if layer is not None and (layers.active is None or layers.active.mode == "pan_zoom"):
            layers.active = layer
        self.sheet.schedule()
        self.selected.emit()

    def _on_key(self, key: str) -> None:
        dims = self.viewer.dims
        if self.sheet.controls_camera:
            _COMMAND_OF[key].run(self)
        elif key in ("Left", "Right") and dims.not_displayed:
            # These keys are napari's for its sliders, wherever no ECG is in view.
            axis = dims.last_used
            dims.set_current_step(axis, dims.current_step[axis] + (1 if key == "Right" else -1))


@cache
def _start_warming_up() -> None:
    """Import and compile in the background what the first click would otherwise wait for."""

    def warm() -> None:
        for work in (lambda: Shapes(ndim=2), warm_up):
            if threading.main_thread().is_alive():
                work()

    threading.Thread(target=warm, name="napari-atrial: warm-up").start()
