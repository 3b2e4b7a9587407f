"""The bar under the canvas: where to look, at what scale, at which leads, and what is under the mouse."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLineEdit, QSizePolicy, QWidget

from ...report.arrangement import LAYOUTS, has_twelve_leads
from ..canvas.gains import GAINS
from ..canvas.page import Page
from ..canvas.times import start_of_day_s, typed_time
from ..messages import reporting
from ..parts import MenuButton, check_box, choice, row, stack, text_label
from ..state.lifetime import follow
from ..workspace import Workspace
from .buttons import command_button
from .overview import Overview
from .references import ChannelsButton

_SPEEDS = (2.0, 5.0, 12.5, 25.0, 50.0, 100.0, 200.0)
_WHOLE_RECORD = 1e-9
_HINTS = ("Wheel or drag: move along.", "Ctrl+wheel: zoom.", "Shift+drag: measure.")
"""Shown while the mouse is over no trace. Where there is no room for all, the first are left out."""
_INDENT = 8


class _TimeBox(QLineEdit):
    """Qt would pass its Enter on to the canvas, where that opens the form for a note."""

    def keyPressEvent(self, event: Any) -> None:
        super().keyPressEvent(event)
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            event.accept()


class Navigator(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.overview = Overview(workspace)
        self.time = _TimeBox()
        self.time.setToolTip("Seconds, m:ss or h:mm:ss, then Enter. With the time of day on, h:mm or h:mm:ss")
        self.time.setFixedWidth(84)
        self.time.returnPressed.connect(self._go)
        speeds = [(_WHOLE_RECORD, "Whole record"), *((speed, f"{speed:g} mm/s") for speed in _SPEEDS)]
        self.speed = choice(speeds, "Paper speed (− and =, or Ctrl+wheel)", self._set_speed)
        self.gains = {
            group: choice(
                [(None, f"{name} auto"), *((gain, f"{name} {gain:g} mm/mV") for gain in GAINS)],
                f"Gain of the {name} traces ({keys})",
                partial(self._set_gain, group),
            )
            for group, name, keys in (
                ("ecg", "ECG", "Up, Down"),
                ("atrial", "Atrial", "Up, Down with the mouse on them"),
            )
        }
        for box, letters in ((self.speed, 7), *((box, 10) for box in self.gains.values())):
            box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMinimumContentsLength(letters)  # the readout needs the room more than a rare long choice
        tooltip = "The layout (O), the leads to show, and the time of day"
        self.leads = MenuButton("Layout", tooltip, workspace.on_page(self._list_leads))
        tooltip = "Drag on a trace to measure (M, or hold Shift). Step them with , and ."
        self.calipers = check_box("Calipers", tooltip, workspace.pointer.measure)
        self.channels = ChannelsButton(workspace)
        self.readout = text_label(wrap=False)
        self.readout.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.readout.setMinimumWidth(1)
        self.readout.setIndent(_INDENT)
        pages = [
            command_button(workspace, name, text)
            for name, text in (("previous page", "◀"), ("next page", "▶"))
        ]
        for button in pages:
            button.setFixedWidth(28)
        controls = row(
            *pages,
            self.time,
            self.speed,
            *self.gains.values(),
            self.leads,
            self.channels,
            self.calipers,
            self.readout,
        )
        stack(self.overview, controls, into=self)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        follow(self._sync, workspace.sheet.drawn)
        follow(self._show_readout, workspace.pointer.read)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._show_readout(self._reading)

    def _sync(self) -> None:
        document, speed = self._workspace.document, self._workspace.sheet.view.speed
        is_clock = document is not None and start_of_day_s(document) is not None
        self.time.setPlaceholderText("Go to h:mm" if is_clock else "Go to m:ss")
        self.speed.setPlaceholderText(f"{speed:.3g} mm/s")
        self.speed.setCurrentIndex(self.speed.findText(f"{speed:g} mm/s"))
        self.calipers.setChecked(self._workspace.pointer.measuring)
        self.channels.setVisible(document is not None and document.ecg.references is not None)
        for group, box in self.gains.items():
            gain = document and document.display.gain[group]
            box.setCurrentIndex(1 + GAINS.index(gain) if gain else 0)

    def _show_readout(self, text: str = "") -> None:
        self._reading = text
        if not text:
            width, room = self.readout.fontMetrics().horizontalAdvance, self.readout.width() - _INDENT
            choices = ("   ".join(_HINTS[first:]) for first in range(len(_HINTS)))
            text = next((hints for hints in choices if width(hints) <= room), "")
        self.readout.setText(text)

    def _go(self) -> None:
        with reporting():
            if document := self._workspace.document:
                self._workspace.sheet.go_to(typed_time(self.time.text(), document), at=0)
            self.time.clear()
            self.time.clearFocus()

    def _set_speed(self, speed: float) -> None:
        self._workspace.sheet.show(replace(self._workspace.sheet.view, speed=speed))

    def _set_gain(self, group: str, gain: float | None) -> None:
        if document := self._workspace.document:
            document.display.gain[group], document.display.fit = gain, None
            self._workspace.sheet.schedule()

    def _list_leads(self, page: Page) -> None:
        document, menu = page.document, self.leads
        display, leads, panel = document.display, document.ecg.leads, page.panel("ecg", "filtered", "atrial")

        def arrange(layout: str | None, ticked: Iterable[str] = ()) -> None:
            display.layout, display.leads, display.fit = layout, tuple(ticked) or None, None
            self._workspace.sheet.schedule()

        def reset() -> None:
            display.heights, display.folded = {}, {}
            arrange(None)

        def switch_clock() -> None:
            display.clock = not display.clock
            document.changed.emit()

        def on_tick(_: bool) -> None:
            arrange(display.layout, (lead for lead, box in zip(leads, boxes, strict=True) if box.isChecked()))

        menu.add("Automatic", reset)
        for layout in LAYOUTS if has_twelve_leads(leads) else ["stacked"]:
            menu.add(LAYOUTS[layout], partial(arrange, layout))
        menu.choices.addSeparator()
        has_clock = document.ecg.start_time is not None
        text = "Time of day" if has_clock else "Time of day: not in this file"
        menu.add(text, switch_clock, has_clock and display.clock).setEnabled(has_clock)
        menu.choices.addSeparator()
        boxes = [
            check_box(lead, "", on_tick, not panel or n in panel.columns) for n, lead in enumerate(leads)
        ]
        menu.add_widget(stack(*boxes, into=QWidget()))
