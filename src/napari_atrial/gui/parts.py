"""Small Qt widgets that the docks and the forms share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from pyqtgraph import PlotWidget
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
    QWidgetAction,
)

AnyWidget = TypeVar("AnyWidget", bound=QWidget)
LIT = "QPushButton:checked { background: #0072b2; color: white; }"
"""The style of a button that stays on."""


def control(widget: AnyWidget, tooltip: str = "") -> AnyWidget:
    """The widget, with its tooltip. A click on it leaves the keyboard with the canvas."""
    widget.setToolTip(tooltip)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return widget


def push_button(text: str, tooltip: str, action: Callable[[], object]) -> QPushButton:
    button = control(QPushButton(text), tooltip)
    button.clicked.connect(lambda *_: action())
    return button


def check_box(text: str, tooltip: str, toggled: Callable[[bool], object], checked: bool = False) -> QCheckBox:
    box = control(QCheckBox(without_shortcut(text)), tooltip)
    box.setChecked(checked)
    box.toggled.connect(toggled)
    return box


def choice(items: Iterable[tuple[Any, str]], tooltip: str, chosen: Callable[[Any], object]) -> QComboBox:
    """A list of values, each with its text. `chosen` gets the one that a person picks."""
    box = control(QComboBox(), tooltip)
    for value, text in items:
        box.addItem(text, value)
    box.activated.connect(lambda index: chosen(box.itemData(index)))
    return box


def offer(box: QComboBox, texts: Iterable[str], current: str) -> None:
    """Have a `choice` list these texts, each as its own value. It shows none if `current` is not one."""
    if (texts := list(texts)) != [box.itemText(index) for index in range(box.count())]:
        box.clear()
        for text in texts:
            box.addItem(text, text)
    box.setCurrentIndex(box.findText(current))


class MenuButton(QPushButton):
    """With `fill`, its menu of `choices` is made anew each time that it opens."""

    def __init__(self, text: str, tooltip: str = "", fill: Callable[[], object] | None = None) -> None:
        super().__init__(text)
        control(self, tooltip)
        self.choices = QMenu(self)
        self.setMenu(self.choices)
        if fill:
            self.choices.aboutToShow.connect(self.choices.clear)
            self.choices.aboutToShow.connect(fill)

    def add(self, text: str, action: Callable[[], object], checked: bool | None = None) -> Any:
        """Add an item, which has a tick unless `checked` is None."""
        item: Any = self.choices.addAction(without_shortcut(text), lambda: action())
        item.setCheckable(checked is not None)
        item.setChecked(bool(checked))
        return item

    def add_widget(self, widget: QWidget) -> None:
        """The menu stays open while this is used, as when several boxes are ticked."""
        holder = QWidgetAction(self.choices)
        holder.setDefaultWidget(widget)
        self.choices.addAction(holder)


def without_shortcut(text: str) -> str:
    """Qt takes an ampersand in a name for the mark of a shortcut."""
    return text.replace("&", "&&")


def text_label(text: str = "", *, wrap: bool = True) -> QLabel:
    """A label that shows a record's or a lead's name as it is, even if that looks like HTML."""
    label = _Wrapping(text) if wrap else QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    return label


class _Wrapping(QLabel):
    """As high as its text needs, which Qt does not see to inside a folding section."""

    def setText(self, text: str | None) -> None:
        if text != self.text():
            super().setText(text)
            fit_height(self)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        fit_height(self)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        fit_height(self)


def fit_height(label: QLabel, *_: object) -> None:
    if label.isVisible():
        label.setMinimumHeight(0)
        label.setMinimumHeight(max(0, label.heightForWidth(label.width())))


def stack(*widgets: QWidget | None, across: bool = False, into: QWidget | None = None) -> Any:
    """The widgets in a column or a row with no margin. None is a stretch."""
    holder = into or QWidget()
    layout = QHBoxLayout(holder) if across else QVBoxLayout(holder)
    layout.setContentsMargins(*[4 if into else 0] * 4)
    layout.setSpacing(4)
    for widget in widgets:
        if widget is None:
            layout.addStretch()
        else:
            # Those that want room share it equally, whatever size each would ask for.
            layout.addWidget(widget, int(isinstance(widget, PlotWidget)))
    return holder


def row(*widgets: QWidget | None) -> QWidget:
    return stack(*widgets, across=True)


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area
