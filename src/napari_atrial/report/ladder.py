"""The ladder diagram in a figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..conduction.ladder import LONGEST_S, NODE_FOOT, NODE_TOP, TIERS, Ladder, at_activations, ladder
from ..model import Conduction
from ..pipeline.analysis import Analysis
from ..pipeline.settings import Span
from .style import ATRIAL, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = {"conducted": GREEN, "retrograde": PURPLE, "blocked": VERMILION, "unrelated": GREY}
COLOURS |= {"premature": ORANGE, "ectopic": ORANGE}
"""Those that the window shares. The rest are the inks of its theme."""
_NUMBER_POINTS = 5.5
_NUMBER_SHARE = 0.026  # of a figure's time axis, for three digits
_ORIGINS = {"premature": ("*", "premature"), "ectopic": ("o", None), "manual": ("s", "by hand")}


def has_ladder(analysis: Analysis, span: Span) -> bool:
    """Whether the span has P or F waves, and is short enough to tell their rungs apart."""
    links = analysis.conduction
    if links is None or span[1] - span[0] > LONGEST_S:
        return False
    return bool(len(links.between(round(span[0] * links.fs), round(span[1] * links.fs))))


def ladder_of(analysis: Analysis, span: Span, number_s: float) -> Ladder:
    """The diagram of an analysis that has beats and waves."""
    beats, waves, links = analysis.result("beats"), analysis.result("waves"), analysis.conduction
    assert links is not None
    reentry = analysis.annotations.only("reentry")
    return ladder(beats, at_activations(analysis.ecg, waves), links, span, number_s, reentry)


def draw_ladder(axes: Axes, analysis: Analysis, span: Span) -> None:
    """The analysis must have beats and waves."""
    from matplotlib.collections import LineCollection

    drawn = ladder_of(analysis, span, _NUMBER_SHARE * (span[1] - span[0]))
    colours = COLOURS | {"wave": ATRIAL, "beat": INK, "manual": INK}
    axes.set_ylim(1, 0)
    axes.set_yticks([sum(tier) / 2 for tier in TIERS.values()], list(TIERS))
    axes.tick_params(axis="y", length=0)
    axes.hlines([0, NODE_TOP, NODE_FOOT], *span, colors=GREY, linewidths=0.4)
    for kind, lines in drawn.lines.items():
        shown = lines[(lines[:, ::2].max(axis=1) > span[0]) & (lines[:, ::2].min(axis=1) < span[1])]
        if len(shown):
            label = kind if kind in Conduction.LABELS else None
            segments = shown.reshape(-1, 2, 2).tolist()
            axes.add_collection(LineCollection(segments, colors=colours[kind], linewidths=0.9, label=label))
    for kind, points in drawn.origins.items():
        shown = points[(points[:, 0] > span[0]) & (points[:, 0] < span[1])]
        if len(shown):
            marker, label = _ORIGINS[kind]
            axes.plot(*shown.T, marker, color=colours[kind], ms=5 if marker == "*" else 3, mew=0, label=label)
    for time, depth, text in drawn.numbers:
        axes.text(time, depth, text, fontsize=_NUMBER_POINTS, ha="center", va="center_baseline", color=INK)
