"""One document's layers in the viewer, kept in step with its results and with the view."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from napari import Viewer
from napari.layers import Layer

from ...pipeline.settings import Settings
from ..state.contest import Contest, settings_for
from ..state.document import Document, Selection
from ..state.jobs import Jobs
from ..state.recovery import Recovery
from ..state.runner import Runner
from .images import DrawContext, Images
from .layers import LINK, MARK_ROLES, ROLES, layer_data, link_of, name_of, relink, without_data_events
from .layout import SIGNALS, lay_out, signal_of
from .marks import EditableLayer, ExamplesLayer, MarksLayer, draw_comparison
from .panel import Panel
from .view import View

ROLES_OF_STEP = {
    "filter": ("filtered", "filtered traces"),
    "beats": ("beats",),
    "cancel": ("atrial", "atrial traces"),
    "spectrum": ("spectrum", "axis"),
    "frequency": ("axis",),
    "waves": ("waves", "ladder", "emphasised", "emphasised traces"),
    "rhythm": ("episodes",),
}
"""The layers that show each step's result. A step that is not here has none of its own."""
ON_REQUEST = frozenset(
    r for role in ("filtered", "emphasised", "truth", "methods") for r in (role, f"{role} traces")
)
"""Steps on the way, which get layers when their own form is run. That keeps the layer list short."""
_OF_ANY_ANALYSIS = ("atrial traces", "ladder", "spectrum", "axis", *MARK_ROLES)
"""The layers that can wait, empty, for a result."""
_PARKING_ROW = -10_000


