"""The parts of the report that a long record needs: the hours, the strips that matter, and AF's onsets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..conduction.onsets import BEFORE_S, Early, onsets
from ..conduction.summary import PAUSE_S, SHORTEST_RUN, pause_rows, premature_runs
from ..gaps import merged
from ..model import Recording
from ..model.clock import clock, lasting
from ..pipeline.analysis import Analysis
from ..pipeline.summary import Span
from ..pipeline.tables import HOUR_KEYS, hour_rows, past_midnight_s, time_of_day
from ..rhythm.counted import only
from ..rhythm.summary import unbroken
from . import style
from .figure import main_leads
from .markup import figure, picture, remark, table, tag
from .panels import Drawing, panels_of
from .rendering import TIME_OF_DAY, Panel
from .wording import heading, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONG_S = 120.0
"""From this length on, one strip cannot stand for the record."""
_PERIODS = (
    (2 * 3600, 3600, "By the hour"),
    (3600, 600, "Each 10 minutes"),
    (900, 300, "Each 5 minutes"),
    (0, 60, "By the minute"),
)
"""From how long a record, the length of a row of its table, and its heading."""
_BARS = {
    "af_burden_percent": style.label_colour("fibrillation"),
    "flutter_burden_percent": style.label_colour("flutter"),
    "premature_atrial_beats": style.label_colour("S"),
}
_LINES = ("ventricular_rate_bpm", "dominant_frequency_hz")
_MOST_EPISODES, _MOST_COUPLINGS = 3, 4
_STRIP_S, _LONGEST_STRIP_S, _STRIP_MARGIN_S = 10.0, 30.0, 2.0
_STRIP_MARKS = ("beats", "waves", "episodes")
_STRIP_DOTS_PER_INCH = 160
_DAY_S = 86400


def sections(analysis: Analysis) -> Iterator[str]:
    """Those of a long record that has been analysed."""
    whole = Span.of(analysis)
    yield from _by_the_hour(analysis)
    yield from _episode_strips(whole)
    yield from _pauses(whole)
    yield from _longest_run(whole)
    yield from _before_onsets(whole)


def when(ecg: Recording, seconds: float, decimals: int = 0) -> str:
    """A time in the record: the time of day if that is known, with the day if there are several."""
    if (time := time_of_day(ecg, seconds)) is None:
        return clock(seconds, decimals)
    day = 1 + int((past_midnight_s(ecg) + seconds + 0.5) // _DAY_S)
    return f"day\N{NBSP}{day},\N{NBSP}{time}" if ecg.duration > _DAY_S else time


def on_clock(ecg: Recording, panels: Sequence[Panel]) -> list[Panel]:
    """The panels of a long record with `when`'s times on their axes."""
    if ecg.duration < LONG_S:
        return list(panels)
    axis = ("Time from the start" if ecg.start_time is None else TIME_OF_DAY, past_midnight_s(ecg))
    return [replace(panel, clock=axis) for panel in panels]


def _by_the_hour(analysis: Analysis) -> Iterator[str]:
    ecg = analysis.ecg
    length_s, called = next(period[1:] for period in _PERIODS if ecg.duration >= period[0])
    rows = hour_rows(analysis, length_s)
    columns = {key: np.array([row[key] for row in rows], float) for key in ("start_s", "stop_s", *HOUR_KEYS)}
    keys = [key for key in HOUR_KEYS if key == "af_burden_percent" or np.nansum(columns[key]) > 0]
    panels = [_hours_panel(key, columns) for key in keys if key in (*_BARS, *_LINES)]
    yield from figure(called, on_clock(ecg, panels))
    cells = ([when(ecg, row["start_s"]), *(_rounded(key, row[key]) for key in keys)] for row in rows)
    yield table(["From", *map(heading, keys)], cells, "small")
    yield remark("A dash is no value: the rhythm could not be read, or has no such measure.")


def _rounded(key: str, value: Any) -> Any:
    return round(value) if key.endswith(("_s", "_bpm")) and value is not None else value


def _hours_panel(key: str, columns: dict[str, np.ndarray]) -> Panel:
    start, stop, values = columns["start_s"], columns["stop_s"], columns[key]

    def draw(axes: Axes) -> None:
        middle, width = (start + stop) / 2, stop - start
        if key in _BARS:
            axes.bar(middle, np.nan_to_num(values), 0.9 * width, color=_BARS[key])
            axes.set_ylim(0, 100 if key.endswith("percent") else None)
            axes.locator_params("y", integer=True, nbins=3)
        else:
            axes.plot(middle, values, "o-", color=style.ATRIAL, lw=0.8, ms=3)
            axes.margins(y=0.3)

    return Panel(heading(key), 0.55, (0.0, float(stop[-1])), draw)


def _episode_strips(whole: Span) -> Iterator[str]:
    ecg, episodes = whole.ecg, merged(only(whole.episodes, "fibrillation", "flutter"))
    longest = episodes.take(np.argsort(episodes.start - episodes.stop, kind="stable")[:_MOST_EPISODES])
    if len(longest):
        yield tag("h2", "Onset and end of the longest episodes")
    for start, stop, label in zip(longest.start, longest.stop, longest.label, strict=True):
        place = f"from {when(ecg, start / ecg.fs)} to {when(ecg, stop / ecg.fs)}"
        yield tag("h3", f"{label.capitalize()} {place}, lasting {lasting((stop - start) / ecg.fs)}")
        for name, sample, beyond in (("Onset", start, start - 1), ("End", stop, stop)):
            if not 0 <= beyond < len(ecg):
                yield remark(f"Its {name.lower()} lies outside the record.")
                continue
            is_seen = whole.episodes.label_at(beyond) != "undetermined"
            title = name if is_seen else f"{name} of its readable part"
            yield from _strip(whole.analysis, title, sample / ecg.fs, sample / ecg.fs)


