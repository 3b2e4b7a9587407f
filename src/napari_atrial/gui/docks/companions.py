"""Opening the plugin's other docks from the workbench."""

from __future__ import annotations

from typing import Any

from qtpy.QtCore import Qt

from ..workspace import Workspace

PLUGIN = "napari-atrial"
_FLOATING = {
    "Compare methods": (900, 560),
    "Atrial sources (ICA)": (860, 430),
    "Trends": (520, 600),
    "Cohort": (900, 420),
    "Simulate": (480, 560),
    "Load": (420, 300),
}
"""These get a window of their own, as beside the workbench they would leave it no room."""


def show_companion(workspace: Workspace, name: str) -> Any:
    """Open a dock by its name in the Plugins menu, or raise it, and give its widget."""
    window = workspace.viewer.window
    before = set(window.dock_widgets)
    dock, widget = window.add_plugin_dock_widget(PLUGIN, name)
    if set(window.dock_widgets) != before:
        main = dock.parent()
        if name in _FLOATING:
            dock.setFloating(True)
            dock.resize(*_FLOATING[name])
            dock.move(main.geometry().center() - dock.rect().center())
        else:
            main.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, dock)
    dock.show()
    dock.raise_()
    return widget
