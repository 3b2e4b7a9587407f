"""Results along time and frequency."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from .history import Applied
from .results import Result

if TYPE_CHECKING:
    import pandas as pd

TREND_HEADINGS = {
    "time": "time_s",
    "frequency": "frequency_hz",
    "amplitude": "amplitude_uv",
    "decay": "decay",
    "quality": "quality",
}
TREND_COLUMNS = ("frequency", "amplitude", "decay", "quality")


@dataclass(frozen=True, eq=False)
class TimeFrequency(Result):
    """One lead's power over time and frequency, as `time_frequency` gives it.

    Attributes
    ----------
    power : ndarray, shape (time, frequency)
        On the method's own scale, with NaN in gaps.
    time : ndarray
        In seconds, evenly spaced.
    frequency : ndarray
        In Hz, rising.
    lead : str
        The lead's name.
    logarithmic : bool
        Whether the frequencies rise in equal ratios, and not in equal steps.
    history : sequence of Applied
        The steps that made it: each has `step`, `method`, `parameters` and `version`.
    notes : sequence of str
        Reasons to doubt it, each a sentence.
    """

    power: np.ndarray
    time: np.ndarray
    frequency: np.ndarray
    lead: str
    logarithmic: bool = False
    history: tuple[Applied, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Trend(Result):
    """The atrial frequency of one lead over time, NaN wherever the signal supports no value.

    Attributes
    ----------
    time : ndarray
        In seconds. The next four have one value for each.
    frequency : ndarray
        In Hz.
    amplitude : ndarray
        The f waves' peak amplitude in µV. NaN for an uncalibrated signal.
    decay : ndarray
        γ, by which each harmonic's amplitude falls as exp(-γ).
    quality : ndarray
        κ, the height of the first two spectral peaks over the trough between them.
    lead : str
        The lead's name.
    profile : ndarray, shape (time, frequency), or None
        The spectral profile at each time, where the method has one.
    profile_frequency : ndarray or None
        Its frequencies in Hz.
    summary : mapping of str to float or None
        The method's own means over the record, with units in their names.
    history : sequence of Applied
        The steps that made it: each has `step`, `method`, `parameters` and `version`.
    notes : sequence of str
        Reasons to doubt it, each a sentence.
    """

    time: np.ndarray
    frequency: np.ndarray
    amplitude: np.ndarray
    decay: np.ndarray
    quality: np.ndarray
    lead: str
    profile: np.ndarray | None = None
    profile_frequency: np.ndarray | None = None
    summary: Mapping[str, float | None] = field(default_factory=dict)
    history: tuple[Applied, ...] = ()
    notes: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """The trend as a pandas DataFrame, with a row for each time and the columns of its CSV file."""
        import pandas as pd

        columns = {heading: getattr(self, name) for name, heading in TREND_HEADINGS.items()}
        return pd.DataFrame(columns).assign(lead=self.lead)


def trend_between(trend: Trend, start_s: float, stop_s: float) -> Trend:
    """The rows from `start_s` up to, and not including, `stop_s`."""
    rows = slice(*np.searchsorted(trend.time, [start_s, stop_s]))
    columns = {name: getattr(trend, name)[rows] for name in ("time", *TREND_COLUMNS)}
    return trend.replace(profile=None if trend.profile is None else trend.profile[rows], **columns)
