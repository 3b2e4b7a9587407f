"""The colours of the paper in the dark and the light theme."""

from __future__ import annotations

from dataclasses import dataclass

from napari.utils.theme import get_theme
from qtpy.QtGui import QColor

from ...report.style import BLUE, ORANGE, SKY


@dataclass(frozen=True)
class Palette:
    paper: str
    minor_grid: str
    major_grid: str
    ink: str
    atrial_ink: str
    text: str
    alert: str


DARK = Palette("#16181d", "#262226", "#4a3338", "#eef0f2", SKY, "#b4bac2", ORANGE)
LIGHT = Palette("#fffdfc", "#fbe9e7", "#efb9b4", "#101010", BLUE, "#44484e", "#a84400")


def palette_of(theme: str) -> Palette:
    return LIGHT if QColor(get_theme(theme).background.as_hex()).lightness() > 128 else DARK


def translucent(colour: str, opacity: float) -> QColor:
    faded = QColor(colour)
    faded.setAlphaF(opacity)
    return faded
