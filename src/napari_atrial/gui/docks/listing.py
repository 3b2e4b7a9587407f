"""A table of marks as the rows and columns that a person sees, filtered and sorted."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...model import Beats, Episodes, Marks
from ...model.clock import clock
from ...report.wording import shown
from ..canvas.times import time_text
from ..state.editing import CLASS_OF_LABEL, is_doubtful

FILTERS = ("All", "In view", "Doubtful", "By you")
"""Beside these, each label is a filter."""
PREMATURE = "premature atrial (S)"


class Column(NamedTuple):
    """`values` has what to sort each mark by, and `text` gives the cell for a mark's row in its table."""

    values: np.ndarray
    text: Callable[[int], str]


def columns_of(
    table: Marks, residue: np.ndarray | None, classes: np.ndarray | None = None, began_s: float | None = None
) -> dict[str, Column]:
    """With the time of day at which the record began, the times are a clock's."""

    def interval(seconds: np.ndarray) -> Column:
        if isinstance(table, Episodes):
            return Column(seconds, lambda row: clock(seconds[row], 1))
        return Column(seconds, lambda row: f"{seconds[row] * 1000:.0f} ms" if seconds[row] >= 0 else "–")

    columns = {"Time": Column(table.anchor, lambda row: time_text(table.anchor[row] / table.fs, 3, began_s))}
    if isinstance(table, Beats):
        columns["RR"] = interval(np.diff(table.time, prepend=np.nan))
    else:
        columns["Length"] = interval((table.last - table.first) / table.fs)
    labels = table.label
    if isinstance(table, Beats) and classes is not None:
        is_implied = np.any(
            [(labels == name) & (classes == its) for name, its in CLASS_OF_LABEL.items()], axis=0
        )

        labels = np.where(is_implied, labels, np.strings.add(np.strings.add(labels, " "), classes))
    columns["Label"] = Column(labels, lambda row: str(labels[row]))
    columns["Conf."] = Column(
        table.confidence,
        lambda row: "by you" if table.manual[row] else shown(round(table.confidence[row], 2)),
    )
    if residue is not None:
        columns["Residue"] = Column(residue, lambda row: shown(residue[row], 2))
    return columns


def in_view(table: Marks, span: tuple[float, float]) -> np.ndarray:
    return (table.last >= span[0] * table.fs) & (table.first <= span[1] * table.fs)


def listed(
    table: Marks,
    only: str,
    span: tuple[float, float],
    by: Column,
    ascending: bool,
    classes: np.ndarray | None = None,
) -> np.ndarray:
    """The rows of the marks that pass a filter, in order. Those with no value come last either way."""
    passing = {
        "All": lambda: np.ones(len(table), bool),
        "In view": lambda: in_view(table, span),
        "Doubtful": lambda: is_doubtful(table),
        "By you": lambda: table.manual,
        PREMATURE: lambda: np.zeros(len(table), bool) if classes is None else classes == "S",
    }
    rows = np.flatnonzero(passing[only]() if only in passing else table.label == only)
    values = by.values[rows]
    if values.dtype.kind == "U":
        values = np.unique_inverse(values).inverse_indices
    return rows[np.argsort(values if ascending else -values, kind="stable")]
