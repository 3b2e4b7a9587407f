"""Leads drawn one above the other, as on ECG paper."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model import Beats, Recording, Signal, Waves
from ..pipeline.settings import Span
from .style import BEAT_MARKERS, GRID, INK, label_colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAPER_S = 30
"""Over a longer span the grid and the marks would hide the traces."""
_COLUMNS = 2000
_BLOCK_SAMPLES = 2**18
_SQUARE_S, _SQUARE_MV = 0.2, 0.5
_BAND_SD = 2


def draw_traces(
    axes: Axes, recording: Recording, leads: Sequence[int], span: Span, unit_s: float, colour: str
) -> None:
    """Draw the leads at one gain, with a scale bar and, where they have one, their uncertainty."""
    first, last = round(span[0] * recording.fs), round(span[1] * recording.fs)
    time, values = _outline(recording.signal, first, last, leads)
    time = time / recording.fs / unit_s
    low, middle, high = _levels(values)
    room = max(float((high - low).max()), 1e-6)
    # Each lead gets the room that it needs, but small ones are not crowded together.
    heights = np.maximum(high - low, 0.4 * room) + 0.12 * room
    offsets = heights / 2 - np.cumsum(heights) - (high + low) / 2
    axes.plot(time, values + offsets, color=colour, linewidth=0.6)
    if recording.uncertainty is not None and span[1] - span[0] <= PAPER_S:
        rows = slice(first, last, max(1, (last - first) // _COLUMNS))
        times = np.arange(first, last, rows.step) / recording.fs
        centres, bands = recording.signal[rows][:, leads] + offsets, recording.uncertainty[rows][:, leads]
        for centre, band in zip(centres.T, _BAND_SD * bands.T, strict=True):
            axes.fill_between(times, centre - band, centre + band, color=colour, alpha=0.2, linewidth=0)
    axes.set_ylim(-heights.sum() - 0.05 * room, 0.15 * room)
    axes.set_yticks(offsets + middle, [recording.leads[lead] for lead in leads], parse_math=False)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    _draw_scale(axes, room, recording.calibrated)


def draw_paper(axes: Axes, span: Span, calibrated: bool) -> None:
    """The large squares of ECG paper: 0.2 s by 0.5 mV."""
    bottom, top = axes.get_ylim()
    style: dict[str, Any] = {"colors": GRID, "linewidths": 0.3, "zorder": 0}
    axes.vlines(_multiples(_SQUARE_S, *span), bottom, top, **style)
    if calibrated and top - bottom < 200 * _SQUARE_MV:
        axes.hlines(_multiples(_SQUARE_MV, bottom, top), *span, **style)


def draw_beats(axes: Axes, beats: Beats, span: Span) -> None:
    shown = beats.between(round(span[0] * beats.fs), round(span[1] * beats.fs))
    for label in np.unique(shown.label):
        times = shown.time[shown.label == label]
        marker, colour = BEAT_MARKERS.get(label, "o"), label_colour(label)
        where: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(
            times, np.full(len(times), 0.985), marker, color=colour, ms=3, label=f"{label} beat", **where
        )


def draw_waves(axes: Axes, waves: Waves, span: Span) -> None:
    """Shade each wave. f and flutter waves touch each other, so they get a tick at the peak instead."""
    shown = waves.take((waves.offset >= span[0] * waves.fs) & (waves.onset <= span[1] * waves.fs))
    across = axes.get_xaxis_transform()
    for label in np.unique(shown.label):
        these, colour = shown.take(shown.label == label), label_colour(label)
        if label in ("f", "F"):
            top = np.full(len(these), 0.985)
            axes.plot(
                these.time, top, "|", color=colour, ms=4, mew=0.7, label=f"{label} wave", transform=across
            )
        else:
            spans = np.column_stack([these.onset, these.offset - these.onset]) / waves.fs
            axes.broken_barh(
                spans.tolist(),
                (0, 1),
                color=colour,
                alpha=0.18,
                lw=0,
                label=f"{label} wave",
                transform=across,
            )


def _outline(signal: Signal, first: int, last: int, leads: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The samples or, where they are too many, each column's lowest and highest, so no QRS is lost."""
    width = (last - first) // _COLUMNS
    if width < 4:
        return np.arange(first, last), signal[first:last][:, leads]
    step, parts = width * max(1, _BLOCK_SAMPLES // width), []
    for start in range(first, last, step):
        block = signal[start : min(start + step, last), leads]
        edges = np.arange(0, len(block), width)
        parts.append(np.stack([np.fmin.reduceat(block, edges), np.fmax.reduceat(block, edges)], axis=1))
    values = np.concatenate(parts).reshape(-1, len(leads))
    return first + (np.arange(len(values)) + 0.5) * width / 2, values


def _levels(values: np.ndarray) -> np.ndarray:
    """Each lead's low, middle and high value, leaving out the rarest spikes."""
    known = [lead[np.isfinite(lead)] for lead in values.T]
    return np.array([np.quantile(v, [0.0005, 0.5, 0.9995]) if len(v) else [0, 0, 0] for v in known]).T


def _draw_scale(axes: Axes, room: float, calibrated: bool) -> None:
    decade = 10 ** np.floor(np.log10(0.7 * room))
    size = max(step * decade for step in (1, 2, 5) if step * decade <= 0.7 * room * (1 + 1e-9))
    text = f"{size:g} a.u." if not calibrated else f"{size:g} mV" if size >= 0.5 else f"{1000 * size:g} µV"
    middle, beside = float(np.mean(axes.get_ylim())), axes.get_yaxis_transform()
    axes.plot(
        [1.01] * 2, [middle - size / 2, middle + size / 2], color=INK, lw=1, transform=beside, clip_on=False
    )
    axes.text(1.02, middle, text, transform=beside, rotation=90, va="center", fontsize="small")


def _multiples(step: float, low: float, high: float) -> np.ndarray:
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step
