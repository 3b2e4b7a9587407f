"""Colours that colour-blind readers can tell apart (Okabe and Ito's). The viewer uses the same."""

from __future__ import annotations

ORANGE, SKY, GREEN, BLUE, VERMILION, PURPLE = "#e69f00", "#56b4e9", "#009e73", "#0072b2", "#d55e00", "#cc79a7"
GREY = "#8c8c8c"
SERIES = (SKY, ORANGE, GREEN, PURPLE, VERMILION, BLUE, "#b8a900", GREY)
INK = "#1a1a1a"
GRID, FINE_GRID = "#efc0ba", "#f9e6e3"
ATRIAL = BLUE
BAND_SD = 1.96
"""Half the width of the band round the atrial signal, which then covers 95%."""
BEAT_MARKERS = {"dominant": "v", "ectopic": "D", "paced": "s"}
_LABEL_COLOURS = {
    **{"dominant": SKY, "ectopic": ORANGE, "paced": PURPLE},
    **{"N": SKY, "S": GREEN, "V": ORANGE, "Q": PURPLE},
    **{"P": GREEN, "F": ORANGE, "f": PURPLE},
    **{"regular": SKY, "flutter": ORANGE, "fibrillation": PURPLE, "undetermined": GREY},
    **{"hit": SKY, "false": VERMILION, "missed": ORANGE},
    **{"wave": SKY, "not a wave": VERMILION},
}
MATPLOTLIB = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "legend.fontsize": 7,
    "text.parse_math": False,  # A name or a label may hold a dollar sign.
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
    "svg.fonttype": "none",  # The text can then be edited.
}


def label_colour(label: str) -> str:
    return _LABEL_COLOURS.get(label, GREY)
