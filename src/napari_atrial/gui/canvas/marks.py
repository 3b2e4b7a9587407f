"""Points and Shapes layers as views of a table of marks.

The table is the truth. A layer holds only the marks in view, and whatever napari's tools do
to them is read back as an edit of the table.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Points, Shapes
from napari.utils.color import ColorValue

from ...model import Marks, Waves
from ...report.style import label_colour
from ..state.document import Document
from ..state.editing import new_marks, resized
from .layers import without_data_events
from .view import View, rows_in

_MOST_SHOWN = {"beats": 1500, "waves": 400, "episodes": 400}
"""Past this many in view, the marks could not be told apart and are left out."""
_SYMBOLS = {"dominant": "triangle_down", "ectopic": "diamond", "paced": "square"}
_SYMBOLS |= {"S": "star", "hit": "disc", "false": "x", "missed": "ring"}
_CROWD = 30  # rectangles, whose edges would hide the trace
_POINT_PIXELS = 11
_BARS = {"F": (4, 0.75), "f": (3, 0.45)}
"""F and f waves follow each other with no gap and would tint the whole band, so they are bars: so many pixels
high, and so opaque."""
_NEW_ITEM = {"time_s": np.nan, "label": "", "confidence": np.nan, "made_by": "person", "sample": -1}
_WAVE_MEASURES = ("duration_ms", "interval_ms", "pr_interval_ms", "amplitude_uv", "area_uv_ms", "axis_deg")
WAVE, NOT_A_WAVE = "wave", "not a wave"
_SHORTEST_EXAMPLE_S = 0.02
_FINISHED = ("added", "changed", "removed")


def _fill_points(layer: Points, x: np.ndarray, y: float, labels: np.ndarray, view: View) -> None:
    layer.selected_data = set()
    layer.data = np.column_stack([x, np.full(len(x), y)])
    if len(x):
        layer.size = _POINT_PIXELS / view.zoom
        layer.face_color = _colours(labels, 1.0)
        layer.symbol = [_SYMBOLS.get(label, "disc") for label in labels]
    layer.current_size = _POINT_PIXELS / view.zoom


def _fill_rectangles(
    layer: Shapes,
    spans: np.ndarray,
    band: tuple[float, float],
    labels: np.ndarray,
    view: View,
    opacity: float,
) -> None:
    top, is_bar = band[0], [labels == label for label in _BARS]
    bottoms = np.select(is_bar, [top + pixels / view.zoom for pixels, _ in _BARS.values()], band[1])
    layer.data = []
    if len(spans):
        corners = [
            np.array([[a, top], [b, top], [b, bottom], [a, bottom]])
            for (a, b), bottom in zip(spans, bottoms, strict=True)
        ]
        edges = _colours(labels, (0.5 if len(spans) < _CROWD else 0.22) * (labels != "f"))
        faces = _colours(labels, np.select(is_bar, [solid for _, solid in _BARS.values()], opacity))
        layer.add(
            corners, shape_type="rectangle", edge_width=1 / view.zoom, edge_color=edges, face_color=faces
        )
    layer.selected_data = set()
    layer.current_edge_width = 1 / view.zoom


def spans_of(layer: Points | Shapes) -> np.ndarray:
    """The first and last time of each item, in the layer's own coordinates."""
    if isinstance(layer, Points):
        return layer.data[:, [0, 0]]
    return np.array([[corners[:, 0].min(), corners[:, 0].max()] for corners in layer.data]).reshape(-1, 2)


def _ends(marks: Marks) -> np.ndarray:
    return np.column_stack([marks.first, marks.last])


def _colours(labels: np.ndarray, opacity: float | np.ndarray) -> np.ndarray:
    names, rows = np.unique(labels, return_inverse=True)
    colours = np.array([ColorValue(label_colour(name)) for name in names])[rows]
    colours[:, 3] = opacity
    return colours