class Page:
    """A document in a viewer. A layer that the user deletes stays away until `reveal` asks for it."""

    def __init__(self, viewer: Viewer, document: Document, jobs: Jobs, schedule: Callable[[], None]) -> None:
        self.document = document
        self.runner = Runner(document, jobs)
        self.recovery = Recovery(document)
        self.layers: dict[str, Layer] = {}
        self.panels: list[Panel] = []
        self.place = (0.0, View.speed)
        """Where it was last looked at: the view's start and paper speed."""
        self._viewer, self._schedule = viewer, schedule
        self._editable: dict[str, EditableLayer] = {}
        self._withheld = set(ON_REQUEST)
        links = (link_of(layer.metadata) for layer in viewer.layers)
        self._is_second = any(link and link.document is not document for link in links)
        self._asked: set[str] = set()
        self._parked_as: object = None
        self._images = Images(document)

    @property
    def span(self) -> tuple[float, float]:
        """The part of the record that is in view, in seconds."""
        return self.panels[0].span if self.panels else (0.0, self.document.ecg.duration)

    def attach(self, role: str, layer: Layer) -> None:
        self.layers[role] = layer
        if self._is_second and role != "ecg":
            layer.name = f"{name_of(role)} ({self.document.ecg.name})"
        layer.events.visible.connect(self._on_visible)
        if role in MARK_ROLES:
            self._editable[role] = MarksLayer(layer, self.document, role, self._schedule)
        elif role == "examples":
            self._editable[role] = ExamplesLayer(layer, self.document, self._schedule, self._on_examples)

    def detach(self, role: str) -> None:
        self._withheld.add(role)
        self._images.forget(role)
        self._editable.pop(role, None)
        del self.layers[role]

    def hand_over(self, document: Document) -> list[Layer]:
        """Link the layers to another document, and give those that it has no use for."""
        self.runner.stop()
        self._editable.clear()
        spare = []
        for role, layer in list(self.layers.items()):
            layer.events.visible.disconnect(self._on_visible)
            can_wait = role in _OF_ANY_ANALYSIS and (document.analysis.summary or not document.is_long)
            is_of_use = can_wait or _has_content(document, role)
            if not is_of_use or not relink(layer, document, role):
                layer.metadata[LINK] = None
                spare.append(self.layers.pop(role))
        return spare

    def take_over(self, old: Page) -> None:
        """Take the layers that `old` has handed over, and show this record as that one was shown."""
        for role, layer in old.layers.items():
            self.attach(role, layer)
        old.layers = {}
        self._withheld = old._withheld
        self.document.display = old.document.display.carried_to(self.document.ecg.leads)
        self.document.selection = Selection(old.document.selection.kind)

    def reveal(self, *roles: str) -> None:
        """Have these layers there and in sight, as soon as they have something to show."""
        self._withheld.difference_update(roles)
        self._asked.update(roles)
        for role in roles:
            if role in self.layers and role not in SIGNALS and not self.layers[role].visible:
                self.layers[role].visible = True
        self._schedule()

    def show_step(self, step: str | None) -> None:
        """Have the canvas show how a step works, while its form is open."""
        if step != self.document.display.step:
            self.document.display.step = step
            self.reveal(*["emphasised traces"] * (step == "waves"))

    def show_contest(self, contest: Contest | None) -> None:
        if contest is not self.document.contest:
            self.document.contest = contest
            self.reveal(*["methods traces"] * (contest is not None))

    def use(self, step: str, method: str) -> None:
        """Take a method from a comparison."""
        self.tune(step, settings_for(self.document.analysis, step, method))
        if self.document.analysis.result(step) is None:
            self.runner.request([step])

    def tune(self, step: str, settings: Settings, drag: object = None) -> None:
        """Take new settings for a step, and show their effect: in a long record, on the span in view."""
        with self.document.changed.paused():  # or the docks would flash "out of date"
            self.document.tune(settings, drag)
            self.runner.tune(step, self.span)

    def expect_example(self, label: str) -> None:
        examples = self._editable["examples"]
        assert isinstance(examples, ExamplesLayer)
        examples.expect(label)

    def read_back(self) -> None:
        for editable in list(self._editable.values()):
            editable.read_back()

    def missing_layers(self, hidden: bool) -> list[str]:
        """Those that now have something to show. Any that start out of sight count only if `hidden`."""
        return [
            role
            for role in self._absent(ROLES)
            if hidden or role not in SIGNALS
            if _has_content(self.document, role) or (role == "examples" and role in self._asked)
        ]

    def layers_to_come(self) -> list[str]:
        """Those that an analysis will need. A long record's are not worth adding ahead: each slows paging."""
        return [] if self.document.is_long else self._absent(_OF_ANY_ANALYSIS)

    def make_layers(self, roles: list[str]) -> list[str]:
        """Make layers, and give their roles back for `add_layers`."""
        for role in roles:
            self.attach(role, Layer.create(*layer_data(self.document, role)))
        return roles

    def _absent(self, roles: tuple[str, ...]) -> list[str]:
        return [role for role in roles if role not in self.layers and role not in self._withheld]

    def add_layers(self, roles: list[str]) -> None:
        layers = self._viewer.layers
        for role in roles:
            above = (self.layers.get(later) for later in ROLES[ROLES.index(role) :])
            index = min(
                (layers.index(x) for x in above if x is not None and x in layers), default=len(layers)
            )
            # Put straight into the middle, a layer makes napari's list signal a row that Qt has not yet got.
            layers.append(self.layers[role])
            if index < len(layers) - 1:
                layers.move(len(layers) - 1, index)

    def lay_out(self, view: View, top: int) -> int:
        """Place the panels from row `top` of the sheet, and give the row where they end."""
        self.panels = lay_out(self.document, self._in_use(), view, top)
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
        hosts = [self.panel("atrial") if role == "waves" else None, *self.panels]
        host = next((panel for panel in hosts if panel and not panel.folded), first)
        return host.body_top + 2, max(host.body_top + 10, host.body_bottom - 2)

    def draw(self, context: DrawContext, marks: bool) -> None:
        """Bring every layer up to date. Those of marks are left alone unless `marks`, as in mid-drag."""
        self._parked_as = None
        visible = self._in_use()
        self._images.draw(self.layers, self.panels, context, is_working=bool(self.runner.working_on))
        for role, editable in self._editable.items():
            if role in MARK_ROLES:
                _set_usable(editable, self.document.marks(role) is not None)
            if marks and role in visible and (band := self.band(role)):
                editable.draw(context.view, band)
        if marks and "comparison" in visible and (band := self.band("comparison")):
            draw_comparison(visible["comparison"], self.document, context.view, band)

    def prefetch(self, context: DrawContext) -> None:
        """Paint another span now, so that it can be shown at once."""
        if self.panels:
            visible = self._in_use()
            panels = lay_out(self.document, visible, context.view, self.panels[0].top)
            self._images.prefetch(visible, panels, context, is_working=bool(self.runner.working_on))

    def park(self, context: DrawContext) -> None:
        """Put the layers above the sheet, where no view reaches, so that they need no more drawing."""
        state = (self.document.analysis, [layer.visible for layer in self.layers.values()])
        if self._parked_as != state:
            panels, view = self.panels, View()
            self.lay_out(view, _PARKING_ROW)
            self.draw(replace(context, view=view), marks=True)
            self.panels, self._parked_as = panels, state

    def _in_use(self) -> dict[str, Layer]:
        """The layers that are in sight, and have something to show."""
        return {
            role: layer
            for role, layer in self.layers.items()
            if layer.visible and (role not in _OF_ANY_ANALYSIS or _has_content(self.document, role))
        }

    def _on_visible(self, event: Any) -> None:
        self._schedule()

    def _on_examples(self) -> None:
        """A new example shows its effect at once, and hands the mouse back for moving about."""
        if self.layers["examples"].mode == "add_rectangle":
            self.layers["examples"].mode = "pan_zoom"
        if self.document.analysis.waves is None and not self.document.is_long:
            self.reveal("waves")
            self.runner.request(["waves"])
        self.runner.tune("waves", self.span)


def _set_usable(marks: EditableLayer, has_table: bool) -> None:
    """A layer that waits for its table is empty, and napari's tools are kept off it."""
    if not has_table and len(marks.layer.data):
        with without_data_events(marks.layer), marks.layer.events.features.blocker():
            marks.layer.data = []
    if marks.layer.editable != has_table:
        marks.layer.editable = has_table


def _has_content(document: Document, role: str) -> bool:
    settings = document.analysis.settings
    if role.removesuffix(" traces") in SIGNALS:
        return signal_of(document, role.removesuffix(" traces")) is not None
    if role in MARK_ROLES:
        return document.marks(role) is not None
    return {
        "ladder": bool(document.analysis.conduction),
        "spectrum": document.shown("spectrum") is not None,
        "axis": document.shown("spectrum") is not None or document.shown("frequency") is not None,
        "examples": bool(settings.seeds or settings.non_waves),
        "comparison": document.reference is not None,
    }[role]
