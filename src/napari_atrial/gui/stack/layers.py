"""The stack's three napari layers, pinned to the right of the canvas while the paper moves."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image, Layer, Shapes

from ..canvas.images import place
from ..canvas.layers import EMPTY_SCALE, LINK, without_data_events
from ..canvas.view import View
from .frame import HIGHLIGHT, Frame

_ELLIPSE_CORNERS = 64


class StackLayers:
    """Attributes
    ----------
    image : Image
        The stack itself, time × row in mV. Its contrast and colormap are the person's to change.
    frame : Image
        A picture of the axes and the marks.
    shapes : Shapes
        What is being drawn, in the frame's pixels.
    """

    def __init__(self, viewer: Viewer, on_shape: Callable[[], None]) -> None:
        def shared() -> dict[str, Any]:
            # They show whichever recording is in view, so they are linked to none.
            return {"metadata": {LINK: None}, "units": ("s", "pixel"), "axis_labels": ("time", "lead")}

        self._viewer, self._on_shape = viewer, on_shape
        self.image = Image(
            np.zeros((2, 2), np.float32),
            name="beat stack",
            contrast_limits=(-1, 1),
            scale=EMPTY_SCALE,
            **shared(),
        )
        self.frame = Image(
            np.zeros((2, 2, 4), np.uint8), name="stack marks", rgb=True, scale=EMPTY_SCALE, **shared()
        )
        self.shapes = Shapes(ndim=2, name="stack shape", opacity=1.0, **shared())
        self.shapes.current_edge_color, self.shapes.current_face_color = HIGHLIGHT, HIGHLIGHT + "30"
        self.shapes.events.data.connect(self._on_data)
        self._all: tuple[Layer, ...] = (self.image, self.frame, self.shapes)
        self._others = 0
        selected = viewer.layers.selection.active
        viewer.layers.extend(self._all)
        viewer.layers.selection.active = selected

    @property
    def whole(self) -> bool:
        """Whether the person has deleted none of them."""
        return all(layer in self._viewer.layers for layer in self._all)

    def remove(self) -> None:
        layers = self._viewer.layers
        selected = layers.selection.active
        with layers.batched_update():
            for layer in self._all:
                if layer in layers:
                    layers.remove(layer)
        if selected in layers:
            layers.selection.active = selected

    def keep_on_top(self) -> None:
        """The paper goes on under the stack, so a layer that has joined it must go underneath."""
        layers = self._viewer.layers
        if len(layers) != self._others and tuple(layers)[-len(self._all) :] != self._all:
            selected = layers.selection.active
            layers.move_multiple([layers.index(layer) for layer in self._all], len(layers))
            layers.selection.active = selected
        self._others = len(layers)

    def set_contrast(self, limit: float) -> None:
        self.image.contrast_limits_range = (-8 * limit, 8 * limit)
        self.image.contrast_limits = (-limit, limit)

    def pin_image(self, view: View, frame: Frame, offsets: np.ndarray) -> None:
        left, second = frame.x(offsets[:2]).tolist()
        line = frame.body_height / self.image.data.shape[1]
        _pin(self.image, view, (left, frame.top + line / 2), (second - left, line))

    def show_frame(self, view: View, pixels: np.ndarray, ratio: float) -> None:
        with without_data_events(self.frame):
            self.frame.data = pixels
        _pin(self.frame, view, (0.5 / ratio, 0.5 / ratio), (1 / ratio, 1 / ratio))
        _pin(self.shapes, view, (0.0, 0.0), (1.0, 1.0))

    def stretch_box(self, corner: np.ndarray, opposite: np.ndarray) -> None:
        with without_data_events(self.shapes):
            self.shapes.data = []
            self.shapes.add(np.array([corner, opposite]), shape_type="rectangle")

    def take_outline(self) -> tuple[np.ndarray, bool] | None:
        """Clear the shapes, and give the corners of the last and whether it is closed."""
        if not len(self.shapes.data):
            return None
        corners, kind = np.array(self.shapes.data[-1], float), self.shapes.shape_type[-1]
        with without_data_events(self.shapes):
            self.shapes.mode = "pan_zoom"
            self.shapes.selected_data = set()
            self.shapes.data = []
        if kind == "ellipse":  # napari keeps the box round it
            turn = np.linspace(0, 2 * np.pi, _ELLIPSE_CORNERS)
            axes = (corners[[1, 3]] - corners[0]) / 2
            corners = corners.mean(axis=0) + np.c_[np.cos(turn), np.sin(turn)] @ axes
        return corners, kind not in ("line", "path")

    def _on_data(self, event: Any) -> None:
        if event.action == "added":
            self._on_shape()


def _pin(layer: Layer, view: View, corner: tuple[float, float], pixel: tuple[float, float]) -> None:
    """Put a layer's origin at a pixel of the frame, with a step of its data `pixel` pixels long."""
    scale = (pixel[0] / view.zoom, pixel[1] / view.zoom)
    place(layer, scale, view.world(view.time(view.width + corner[0]), view.scroll + corner[1]))
