"""What is painted round and over the stack: its axes, the rhythm and RR of each row, and the marks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qtpy.QtCore import QLineF, QRectF
from qtpy.QtGui import QColor, QImage

from ...model import Beats, Episodes
from ...model.clock import clock
from ...report.style import label_colour
from ..canvas.images import DrawContext
from ..canvas.palette import translucent
from ..canvas.panel import RULER, TITLE, Panel
from ..canvas.paper import CENTRE, RIGHT, ROUND_SECONDS, Paper
from ..canvas.view import View
from ..state.editing import is_doubtful
from .region import Region
from .rows import Lines

HIGHLIGHT = "#f0e442"
_DOUBT, _TRACE = "#ff3b30", "#a8e0ff"
_CAPTIONS, _RHYTHM, _BEAT, _RR, _HEADER, _BRACKET = 62, 12, 6, 44, 15, 5
_TALLEST_ROW, _TRACED_ROW = 60, 14
_CAPTION_PITCH = 46
_LONGEST_RR_S = 2.0


@dataclass(frozen=True)
class Frame:
    """Where everything lies, in pixels from the top left of the stack's part of the canvas."""

    width: int
    height: int
    span: tuple[float, float]
    first: int
    last: int
    has_reference: bool

    top = TITLE + _HEADER

    @property
    def left(self) -> int:
        return _CAPTIONS + _BRACKET + _RHYTHM * (1 + self.has_reference) + _BEAT + 2

    @property
    def right(self) -> int:
        return max(self.left + 20, self.width - _RR)

    @property
    def body_height(self) -> int:
        return max(1, min(self.height - self.top - RULER, _TALLEST_ROW * (self.last - self.first)))

    @property
    def bottom(self) -> int:
        return self.top + self.body_height

    def x(self, offset: np.ndarray | float) -> np.ndarray:
        """The column of a time, in seconds from the beat."""
        return self.left + (np.asarray(offset) - self.span[0]) * (self.right - self.left) / np.ptp(self.span)

    def y(self, row: np.ndarray | float) -> np.ndarray:
        return self.top + (np.asarray(row) - self.first) * self.body_height / (self.last - self.first)

    def place(self, pixels: np.ndarray) -> np.ndarray:
        """The time in seconds and the row, for each column and row of pixels."""
        shares = (pixels - [self.left, self.top]) / [self.right - self.left, self.body_height]
        return [self.span[0], self.first] + shares * [np.ptp(self.span), self.last - self.first]


def blank_paper(width: int, context: DrawContext, state: str = "", details: str = "") -> Paper:
    view = View(width=width, height=context.view.height)
    paper = Paper(Panel("stack", body_height=view.height), view, context.palette, context.pixel_ratio)
    paper.title("Beat stack", state, details)
    paper.fill(0, 0, 1, view.height, context.palette.text)
    return paper


def paint_frame(paper: Paper, frame: Frame, lines: Lines) -> None:
    """The axes, and the columns on either side of a hole through which the stack shows."""
    rows = lines.rows
    paper.cut_out(frame.left, frame.top, frame.right, frame.bottom)

    left, rhythms = _CAPTIONS + _BRACKET, _rgba([*map(label_colour, Episodes.LABELS), "transparent"])
    for codes in (rows.rhythm, rows.reference_rhythm)[: 1 + frame.has_reference]:
        _paste(paper, frame, rhythms[np.sort(codes[lines.beats], axis=1)], left, _RHYTHM - 1)
        left += _RHYTHM
    # One ectopic or premature beat among a hundred still shows.
    odd = np.select([rows.beats.label == label for label in Beats.LABELS], range(len(Beats.LABELS)))
    odd[rows.beat_class == "S"] = len(Beats.LABELS)
    colours = _rgba(["transparent", *map(label_colour, (*Beats.LABELS[1:], "S"))])
    _paste(paper, frame, colours[lines.reduced(np.maximum, odd)][:, None], left, _BEAT)
    paper.text(left, frame.top - 8, "rhythm, ref." if frame.has_reference else "rhythm", align=RIGHT)

    _paint_rr(paper, frame, lines)
    _paint_captions(paper, frame, lines)
    step = next((s for s in (0.1, 0.2, 0.5) if frame.x(s) - frame.x(0) >= 34), 1.0)
    for offset in np.arange(np.ceil(frame.span[0] / step - 1e-6), frame.span[1] / step) * step:
        x = float(frame.x(offset))
        paper.fill(x, frame.bottom, x + 1, frame.bottom + 4, paper.palette.text)
        words = f"{offset * 1000:+.0f}".replace("-", "−") if round(offset, 3) else "QRS"
        paper.text(x, frame.bottom + 11, words, align=CENTRE)
    paper.text(_CAPTIONS, frame.bottom + 11, "ms", align=RIGHT)