class EditableLayer:
    """Notices when a person has changed a layer, so that it is read back before it is drawn again."""

    def __init__(self, layer: Points | Shapes, document: Document, schedule: Callable[[], None]) -> None:
        self.layer, self.document, self._schedule = layer, document, schedule
        self._drawing = self._touched = False
        self._drawn: object = None
        self._origin = 0.0
        layer.events.data.connect(self._on_data)
        layer.events.features.connect(self._on_touch)

    def read_back(self) -> None:
        if self._touched:
            self._touched, self._drawn = False, None
            self._read()

    def draw(self, view: View, band: tuple[float, float]) -> None:
        """Show the marks between two rows of the sheet."""
        self._drawing = True
        try:
            with without_data_events(self.layer):
                self._draw(view, (band[0] / view.zoom, band[1] / view.zoom))
            self._origin = view.origin
        finally:
            self._drawing = False

    def _read(self) -> None:
        raise NotImplementedError

    def _draw(self, view: View, band: tuple[float, float]) -> None:
        raise NotImplementedError

    def _on_data(self, event: Any) -> None:
        if event.action in _FINISHED:
            self._on_touch()

    def _on_touch(self, event: Any = None) -> None:
        if not self._drawing:
            self._touched = True
            self._schedule()


class MarksLayer(EditableLayer):
    """The beats, the waves or the episodes of a document."""

    def __init__(
        self, layer: Points | Shapes, document: Document, kind: str, schedule: Callable[[], None]
    ) -> None:
        super().__init__(layer, document, schedule)
        self._kind = kind
        self._shown: Marks | None = None
        self._spans = np.empty((0, 2))
        layer.selected_data.events.items_changed.connect(self._on_selection)

    def _draw(self, view: View, band: tuple[float, float]) -> None:
        table = self.document.marks(self._kind)
        assert table is not None
        classes = self.document.classes if self._kind == "beats" else None
        early = np.empty(0, int) if classes is None else table.anchor[classes == "S"]
        key = (table, early.tobytes(), view.start, view.zoom, view.width, band)
        if key != self._drawn:
            self._drawn = key
            near = rows_in(table, view.ends)
            self._show(
                table.take(near if len(near) <= _MOST_SHOWN[self._kind] else slice(0)), early, view, band
            )
        anchors = self.document.selected_anchors(self._kind)
        assert self._shown is not None
        rows = set(np.flatnonzero(np.isin(self._shown.anchor, anchors)).tolist())
        if rows != set(self.layer.selected_data):
            self.layer.selected_data = rows

    def _show(self, marks: Marks, early: np.ndarray, view: View, band: tuple[float, float]) -> None:
        """`early` has the samples of the premature atrial beats."""
        ends = np.clip(_ends(marks) / marks.fs, view.start, view.stop) - view.origin
        if isinstance(self.layer, Points):
            labels = np.where(np.isin(marks.anchor, early), "S", marks.label)
            _fill_points(self.layer, ends[:, 0], sum(band) / 2, labels, view)
        else:
            opacity = 0.35 if self._kind == "episodes" else 0.08
            _fill_rectangles(self.layer, ends, band, marks.label, view, opacity)
        features = {
            "time_s": marks.time,
            "label": marks.label.astype(object),
            "confidence": marks.confidence,
            "made_by": np.where(marks.manual, "person", "method").astype(object),
            "sample": marks.anchor,
        }
        measured = {}
        if isinstance(marks, Waves):
            table = self.document.analysis.measures.waves(marks)
            measured = {name: table[name].to_numpy() for name in _WAVE_MEASURES}
        self.layer.features = features | measured
        self.layer.feature_defaults = _NEW_ITEM | dict.fromkeys(measured, np.nan)
        self._shown, self._spans = marks, spans_of(self.layer)

    def _read(self) -> None:
        shown, spans = self._shown, spans_of(self.layer)
        if shown is None:
            return
        features = self.layer.features
        row_at = {tuple(span): row for row, span in enumerate(self._spans.tolist())}
        row_of = {anchor: row for row, anchor in enumerate(shown.anchor.tolist())}
        kept, added = np.zeros(len(shown), bool), []
        for span, anchor, label in zip(spans.tolist(), features["sample"], features["label"], strict=True):
            row, was = row_at.get(tuple(span)), row_of.get(anchor)
            if row is None:
                added.append(self._moved(span, was))
            elif was == row and label and label != shown.label[row]:
                added.append(shown.take([row]).replace(label=str(label)))
            else:
                kept[row] = True
        if added or not kept.all():
            self.document.edit(shown.take(~kept), added[0].joined(*added[1:]) if added else None)

    def _moved(self, span: list[float], row: int | None) -> Marks:
        """The mark for an item that is new, or that was row `row` of those shown."""
        assert self._shown is not None
        fs = self._shown.fs
        if row is None:
            samples = (np.array(span) + self._origin) * fs
            return new_marks(self.document, self._kind, samples[:1], samples[1:])
        # By how far each end was dragged, as an end that lies out of view is drawn at the view's edge.
        mark = self._shown.take([row])
        return resized(self.document, mark, *(_ends(mark)[0] + (span - self._spans[row]) * fs))

    def _on_selection(self, *_: object) -> None:
        rows = list(self.layer.selected_data)
        in_step = self._shown is not None and not self._touched and len(self.layer.data) == len(self._shown)
        # Putting a tool down empties the layer's selection too, and that is no choice of the person's.
        is_choice = not self._drawing and (rows or self.layer.mode in ("select", "direct"))
        if self._shown is not None and in_step and is_choice:
            self.document.select(self._kind, self._shown.anchor[rows])


