"""Panels, one above the other, as the content of a picture file."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import TYPE_CHECKING, Any

import numpy as np

from ..pipeline.settings import Span
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MM_PER_INCH = 25.4
PAGE_WIDTH_MM = 183.0  # two columns of a journal
MARGINS_MM = 17.0
"""About how much of the width goes to the leads' names and the scale bar."""
TIME_OF_DAY = "Time of day"
_DOTS_PER_INCH = 300
_TITLE_INCHES, _AXIS_INCHES = 0.24, 0.3
_NARROW_MM = 150  # below this a legend does not fit beside its title
_TIME_UNITS = ((3 * 3600, 3600, "h"), (300, 60, "min"), (0, 1, "s"))  # from how long a span, size, name
_CLOCK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, *(3600 * hours for hours in (1, 2, 3, 6, 12, 24)))
_MOST_TICKS = 12
_drawing = threading.Lock()  # matplotlib's settings belong to the whole process


@dataclass(frozen=True)
class Panel:
    """`draw` is given axes that show the `span`, in seconds. With no span they show no time.

    `finish` is called in the same way once the axes have their final size on the page. With a `clock`,
    which is a label and the seconds that it shows at time 0, the axis reads in hours, minutes and seconds.
    """

    title: str
    inches: float
    span: Span | None
    draw: Callable[[Axes], None]
    finish: Callable[[Axes], None] | None = None
    clock: tuple[str, float] | None = None


def rendered(
    panels: Sequence[Panel],
    kind: str,
    dots_per_inch: int = _DOTS_PER_INCH,
    width_mm: float = PAGE_WIDTH_MM,
    height_mm: float | None = None,
) -> bytes:
    """The panels as the content of a PNG, SVG or PDF file."""
    import matplotlib.style

    picture = BytesIO()
    settings: Any = ["default", style.MATPLOTLIB]
    with _drawing, matplotlib.style.context(settings):
        drawn(panels, width_mm, height_mm).savefig(picture, format=kind, dpi=dots_per_inch)
    return picture.getvalue()


def drawn(panels: Sequence[Panel], width_mm: float, height_mm: float | None) -> Figure:
    """The panels on a figure. With no height, each gets the one that it asks for."""
    from matplotlib.figure import Figure

    heights, is_narrow = [panel.inches for panel in panels], width_mm < _NARROW_MM
    has_axis = [
        below is None or below.span != panel.span or panel.span is None
        for panel, below in zip(panels, [*panels[1:], None], strict=True)
    ]
    wanted = sum(heights) + _TITLE_INCHES * len(panels) * (1 + is_narrow / 2) + _AXIS_INCHES * sum(has_axis)
    size = (width_mm / MM_PER_INCH, wanted if height_mm is None else height_mm / MM_PER_INCH)
    figure = Figure(size, layout="constrained")
    column = figure.subplots(len(panels), height_ratios=heights, squeeze=False)[:, 0]
    for axes, panel, labelled in zip(column, panels, has_axis, strict=True):
        _draw(axes, panel, labelled, is_narrow)
    engine = figure.get_layout_engine()
    assert engine is not None
    engine.execute(figure)
    figure.set_layout_engine("none")
    for axes, panel in zip(column, panels, strict=True):
        if panel.finish:
            panel.finish(axes)
    return figure


def time_unit(span: Span) -> tuple[float, str]:
    """The seconds in the unit of time that suits a span, and its name."""
    return next((size, name) for least, size, name in _TIME_UNITS if np.ptp(span) >= least)


def _time_axis(axes: Axes, span: Span) -> str:
    """Put the ticks at round numbers of the unit that suits the span. Returns the axis's label."""
    unit_s, unit = time_unit(span)
    if unit_s > 1:
        ticks = np.array(axes.xaxis.get_major_locator().tick_values(*np.divide(span, unit_s)))
        axes.set_xticks(ticks * unit_s, [f"{tick:g}" for tick in ticks])
    return f"Time ({unit})"


def _clock_axis(axes: Axes, span: Span, name: str, origin_s: float) -> str:
    """As `_time_axis`, in hours, minutes and seconds."""
    (first, last), least_s = np.add(span, origin_s), np.ptp(span) / _MOST_TICKS
    step = next((step for step in _CLOCK_STEPS_S if step >= least_s), 86400 * int(np.ceil(least_s / 86400)))
    ticks = step * np.arange(np.ceil(first / step), last // step + 1, dtype=int)
    hours = ticks // 3600 % 24 if name == TIME_OF_DAY else ticks // 3600
    labels = [f"{hour:02}:{s // 60 % 60:02}:{s % 60:02}" for hour, s in zip(hours, ticks, strict=True)]
    axes.set_xticks(ticks - origin_s, labels)
    return name


def _draw(axes: Axes, panel: Panel, has_axis: bool, is_narrow: bool) -> None:
    if panel.span is not None:
        label = _clock_axis(axes, panel.span, *panel.clock) if panel.clock else _time_axis(axes, panel.span)
        axes.set(xlim=panel.span, xlabel=label if has_axis else "")
    panel.draw(axes)
    axes.tick_params(labelbottom=has_axis)
    has_legend = bool(axes.get_legend_handles_labels()[0])
    axes.set_title(panel.title, pad=15 if is_narrow and has_legend else None)
    if has_legend:
        look: Any = {"frameon": False, "handlelength": 1.2, "ncols": 6 if panel.title.strip() else 8}
        spacing = {"borderpad": 0, "borderaxespad": 0.5, "handletextpad": 0.4, "columnspacing": 1}
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), **look, **spacing).set_in_layout(False)