def _pauses(whole: Span) -> Iterator[str]:
    """A long RR interval may be left undetermined, since beats may be lost in it. The reader must see it."""
    time, samples = whole.beats.time, whole.beats.samples
    rr, rows = np.diff(time), pause_rows(whole.beats, whole.episodes)
    yield tag("h2", "Longest pause")
    if len(rows):
        row = rows[rr[rows].argmax()]
        yield from _strip(whole.analysis, f"{rr[row]:.1f} s", time[row], time[row + 1])
    else:
        yield remark(f"No pause of {PAUSE_S:g} s or more was found in the readable time.")
    longer = (
        (rr > rr[rows].max(initial=PAUSE_S)) & (rr < _LONGEST_STRIP_S) & unbroken(samples, whole.episodes)[1:]
    )
    for row in sorted(np.flatnonzero(longer), key=lambda row: -rr[row]):
        if np.isfinite(whole.ecg.signal[samples[row] : samples[row + 1]]).any(axis=1).all():
            title = f"Not counted, since its rhythm is undetermined: a pause or lost beats of {rr[row]:.1f} s"
            yield from _strip(whole.analysis, title, time[row], time[row + 1])
            break


def _longest_run(whole: Span) -> Iterator[str]:
    time, runs = whole.beats.time, premature_runs(whole.beats, whole.beat_class, whole.episodes)
    first, stop = max(runs.tolist(), key=np.ptp, default=(0, 0))
    yield tag("h2", "Longest atrial run")
    if stop - first >= SHORTEST_RUN:
        rate = 60 * (stop - first - 1) / (time[stop - 1] - time[first])
        yield from _strip(
            whole.analysis, f"{stop - first} beats at {rate:.0f} a minute", time[first], time[stop - 1]
        )
    else:
        yield remark(
            f"No run of {SHORTEST_RUN} or more premature atrial beats was found in the readable time."
        )


def _strip(analysis: Analysis, title: str, start_s: float, stop_s: float) -> Iterator[str]:
    """The ECG round an event, which is marked. Of a long one it shows the beginning."""
    ecg = analysis.ecg
    length = float(np.clip(stop_s - start_s + 2 * _STRIP_MARGIN_S, _STRIP_S, _LONGEST_STRIP_S))
    first = min((start_s + stop_s - length) / 2, start_s - _STRIP_MARGIN_S)
    first = float(np.clip(round(first, 3), 0, ecg.duration - length))
    drawing = Drawing(analysis, (first, first + length), main_leads(analysis), marks=_STRIP_MARKS)
    (panel,) = on_clock(ecg, panels_of(drawing, ["filtered"]))

    def draw(axes: Axes) -> None:
        panel.draw(axes)
        for seconds in {start_s, stop_s}:
            axes.axvline(seconds, color=style.ATRIAL, lw=0.8, ls="--")

    yield tag("p", f"{title}, at {when(ecg, start_s)}", "strip")
    yield picture([replace(panel, title=" ", draw=draw)], _STRIP_DOTS_PER_INCH, title)


def _before_onsets(whole: Span) -> Iterator[str]:
    found = list(onsets(whole.episodes, whole.beats, whole.beat_class, whole.conduction))
    if not found:
        return
    yield tag("h2", f"The {BEFORE_S:g} s before each AF onset")
    blocked = [sum(one.is_blocked for one in onset.early) for onset in found]
    beats = [len(onset.early) - count for onset, count in zip(found, blocked, strict=True)]
    yield tag(
        "p",
        f"Onsets seen: {len(found)}. After a premature atrial beat: {np.count_nonzero(beats)}. "
        f"After a blocked premature P wave: {np.count_nonzero(blocked)}.",
    )
    rows = [
        [
            when(whole.ecg, o.time_s, 1),
            round(o.seen_s, 1),
            o.rate_bpm and round(o.rate_bpm),
            *counts,
            o.ventricular_beats,
            _couplings(o.early),
        ]
        for o, *counts in zip(found, beats, blocked, strict=True)
    ]
    heads = ["Onset", "Seen (s)", "Rate (/min)", "Premature atrial beats", "Blocked", "Ventricular beats"]
    yield table([*heads, "Coupling, and time before the onset"], rows, "small")
    yield remark(
        "Coupling is from the P wave before, or is the RR interval where a wave was not seen. "
        "An onset is placed to within a few beats, so the beat that set AF off may lie inside the episode."
    )


def _couplings(early: Sequence[Early]) -> str:
    words = [
        f"{'blocked ' * one.is_blocked}{'RR ' * one.is_rr}{shown(one.coupling_ms)} ms, {one.before_s:.1f} s"
        for one in early[-_MOST_COUPLINGS:]
    ]
    return "… " * (len(early) > _MOST_COUPLINGS) + "; ".join(words)
