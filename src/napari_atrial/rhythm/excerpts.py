"""Choosing a bounded number of excerpts, so that a measure which needs samples costs little in a day."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model import Episodes

EXCERPT_S = 10.0
MOST_EXCERPTS = 24
_SHORTEST_S = 2.0
_LONG_S = 300.0  # of episodes; with less, the excerpts cover much of them wherever they fall
_GOLDEN = (5**0.5 - 1) / 2  # its multiples, less their whole part, are the most evenly spread


def spans_in(episodes: Episodes, most: int = MOST_EXCERPTS) -> Iterator[tuple[int, int]]:
    """At most so many spans of about 10 s, spread evenly over the episodes."""
    if (episodes.stop - episodes.start).sum() > _LONG_S * episodes.fs and (
        cells := _cells_in(episodes, most)
    ):
        yield from cells
        return
    lengths = episodes.stop - episodes.start
    counts = np.maximum(1, np.rint(lengths / (EXCERPT_S * episodes.fs)).astype(int))
    counts[lengths < _SHORTEST_S * episodes.fs] = 0
    ends = np.cumsum(counts)
    chosen = min(counts.sum(), most)
    for pick in range(chosen):
        number = int((pick + 0.5) * counts.sum() / chosen)
        row = np.searchsorted(ends, number, "right")
        length = int(lengths[row] // counts[row])
        start = int(episodes.stop[row] - (ends[row] - number) * length)
        yield start, start + length


def _cells_in(episodes: Episodes, most: int) -> list[tuple[int, int]]:
    """So many cells of a fixed grid, or none if most of the time is in episodes too short for one.

    Each cell has a fixed rank, so an edit changes no choice but that of the cells which it touches.
    """
    length = round(EXCERPT_S * episodes.fs)
    first, stop = -(-episodes.start // length), episodes.stop // length
    cells = np.concatenate([np.arange(*ends) for ends in zip(first, stop, strict=True)])
    if len(cells) < most or 2 * len(cells) * length < (episodes.stop - episodes.start).sum():
        return []
    chosen = np.sort(cells[np.argsort(cells * _GOLDEN % 1)[:most]])
    return [(cell * length, (cell + 1) * length) for cell in chosen.tolist()]