class ExamplesLayer(EditableLayer):
    """The rectangles that a person draws round waves and non-waves, which are kept in the settings."""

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
            _fill_rectangles(self.layer, spans, band, labels, view, 0.18)
            self.layer.features = {"label": labels}
            self.layer.feature_defaults = {"label": self._next_label}
            self.layer.current_face_color, self.layer.current_edge_color = "#8c8c8c40", "#8c8c8c"

    def _read(self) -> None:
        spans = [
            (round(a + self._origin, 3), round(b + self._origin, 3)) for a, b in spans_of(self.layer).tolist()
        ]
        # A click with the rectangle tool leaves a speck, which is no example.
        labelled = zip(spans, self.layer.features["label"], strict=True)
        drawn = [(span, label) for span, label in labelled if span[1] - span[0] >= _SHORTEST_EXAMPLE_S]
        before = self.document.analysis.settings
        seeds = tuple(span for span, label in drawn if label != NOT_A_WAVE)
        settings = replace(
            before, seeds=seeds, non_waves=tuple(span for span, label in drawn if label == NOT_A_WAVE)
        )
        if settings != before:
            self.document.configure(settings)
            self._on_change()


def draw_comparison(layer: Points, document: Document, view: View, band: tuple[int, int]) -> None:
    """Show the hits, false marks and misses against the reference."""
    reference = document.reference
    groups = {"missed": np.empty(0) if reference is None else reference.time}
    if compared := document.compared():
        found, agreement = compared
        groups = {
            "hit": found.time[agreement.hits],
            "false": found.time[agreement.false],
            "missed": groups["missed"][agreement.missed],
        }
    times = np.concatenate(list(groups.values()))
    labels = np.repeat(list(groups), [len(group) for group in groups.values()])
    rows = np.flatnonzero((times >= view.start) & (times <= view.stop))
    if len(rows) > _MOST_SHOWN["beats"]:
        rows = rows[labels[rows] != "hit"][: _MOST_SHOWN["beats"]]
    with without_data_events(layer):
        _fill_points(layer, times[rows] - view.origin, sum(band) / 2 / view.zoom, labels[rows], view)
    layer.features = {"time_s": times[rows], "label": labels[rows]}
    layer.editable = False
