"""A magicgui field for each option in a method's signature."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, Container, FloatSpinBox, Slider, Widget
from psygnal import Signal
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QAbstractSpinBox, QComboBox, QSlider

from ...model import Option

_SLIDER_STEPS = 100
_WIDEST_SLIDER = 10_000


def notch_of(option: Option) -> float:
    """The round step by which a drag changes a number."""
    low, high = option.parameter.low, option.parameter.high
    assert low is not None
    assert high is not None
    return 1.0 if option.type is int else 10.0 ** math.floor(math.log10((high - low) / _SLIDER_STEPS * 2))


class Number(Container):
    """A slider, beside a box that shows its unit and takes any value in the range."""

    def __init__(self, option: Option) -> None:
        parameter = option.parameter
        assert parameter.low is not None
        assert parameter.high is not None
        self._low, width = parameter.low, parameter.high - parameter.low
        self._step = notch_of(option)
        # magicgui's box for whole numbers cannot show a unit.
        self.box = FloatSpinBox(min=parameter.low, max=parameter.high, step=self._step)
        needed = len(f"{option.default:.9f}".rstrip("0").partition(".")[2])
        self.box.native.setDecimals(max(needed, -math.floor(math.log10(self._step)), 0))
        self.box.value = option.default
        self.box.native.setSuffix(f" {parameter.unit}".rstrip())
        self.box.native.setSpecialValueText(parameter.off)
        self.box.native.setKeyboardTracking(False)
        self.box.native.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        self.box.native.setFixedWidth(max(78, 8 * len(parameter.off)))
        notches = round(width / self._step)
        self.slider = Slider(min=0, max=min(notches, _WIDEST_SLIDER), readout=False)
        parts = [self.slider, self.box] if notches <= _WIDEST_SLIDER else [self.box]
        super().__init__(widgets=parts, layout="horizontal", labels=False)
        self.margins = (0, 0, 0, 0)
        self._on_typed(self.box.value)
        self.slider.changed.connect(self._on_slid)
        self.box.changed.connect(self._on_typed)
        self.drag: object = None
        """While the mouse holds the slider, an object that stands for that one drag."""
        handle = self.slider.native.findChild(QSlider)
        handle.sliderPressed.connect(lambda: setattr(self, "drag", object()))
        handle.sliderReleased.connect(lambda: setattr(self, "drag", None))

    @property
    def value(self) -> Any:
        return self.box.value

    @value.setter
    def value(self, value: Any) -> None:
        self.box.value = value

    def _on_slid(self, notch: int) -> None:
        self.box.native.setValue(min(self._low + notch * self._step, self.box.max))

    def _on_typed(self, value: float) -> None:
        with self.slider.changed.blocked():
            self.slider.value = int(min(round((value - self._low) / self._step), self.slider.max))


class Fields(Container):
    """The options of one method.

    `edited` is emitted for the person's changes, not the program's, with the slider's drag or None.
    """

    edited = Signal(object)

    def __init__(self, options: Mapping[str, Option]) -> None:
        self._options = options
        self._defaults = {name: option.default for name, option in options.items()}
        self._exact = dict(self._defaults)
        self._setting = False
        super().__init__(widgets=[_field(option) for option in options.values()])
        self.margins = (0, 0, 0, 0)
        for name in options:
            field = self[name]
            (field.box if isinstance(field, Number) else field).changed.connect(
                partial(self._on_change, name)
            )
        fit_for_dock(self.native)

    @property
    def values(self) -> dict[str, Any]:
        """As last set or edited. A value from a settings file is not rounded to what its box can show."""
        return dict(self._exact)

    @values.setter
    def values(self, values: Mapping[str, Any]) -> None:
        self._setting = True
        try:
            for name, value in values.items():
                if value != self._exact[name]:
                    self[name].value = self._exact[name] = value
        finally:
            self._setting = False

    def reset(self) -> None:
        self.values = self._defaults

    def _on_change(self, name: str, value: Any) -> None:
        if not self._setting:
            self._exact[name] = self._options[name].checked(value)
            self.edited.emit(getattr(self[name], "drag", None))


def _field(option: Option) -> Widget:
    field: Any
    if option.choices:
        unit = option.parameter.unit
        named = [(f"{c} {unit}" if unit and not isinstance(c, str) else str(c), c) for c in option.choices]
        field = ComboBox(choices=named, value=option.default)
    elif option.type is bool:
        field = CheckBox(value=option.default, text=option.label)
    else:
        field = Number(option)
    field.name, field.label = option.name, option.label
    field.tooltip = (
        f"{option.parameter.help.rstrip('.')}.\n{option.name}: {option.allowed}; default {option.default}"
    )
    return field


class _WheelGuard(QObject):
    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()
            return True
        return False


def fit_for_dock(form: Any) -> None:
    """Let a form shrink to a narrow dock, and keep scrolling past it from changing its values."""
    guard: Any = _WheelGuard(form)
    for kind in (QAbstractSpinBox, QComboBox, QSlider):
        for field in form.findChildren(kind):
            field.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            field.installEventFilter(guard)
            if isinstance(field, QComboBox):
                field.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
                field.setMinimumContentsLength(5)
