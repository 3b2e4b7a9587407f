"""The summary: one row of figures for a record, or for any span of it. A new group is registered here.

A group is a module with `MEASURES`, which describes its keys, and `summarise`, which gives their values.
The arguments of `summarise` say by their names which attributes of a `Span` it is given, and one named
`summary` is given the values of the groups before it. A key that it leaves out has no value.
"""

from __future__ import annotations

import inspect
import math
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from ..measures.record import AtrialMeasures
from ..model import Beats, Conduction, Episodes, Measure, ParameterError, Recording, Trend, Value, Waves
from ..model.spectra import trend_between
from ..rhythm.counted import counted_episodes

if TYPE_CHECKING:
    from .analysis import Analysis

_GROUPS = tuple(
    import_module(f"napari_atrial.{name}")
    for name in [
        "rhythm.summary",
        "conduction.summary",
        "measures.summary",
        "rhythm.basis",
        "conduction.counts",
        "conduction.measured",
    ]
)
_ARGUMENTS = [tuple(inspect.signature(group.summarise).parameters) for group in _GROUPS]
_NEEDED = ("filtered", "beats", "atrial", "trend", "waves", "episodes")

MEASURES: dict[str, Measure] = {key: measure for group in _GROUPS for key, measure in group.MEASURES.items()}


def summary_of(analysis: Analysis) -> dict[str, Value]:
    """The summary of the whole record."""
    return summary_in(Span(analysis, 0, len(analysis.ecg)))


def summary_in(span: Span) -> dict[str, Value]:
    """A value for each key of `MEASURES`, or None where it has no meaning or the signal supports none."""
    summary: dict[str, Value] = dict.fromkeys(MEASURES)
    for group, names in zip(_GROUPS, _ARGUMENTS, strict=True):
        summary |= group.summarise(*(summary if n == "summary" else getattr(span, n) for n in names))
    return summary


@dataclass(frozen=True, eq=False)
class Span:
    """An analysis from sample `start` up to `stop`. It has all its attributes, with the tables cut to fit.

    Excluded time lies in none of its `episodes`, so a measure counts only what does. Without `signals`, no
    sample is read, and the measures that need samples have no value.
    """

    analysis: Analysis
    start: int
    stop: int
    signals: bool = True

    @classmethod
    def of(cls, analysis: Analysis, start_s: Any = 0, stop_s: Any = None, *, signals: bool = True) -> Span:
        """The part of a span in seconds that lies in the record, which must have been analysed."""
        ecg = analysis.ecg
        check_measurable(analysis)
        stop_s = ecg.duration if stop_s is None else stop_s
        for seconds in (start_s, stop_s):
            if not isinstance(seconds, int | float | np.integer | np.floating) or math.isnan(seconds):
                raise ParameterError(f"Give a span's start and stop in seconds, not as {seconds!r}.")
        if stop_s <= start_s:
            raise ParameterError(
                f"A span must stop after it starts, and this is {start_s:g} to {stop_s:g} s."
            )
        start, stop = (round(float(np.clip(s * ecg.fs, 0, len(ecg)))) for s in (start_s, stop_s))
        if start == stop:
            raise ParameterError(
                f"The span {start_s:g} to {stop_s:g} s holds no sample of the recording, "
                f"which lasts {ecg.duration:g} s."
            )
        return cls(analysis, start, stop, signals)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.analysis, name)

    @property
    def duration_s(self) -> float:
        return (self.stop - self.start) / self.analysis.ecg.fs

    @cached_property
    def episodes(self) -> Episodes:
        whole = self.analysis
        episodes = whole.episodes or Episodes.empty(whole.ecg.fs)
        excluded = whole.annotations.excluded if whole.corrections else np.empty((0, 2))
        return counted_episodes(episodes, self.start, self.stop, excluded, whole.ecg, whole.beats)

    @cached_property
    def beats(self) -> Beats:
        return self._cut(self.analysis.beats)

    @cached_property
    def waves(self) -> Waves:
        return self._cut(self.analysis.waves)

    @cached_property
    def conduction(self) -> Conduction:
        return self._cut(self.analysis.conduction)

    @cached_property
    def trend(self) -> Trend:
        trend, fs = self.analysis.result("frequency"), self.ecg.fs
        return trend if self._is_whole else trend_between(trend, self.start / fs, self.stop / fs)

    @property
    def beat_class(self) -> np.ndarray:
        rows = np.searchsorted(self.analysis.result("beats").samples, [self.start, self.stop])
        return np.asarray(self.analysis.beat_class)[slice(*rows)]

    @property
    def atrial(self) -> Recording | None:
        return self.analysis.atrial if self.signals else None

    @cached_property
    def measures(self) -> AtrialMeasures:
        whole = self.analysis.measures
        return whole if self._is_whole and self.signals else whole._within(self.episodes, self.signals)

    @property
    def _is_whole(self) -> bool:
        return self.stop - self.start == len(self.analysis.ecg)

    def _cut(self, marks: Any) -> Any:
        return marks if self._is_whole else marks.between(self.start, self.stop)


def is_measurable(analysis: Analysis) -> bool:
    """Whether it has every result that the summary is made from."""
    return all(getattr(analysis, name) is not None for name in _NEEDED)


def check_measurable(analysis: Analysis) -> None:
    if not is_measurable(analysis):
        raise ParameterError("There is nothing to measure until the recording has been analysed.")
