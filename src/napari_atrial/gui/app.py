"""Starting napari with the workbench open."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import napari
from qtpy.QtCore import Qt
from qtpy.QtGui import QGuiApplication

from .docks.companions import PLUGIN, show_companion
from .files import open_file
from .messages import reporting
from .plugin.reader import is_cohort
from .state.opening import from_sample
from .workspace import workspace_of

_LARGEST_WINDOW = (1680, 1000)


def open_workbench(viewer: napari.Viewer) -> Any:
    """Add the workbench and the navigator to a viewer, and give the workbench."""
    dock, workbench = viewer.window.add_plugin_dock_widget(PLUGIN, "Workbench")
    show_companion(workspace_of(viewer), "Navigator")
    dock.parent().resizeDocks([dock], [workbench.minimumWidth()], Qt.Orientation.Horizontal)
    return workbench


def launch(path: str | None, *, fs: float | None = None, units: str | None = None) -> None:
    """Open a file, or else the simulated AF, and return when the window is closed."""
    viewer = napari.Viewer(title="napari-atrial")
    screen = QGuiApplication.primaryScreen()
    if screen is not None:
        room = screen.availableGeometry()
        width, height = min(room.width(), _LARGEST_WINDOW[0]), min(room.height(), _LARGEST_WINDOW[1])
        viewer.window.set_geometry(
            room.center().x() - width // 2 + 1, room.center().y() - height // 2 + 1, width, height
        )
    open_workbench(viewer)
    workspace = workspace_of(viewer)
    if path is None:
        workspace.open(from_sample("fibrillation"))
    elif is_cohort(Path(path)):
        with reporting():
            show_companion(workspace, "Cohort").load(Path(path))
    else:
        open_file(workspace, path, fs=fs, units=units)
    napari.run()
