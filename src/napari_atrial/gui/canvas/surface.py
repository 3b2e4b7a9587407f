"""The OpenGL widget that napari draws on, reached through public attributes alone."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qtpy.QtWidgets import QWidget

if TYPE_CHECKING:
    from napari import Viewer


def surface_of(viewer: Viewer) -> Any:
    central = viewer.window.main_menu.parent().centralWidget()
    return next(widget for widget in central.findChildren(QWidget) if widget.inherits("QOpenGLWidget"))
