"""A reader's calipers, arrows, texts and tags over the traces. The window shares the layout."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..model import Annotations
from ..model.annotations import Note
from ..model.clock import clock
from ..pipeline.settings import Span
from .arrangement import Cell
from .style import BLUE, GREY, INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVEL_MM = 4.2
"""The height of one row of captions in a figure."""
LETTER_MM = 1.45
_POINTS = 7
_LONGEST_CAPTION = 60
_LONGEST_IN_MS_S = 10


class Placed(NamedTuple):
    """A note over one cell, from `start` to `stop` in seconds. Its caption is centred at `middle`.

    Level 0 is nearest to the trace, and a note goes higher where it would run into another. `ends` are
    its own, which may lie outside the span that is drawn.
    """

    note: Note
    cell: Cell
    start: float
    stop: float
    ends: Span
    middle: float
    level: int
    caption: str


def length_text(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms" if seconds < _LONGEST_IN_MS_S else clock(seconds, 1)


def caption_of(note: Note, fs: float) -> str:
    """The words that are drawn for a note. Comments are the reader's own, and stay out of figures."""
    words = {
        "caliper": f"{note.tag} {length_text((note.stop - note.start) / fs)}",
        "excluded": f"excluded: {note.comment}",
        "reentry": "",
    }
    return shortened(words.get(note.label, note.tag))


def shortened(words: str) -> str:
    """On one line, and no longer than a caption can be."""
    line = " ".join(words.split())
    return line if len(line) <= _LONGEST_CAPTION else line[: _LONGEST_CAPTION - 1] + "…"


def placed(
    table: Annotations,
    leads: Sequence[str],
    cells: Sequence[Cell],
    span: Span,
    letter_s: float,
    caption: Callable[[Note, float], str] = caption_of,
) -> list[Placed]:
    """The notes that fall on these cells in a span, where a letter is `letter_s` wide.

    Those of no one lead go over the top row. Short notes come first, so that they lie under long ones.
    """
    shown = table.take((table.stop >= span[0] * table.fs) & (table.start < span[1] * table.fs))
    taken: dict[tuple[int, int], list[Span]] = {}
    result = []
    for note in sorted(shown.rows(), key=lambda row: (not row.lead, row.stop - row.start)):
        ends = note.start / table.fs, note.stop / table.fs
        start, stop = max(ends[0], span[0]), min(ends[1], span[1])
        own = [cell for cell in cells if leads[cell.lead] == note.lead] if note.lead else cells
        cell = next((cell for cell in own if cell.span(*span)[0] <= start <= cell.span(*span)[1]), None)
        words = caption(note, table.fs)
        if cell is None or not (words or note.label == "arrow") or (start == stop and note.start < note.stop):
            continue
        half = (len(words) + 1) * letter_s / 2
        middle = max(span[0] + half, min((start + stop) / 2, span[1] - half))
        left, right = min(start, middle - half), max(stop, middle + half)
        level = 0
        while any(left < last and first < right for first, last in taken.get((cell.row, level), ())):
            level += 1
        taken.setdefault((cell.row, level), []).append((left, right))
        result.append(Placed(note, cell, start, stop, ends, middle, level, words))
    return result


def draw_note(axes: Axes, item: Placed, foot: float, height: float, trace: float) -> None:
    """Draw in the level whose `foot` and `height` are given. `trace` is the signal's height at its start."""
    label, start, stop, middle = item.note.label, item.start, item.stop, item.middle
    colour, bar = BLUE if label == "caliper" else INK, foot + 0.2 * height
    if stop > start:
        ends = [end for end, time in enumerate((start, stop)) if time in item.ends]
        axes.plot([start, stop], [bar, bar], "|-", color=colour, lw=0.7, ms=4, mew=0.7, markevery=ends)
    elif label != "text":
        arrow = {"arrowstyle": "-|>", "color": colour, "lw": 0.7, "shrinkA": 0, "mutation_scale": 6}
        axes.annotate("", (start, trace), (start, bar), arrowprops=arrow)
    box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.3}
    where: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 4, "parse_math": False}
    axes.text(middle, foot + 0.62 * height, item.caption, color=colour, size=_POINTS, bbox=box, **where)


def draw_across(axes: Axes, table: Annotations, span: Span) -> None:
    """What crosses every trace: the calipers' legs, to compare channels by, and the excluded time."""
    calipers, across = table.only("caliper"), axes.get_xaxis_transform()
    legs = np.union1d(calipers.start, calipers.stop) / table.fs
    if len(legs := legs[(legs >= span[0]) & (legs <= span[1])]):
        look: dict[str, Any] = {"colors": BLUE, "linewidths": 0.4, "linestyles": (0, (2, 2)), "zorder": 1}
        axes.vlines(legs, 0, 1, transform=across, **look)
    for start, stop in np.clip(table.excluded / table.fs, *span):
        if stop > start:
            axes.axvspan(start, stop, color=GREY, alpha=0.25, lw=0)
