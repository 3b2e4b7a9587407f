"""Colours for the dark and the light theme. Those that carry meaning are Okabe and Ito's, which
stay apart under the common kinds of colour blindness."""

from __future__ import annotations

from dataclasses import dataclass

from napari.utils.theme import get_theme
from qtpy.QtGui import QColor

ORANGE, SKY, GREEN, BLUE, VERMILION, PURPLE = "#e69f00", "#56b4e9", "#009e73", "#0072b2", "#d55e00", "#cc79a7"
GREY = "#8c8c8c"

LABEL_COLOURS = {
    **{"dominant": SKY, "ectopic": ORANGE, "paced": PURPLE},
    **{"P": GREEN, "F": ORANGE, "f": PURPLE},
    **{"regular": SKY, "flutter": ORANGE, "fibrillation": PURPLE, "undetermined": GREY},
    **{"hit": SKY, "false": VERMILION, "missed": ORANGE},
    **{"wave": SKY, "not a wave": VERMILION},
}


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


def label_colour(label: str) -> str:
    return LABEL_COLOURS.get(label, GREY)


def translucent(colour: str, opacity: float) -> QColor:
    faded = QColor(colour)
    faded.setAlphaF(opacity)
    return faded
