"""The form for one step of the analysis. Its fields come from the chosen method's signature."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from magicgui.widgets import ComboBox, Container
from napari.layers import Layer, Shapes
from qtpy.QtCore import QEvent

from ...pipeline.catalog import STEPS
from ...pipeline.method import Method
from ...pipeline.settings import Settings
from ..canvas.layers import link_of
from ..canvas.marks import NOT_A_WAVE, WAVE, spans_of
from ..canvas.page import Page
from ..messages import reporting, show_error
from ..parts import LIT
from ..state.lifetime import Before, follow, weakly
from ..workspace import Workspace
from .fields import Fields, fit_for_dock
from .inputs import fitting_layers, page_for
from .parts import button, group, let_scroll, note

_AUTOMATIC = "automatic"


class StepForm(Container):
    """With `method`, the form of that method alone. In the workbench, `docked`, it takes the active record.

    Once the step has a result, each change to a field shows its effect at once.
    """

    def __init__(
        self, workspace: Workspace, step: str, method: str | None = None, docked: bool = False
    ) -> None:
        self._workspace, self._step, self._docked = workspace, step, docked
        self._is_fixed = method is not None
        self._syncing = False
        self._synced: tuple[object, ...] = ()
        self._said: tuple[object, ...] = ()
        self._picked: str | None = None
        self._all_fields: dict[str, Fields] = {}
        methods = [(m.title, m.name) for m in STEPS[step].methods]
        self.source = ComboBox(
            label="Input", choices=lambda _: [(x.name, x) for x in fitting_layers(workspace, step)]
        )
        self.method = ComboBox(label="Method", choices=methods, value=STEPS[step].method(method).name)
        self.lead = ComboBox(
            label="Lead", choices=self._leads, tooltip="For the image, the trend and the summary"
        )
        self.examples = ComboBox(
            label="Examples", choices=self._shapes, tooltip="Rectangles round atrial waves"
        )
        self.draw_wave = button(
            "Mark a wave", "Then drag a rectangle round one clear wave", lambda: self._draw(WAVE)
        )
        self.draw_other = button("Not a wave", "Then drag round a false find", lambda: self._draw(NOT_A_WAVE))
        self.run = button("Run", "Run this step, and any before it that it needs", self._run)
        self.reset = button("Reset", "Back to the defaults", self._reset)
        self.pin = button(
            "Pin", "Keep this result in grey under the next, with the change in the numbers", self._pin
        )
        self.pin.native.setCheckable(True)
        self.pin.native.setStyleSheet(LIT)
        self._about, self._status, self._slot = note(), note(), group()
        clear = button("Clear", "Forget the examples", self._clear_examples)
        self._drawing = group(self.draw_wave, self.draw_other, clear, across=True)

        choices = [self.source] * (not docked) + [self.method] * (len(methods) > 1 and not self._is_fixed)
        choices += [self.lead] * ("lead" in self._method.inputs)
        choices += [self.examples] * (step == "waves" and not docked)
        parts = [group(*choices, labels=True), self._about, self._slot, *[self._drawing] * (step == "waves")]
        super().__init__(
            widgets=[*parts, group(self.run, self.reset, self.pin, across=True), self._status], labels=False
        )
        if not docked:
            let_scroll(self)
            Before(QEvent.Type.Hide, self.native, weakly(self._stop_showing))
        fit_for_dock(self.native)
        self._show_fields()
        self.source.changed.connect(self._on_source)
        self.method.changed.connect(self._on_method)
        self.lead.changed.connect(self._on_edit, max_args=0)
        follow(self._sync, workspace.changed, workspace.jobs.progressed)

    @property
    def fields(self) -> Fields:
        return self._all_fields[self._method.name]

    @property
    def _method(self) -> Method:
        return STEPS[self._step].method(self.method.value)

    @property
    def _page(self) -> Page | None:
        if self._docked:
            return self._workspace.page
        return self.source.value and self._workspace.page_of(self.source.value)

    def _leads(self, _: object = None) -> list[tuple[str, str]]:
        page = self._page
        automatic = f"{_AUTOMATIC} ({self._picked})" if self._picked else _AUTOMATIC
        return [
            (automatic, _AUTOMATIC),
            *((lead, lead) for lead in (page.document.ecg.leads if page else ())),
        ]

    def _shapes(self, _: object = None) -> list[tuple[str, Layer | None]]:
        others = [
            x for x in self._workspace.viewer.layers if isinstance(x, Shapes) and not link_of(x.metadata)
        ]
        return [("those marked with the button", None), *((layer.name, layer) for layer in others)]

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Set fields without that counting as a person's edit."""
        self._syncing = True
        try:
            yield
        finally:
            self._syncing = False

    def _show_fields(self) -> None:
        method = self._method
        if method.name not in self._all_fields:
            self._all_fields[method.name] = fields = Fields(method.options)
            fields.edited.connect(self._on_edit)
            self._slot.append(fields)
        for name, fields in self._all_fields.items():
            fields.visible = name == method.name
        self._about.value = method.description
        self.method.tooltip = f"In scripts and on the command line: {method.name}"

    def reset_choices(self, *_: Any) -> None:
        """napari calls this whenever the layers change."""
        with self._quietly():
            before = set(self.examples.choices)
            self.source.reset_choices()
            self.examples.reset_choices()
            for added in set(self.examples.choices) - before:
                self.examples.value = added
        self._sync()

    def _sync(self, *_: object) -> None:
        """Follow the active record, and show its settings and what became of this step."""
        if self._syncing:
            return
        with self._quietly():
            active = self._workspace.page
            own = [layer for layer in self.source.choices if self._workspace.page_of(layer) is active]
            if active and own and self._page not in (active, None):
                self.source.value = own[0]
            page = self._page
            if page:
                self._show_settings(page)
            self.pin.native.setChecked(bool(page and page.document.pinned))
            can_run, status = bool(page or (self.source.value and not self._docked)), self._state(page)
            if (can_run, status) != self._said:
                self._said = can_run, status
                self.run.enabled = self._drawing.enabled = can_run
                self._status.value, self._status.visible = status, bool(status)

    def _show_settings(self, page: Page) -> None:
        ecg, settings = page.document.ecg, page.document.analysis.settings
        self._picked = page.document.lead if settings.lead is None else None
        if self._synced[1:] == (ecg.leads, self._picked) and self._synced[0] is settings:
            return
        has_other_leads = self._synced[1:] != (ecg.leads, self._picked)
        self._synced, choice = (settings, ecg.leads, self._picked), settings.choice(self._step)
        if has_other_leads:
            self.lead.reset_choices()
        self.lead.value = _AUTOMATIC if settings.lead is None else ecg.leads[ecg.lead_index(settings.lead)]
        if not self._is_fixed and self.method.value != choice.method:
            self.method.value = choice.method
            self._show_fields()
        if choice.method == self._method.name:
            self.fields.values = choice.options

    def _state(self, page: Page | None) -> str:
        if page is None:
            return "" if self.source.value or self._docked else "Open a recording first."
        document, step = page.document, self._step
        examples = page.layers.get("examples")
        if step == "waves" and examples is not None and examples.mode == "add_rectangle":
            return "Now drag a rectangle round it, on any trace."
        if page.runner.working_on == step and self._workspace.jobs.noticeable:
            return "Working…"
        if step in document.errors:
            return document.errors[step]
        if step in document.previews:
            return "This is a preview of the span in view. Run does the whole record."
        if step in document.analysis.stale and not page.runner.working_on:
            return "Out of date: press Run."
        return " ".join(getattr(document.analysis.result(step), "notes", ()))

    def _settings(self, page: Page) -> Settings:
        settings = page.document.analysis.settings.using(self._step, self._method.name, **self.fields.values)
        if "lead" in self._method.inputs:
            settings = replace(settings, lead=None if self.lead.value == _AUTOMATIC else self.lead.value)
        return settings

    def _on_source(self) -> None:
        if not self._syncing:
            if page := self._page:
                self._workspace.sheet.activate(page)
            self._sync()

    def _on_method(self) -> None:
        self._show_fields()
        self._on_edit()

    def _on_edit(self, drag: object = None) -> None:
        if (page := self._page) and not self._syncing:
            self._show_working(page)
            page.tune(self._step, self._settings(page), drag)

    def _show_working(self, page: Page) -> None:
        """A form in a dock of its own shows its step from its first use. The workbench sees to its own."""
        if not self._docked:
            page.show_step(self._step)

    def _stop_showing(self, event: Any) -> None:
        if (page := self._workspace.page) and page.document.display.step == self._step:
            page.show_step(None)

    def _pin(self) -> None:
        if page := self._page:
            page.document.pin(page.document.pinned is None)
        self._sync()

    def _reset(self) -> None:
        with self._quietly():  # so that it is one step of undo
            self.fields.reset()
            if not self._is_fixed:
                self.method.value = STEPS[self._step].method().name
                self.fields.reset()
            self.lead.value = _AUTOMATIC
        self._on_edit()

    def _opened(self) -> Page | None:
        """The page to work on, for which the input may first have to be opened as a recording."""
        if self._docked:
            return self._page
        values = self.fields.values
        page = page_for(self._workspace, self.source.value, self._step)
        self.fields.values = values
        return page

    def _run(self) -> None:
        with reporting():
            self._workspace.sheet.draw()  # reads back an edit that was made a moment ago
            if (page := self._opened()) is None:
                return
            settings = self._settings(page)
            if self.examples.value is not None:
                if not len(self.examples.value.data):
                    show_error(
                        f"Draw a rectangle round one atrial wave on the layer {self.examples.value.name}."
                    )
                    return
                layer, origin = self.examples.value, self._workspace.sheet.view.origin
                spans = spans_of(layer) * layer.scale[0] + layer.translate[0] + origin
                settings = replace(settings, seeds=tuple(map(tuple, spans.tolist())))
            page.document.tune(settings)
            self._show_working(page)
            self._workspace.run(page, self._step)

    def _draw(self, label: str) -> None:
        with reporting():
            if page := self._opened():
                self.examples.value = None
                page.document.configure(self._settings(page))
                self._workspace.take_tool(page, "examples", "add_rectangle")
                page.expect_example(label)
                self._sync()

    def _clear_examples(self) -> None:
        if page := self._page:
            page.tune("waves", replace(page.document.analysis.settings, seeds=(), non_waves=()))
