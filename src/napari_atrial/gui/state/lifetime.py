"""Docks close while the workspace goes on, and Qt deletes a widget before Python lets go of it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from weakref import WeakMethod

from magicgui.widgets import Widget
from psygnal import SignalInstance
from qtpy.compat import isalive
from qtpy.QtCore import QEvent, QObject, QTimer


def is_open(owner: Any) -> bool:
    """False only for a Qt object or a magicgui widget that Qt has deleted."""
    owner = owner.native if isinstance(owner, Widget) else owner
    return not isinstance(owner, QObject) or bool(isalive(owner))


def weakly(method: Callable[..., Any]) -> Callable[..., Any]:
    """A method that does not keep its object alive, and does nothing once that has gone."""
    reference = WeakMethod(method)

    def relay(*arguments: Any) -> Any:
        bound: Any = reference()
        return bound(*arguments) if bound is not None and is_open(bound.__self__) else None

    return relay


def follow(slot: Callable[..., object], *signals: SignalInstance) -> None:
    """Call a widget's method now and at each of the signals, for as long as the widget is there."""
    for signal in signals:
        signal.connect(weakly(slot))
    slot()


def single_shot(slot: Callable[[], object], parent: QObject | None = None) -> QTimer:
    timer = QTimer(parent)
    timer.setSingleShot(True)
    timer.timeout.connect(slot)
    return timer


class Before(QObject):
    """Calls `action` with each event of one kind, ahead of a widget. If it gives True, that is the end."""

    def __init__(self, kind: QEvent.Type, widget: Any, action: Callable[[Any], object]) -> None:
        super().__init__(widget)
        self._kind, self._action = kind, action
        widget.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        return event.type() == self._kind and self._action(event) is True
