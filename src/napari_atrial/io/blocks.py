"""Channels that were recorded at several rates, or in several runs, as one signal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from . import limits
from .stored import Exams, Stored, side_by_side
from .timing import open_gaps


def at_one_rate(columns: Sequence[np.ndarray], rates: Sequence[float]) -> tuple[np.ndarray, float]:
    """The channels side by side at the highest of their rates, and that rate."""
    fs = max(rates)
    limits.check_timing(fs)
    lengths = [round(len(values) * fs / rate) for values, rate in zip(columns, rates, strict=True)]
    limits.check_values(max(lengths) * len(columns))
    raised = [
        np.interp(np.arange(length) * rate / fs, np.arange(len(values)), values)
        if rate < fs and length
        else values
        for values, rate, length in zip(columns, rates, lengths, strict=True)
    ]
    return side_by_side(raised), fs


def joined(blocks: Sequence[Stored], starts_s: Sequence[float]) -> Stored | Exams:
    """Runs of the recorder as one signal, with any pause as a gap. A start that is not known is NaN.

    Runs that differ in their channels or rates, or that lie days apart, are recordings of their own.
    """
    first = blocks[0]
    if len(blocks) == 1:
        return first
    lengths = np.array([len(block.samples) for block in blocks])
    pauses = _pauses(first.fs, lengths, starts_s)
    is_alike = all((block.channels, block.fs) == (first.channels, first.fs) for block in blocks)
    if not is_alike or (pauses > limits.LONGEST_JUMP_S * (first.fs or 0)).any():
        return Exams.numbered(len(blocks), blocks.__getitem__)
    notes = list(dict.fromkeys(note for block in blocks for note in block.notes))
    stored = replace(first, samples=np.vstack([np.asarray(block.samples) for block in blocks]), notes=notes)
    join_in_time(stored, np.r_[0, np.cumsum(lengths)], starts_s)
    return stored


def join_in_time(stored: Stored, edges: np.ndarray, starts_s: Sequence[float]) -> None:
    """Open a gap for each pause between the runs of rows that `edges` bound."""
    pauses = _pauses(stored.fs, np.diff(edges), starts_s)
    skipped = np.where(pauses >= 1, np.rint(pauses), 0)
    if skipped.any():
        open_gaps(stored, edges, skipped)
    if not (pauses > -1).all():
        stored.notes.append(
            f"The {len(starts_s)} blocks were joined end to end, so an interval across a join may be false."
        )


def _pauses(fs: float | None, lengths: np.ndarray, starts_s: Sequence[float]) -> np.ndarray:
    """In samples."""
    return np.diff(starts_s) * (fs or np.nan) - lengths[:-1]