def paint_traces(paper: Paper, frame: Frame, picture: np.ndarray, offsets: np.ndarray, limit: float) -> None:
    """Where rows are tall enough, each also gets its trace, with `limit` at half a row."""
    height = frame.body_height / (frame.last - frame.first)
    if height >= _TRACED_ROW:
        paper.painter.setClipRect(QRectF(frame.left, frame.top, frame.right - frame.left, frame.body_height))
        for row, values in enumerate(picture, frame.first):
            y = frame.y(row + 0.5) - np.clip(values / limit, -2, 2) * height / 2
            for shift, colour in ((-1, "black"), (1, "black"), (0, _TRACE)):  # to stand out on any grey
                paper.curve(frame.x(offsets), y + shift, colour)
        paper.painter.setClipping(False)


def paint_waves(paper: Paper, frame: Frame, lines: Lines, labels: str) -> None:
    """A dot on the peak of each wave. Where beats share a line, it is as strong as the share that have it."""
    waves, beats = lines.rows.waves, lines.beats.ravel()
    if not waves:
        return
    owner, found = lines.rows.waves_round(beats, frame.span)
    offsets = (waves.peak[found] - lines.rows.beats.samples[beats[owner]]) / waves.fs
    dot = 2 if len(lines) > frame.body_height / 4 else 4
    width = (frame.right - frame.left) // dot
    column = np.clip((offsets - frame.span[0]) / np.ptp(frame.span) * width, 0, width - 1).astype(int)
    cell = owner // lines.beats.shape[1] * width + column
    doubtful = is_doubtful(waves)[found]
    groups = {label: (label_colour(label), (waves.label[found] == label) & ~doubtful) for label in labels}
    x = frame.left + 4.0
    for name, (colour, chosen) in (groups | {"doubtful": (_DOUBT, doubtful)}).items():
        share = np.bincount(cell[chosen], minlength=len(lines) * width) / lines.beats.shape[1]
        pixels = np.tile(_rgba([colour]), (len(share), 1))
        pixels[:, 3] = 255 * np.sqrt(np.minimum(share, 1))
        _paste(paper, frame, pixels.reshape(len(lines), width, 4), frame.left, frame.right - frame.left)
        paper.fill(x, frame.top - 11, x + 6, frame.top - 5, colour)
        x += paper.text(x + 9, frame.top - 8, name) + 18


def paint_region(paper: Paper, frame: Frame, lines: Lines, region: Region) -> None:
    samples = lines.rows.beats.samples
    at = np.minimum(np.searchsorted(region.samples, samples), len(region.samples) - 1)
    inside = region.samples[at] == samples
    start = frame.x(lines.reduced(np.fmin, np.where(inside, region.start[at], np.nan)))
    stop = frame.x(lines.reduced(np.fmax, np.where(inside, region.stop[at], np.nan)))
    borders = np.linspace(frame.top, frame.bottom, len(lines) + 1).round()
    for line in np.flatnonzero(np.isfinite(start)):
        left, right = (float(np.clip(x[line], frame.left, frame.right)) for x in (start, stop))
        top, bottom = borders[line : line + 2]
        paper.fill(left, top, right, bottom, translucent(HIGHLIGHT, 0.22))
        for x in (left, right):
            paper.fill(x - 0.5, top, x + 0.5, bottom, HIGHLIGHT)


