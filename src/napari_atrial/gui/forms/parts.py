"""The magicgui widgets that the forms share."""

from __future__ import annotations

from functools import partial
from typing import Any

from magicgui.widgets import Container, Label, PushButton
from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import QSizePolicy, QWidget

from ..parts import fit_height, scrolling
from ..state.lifetime import Before


def note(text: str = "") -> Label:
    label = Label(value=text)
    label.native.setTextFormat(Qt.TextFormat.PlainText)
    label.native.setWordWrap(True)
    label.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    fit = partial(fit_height, label.native)  # or a long note squeezes the fields under it
    label.changed.connect(fit)
    for kind in (QEvent.Type.Resize, QEvent.Type.Show):
        Before(kind, label.native, fit)
    return label


def button(text: str, tooltip: str, action: Any) -> PushButton:
    widget = PushButton(text=text, tooltip=tooltip)
    widget.changed.connect(action, max_args=0)
    return widget


def group(*widgets: Any, across: bool = False, labels: bool = False) -> Container:
    container = Container(widgets=widgets, layout="horizontal" if across else "vertical", labels=labels)
    container.margins = (0, 0, 0, 0)
    return container


def let_scroll(form: Container) -> None:
    """Let a form in a dock of its own scroll. napari docks a `scrollable` one without its bars."""
    body, outer = QWidget(), form.native.layout()
    inner = type(outer)(body)
    inner.setContentsMargins(0, 0, 0, 0)
    for widget in form:
        inner.addWidget(widget.native)
    inner.addStretch()
    outer.setContentsMargins(4, 4, 4, 4)
    outer.addWidget(scrolling(body))
    form.native.setMinimumWidth(300)
