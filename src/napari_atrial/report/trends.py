"""What changes over time: the spectrum, the atrial frequency, the heart rate, the rhythm, PR and PP."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..conduction.intervals import interval_trends
from ..model import TimeFrequency, Trend
from ..pipeline.analysis import Analysis
from ..pipeline.settings import Span
from .style import ATRIAL, GREEN, INK, SKY, label_colour
from .traces import by_label, shade

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = 1500
_TREND_RANGE_HZ, _FREQUENCY_TICKS_HZ = (2, 13), (2, 3, 4, 6, 8, 12, 16, 24)
_LONG_RR_S, _LONGEST_RR_S = 1.5, 6
_INTERVAL_RANGE_MS, _INTERVAL_TICKS_MS = (60, 2400), (100, 200, 400, 800, 1600)


def draw_frequencies(axes: Axes, analysis: Analysis, span: Span) -> None:
    """The time-frequency image, and over it the atrial frequency. One of the two may be lacking."""
    axes.set(ylim=_TREND_RANGE_HZ, ylabel="Frequency (Hz)")
    if analysis.spectrum is not None:
        _draw_image(axes, analysis.spectrum, span)
    if analysis.trend is not None:
        _draw_trend(axes, analysis.trend, span, is_over_image=analysis.spectrum is not None)


def _draw_image(axes: Axes, image: TimeFrequency, span: Span) -> None:
    """The square root of the power, which shows the harmonics beside the fundamental."""
    rows = _rows_in(image.time, span)
    time, power = _pooled(image.time[rows]), _pooled(image.power[rows])
    size = np.sqrt(power.clip(0))
    known = size[np.isfinite(size)]
    top = (known.any() and np.quantile(known, 0.998)) or 1.0
    mesh = axes.pcolormesh(time, image.frequency, size.T / top, cmap="magma", vmin=0, vmax=1, rasterized=True)
    bar = axes.figure.colorbar(mesh, axes.inset_axes((1.01, 0, 0.012, 1)), ticks=[0, 1])
    bar.set_label("Relative amplitude", fontsize="small", labelpad=-2)
    if image.logarithmic:
        _log_axis(axes, _FREQUENCY_TICKS_HZ)
    axes.set_ylim(image.frequency[0], image.frequency[-1])


def _draw_trend(axes: Axes, trend: Trend, span: Span, is_over_image: bool) -> None:
    from matplotlib.patheffects import withStroke

    rows = _rows_in(trend.time, span)
    if np.isfinite(trend.frequency[rows]).any():
        axes.plot(
            _pooled(trend.time[rows]),
            _pooled(trend.frequency[rows]),
            color=SKY if is_over_image else ATRIAL,
            linewidth=0.9,
            path_effects=[withStroke(linewidth=1.8, foreground=INK)] if is_over_image else [],
            label=f"atrial frequency in {trend.lead}",
        )


def draw_rhythm(axes: Axes, analysis: Analysis, span: Span) -> None:
    """The heart rate at each beat, with the rhythm as the colour of the background."""
    beats, episodes = analysis.beats, analysis.episodes
    for label, these in () if episodes is None else by_label(episodes, span):
        name = f"{label} rhythm" if label in ("regular", "undetermined") else label
        shade(axes, these, facecolor=label_colour(label), alpha=0.35, label=name)
    if beats is None:
        axes.set_yticks([])
        return
    time, rr = beats.time[1:], np.diff(beats.time)
    shown = (rr > 0) & (rr < _LONGEST_RR_S) & (time >= span[0]) & (time <= span[1])
    if episodes is not None:  # A long interval in undetermined time is a gap, and no pause.
        middle = beats.samples[1:] - np.diff(beats.samples) // 2
        shown &= (episodes.label_at(middle) != "undetermined") | (rr < _LONG_RR_S)
    rate = 60 / rr[shown]
    _draw_dots(axes, time[shown], rate, INK)
    axes.set(ylim=(0, 1.15 * np.quantile(rate, 0.999) if len(rate) else 200), ylabel="Beats a minute")


def has_intervals(analysis: Analysis, span: Span = (0, np.inf)) -> bool:
    """Whether there are P waves to take PR and PP intervals from."""
    beats, waves = analysis.beats, analysis.waves
    if beats is None or waves is None:
        return False
    return int((waves.label[slice(*np.searchsorted(waves.time, span))] == "P").sum()) > 1


def draw_intervals(axes: Axes, analysis: Analysis, span: Span) -> None:
    """PR and PP on one logarithmic axis, where a change by a given share is as tall in both."""
    beats, waves, links = analysis.result("beats"), analysis.result("waves"), analysis.conduction
    assert links is not None
    for name, (time, ms) in interval_trends(beats, waves, links, span).items():
        if len(time):
            colour = GREEN if name == "PR" else ATRIAL
            _draw_dots(axes, time, ms, colour)
            axes.plot([], [], ".", color=colour, label=name)
    _log_axis(axes, _INTERVAL_TICKS_MS)
    axes.set(ylim=_INTERVAL_RANGE_MS, ylabel="Interval (ms)")


def _draw_dots(axes: Axes, time: np.ndarray, values: np.ndarray, colour: str) -> None:
    """The more dots there are, the smaller each is."""
    size = float(np.interp(len(time), [50, 1000, 20_000], [6, 2.5, 0.8]))
    axes.plot(time, values, ".", color=colour, ms=size, mew=0, rasterized=True)


def _log_axis(axes: Axes, ticks: tuple[int, ...]) -> None:
    axes.set_yscale("log")
    axes.set_yticks(ticks, map(str, ticks))
    axes.set_yticks([], minor=True)


def _rows_in(time: np.ndarray, span: Span) -> slice:
    """With one more on each side, so that the plot reaches the edges."""
    first, last = np.searchsorted(time, span)
    return slice(max(0, first - 1), last + 1)


def _pooled(values: np.ndarray) -> np.ndarray:
    """The means of neighbouring rows, no more of them than a page can show."""
    edges = np.arange(0, len(values), -(-len(values) // _COLUMNS))
    count = np.add.reduceat(np.isfinite(values), edges, dtype=np.int32)
    return np.add.reduceat(np.nan_to_num(values), edges) / np.where(count > 0, count, np.nan)
