"""Several methods of one step on the same span, to be drawn one under another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...model import Marks, Progress, Recording, SignalError
from ...pipeline.analysis import Analysis
from ...pipeline.catalog import STEPS
from ...pipeline.compare import Comparison, compare_methods
from ...pipeline.preview import preview
from ...pipeline.settings import Settings, Span
from .padding import on_record_axis

CONTESTED = {"cancel": "Cancellation", "beats": "Beat detectors", "waves": "Wave detectors"}
"""The steps whose methods can be compared."""


class Entry(NamedTuple):
    """One row. `trace` has a value for each sample of the span, and `marks` are on the record's time axis.

    The true signal of a simulation is a row with no `method`.
    """

    method: str
    title: str
    trace: np.ndarray | None = None
    marks: Marks | None = None
    measured: Comparison | None = None
    error: str = ""


@dataclass(frozen=True, eq=False)
class Contest:
    step: str
    ecg: Recording
    span: Span
    lead: str
    entries: Sequence[Entry]

    @cached_property
    def excerpt(self) -> Recording:
        """The span, with a column for each entry."""
        first, last = _samples(self.ecg, self.span)
        traces = [np.full(last - first, np.nan) if e.trace is None else e.trace for e in self.entries]
        titles, calibrated = [e.title for e in self.entries], self.ecg.calibrated and self.step == "cancel"
        return Recording(np.column_stack(traces), self.ecg.fs, titles, calibrated=calibrated)

    @cached_property
    def signal(self) -> Recording:
        """The excerpt at its place in the record."""
        return on_record_axis(self.excerpt, _samples(self.ecg, self.span)[0], self.ecg)


def settings_for(analysis: Analysis, step: str, method: str) -> Settings:
    """The method in use has its options as they are set, and any other has its defaults."""
    settings = analysis.settings
    return settings if settings.choice(step).method == method else settings.using(step, method)


def entries_of(
    analysis: Analysis,
    step: str,
    methods: Sequence[str],
    span: Span,
    lead: str,
    truth: Recording | None,
    progress: Progress,
) -> list[Entry]:
    """Work for another thread. A method that refuses the record has an entry that says why."""
    if step != "cancel":
        return [_detected(analysis, step, method, span, progress) for method in methods]
    part = cropped(analysis, span)
    results = compare_methods(
        part.replace(beats=None),
        methods,
        lead=lead,
        beats=part.beats,
        truth=truth and truth.crop(*span),
        settings=replace(analysis.settings, seeds=(), non_waves=()),
        progress=progress,
    )
    return [
        Entry(r.method, STEPS[step].method(r.method).title, _trace(r.atrial), measured=r, error=r.error)
        for r in results
    ]


def cropped(analysis: Analysis, span: Span) -> Recording:
    """A span of the ECG, which carries its beats if they are up to date."""
    return analysis.ecg.replace(beats=analysis.beats if analysis.is_current("beats") else None).crop(*span)


def true_entry(truth: Recording, span: Span, lead: str) -> Entry:
    return Entry("", "True atrial signal", _trace(truth.crop(*span).pick([lead])))


def _detected(analysis: Analysis, step: str, method: str, span: Span, progress: Progress) -> Entry:
    """A detector's own marks, without the person's changes to them."""
    progress(0)
    title, (first, last) = STEPS[step].method(method).title, _samples(analysis.ecg, span)
    corrections = {kind: made for kind, made in analysis.corrections.items() if kind != STEPS[step].result}
    start = replace(analysis, settings=settings_for(analysis, step, method), corrections=corrections)
    try:
        marks = on_record_axis(*preview(start, step, *span), analysis.ecg)
    except SignalError as error:
        return Entry(method, title, error=str(error))
    trace = _trace(getattr(marks, "emphasised", None), slice(first, last))
    if trace is not None:  # each detector has its own unit
        trace = trace / (np.fmax.reduce(np.abs(trace)) or 1.0)
    return Entry(method, title, trace, marks.between(first, last))


def _trace(signal: Recording | None, rows: Any = slice(None)) -> np.ndarray | None:
    return None if signal is None else np.asarray(signal.signal[rows, 0])


def _samples(ecg: Recording, span: Span) -> tuple[int, int]:
    return round(span[0] * ecg.fs), min(len(ecg), round(span[1] * ecg.fs))
