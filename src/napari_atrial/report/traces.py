"""Leads drawn on ECG paper, whose squares are square."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model import Annotations, Beats, Episodes, Marks, Recording, Signal, Waves
from ..pipeline.settings import Span
from .arrangement import Cell, rows_of
from .notes import LETTER_MM, LEVEL_MM, draw_note, placed
from .rendering import MARGINS_MM, MM_PER_INCH
from .style import BAND_SD, BEAT_MARKERS, FINE_GRID, GRID, INK, label_colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAPER_S = 30
"""Over a longer span the grid and the marks would hide the traces."""
_COLUMNS = 2000
_BLOCK_SAMPLES = 2**18
_SQUARES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
_STANDARD_S, _STANDARD_MV = 0.2, 0.5
_SQUARE_MM = (1.4, 3.5, 6.5)
"""A large square keeps its standard 0.2 s between the outer sizes, and else comes near the middle one."""
_SQUARES_MV = tuple(step * 10.0**power for power in range(-3, 2) for step in (1, 2.5, 5))
_ROW_SQUARES = (3.0, 4.0, 7.0)
"""How many large squares a row has: at least, at a gain that is left to us, and at most."""
_TIGHTEST = 0.7
"""Rows may come this much closer than their peaks would have them, as on a printout."""
_LOW_VOLTAGE_MV = 0.3
_PREMATURE = "premature atrial"
_FINE_GRID_POINTS = 8  # in a smaller square the millimetre lines would merge


class Traces:
    """Some leads of a recording over a span, at one gain.

    `gain` is in mm/mV, where a large square is 5 mm. With None an ECG (`is_ecg`) gets the standard 10, and
    any other signal what suits its size. It is lowered if the traces would not fit the panel. Rows make room
    for the `notes` that are on them.
    """

    def __init__(
        self,
        recording: Recording,
        cells: Sequence[Cell],
        span: Span,
        width_mm: float,
        gain: float | None,
        is_ecg: bool,
        notes: Annotations,
    ) -> None:
        self._recording, self._cells, self._span = recording, cells, span
        self._mm_per_s = (width_mm - MARGINS_MM) / (span[1] - span[0])
        self._square_s = _square_seconds(span, self._mm_per_s)
        self._lines: dict[Cell, tuple[np.ndarray, np.ndarray]] = {}
        self._above, self._below = np.zeros((2, rows_of(cells)))
        for part in dict.fromkeys((cell.part, cell.parts) for cell in cells):
            self._read([cell for cell in cells if (cell.part, cell.parts) == part])
        swing = max(float((self._above + self._below).max()), 1e-6)
        if not recording.calibrated:
            self._square = swing / _ROW_SQUARES[1]
        elif gain or (is_ecg and swing > _LOW_VOLTAGE_MV):
            self._square = 5 / gain if gain else _STANDARD_MV
        else:
            self._square = _round_up(swing / _ROW_SQUARES[1])
        self._notes = placed(notes, recording.leads, cells, span, LETTER_MM / self._mm_per_s)
        self._level_squares = LEVEL_MM / (self._square_s * self._mm_per_s)
        self._note_squares = np.zeros(len(self._above))
        for item in self._notes:
            row = item.cell.row
            self._note_squares[row] = max(self._note_squares[row], (item.level + 1.3) * self._level_squares)

    @property
    def inches(self) -> float:
        """The height that they need."""
        ends = self._above[0] + self._below[-1]
        needed = min(
            ends + self._even_gaps(self._square).sum(), _ROW_SQUARES[2] * self._square * len(self._above)
        )
        squares = needed / self._square + 2.5 + self._note_squares.sum()
        return float(squares * self._square_s * self._mm_per_s / MM_PER_INCH)

    def label(self, axes: Axes) -> None:
        """Take the room for the names and the scale, before the page is laid out."""
        names = [self._recording.leads[cell.lead] for cell in self._cells if cell.part == 0]
        axes.set_yticks(np.linspace(*axes.set_ylim(0, 1), len(names) + 2)[1:-1], names, parse_math=False)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        self._scale = axes.annotate(
            "1 mV", (1, 0.5), (7, 0), "axes fraction", "offset points", rotation=90, va="center", size="small"
        )

    def draw(self, axes: Axes, colour: str) -> None:
        """Draw on axes that have their final size."""
        side = axes.bbox.width * self._square_s / np.ptp(self._span)
        squares = axes.bbox.height / side
        for_notes = self._note_squares * min(1, 0.6 * squares / max(self._note_squares.sum(), 1e-9))
        room = squares - for_notes.sum()
        gaps = self._below[:-1] + self._above[1:]
        least = self._above[0] + self._below[-1] + _TIGHTEST * gaps.sum()
        square = max(self._square, least / max(room - 1, room / 2))
        if square > self._square and self._recording.calibrated:
            square = _round_up(square)
        baselines = self._baselines(room * square, square) - np.cumsum(for_notes) * square
        axes.set_ylim(-squares * square, 0)
        axes.set_yticks(baselines, [label.get_text() for label in axes.get_yticklabels()], parse_math=False)
        for cell, (samples, values) in self._lines.items():
            self._draw_cell(axes, cell, samples, values + baselines[cell.row], colour)
            if cell.part:
                self._name(axes, cell, samples[0] / self._recording.fs, baselines[cell.row], square)
        height = self._level_squares * square
        for item in self._notes:
            (samples, values), baseline = self._lines[item.cell], baselines[item.cell.row]
            trace = np.nan_to_num(np.interp(item.start * self._recording.fs, samples, values))
            foot = baseline + self._above[item.cell.row] + (item.level + 0.3) * height
            draw_note(axes, item, foot, height, baseline + trace)
        if np.ptp(self._span) <= PAPER_S:
            if side * 72 / axes.figure.dpi >= _FINE_GRID_POINTS:
                _draw_grid(axes, self._square_s / 5, square / 5, FINE_GRID, 0.2)
            _draw_grid(axes, self._square_s, square, GRID, 0.35)
        self._draw_scale(axes, square * (2 if squares > 3 else 1))

    def _read(self, cells: list[Cell]) -> None:
        first, last = (round(time * self._recording.fs) for time in cells[0].span(*self._span))
        last = max(last, first + 1)
        samples, values = _outline(self._recording.signal, first, last, [cell.lead for cell in cells])
        for cell, line, low, middle, high in zip(cells, values.T, *_levels(values), strict=True):
            self._lines[cell] = samples, line - middle
            self._above[cell.row] = max(self._above[cell.row], high - middle)
            self._below[cell.row] = max(self._below[cell.row], middle - low)

    def _even_gaps(self, square: float) -> np.ndarray:
        """From each baseline to the next: what the peaks need, but with small leads not crowded together."""
        gaps = self._below[:-1] + self._above[1:]
        return np.maximum(gaps, max(_ROW_SQUARES[0] * square, _TIGHTEST * gaps.max(initial=0)))

    def _baselines(self, height: float, square: float) -> np.ndarray:
        gaps, headroom = self._even_gaps(square), min(1.2 * square, height / 5)
        spare = height - 1.5 * headroom - self._above[0] - self._below[-1] - gaps.sum()
        each = max(spare, 0) / len(self._above)
        gaps = gaps + each if spare >= 0 else gaps * max(0.1, 1 + spare / max(gaps.sum(), 1e-9))
        return -headroom - self._above[0] - each / 2 - np.concatenate([[0], np.cumsum(gaps)])

    def _draw_cell(
        self, axes: Axes, cell: Cell, samples: np.ndarray, values: np.ndarray, colour: str
    ) -> None:
        time, uncertainty = samples / self._recording.fs, self._recording.uncertainty
        axes.plot(time, values, color=colour, linewidth=0.6)
        if uncertainty is not None and np.ptp(self._span) <= PAPER_S:
            known = uncertainty[int(samples[0]) : int(samples[-1]) + 1, cell.lead]
            band = BAND_SD * known[np.minimum(samples - samples[0], len(known) - 1).astype(int)]
            axes.fill_between(time, values - band, values + band, color=colour, alpha=0.2, linewidth=0)

    def _name(self, axes: Axes, cell: Cell, time: float, baseline: float, square: float) -> None:
        axes.vlines(time, baseline - 0.4 * square, baseline + 0.8 * square, colors=INK, linewidths=0.5)
        box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5}
        name = self._recording.leads[cell.lead]
        axes.annotate(name, (time, baseline + 0.8 * square), (1.5, 0), textcoords="offset points", bbox=box)

    def _draw_scale(self, axes: Axes, size: float) -> None:
        if self._recording.calibrated:
            self._scale.set_text(f"{size:.3g} mV" if size >= 0.5 else f"{1000 * size:.3g} µV")
        else:
            self._scale.set_text(f"{size:.2g} a.u.")
        ends = np.mean(axes.get_ylim()) + np.array([-size, size]) / 2
        axes.plot([1.008] * 2, ends, color=INK, lw=1, transform=axes.get_yaxis_transform(), clip_on=False)


def _square_seconds(span: Span, mm_per_s: float) -> float:
    """What a large square spans. Where there is no grid, it only sets the proportions."""
    least, usual, most = _SQUARE_MM
    if span[1] - span[0] > PAPER_S:
        return usual / mm_per_s
    if least <= _STANDARD_S * mm_per_s <= most:
        return _STANDARD_S
    return min(_SQUARES_S, key=lambda step: abs(np.log(step * mm_per_s / usual)))


def _round_up(millivolts: float) -> float:
    return next((size for size in _SQUARES_MV if size >= millivolts), millivolts)


def _draw_grid(axes: Axes, across: float, up: float, colour: str, line_width: float) -> None:
    span, heights = axes.get_xlim(), axes.get_ylim()
    axes.vlines(_multiples(across, *span), *heights, colors=colour, linewidths=line_width, zorder=0)
    axes.hlines(_multiples(up, *heights), *span, colors=colour, linewidths=line_width, zorder=0)


def by_label(marks: Marks, span: Span) -> Iterator[tuple[str, Marks]]:
    """Each label in a span, with those of its waves or episodes that reach into it."""
    shown = marks.take((marks.last > span[0] * marks.fs) & (marks.first < span[1] * marks.fs))
    return ((label, shown.take(shown.label == label)) for label in np.unique(shown.label))


def shade(axes: Axes, marks: Marks, **look: Any) -> None:
    """Colour the whole height of the axes for as long as each mark lasts."""
    spans = np.column_stack([marks.first, marks.last - marks.first]) / marks.fs
    axes.broken_barh(spans.tolist(), (0, 1), transform=axes.get_xaxis_transform(), **look)


def draw_rhythm_bar(axes: Axes, episodes: Episodes, span: Span) -> None:
    """The episodes as a thin bar along the foot of a panel."""
    for label, these in by_label(episodes, span):
        look: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "linewidths": 5, "label": label}
        axes.hlines(np.zeros(len(these)), these.time, these.last / these.fs, label_colour(label), **look)


def draw_beats(axes: Axes, beats: Beats, classes: np.ndarray, span: Span) -> None:
    """A marker for each beat, by its label. A premature atrial beat has one of its own."""
    rows = slice(*np.searchsorted(beats.time, span))
    labels = np.where(classes[rows] == "S", _PREMATURE, beats.label[rows])
    for label in np.unique(labels):
        times = beats.time[rows][labels == label]
        marker, colour = BEAT_MARKERS.get(label, "o"), label_colour(label)
        if label == _PREMATURE:
            marker, colour = "^", label_colour("S")
        where: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(times, np.ones(len(times)), marker, color=colour, ms=3, label=f"{label} beat", **where)


def draw_waves(axes: Axes, waves: Waves, span: Span) -> None:
    """Shade each wave. f and flutter waves touch each other, so they get a tick at the peak instead."""
    for label, these in by_label(waves, span):
        look: dict[str, Any] = {"color": label_colour(label), "label": f"{label} wave"}
        if label in ("f", "F"):
            top = np.full(len(these), 0.985)
            axes.plot(these.time, top, "|", ms=4, mew=0.7, transform=axes.get_xaxis_transform(), **look)
        else:
            shade(axes, these, alpha=0.18, lw=0, **look)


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


def _multiples(step: float, low: float, high: float) -> np.ndarray:
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step
