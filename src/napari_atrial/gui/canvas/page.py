"""One document's layers in the viewer, kept in step with its results and with the view."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from napari.layers import Layer

from ...metrics import match_marks
from ...model import Marks
from ...pipeline.catalog import STEPS
from ..state.document import STEP_OF_MARKS, Document
from ..state.jobs import Jobs
from ..state.recovery import Recovery
from ..state.runner import Runner
from .calipers import Calipers, paint_calipers
from .envelope import envelope_of, is_far_out
from .examples import ExamplesLayer
from .layers import MARK_ROLES, ROLES, layer_data, link_of, name_of, quietly, signal_data
from .layout import HEAT_ROW, SIGNALS, STEP_OF_PANEL, Panel, lay_out, signal_of
from .marks import MOST_SHOWN, EditableLayer, MarksLayer, fill_points
from .palette import Palette
from .paper import Paper
from .spectrum import columns_in_view, contrast_limits, paint_axis, pooled
from .traces import paint_traces
from .view import View

if TYPE_CHECKING:
    from napari import Viewer

ROLES_OF_STEP = {
    "filter": ("filtered", "filtered traces"),
    "beats": ("beats",),
    "cancel": ("atrial", "atrial traces"),
    "spectrum": ("spectrum", "axis"),
    "frequency": ("axis",),
    "waves": ("waves", "emphasised", "emphasised traces"),
    "rhythm": ("episodes",),
}
ON_REQUEST = frozenset(r for role in ("filtered", "emphasised", "truth") for r in (role, f"{role} traces"))
"""Steps on the way, which get layers when their own form is run. That keeps the layer list short."""
MATCH_TOLERANCE_MS = {"beats": 150, "waves": 60}


class Page:
    """A document in a viewer. A layer that the user deletes stays away until `reveal` asks for it."""

    def __init__(self, viewer: Viewer, document: Document, jobs: Jobs, schedule: Callable[[], None]) -> None:
        self.document = document
        self.runner = Runner(document, jobs)
        self.recovery = Recovery(document)
        self.layers: dict[str, Layer] = {}
        self.panels: list[Panel] = []
        self._viewer, self._schedule = viewer, schedule
        self._editable: dict[str, EditableLayer] = {}
        self._withheld = set(ON_REQUEST)
        links = (link_of(layer.metadata) for layer in viewer.layers)
        self._is_second = any(link and link.document is not document for link in links)
        self._asked: set[str] = set()
        self._painted: dict[Layer, object] = {}
        self._content: dict[str, Any] = {}

    def attach(self, role: str, layer: Layer) -> None:
        self.layers[role] = layer
        if self._is_second and role != "ecg":
            layer.name = f"{name_of(role)} ({self.document.ecg.name})"
        layer.events.visible.connect(self._on_visible)
        if role in SIGNALS:
            self._content[role] = signal_of(self.document, role)
        elif role in MARK_ROLES:
            self._editable[role] = MarksLayer(layer, self.document, role, self._schedule)
        elif role == "examples":
            self._editable[role] = ExamplesLayer(layer, self.document, self._schedule, self._on_examples)

    def detach(self, role: str) -> None:
        self._withheld.add(role)
        self._painted.pop(self.layers[role], None)
        for table in (self.layers, self._editable, self._content):
            table.pop(role, None)

    def reveal(self, *roles: str) -> None:
        """Have these layers there and in sight, as soon as they have something to show."""
        self._withheld.difference_update(roles)
        self._asked.update(roles)
        for role in roles:
            if role in self.layers and role not in SIGNALS:
                self.layers[role].visible = True
        self._schedule()

    def expect_example(self, label: str) -> None:
        examples = self._editable["examples"]
        assert isinstance(examples, ExamplesLayer)
        examples.expect(label)

    def read_back(self) -> None:
        for editable in list(self._editable.values()):
            editable.read_back()

    def add_missing_layers(self) -> None:
        for role in ROLES:
            if role not in self.layers and role not in self._withheld and self._has_content(role):
                layer = Layer.create(*layer_data(self.document, role))
                above = [self.layers[later] for later in ROLES[ROLES.index(role) :] if later in self.layers]
                self.attach(role, layer)
                layers = self._viewer.layers
                layers.insert(min(map(layers.index, above), default=len(layers)), layer)

    def lay_out(self, view: View, top: int) -> int:
        """Place the panels from row `top` of the sheet, and give the row where they end."""
        visible = {role for role, layer in self.layers.items() if layer.visible}
        self.panels = lay_out(self.document, visible, view, top)
        return self.panels[-1].bottom if self.panels else top

    def panel(self, *roles: str) -> Panel | None:
        """The first of these that is laid out."""
        return next((panel for role in roles for panel in self.panels if panel.role == role), None)

    def band(self, role: str) -> tuple[int, int] | None:
        """The rows of the sheet that a layer of marks lies between."""
        if not self.panels:
            return None
        first = self.panels[0]
        if role in ("beats", "episodes", "comparison"):
            top, bottom = first.strip(role) if role in first.strips else (first.top, first.body_top)
            return top + 1, bottom - 1
        host = (self.panel("atrial") if role == "waves" else None) or first
        return host.body_top + 2, max(host.body_top + 10, host.body_bottom - 2)

    def draw(
        self, view: View, palette: Palette, pixel_ratio: float, calipers: Calipers | None, marks: bool
    ) -> None:
        """Bring every layer up to date. Those of marks are left alone unless `marks`, as in mid-drag."""
        for role in SIGNALS:
            if role in self.layers:
                self._draw_signal(role, view)
        for panel in self.panels:
            role = "axis" if panel.role == "spectrum" else f"{panel.role} traces"
            if role in self.layers and self.layers[role].visible:
                self._draw_paper(self.layers[role], panel, view, palette, pixel_ratio, calipers)
        self._draw_image(view)
        for role, editable in self._editable.items():
            band = self.band(role)
            if marks and band and editable.layer.visible:
                editable.draw(view, band)
        self._draw_comparison(view)

    def compared(self) -> tuple[Marks, Any] | None:
        """The marks of the reference's kind, and how they agree with it."""
        reference = self.document.reference
        found = None if reference is None else self.document.marks(reference.KIND)
        if reference is None or found is None:
            return None
        cached = self._content.get("agreement")
        if not cached or cached[0] is not reference or cached[1] is not found:
            agreement = match_marks(reference, found, MATCH_TOLERANCE_MS[reference.KIND])
            cached = self._content["agreement"] = (reference, found, agreement)
        return cached[1:]

    def _has_content(self, role: str) -> bool:
        document, settings = self.document, self.document.analysis.settings
        if role.removesuffix(" traces") in SIGNALS:
            return signal_of(document, role.removesuffix(" traces")) is not None
        if role in MARK_ROLES:
            return document.marks(role) is not None
        return {
            "spectrum": document.shown("spectrum") is not None,
            "axis": document.shown("spectrum") is not None or document.shown("frequency") is not None,
            "examples": bool(settings.seeds or settings.non_waves) or role in self._asked,
            "comparison": document.reference is not None,
        }[role]

    def _state(self, panel: Panel, view: View) -> str:
        """Why what a panel shows should not be taken as final, if so."""
        if (
            panel.recording
            and is_far_out(panel.recording, view)
            and not envelope_of(panel.recording).complete
        ):
            return f"reading… {envelope_of(panel.recording).done:.0%}"
        steps = [STEP_OF_PANEL.get(panel.role), *(STEP_OF_MARKS.get(strip) for strip in panel.strips)]
        steps = [step for step in (*steps, "frequency" if panel.role == "spectrum" else None) if step]
        if any(step in self.document.previews for step in steps):
            return "preview of this span"
        stale = [step for step in steps if step in self.document.analysis.stale]
        if not stale or (self.runner.working_on and not self.document.is_long):
            return ""
        what = (
            ""
            if stale[0] == STEP_OF_PANEL.get(panel.role)
            else ", ".join(STEPS[s].result for s in stale) + " "
        )
        return what + ("updating…" if self.runner.working_on else "out of date")

    def _draw_signal(self, role: str, view: View) -> None:
        layer, signal, panel = self.layers[role], signal_of(self.document, role), self.panel(role)
        if signal is not None and signal is not self._content[role]:
            self._content[role] = signal
            layer.data = signal_data(signal)
        if panel and panel.heat_rows:
            top = panel.heat_top + HEAT_ROW / 2
            _place(layer, (1 / self.document.ecg.fs, HEAT_ROW / view.zoom), view.world(0, top))

    def _draw_paper(
        self,
        layer: Layer,
        panel: Panel,
        view: View,
        palette: Palette,
        pixel_ratio: float,
        calipers: Calipers | None,
    ) -> None:
        document, image = self.document, self.layers.get("spectrum")
        state, end, image_shown = (
            self._state(panel, view),
            self.panels[-1].bottom,
            image is not None and image.visible,
        )
        written = [document.marks(kind) for kind in panel.strips if kind in ("episodes", "waves")]
        if panel.role == "spectrum":
            written += [document.shown("spectrum"), document.shown("frequency")]
        in_sight = panel.bottom > view.scroll and panel.top < view.scroll + view.height
        key = in_sight and (panel, view, palette, pixel_ratio, calipers, state, end, image_shown, written)
        if self._painted.get(layer) == key:
            return
        self._painted[layer] = key
        if not in_sight:
            layer.data = np.zeros((2, 2, 4), np.uint8)
            return
        paper = Paper(panel, view, palette, pixel_ratio)
        try:
            if panel.role == "spectrum":
                paint_axis(paper, document, state, image_shown)
            else:
                paint_traces(paper, document, state)
            if calipers and calipers.document is self.document:
                paint_calipers(paper, calipers)
            paper.ruler(min(end, view.scroll + view.height))
        finally:
            pixels = paper.finish()
        with quietly(layer):
            layer.data = pixels
        half = 0.5 / pixel_ratio
        _place(layer, (2 * half / view.zoom,) * 2, view.world(view.time(half), paper.top + half))

    def _draw_image(self, view: View) -> None:
        layer, image, panel = (
            self.layers.get("spectrum"),
            self.document.shown("spectrum"),
            self.panel("spectrum"),
        )
        if layer is None or image is None or panel is None or not layer.visible:
            return
        first, last, pool = columns = columns_in_view(image, view)
        before, before_columns = self._content.get("spectrum", (None, None))
        if last - first < pool:
            return
        if image is not before or columns != before_columns:
            self._content["spectrum"] = (image, columns)
            layer.data = pooled(image, *columns)
        if image is not before:
            layer.contrast_limits = limits = contrast_limits(image)
            layer.contrast_limits_range = (0, 4 * limits[1])
            layer.metadata["frequency_hz"] = image.frequency
        step = (image.time[-1] - image.time[0]) / max(1, len(image.time) - 1) or 1.0
        row = panel.body_height / len(image.frequency)
        corner = view.world(image.time[first] + step * (pool - 1) / 2, panel.body_bottom - row / 2)
        _place(layer, (step * pool, -row / view.zoom), corner)

    def _draw_comparison(self, view: View) -> None:
        layer, band, reference = (
            self.layers.get("comparison"),
            self.band("comparison"),
            self.document.reference,
        )
        if layer is None or band is None or not layer.visible:
            return
        groups = {} if reference is None else {"missed": reference.time}
        if reference is not None and (compared := self.compared()):
            found, agreement = compared
            groups = {"hit": found.time[agreement.hits], "false": found.time[agreement.false]}
            groups["missed"] = reference.time[agreement.missed]
        times = np.concatenate([[], *groups.values()])
        labels = np.repeat(np.array(list(groups), str), [len(group) for group in groups.values()])
        rows = np.flatnonzero((times >= view.start) & (times <= view.stop))
        rows = (
            rows if len(rows) <= MOST_SHOWN["beats"] else rows[labels[rows] != "hit"][: MOST_SHOWN["beats"]]
        )
        with quietly(layer):
            fill_points(layer, times[rows] - view.origin, sum(band) / 2 / view.zoom, labels[rows], view)
        layer.features = {"time_s": times[rows], "label": labels[rows]}
        layer.editable = False

    def _on_visible(self, event: Any) -> None:
        self._schedule()

    def _on_examples(self) -> None:
        """A new example shows its effect at once, and hands the mouse back for moving about."""
        if self.layers["examples"].mode == "add_rectangle":
            self.layers["examples"].mode = "pan_zoom"
        if self.document.analysis.waves is None and not self.document.is_long:
            self.reveal("waves")
            self.runner.request(["waves"])
        self.runner.follow()


def _place(layer: Layer, scale: tuple[float, ...], translate: tuple[float, float]) -> None:
    """Each assignment makes napari work out the extent of all layers, so make none that is idle."""
    if tuple(layer.scale) != scale:
        layer.scale = scale
    if tuple(layer.translate) != translate:
        layer.translate = translate
