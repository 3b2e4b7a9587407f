"""napari's main window and the OpenGL widget that it draws on, reached through public attributes alone."""

from __future__ import annotations

from typing import Any

from napari import Viewer
from qtpy.QtWidgets import QWidget


def window_of(viewer: Viewer) -> Any:
    return viewer.window.main_menu.parent()


def surface_of(viewer: Viewer) -> Any:
    central = window_of(viewer).centralWidget()
    return next(widget for widget in central.findChildren(QWidget) if widget.inherits("QOpenGLWidget"))
