"""The summary of a span, and tables that have it for many: each episode, or each hour."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from ..measures import intervals as bounds
from ..model import Episodes, Recording, Value
from ..model.clock import Start
from .summary import MEASURES, Span, check_measurable, summary_in

if TYPE_CHECKING:
    import pandas as pd

    from .analysis import Analysis

Row = dict[str, Any]

INTERVAL_COLUMNS = tuple(f"{key}_{end}" for key in bounds.KEYS for end in ("low", "high"))
_EPISODE_KEYS = ("ventricular_rate_bpm", "atrial_rate_bpm", "dominant_frequency_hz")
HOUR_KEYS = (
    "readable_s",
    "af_burden_percent",
    "flutter_burden_percent",
    "ventricular_rate_bpm",
    "dominant_frequency_hz",
    "premature_atrial_beats",
    "blocked_premature_waves",
    "atrial_runs",
    "pauses",
)
_HOUR_S = 3600


def intervals_in(span: Span, summary: Mapping[str, Value]) -> dict[str, bounds.Interval]:
    """The 95% interval of each measure in the span's summary that has one."""
    return bounds.intervals(summary, span.episodes, span.trend, span.conduction, span.measures)


def interval_cells(intervals: Mapping[str, bounds.Interval]) -> dict[str, Value]:
    """The intervals under `INTERVAL_COLUMNS`, with None where there is none."""
    ends = (end for key in bounds.KEYS for end in intervals.get(key, (None, None)))
    return dict(zip(INTERVAL_COLUMNS, ends, strict=True))


def measure(span: Span, intervals: bool = False) -> Row:
    """A span's summary and, if asked for, the ends of its 95% intervals."""
    summary = summary_in(span)
    return summary | interval_cells(intervals_in(span, summary)) if intervals else summary


def episode_measures(analysis: Analysis, intervals: bool) -> pd.DataFrame:
    """A row for each episode: its place, its label and its summary."""
    spans = _episode_spans(analysis, None, signals=True)
    rows = (
        _place(span) | {"label": label} | measure(span, intervals)
        for span, label in zip(spans, analysis.result("rhythm").label.tolist(), strict=True)
    )
    return _frame(rows, ["start_s", "stop_s", "label", *MEASURES, *INTERVAL_COLUMNS * intervals])


def episode_columns(analysis: Analysis, episodes: Episodes | None = None) -> dict[str, list[Value]]:
    """The rates and the frequency of each episode, or of those given. No sample is read, so it is quick."""
    rows = [summary_in(span) for span in _episode_spans(analysis, episodes, signals=False)]
    return {key: [row[key] for row in rows] for key in _EPISODE_KEYS}


def span_rows(analysis: Analysis) -> list[Row]:
    """For each span that a person has named: `name`, `start_s`, `stop_s`, its summary and its intervals."""
    named = (row for row in analysis.annotations.only("span").rows() if row.stop > row.start)
    spans = [(row.tag, Span(analysis, row.start, row.stop)) for row in named]
    return [{"name": name} | _place(span) | measure(span, intervals=True) for name, span in spans]


def hour_rows(analysis: Analysis, length_s: float = _HOUR_S) -> list[Row]:
    """The main figures of each hour, or of each span of another length. No sample is read.

    Where the time of day is known, the hours are the clock's and `clock` is the start of each.
    """
    ecg = analysis.ecg
    past_s = past_midnight_s(ecg)
    count = math.ceil((past_s % length_s + ecg.duration) / length_s)
    edges = [round((n * length_s - past_s % length_s) * ecg.fs) for n in range(1, count)]
    rows = []
    for start, stop in pairwise(sorted({0, *edges, len(ecg)})):
        span = Span(analysis, start, stop, signals=False)
        summary = summary_in(span)
        rows.append(
            _place(span) | {"clock": time_of_day(ecg, start / ecg.fs)} | {k: summary[k] for k in HOUR_KEYS}
        )
    return rows


def hourly_measures(analysis: Analysis) -> pd.DataFrame:
    """`hour_rows` as a DataFrame."""
    check_measurable(analysis)
    return _frame(hour_rows(analysis), ["start_s", "stop_s", "clock", *HOUR_KEYS])


def time_of_day(ecg: Recording, seconds: float) -> str | None:
    """The clock at a time in the record, as "14:05:00", if it is known."""
    time = Start(ecg.start_time, None).after(seconds + 0.5)[0]
    return None if time is None else f"{time:%H:%M:%S}"


def past_midnight_s(ecg: Recording) -> float:
    """The time of day at which the record starts, or 0 if it is not known."""
    time = ecg.start_time
    return 0 if time is None else 3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6


def _episode_spans(analysis: Analysis, episodes: Episodes | None, *, signals: bool) -> list[Span]:
    check_measurable(analysis)
    episodes = analysis.result("rhythm") if episodes is None else episodes
    return [
        Span(analysis, *ends, signals)
        for ends in zip(episodes.start.tolist(), episodes.stop.tolist(), strict=True)
    ]


def _place(span: Span) -> Row:
    return {"start_s": span.start / span.ecg.fs, "stop_s": span.stop / span.ecg.fs}


def _frame(rows: Iterable[Mapping[str, Any]], columns: list[str]) -> pd.DataFrame:
    """The rows as a table. A column with no value at all is of NaN, so that it can be averaged."""
    import pandas as pd

    table = pd.DataFrame(list(rows), columns=columns)
    return table.astype({name: float for name in columns if table[name].isna().all()})
