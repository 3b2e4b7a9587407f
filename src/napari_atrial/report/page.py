"""The report: one HTML file, with its figures inside it and no script."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..measures import display
from ..model import Recording, __version__
from ..model.annotations import Note
from ..model.clock import clock, lasting
from ..pipeline.analysis import Analysis, check_analysis
from ..pipeline.catalog import STEPS
from ..pipeline.settings import Span
from ..pipeline.summary import MEASURES, is_measurable
from ..pipeline.tables import episode_columns, interval_cells, span_rows
from ..rhythm.words import describe
from ..storage.sources import files_of
from . import holter
from . import measures as pictures
from .figure import main_leads, overview_panels, shown_span, signal_panels, trend_panels
from .holter import on_clock, when
from .markup import DISCLAIMER, figure, remark, table, tag, write_page
from .methods import methods_text
from .wording import BY_METHOD, HEADLINE, basis, heading, interval, shown, with_unit

_MOST_EPISODES = 100
_TRENDS_FROM_S = 60
_MEASURE_HEADS = ("Measure", "Value", "95% interval", "Rests on")


def write_report(
    analysis: Analysis, path: str | Path, *, span: Span | None = None, with_date: bool = False
) -> None:
    """Write the summary, notes, traces, time-frequency image, measures, episodes and methods as HTML.

    A record of two minutes or more also gets its figures by the hour, or by a shorter period, strips of its
    longest episodes, pause and atrial run, and what came before each onset of AF.

    Parameters
    ----------
    analysis : Analysis
        Whole, or with some steps not run.
    path : str or Path
        The file to write. It needs no other file, and no network, to be read.
    span : (float, float), optional
        Start and stop in seconds, for the traces. None shows a short record whole, and of a longer
        one, 10 s of its main rhythm.
    with_date : bool
        Whether to give the date of the recording, which can identify a patient.

    Raises
    ------
    ParameterError
        If the span is outside the recording.
    WriteError
        If the file holds a recording, or cannot be written.

    Examples
    --------
    >>> import napari_atrial as na
    >>> na.write_report(na.analyze(na.simulate(leads=1).ecg), "report.html")
    """
    check_analysis(analysis)
    row, span = {**analysis.summary, **interval_cells(analysis.intervals)}, shown_span(analysis, span)
    is_holter = analysis.ecg.duration >= holter.LONG_S and is_measurable(analysis)
    body = [
        *_heading(analysis, with_date),
        *_notes(analysis),
        *headline(row),
        *figure("The whole record", on_clock(analysis.ecg, overview_panels(analysis, span))),
        *(holter.sections(analysis) if is_holter else ()),
        *_episodes(analysis),
        *_annotations(analysis),
        *_figures(analysis, span),
        *_measures(analysis),
        *_summary(row),
        tag("h2", "Methods"),
        tag("p", methods_text(analysis), "lines"),
        *_parameters(analysis),
    ]
    write_page(f"{analysis.ecg.name}: atrial analysis", body, path, files_of(analysis.ecg.source))


def about(ecg: Recording, with_date: bool = False) -> str:
    """The recording in a sentence or two."""
    start = "" if ecg.start_time is None else f", from {ecg.start_time:%H:%M:%S}"
    start += f" on {ecg.start_date}" if with_date and ecg.start_date else ""
    units = "" if ecg.calibrated else ", uncalibrated"
    return f"{lasting(ecg.duration)} at {ecg.fs:g} Hz{units}{start}. Leads {', '.join(ecg.leads)}."


def _heading(analysis: Analysis, with_date: bool) -> Iterator[str]:
    yield tag("h1", analysis.ecg.name)
    yield remark(about(analysis.ecg, with_date))
    if analysis.summary:
        yield tag("p", describe(analysis.summary), "finding")
    yield remark(DISCLAIMER)


def _notes(analysis: Analysis) -> Iterator[str]:
    notes = list(analysis.notes)
    if analysis.stale:
        titles = {name: step.title for name, step in STEPS.items()} | {"summary": "Summary"}
        stale = ", ".join(title for step, title in titles.items() if step in analysis.stale)
        notes.insert(
            0, f"These results are out of date, since what they were made from has changed: {stale}."
        )
    if notes:
        yield f'<ul class="notes">{"".join(tag("li", note) for note in notes)}</ul>'


def headline(row: Mapping[str, Any]) -> Iterator[str]:
    """A table of the main measures, from the summary with its intervals' columns."""
    if keys := [key for key in HEADLINE if row.get(key) is not None]:
        yield table(_MEASURE_HEADS, (_measure_cells(key, row) for key in keys), "main")
        yield from [remark(f"† {BY_METHOD}")] * any(MEASURES[key].by_method for key in keys)


def _measure_cells(key: str, row: Mapping[str, Any]) -> list[str]:
    return [
        MEASURES[key].label + " †" * MEASURES[key].by_method,
        with_unit(key, row[key]),
        interval(key, row),
        basis(key, row),
    ]


def _figures(analysis: Analysis, span: Span) -> Iterator[str]:
    ecg, leads = analysis.ecg, main_leads(analysis)
    panels = signal_panels(analysis, span, leads) + trend_panels(analysis, span)
    times = [when(ecg, s, 1) if ecg.duration >= holter.LONG_S else clock(s, 1) for s in span]
    yield from figure(f"Traces from {' to '.join(times)}", on_clock(ecg, panels))
    if len(ecg.leads) > len(leads):
        yield from figure("All leads", on_clock(ecg, signal_panels(analysis, span, range(len(ecg.leads)))))


