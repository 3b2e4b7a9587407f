"""Getting each key to where it is meant: the canvas, and not the field that was last clicked."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtGui import QKeyEvent, QKeySequence
from qtpy.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDockWidget,
    QLineEdit,
    QTabBar,
)

_Key = Qt.Key
_FIELDS = (QAbstractButton, QAbstractItemView, QAbstractSlider, QAbstractSpinBox, QComboBox, QTabBar)
_ANY_FIELD = (_Key.Key_Tab, _Key.Key_Backtab, _Key.Key_Return, _Key.Key_Enter, _Key.Key_Space, _Key.Key_F4)
_UP_DOWN, _LEFT_RIGHT = (_Key.Key_Up, _Key.Key_Down), (_Key.Key_Left, _Key.Key_Right)
_EDITING = (*_LEFT_RIGHT, _Key.Key_Home, _Key.Key_End, _Key.Key_Backspace, _Key.Key_Delete)
_IN_NUMBERS = frozenset("0123456789.,-")


class KeyRouter(QObject):
    """Hands the canvas the keys that a form would take, and those that were typed with AltGr.

    A field keeps only the keys that work it, and only while the mouse is off the traces. A box of text keeps
    all, and so does a box of numbers from the first digit until Enter.

    `is_ours` says whether an ECG has the canvas, and `is_pointed_at` whether the mouse is on it.
    """

    def __init__(
        self, window: Any, surface: Any, is_ours: Callable[[], bool], is_pointed_at: Callable[[], bool]
    ) -> None:
        super().__init__(window)
        self._surface, self._is_ours, self._is_pointed_at = surface, is_ours, is_pointed_at
        for widget in (window, surface):
            widget.installEventFilter(self)
        application: Any = QApplication.instance()
        application.focusChanged.connect(self._on_focus)

    def _on_focus(self, _: Any, field: Any) -> None:
        """Only the field with the focus is watched: a filter on the whole application would slow it."""
        if _is_field(field):
            top = field.window()
            if (top.parent() if isinstance(top, QDockWidget) else top) is self.parent():
                field.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() not in (QEvent.Type.KeyPress, QEvent.Type.KeyRelease) or not self._is_ours():
            return False
        if needs_altgr(event):
            plain = QKeyEvent(event.type(), ord(event.text()), Qt.KeyboardModifier.NoModifier, event.text())
        elif _is_field(watched) and not is_for_field(watched, event, self._is_pointed_at()):
            plain = QKeyEvent(
                event.type(), event.key(), event.modifiers(), event.text(), event.isAutoRepeat()
            )
        else:
            return False
        QApplication.sendEvent(self._surface, plain)
        event.accept()
        return True


def _is_field(widget: Any) -> bool:
    return isinstance(widget, _FIELDS) and not (isinstance(widget, QComboBox) and widget.isEditable())


def needs_altgr(event: Any) -> bool:
    """Whether a key gave a bracket with AltGr, which Windows reports as Ctrl+Alt, or with a Mac's Option."""
    return event.text() in ("[", "]") and bool(event.modifiers() & Qt.KeyboardModifier.AltModifier)


def is_for_field(field: Any, event: Any, is_canvas_pointed_at: bool) -> bool:
    key, is_number = event.key(), isinstance(field, QAbstractSpinBox)
    if key in _ANY_FIELD or (is_number and field.findChild(QLineEdit).isModified()):
        return True
    if is_canvas_pointed_at:
        return False
    if isinstance(field, QAbstractItemView):
        return True
    if is_number:
        standard = (QKeySequence.StandardKey.SelectAll, QKeySequence.StandardKey.Paste)
        return (
            key in (*_UP_DOWN, *_EDITING) or event.text() in _IN_NUMBERS or any(map(event.matches, standard))
        )
    return key in (_UP_DOWN if isinstance(field, QComboBox) else _LEFT_RIGHT)
