"""Pictures of the measures: the averaged wave, its loop, the leads one by one, and the indices' trends."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..measures import display
from ..measures.averaged import AveragedWave
from ..measures.summary import MEASURES
from ..measures.vectors import DIRECTIONS, PLANES
from . import style
from .rendering import Panel

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_ACROSS = 6  # leads in a row: the limb leads, and below them the chest leads
_ROW_INCHES = 0.95
_GAP = 0.08  # of the width, between pictures side by side


def averaged_panel(wave: AveragedWave) -> Panel:
    """Every lead on one scale, with the markers."""
    leads, size = display.traces(wave)
    start, stop = display.shown_lags(wave)
    rows = -(-len(wave.leads) // _ACROSS)
    across = -(-len(wave.leads) // rows)
    markers = {"onset and offset": ([wave.onset_ms, wave.offset_ms], style.label_colour(wave.label))}
    if start < wave.qrs_onset_ms < stop:
        markers["QRS onset"] = ([wave.qrs_onset_ms], style.GREY)

    def draw(axes: Axes) -> None:
        axes.set_axis_off()
        for number, name in enumerate(wave.leads):
            row, column = divmod(number, across)
            cell = axes.inset_axes((column / across, 1 - (row + 1) / rows, 0.93 / across, 0.9 / rows))
            cell.axhline(0, color=style.GRID, lw=0.5)
            for lags, colour in markers.values():
                cell.vlines(lags, -size, size, colors=colour, lw=0.6)
            cell.plot(wave.lag_ms, leads[:, number], color=style.INK, lw=0.8)
            cell.text(0.04, 0.98, name, transform=cell.transAxes, va="top")
            cell.set(xlim=(start, stop), ylim=(-1.2 * size, 1.2 * size))
            cell.tick_params(labelleft=column == 0 and wave.calibrated, labelbottom=row == rows - 1, length=2)
            if column == 0:
                cell.set_ylabel("µV" if wave.calibrated else "a.u.")
            if row == rows - 1:
                cell.set_xlabel("ms")
        for name, (_lags, colour) in markers.items():
            axes.plot([], [], color=colour, lw=0.8, label=name)

    return Panel(f"Averaged {display.NAMES[wave.label]}", _ROW_INCHES * rows, None, draw)


def loop_panel(loop: np.ndarray, label: str) -> Panel:
    """The three planes on one scale. The arrow shows which way the loop runs."""
    middle, reach = (loop.max(0) + loop.min(0)) / 2, 0.58 * np.ptp(loop, axis=0).max()

    def draw(axes: Axes) -> None:
        cells = _side_by_side(axes, len(PLANES))
        for cell, (name, (across, down)) in zip(cells, PLANES.items(), strict=True):
            points = loop[:, [across, down]]
            cell.plot(*points.T, color=style.ATRIAL, lw=1)
            tail, head = points[[len(points) // 3, len(points) // 3 + 2]]
            arrow = {"arrowstyle": "-|>", "color": style.ATRIAL, "shrinkA": 0, "shrinkB": 0}
            cell.annotate("", tuple(head), tuple(tail), arrowprops=arrow)
            cell.plot(0, 0, "+", color=style.GREY)
            ends = np.array([-reach, reach])
            cell.set(xlim=middle[across] + ends, ylim=middle[down] + (ends if down == 2 else -ends), aspect=1)
            cell.set(xlabel=f"{name.capitalize()}: {DIRECTIONS[across]}", ylabel=DIRECTIONS[down])

    return Panel(f"Vector loop of the {display.NAMES[label]} (Kors), in µV", 1.7, None, draw)


def leads_panel(table: pd.DataFrame) -> Panel | None:
    """The f waves' frequency and amplitude in each lead, if there are any."""
    names = [n for n in ("dominant_frequency_hz", "f_amplitude_uv") if n in table and table[n].notna().any()]

    def draw(axes: Axes) -> None:
        for cell, name in zip(_side_by_side(axes, len(names)), names, strict=True):
            cell.bar(range(len(table)), table[name].fillna(0), 0.6, color=style.ATRIAL)
            cell.set_xticks(range(len(table)), table.index, fontsize="small")
            cell.set_ylabel(display.HEADINGS[name])

    return Panel("Atrial waves in each lead", 1.3, None, draw) if names else None


def trend_panels(table: pd.DataFrame) -> list[Panel]:
    """One for each index that has two values or more."""
    time, span = (table["start_s"] + table["stop_s"]) / 2, (0.0, float(table["stop_s"].iloc[-1]))

    def draw(name: str, axes: Axes) -> None:
        axes.plot(time, table[name], ".-", color=style.ATRIAL, lw=0.6, ms=2.5)
        axes.set_ylabel(MEASURES[name].unit)

    names = [name for name in table if name in MEASURES and table[name].count() > 1]
    return [Panel(MEASURES[name].label, 0.55, span, partial(draw, name)) for name in names]


def _side_by_side(axes: Axes, count: int) -> list[Any]:
    axes.set_axis_off()
    width = (1 - _GAP * (count - 1)) / count
    return [axes.inset_axes((number * (width + _GAP), 0, width, 1)) for number in range(count)]