def _measures(analysis: Analysis) -> Iterator[str]:
    """Those of the kinds of wave that the record has."""
    measures = analysis.measures
    for wave in filter(None, (measures.p_wave, measures.flutter_wave)):
        panels = [pictures.averaged_panel(wave)]
        if (loop := measures.loop("P" if wave.label == "P" else "F")) is not None:
            panels.append(pictures.loop_panel(loop, wave.label))
        yield from figure(f"The {display.NAMES[wave.label]}", panels)
        by_hand = ["A person has set the markers."] * bool(wave.manual)
        yield remark(" ".join([display.caption(wave), *by_hand, *wave.notes]))
    leads = measures.leads().dropna(axis="columns", how="all")
    if len(leads.columns):
        panel = pictures.leads_panel(leads) if len(leads) > 1 else None
        yield from figure("Lead by lead", [panel]) if panel else [tag("h2", "Lead by lead")]
        leads = leads.round(display.DECIMALS).reset_index()
        yield table([display.HEADINGS[name] for name in leads], leads.to_numpy(object).tolist(), "small")
    if analysis.ecg.duration >= _TRENDS_FROM_S:
        yield from figure(
            "The indices over time", on_clock(analysis.ecg, pictures.trend_panels(measures.trends()))
        )


def _summary(row: Mapping[str, Any]) -> Iterator[str]:
    if keys := [key for key in MEASURES if row.get(key) is not None]:
        yield tag("h2", "Summary")
        rows = ([*_measure_cells(key, row), MEASURES[key].definition] for key in keys)
        yield table((*_MEASURE_HEADS, "Meaning"), rows, "measures")
        yield remark(
            f"A measure is left out where this rhythm or this signal gives it no value. † {BY_METHOD}"
        )


def _episodes(analysis: Analysis) -> Iterator[str]:
    ecg, episodes = analysis.ecg, analysis.episodes
    if episodes is None or not len(episodes):
        return
    yield tag("h2", "Episodes")
    is_other = ~np.isin(episodes.label, ("fibrillation", "flutter"))
    listed = episodes.take(np.lexsort((episodes.start - episodes.stop, is_other))[:_MOST_EPISODES])
    columns: dict[str, Any] = {
        "Rhythm": listed.label,
        "Tag": analysis.annotations.tag_at((listed.start + listed.stop) // 2),
        "From": [when(ecg, seconds, 1) for seconds in listed.time],
        "To": [when(ecg, seconds, 1) for seconds in listed.stop / ecg.fs],
        "Length": [lasting(seconds) for seconds in (listed.stop - listed.start) / ecg.fs],
    }
    if is_measurable(analysis):
        columns |= {heading(key): values for key, values in episode_columns(analysis, listed).items()}
    columns["Probability"] = listed.confidence.round(2).tolist()
    columns["Marked by"] = np.where(listed.manual, "a person", "")
    yield table(list(columns), zip(*columns.values(), strict=True), "small")
    if len(listed) < len(episodes):
        yield remark(f"These are {len(listed)} of {len(episodes)}: the longest, AF and flutter first.")


def _annotations(analysis: Analysis) -> Iterator[str]:
    ecg, noted = analysis.ecg, analysis.annotations
    if spans := span_rows(analysis) if is_measurable(analysis) else []:
        yield tag("h2", "Named spans")
        rows = (
            [
                row["name"],
                when(ecg, row["start_s"], 1),
                lasting(row["duration_s"]),
                row["rhythm"],
                *(f"{shown(row[key])} ({interval(key, row)})".removesuffix(" ()") for key in HEADLINE),
            ]
            for row in spans
        )
        yield table(["Name", "From", "Length", "Rhythm", *map(heading, HEADLINE)], rows, "small")
        yield remark("In brackets, the 95% interval.")
    if notes := noted.take((noted.label != "span") | (noted.comment != "")).rows():
        yield tag("h2", "The reader's notes")
        rows = (
            [
                row.label,
                when(ecg, row.start / ecg.fs, 1),
                _length(row, ecg.fs),
                row.lead,
                row.tag,
                row.comment,
            ]
            for row in notes
        )
        yield table(["Kind", "At", "Length", "Lead", "Tag", "Comment"], rows, "small")


def _length(note: Note, fs: float) -> str:
    seconds = (note.stop - note.start) / fs
    return f"{1000 * seconds:.0f} ms" if note.label == "caliper" else lasting(seconds) * (seconds > 0)


def _parameters(analysis: Analysis) -> Iterator[str]:
    yield tag("h2", "Parameters")
    rows = []
    for name, step in STEPS.items():
        result = analysis.result(name)
        for applied in () if result is None else (a for a in result.history if a.step == name):
            options = ", ".join(f"{option}={value}" for option, value in applied.parameters.items())
            method = f"{step.method(applied.method).title} ({applied.method})"
            rows.append((step.title, method, options or "none", applied.version))
    yield table(("Step", "Method", "Options", "Version"), rows)
    settings = analysis.settings
    for called, spans in (("Example waves", settings.seeds), ("Marked as not a wave", settings.non_waves)):
        if spans:
            yield tag("p", f"{called}: {', '.join(f'{start:.3f} to {stop:.3f} s' for start, stop in spans)}.")
    for kind, changes in analysis.corrections.items():
        if len(changes):
            yield tag("p", f"Corrected {kind}: {len(changes.added)} added, {len(changes.removed)} removed.")
    yield remark(f"Written by napari-atrial {__version__}.")
