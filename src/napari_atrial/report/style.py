"""Colours that colour-blind readers can tell apart (Okabe and Ito's), and how times are written."""

from __future__ import annotations

INK = "#1a1a1a"
GRID = "#efc9c4"
ATRIAL = "#0072b2"
TREND = "#56b4e9"
BEAT_MARKERS = {"dominant": ("v", "#777777"), "ectopic": ("D", "#d55e00"), "paced": ("s", "#cc79a7")}
WAVE_COLOURS = {"P": "#009e73", "F": "#e69f00", "f": "#d55e00"}
RHYTHM_COLOURS = {
    "regular": "#56b4e9",
    "flutter": "#f0e442",
    "fibrillation": "#d55e00",
    "undetermined": "#bbbbbb",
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


def clock(seconds: float) -> str:
    """A time from the start of the record, as h:mm:ss.s."""
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes // 60}:{minutes % 60:02}:{tenths / 10:04.1f}"
