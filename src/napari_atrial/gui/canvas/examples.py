"""The rectangles that a person draws round waves, and round things that are not waves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from napari.layers import Shapes

from ..state.document import Document
from .marks import EditableLayer, fill_rectangles, spans_of
from .view import View

WAVE, NOT_A_WAVE = "wave", "not a wave"
_SHORTEST_S = 0.02


class ExamplesLayer(EditableLayer):
    """A view of the seeds and non-waves in a document's settings."""

    def __init__(
        self, layer: Shapes, document: Document, schedule: Callable[[], None], on_change: Callable[[], None]
    ) -> None:
        super().__init__(layer, document, schedule)
        self._on_change = on_change
        self._next_label = WAVE

    def expect(self, label: str) -> None:
        """Say what the rectangles drawn from now on are."""
        self._next_label, self._drawn = label, None
        self._schedule()

    def _draw(self, view: View, band: tuple[float, float]) -> None:
        settings = self.document.analysis.settings
        key = (settings.seeds, settings.non_waves, view.zoom, view.origin, band)
        if key != self._drawn:
            self._drawn = key
            spans = np.array([*settings.seeds, *settings.non_waves]).reshape(-1, 2) - view.origin
            labels = np.array([WAVE] * len(settings.seeds) + [NOT_A_WAVE] * len(settings.non_waves), object)
            fill_rectangles(self.layer, spans, band, labels, view, 0.18)
            self.layer.features = {"label": labels}
            self.layer.feature_defaults = {"label": self._next_label}
            self.layer.current_face_color, self.layer.current_edge_color = "#8c8c8c40", "#8c8c8c"

    def _read(self) -> None:
        spans = [
            (round(a + self._origin, 3), round(b + self._origin, 3)) for a, b in spans_of(self.layer).tolist()
        ]
        # A click with the rectangle tool leaves a speck, which is no example.
        labelled = zip(spans, self.layer.features["label"], strict=True)
        drawn = [(span, label) for span, label in labelled if span[1] - span[0] >= _SHORTEST_S]
        before = self.document.analysis.settings
        seeds = tuple(span for span, label in drawn if label != NOT_A_WAVE)
        settings = replace(
            before, seeds=seeds, non_waves=tuple(span for span, label in drawn if label == NOT_A_WAVE)
        )
        if settings != before:
            self.document.configure(settings)
            self._on_change()