def with_view_marked(
    pixels: np.ndarray, frame: Frame, in_view: np.ndarray, selected: np.ndarray, ink: str
) -> np.ndarray:
    """A finished frame, with a bar beside the rows on the traces and a pointer at the selected ones.

    These alone change as the traces move, and so they are added to a copy.
    """
    pixels, ratio = pixels.copy(order="K"), len(pixels) / frame.width
    height = frame.body_height / (frame.last - frame.first)
    bars = (
        (in_view, ink, _CAPTIONS, _CAPTIONS + _BRACKET - 1),
        (selected, HIGHLIGHT, _CAPTIONS, frame.left),
        (selected, HIGHLIGHT, frame.right, frame.right + 8),
    )
    for rows, colour, left, right in bars:
        tops = np.unique((frame.y(rows[(rows >= frame.first) & (rows < frame.last)]) * ratio).astype(int))
        covered = (tops[:, None] + np.arange(round(max(2.0, height) * ratio))).ravel()
        pixels[round(left * ratio) : round(right * ratio), covered] = _rgba([colour])[0]
    return pixels


def _paint_rr(paper: Paper, frame: Frame, lines: Lines) -> None:
    """The range of each line's RR intervals: a thread in a steady rhythm, and a broad band in AF."""
    left, width = frame.right + 2, _RR - 4
    low, high = (lines.reduced(how, lines.rows.rr_s) * width / _LONGEST_RR_S for how in (np.fmin, np.fmax))
    columns = np.arange(width)
    covered = (columns >= np.minimum(low, width - 1)[:, None] - 1) & (columns <= high[:, None] + 0.5)
    paper.fill(left + width // 2, frame.top, left + width // 2 + 1, frame.bottom, paper.palette.major_grid)
    _paste(paper, frame, _rgba(["transparent", paper.palette.ink])[covered.astype(int)], left, width)
    paper.text(left + width / 2, frame.top - 8, "RR", align=CENTRE)
    paper.text(left + width / 2, frame.bottom + 11, f"{_LONGEST_RR_S / 2:g} s", align=CENTRE)


def _paint_captions(paper: Paper, frame: Frame, lines: Lines) -> None:
    starts, words = lines.rows.group_starts(), None
    count = min(len(lines), max(1, frame.body_height // _CAPTION_PITCH))
    if lines.rows.order == "time" and len(lines) > 2 * count:
        times = lines.rows.beats.time[frame.first : frame.last]
        step = next((step for step in ROUND_SECONDS if np.ptp(times) / step <= count), 86400)
        rounds = np.arange(np.ceil(times[0] / step), times[-1] / step) * step
        rows, words = frame.first + np.searchsorted(times, rounds), list(map(clock, rounds))
    elif starts is None:
        rows = np.linspace(frame.first, frame.last, count, endpoint=False).astype(int)
    else:
        rows = np.r_[frame.first, starts[(starts > frame.first) & (starts < frame.last)]]
        rules = [QLineF(_CAPTIONS, y, frame.right, y) for y in frame.y(rows[1:]).tolist()]
        paper.lines(rules, paper.palette.ink)
    free = 0.0
    words = words or [lines.rows.caption(row).replace("undetermined", "unsure") for row in rows]
    for word, y in zip(words, frame.y(rows).tolist(), strict=True):
        if free <= y < frame.bottom - 8:
            paper.fill(_CAPTIONS - 3, y, _CAPTIONS, y + 1, paper.palette.text)
            paper.text(_CAPTIONS - 2, y + 7, word, align=RIGHT)
            free = y + 12


def _rgba(colours: list[str]) -> np.ndarray:
    return np.array([QColor(colour).getRgb() for colour in colours], np.uint8)


def _paste(paper: Paper, frame: Frame, pixels: np.ndarray, left: float, width: float) -> None:
    """Stretch a picture (line × column × RGBA) over the height of the stack."""
    data, (lines, columns) = pixels.tobytes(), pixels.shape[:2]
    image = QImage(data, columns, lines, 4 * columns, QImage.Format.Format_RGBA8888)
    paper.painter.drawImage(QRectF(left, frame.top, width, frame.body_height), image)
