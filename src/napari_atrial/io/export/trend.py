"""A frequency trend as a CSV file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...model import Trend, WriteError
from ...model.spectra import TREND_HEADINGS
from ..errors import reading
from ..recognition import check_not_a_recording
from ..safety import Paths, atomic_path, plain_text
from ..text.records import read_export
from ..text.writing import csv_bytes

_LONGEST_BLANK_S = 3600


def write_trend(trend: Trend, path: str | Path, *, protect: Paths = ()) -> Path:
    """Write one row for each time, with an empty cell where the signal supports no value.

    Of an hour or more with no value at all, only the first and the last row are written.

    Parameters
    ----------
    trend : Trend
        From `track_frequency` or an analysis.
    path : str or Path
        Ends in .csv.
    protect : iterable of paths
        Files that must not be overwritten.

    Returns
    -------
    Path
        The file, which appears whole or not at all.

    Raises
    ------
    WriteError
        If the file has another ending, holds a recording, is protected or cannot be written.

    Examples
    --------
    >>> import napari_atrial as na
    >>> na.write_trend(na.simulate(leads=1).trend, "trend.csv").read_text("utf-8-sig").split()[0]
    'time_s,frequency_hz,amplitude_uv,decay,quality,lead'
    """
    path = Path(path).expanduser()
    if path.suffix.lower() != ".csv":
        raise WriteError(f"Cannot write {path.name}: a trend's file must end in .csv.")
    kept = _outside_long_blanks(trend)
    rows = zip(*(getattr(trend, name)[kept].tolist() for name in TREND_HEADINGS), strict=True)
    check_not_a_recording(path)
    with atomic_path(path, protect) as temporary:
        temporary.write_bytes(
            csv_bytes([[*TREND_HEADINGS.values(), "lead"], *([*r, trend.lead] for r in rows)])
        )
    return path


def _outside_long_blanks(trend: Trend) -> np.ndarray:
    blank: Any = np.isnan([getattr(trend, name) for name in TREND_HEADINGS if name != "time"]).all(axis=0)
    kept = np.ones(len(blank), bool)
    for first, stop in np.flatnonzero(np.diff(blank, prepend=False, append=False)).reshape(-1, 2):
        kept[first + 1 : stop - 1] = trend.time[stop - 1] - trend.time[first] < _LONGEST_BLANK_S
    return kept


def read_trend(path: str | Path) -> Trend:
    """Read what `write_trend` wrote.

    Parameters
    ----------
    path : str or Path
        The CSV file.

    Returns
    -------
    Trend
        With no profile, summary or history, which the file does not hold.

    Raises
    ------
    ReadError
        If the file is missing, lacks a column, or has a word where a number belongs.

    Examples
    --------
    >>> import napari_atrial as na
    >>> na.read_trend(na.write_trend(na.simulate(leads=1).trend, "trend.csv")).lead
    'V1'
    """
    path = Path(path).expanduser()
    with reading(path.name, "a trend"):
        table = read_export(path, [*TREND_HEADINGS.values(), "lead"], "a trend")
        time, frequency, amplitude, decay, quality = (
            table.numbers(heading, required=heading == "time_s") for heading in TREND_HEADINGS.values()
        )
        return Trend(time, frequency, amplitude, decay, quality, plain_text("".join(table.cells["lead"][:1])))
