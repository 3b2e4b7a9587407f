"""napari's status bar, which has nothing to say of a picture of traces."""

from __future__ import annotations

from typing import Any

from napari import Viewer

from .canvas.layers import LINK

_HINTS = {
    "select": "Drag a mark to move it, or its handles to resize it.",
    "add": "Click to add a beat.",
    "add_rectangle": "Drag from its start to its end.",
}
"""By napari's name for the tool in hand."""


class StatusBar:
    """While a layer of ours is active, it takes out the raw pixel values and the hints for other tools."""

    def __init__(self, viewer: Viewer) -> None:
        self._viewer = viewer
        viewer.events.status.connect(self._on_status)
        viewer.events.help.connect(self._on_help)

    def _own_layer(self) -> Any:
        layer = self._viewer.layers.selection.active
        return layer if layer is not None and LINK in layer.metadata else None

    def _on_status(self, event: Any) -> None:
        if isinstance(self._viewer.status, dict) and self._own_layer() is not None:
            self._viewer.status = ""

    def _on_help(self, event: Any) -> None:
        if (layer := self._own_layer()) is not None:
            layer.help = self._viewer.help = _HINTS.get(layer.mode, "")
