"""Laying out an analysis's results as panels, one above the other."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io.safety import atomic_path
from ..model import ParameterError
from ..pipeline.analysis import Analysis
from ..pipeline.checks import check_analysis
from ..pipeline.settings import Span, as_spans
from ..storage.sources import files_of
from . import style, traces, trends

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS = ("png", "svg", "pdf")
_WIDTH_INCHES = 7.2  # two columns of a journal
_DOTS_PER_INCH = 300
_STRIP_S = 10
_TIME_UNITS = ((3 * 3600, 3600, "h"), (300, 60, "min"), (0, 1, "s"))  # from how long a span, size, name
_drawing = threading.Lock()  # matplotlib's settings belong to the whole process


@dataclass(frozen=True)
class Panel:
    """`draw` is given the axes, and the seconds in one unit of their time."""

    title: str
    inches: float
    span: Span
    draw: Callable[[Axes, float], None]


def save_figure(
    analysis: Analysis,
    path: str | Path,
    *,
    span: Span | None = None,
    leads: Sequence[str | int] | None = None,
) -> None:
    """Draw the results that an analysis has, at the width of a journal's page.

    Args:
        analysis: whole, or with some steps not run.
        path: ends in .png, .svg or .pdf.
        span: (start, stop) in seconds. None draws a short record whole, and of a longer one, 10 s
            of its main rhythm above an overview.
        leads: names or indices. None draws the analysis's lead and one other.
    """
    check_analysis(analysis)
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise ParameterError(f"A figure's name must end in .png, .svg or .pdf, and {path.name} does not.")
    if leads is None:
        columns = main_leads(analysis)
    else:
        columns = [
            analysis.ecg.lead_index(lead) for lead in ([leads] if isinstance(leads, str | int) else leads)
        ]
    if not columns:
        raise ParameterError("leads must name at least one lead.")
    shown = shown_span(analysis, span)
    overview = overview_panels(analysis, shown) if span is None else []
    picture = rendered(
        signal_panels(analysis, shown, columns) + (overview or trend_panels(analysis, shown)), kind
    )
    with atomic_path(path, files_of(analysis.ecg.source)) as temporary:
        temporary.write_bytes(picture)


def main_leads(analysis: Analysis) -> list[int]:
    ecg, measured = analysis.ecg, analysis.trend or analysis.spectrum
    first = ecg.lead_index(analysis.settings.lead if measured is None else measured.lead)
    others = [ecg.leads.index(name) for name in ("II", "V1", *ecg.leads) if name in ecg.leads]
    return sorted([first, *[lead for lead in others if lead != first][:1]])


def shown_span(analysis: Analysis, span: Span | None) -> Span:
    """The part of `span` that is in the record. For None, a strip that shows the rhythm of interest."""
    duration = analysis.ecg.duration
    if span is not None:
        spans = as_spans(span, "span")
        if len(spans) != 1:
            raise ParameterError(f"span must be one (start, stop) in seconds, not {span!r}.")
        start, stop = max(spans[0][0], 0.0), min(spans[0][1], duration)
        if (stop - start) * analysis.ecg.fs < 2:
            raise ParameterError(
                f"The span {spans[0][0]:g} to {spans[0][1]:g} s is outside the recording, "
                f"which lasts {duration:g} s."
            )
        return start, stop
    if duration <= 1.5 * _STRIP_S:
        return 0.0, duration
    middle, episodes = 0.0, analysis.episodes
    if episodes is not None and len(episodes):
        interest = np.isin(episodes.label, ("fibrillation", "flutter")) * 1 - (
            episodes.label == "undetermined"
        )
        longest = np.lexsort((episodes.stop - episodes.start, interest))[-1]
        middle = (episodes.start[longest] + episodes.stop[longest]) / 2 / episodes.fs
    start = float(np.clip(round(middle - _STRIP_S / 2), 0, duration - _STRIP_S))
    return start, start + _STRIP_S


def signal_panels(analysis: Analysis, span: Span, leads: Sequence[int]) -> list[Panel]:
    """The ECG and the atrial signal over a span, with their marks."""
    ecg = analysis.ecg if analysis.filtered is None else analysis.filtered
    is_paper = span[1] - span[0] <= traces.PAPER_S
    inches = 0.5 + 0.45 * len(leads)

    def draw_ecg(axes: Axes, unit_s: float) -> None:
        traces.draw_traces(axes, ecg, leads, span, unit_s, style.INK)
        if is_paper:
            traces.draw_paper(axes, span, ecg.calibrated)
        if is_paper and analysis.beats is not None:
            traces.draw_beats(axes, analysis.beats, span)
        if is_paper and analysis.waves is not None and analysis.atrial is None:
            traces.draw_waves(axes, analysis.waves, span)

    def draw_atrial(axes: Axes, unit_s: float) -> None:
        traces.draw_traces(axes, analysis.result("cancel"), leads, span, unit_s, style.ATRIAL)
        if is_paper and analysis.waves is not None:
            traces.draw_waves(axes, analysis.waves, span)

    title = "ECG" if analysis.filtered is None else "Filtered ECG"
    panels = [Panel(title + _outdated(analysis, "filter", "beats"), inches, span, draw_ecg)]
    if analysis.atrial is not None:
        band = ", ±2 SD" if is_paper and analysis.atrial.uncertainty is not None else ""
        title = f"Atrial signal{_method(analysis, 'cancel')}{band}{_outdated(analysis, 'cancel', 'waves')}"
        panels.append(Panel(title, inches, span, draw_atrial))
    return panels


def overview_panels(analysis: Analysis, marked: Span) -> list[Panel]:
    """The frequencies and the rhythm of the whole record, unless the marked span is all of it."""
    whole = (0.0, analysis.ecg.duration)
    return [] if marked == whole else trend_panels(analysis, whole, marked)


def trend_panels(analysis: Analysis, span: Span, marked: Span | None = None) -> list[Panel]:
    """The frequencies and the rhythm over a span, within which another may be marked."""

    def draw_frequency(axes: Axes, unit_s: float) -> None:
        if analysis.spectrum is not None:
            trends.draw_image(axes, analysis.spectrum, span, unit_s)
        if analysis.trend is not None:
            trends.draw_trend(axes, analysis.trend, unit_s, analysis.spectrum is not None)

    def draw_rhythm(axes: Axes, unit_s: float) -> None:
        if analysis.episodes is not None:
            trends.draw_episodes(axes, analysis.episodes, unit_s)
        if analysis.beats is not None:
            trends.draw_heart_rate(axes, analysis.beats, analysis.episodes, span, unit_s)
        else:
            axes.set_yticks([])
        if marked is not None:
            axes.axvspan(*np.divide(marked, unit_s), fill=False, lw=0.8, color=style.ATRIAL, label="strip")

    panels, whole = [], "" if marked is None else ", whole record"
    if measured := analysis.spectrum or analysis.trend:
        made = "Atrial frequency" if analysis.spectrum is None else "Time-frequency image"
        title = f"{made} of {measured.lead}{whole}{_outdated(analysis, 'spectrum', 'frequency')}"
        panels.append(Panel(title, 1.7, span, draw_frequency))
    if analysis.episodes is not None or (analysis.beats is not None and marked is not None):
        panels.append(
            Panel(f"Heart rate and rhythm{whole}{_outdated(analysis, 'rhythm')}", 1.1, span, draw_rhythm)
        )
    return panels


def _method(analysis: Analysis, step: str) -> str:
    return "".join(f" ({a.method})" for a in analysis.result(step).history[-1:] if a.step == step)


def _outdated(analysis: Analysis, *steps: str) -> str:
    return " (out of date)" if analysis.stale.intersection(steps) else ""


def rendered(panels: Sequence[Panel], kind: str, dots_per_inch: int = _DOTS_PER_INCH) -> bytes:
    """The panels as the content of a PNG, SVG or PDF file."""
    import matplotlib.style
    from matplotlib.figure import Figure

    heights = [panel.inches for panel in panels]
    picture = BytesIO()
    settings: Any = ["default", style.MATPLOTLIB]
    with _drawing, matplotlib.style.context(settings):
        figure = Figure((_WIDTH_INCHES, sum(heights) + 0.2 * len(heights) + 0.3), layout="constrained")
        column = figure.subplots(len(panels), height_ratios=heights, squeeze=False)[:, 0]
        for axes, panel, below in zip(column, panels, [*panels[1:], None], strict=True):
            _draw(axes, panel, has_time_axis=below is None or below.span != panel.span)
        figure.savefig(picture, format=kind, dpi=dots_per_inch)
    return picture.getvalue()


def _draw(axes: Axes, panel: Panel, has_time_axis: bool) -> None:
    unit_s, unit = next((size, name) for least, size, name in _TIME_UNITS if np.ptp(panel.span) >= least)
    axes.set_xlim(*np.divide(panel.span, unit_s))
    panel.draw(axes, unit_s)
    axes.set_title(panel.title)
    axes.tick_params(labelbottom=has_time_axis)
    if has_time_axis:
        axes.set_xlabel(f"Time ({unit})")
    if axes.get_legend_handles_labels()[0]:
        spacing = {"borderpad": 0, "borderaxespad": 0.5, "handletextpad": 0.4, "columnspacing": 1}
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, handlelength=1.2, **spacing
        )
