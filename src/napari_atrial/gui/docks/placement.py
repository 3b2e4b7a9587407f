"""Opening the plugin's other docks where they cover no trace, and putting napari's own away."""

from __future__ import annotations

from typing import Any

from napari import Viewer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDockWidget

from ..canvas.surface import window_of
from ..workspace import Workspace

PLUGIN = "napari-atrial"
PLACES = {
    "Navigator": "foot",
    "Cohort": "left",
}
"""A dock goes at the "foot" of the window or "left" of the traces. Any other goes to the
"side", as a tab with the workbench."""
_LEFT_PIXELS = 250
_NAPARI_PANELS = ("layer list", "layer controls")


def show_dock(workspace: Workspace, name: str) -> Any:
    """Open a dock by its name in the Plugins menu, or raise it, and give its widget."""
    window, main = workspace.viewer.window, window_of(workspace.viewer)
    before, place = set(window.dock_widgets), PLACES.get(name, "side")
    if place == "left":
        show_napari_panels(workspace.viewer, False)
    dock, widget = window.add_plugin_dock_widget(PLUGIN, name)
    if set(window.dock_widgets) != before:
        _put(main, dock, place)
    dock.show()
    dock.raise_()
    return widget


def _put(main: Any, dock: QDockWidget, place: str) -> None:
    areas, along = Qt.DockWidgetArea, Qt.Orientation
    if place == "side":
        for workbench in _docks(main, "Workbench"):
            main.tabifyDockWidget(workbench, dock)
    elif place == "left":
        main.addDockWidget(areas.LeftDockWidgetArea, dock)
        main.resizeDocks([dock], [_LEFT_PIXELS], along.Horizontal)
    else:
        main.setCorner(Qt.Corner.BottomRightCorner, areas.RightDockWidgetArea)
        main.addDockWidget(areas.BottomDockWidgetArea, dock, along.Vertical)
        # Qt does not report this move, and napari would leave the title bar on top, where it takes height.
        dock.dockLocationChanged.emit(areas.BottomDockWidgetArea)


def _docks(main: Any, *names: str) -> list[QDockWidget]:
    titles = [f"{name} ({PLUGIN})" for name in names]
    return [dock for dock in main.findChildren(QDockWidget) if dock.windowTitle() in titles]


def napari_panels(viewer: Viewer) -> list[QDockWidget]:
    return [d for d in window_of(viewer).findChildren(QDockWidget) if d.objectName() in _NAPARI_PANELS]


def toggle_napari_panels(workspace: Workspace) -> None:
    """They take turns with the worklist, since together they are higher than a laptop's screen."""
    viewer = workspace.viewer
    shown = not any(dock.isVisible() for dock in napari_panels(viewer))
    worklists = _docks(window_of(viewer), "Cohort")
    for dock in worklists:
        dock.hide()
    show_napari_panels(viewer, shown)
    if worklists and workspace.worklist.entries and not shown:
        _put(window_of(viewer), worklists[0], "left")
        worklists[0].show()


def show_napari_panels(viewer: Viewer, shown: bool) -> None:
    docks = napari_panels(viewer)
    for dock in docks:
        dock.setVisible(shown)
    if shown:  # or the list would come back with room for two layers
        main = window_of(viewer)
        main.resizeDocks(docks, [main.height() // 2] * len(docks), Qt.Orientation.Vertical)
