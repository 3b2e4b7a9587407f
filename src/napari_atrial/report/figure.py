"""Choosing what a figure of an analysis shows."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..io.safety import atomic_path
from ..model import ParameterError
from ..pipeline.analysis import Analysis, check_analysis
from ..pipeline.settings import Span, as_spans
from ..storage.sources import files_of
from .arrangement import LAYOUTS, has_twelve_leads
from .ladder import has_ladder
from .panels import MARKS, PANELS, USUAL_MARKS, Drawing, available, panels_of
from .rendering import PAGE_WIDTH_MM, Panel, rendered
from .trends import has_intervals

SIZES_MM = (60, 600)
_LIMITS = {"width_mm": SIZES_MM, "height_mm": SIZES_MM, "gain": (0.1, 5000), "atrial_gain": (0.1, 5000)}
_STRIP_S = 10


def save_figure(
    analysis: Analysis,
    path: str | Path,
    *,
    span: Span | None = None,
    leads: Sequence[str | int] | None = None,
    panels: Sequence[str] | None = None,
    layout: str = "stacked",
    marks: Sequence[str] = USUAL_MARKS,
    width_mm: float = PAGE_WIDTH_MM,
    height_mm: float | None = None,
    gain: float | None = None,
    atrial_gain: float | None = None,
) -> None:
    """Draw an analysis for a paper, with the traces on a square grid.

    Parameters
    ----------
    analysis : Analysis
        Whole, or with some steps not run.
    path : str or Path
        Ends in .png, .svg or .pdf.
    span : (float, float), optional
        Start and stop in seconds. None draws a short record whole, and of a longer one, 10 s of its
        main rhythm.
    leads : sequence of str or int, optional
        The leads and the intracardiac channels that lie one under another, in this order. None draws the
        analysis's lead, one other, and any that the reader has annotated.
    panels : sequence of str, optional
        From the top down, any of "ecg", "filtered", "atrial", "references", "ladder", "time-frequency",
        "rhythm", "intervals" (PR and PP) and "spectrum". None draws the main results that there are, and
        with no `span` an overview of a long record.
    layout : {"stacked", "3x4", "6x2"}
        The last two put the twelve leads of the first panel of traces in columns, over a rhythm strip.
    marks : sequence of str
        Which of "beats", "waves", "episodes" and "annotations" to draw on the traces. The last are the
        reader's calipers, arrows, texts, tags, spans and exclusions, without their comments.
    width_mm, height_mm : float
        The size of the figure. With no height it is as high as its panels need.
    gain, atrial_gain : float, optional
        In mm/mV, where a large square is 5 mm. A gain is lowered if the traces would not fit.

    Raises
    ------
    ParameterError
        If an argument cannot be used, or a panel's result has not been made.

    Examples
    --------
    >>> import napari_atrial as na
    >>> flutter = na.analyze(na.simulate(rhythm="flutter").ecg)
    >>> na.save_figure(flutter, "flutter.pdf", layout="3x4", panels=["ecg", "ladder"])
    """
    check_analysis(analysis)
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("png", "svg", "pdf"):
        raise ParameterError(f"A figure's name must end in .png, .svg or .pdf, and {path.name} does not.")
    request = FigureRequest(span, leads, panels, layout, marks, width_mm, height_mm, gain, atrial_gain)
    picture = rendered(request.panels_for(analysis), kind, width_mm=width_mm, height_mm=height_mm)
    with atomic_path(path, files_of(analysis.ecg.source)) as temporary:
        temporary.write_bytes(picture)


@dataclass(frozen=True)
class FigureRequest:
    """The options of `save_figure`."""

    span: Span | None = None
    leads: Sequence[str | int] | None = None
    panels: Sequence[str] | None = None
    layout: str = "stacked"
    marks: Sequence[str] = USUAL_MARKS
    width_mm: float = PAGE_WIDTH_MM
    height_mm: float | None = None
    gain: float | None = None
    atrial_gain: float | None = None

    def panels_for(self, analysis: Analysis) -> list[Panel]:
        for name, (low, high) in _LIMITS.items():
            value = getattr(self, name)
            is_left_out = value is None and name != "width_mm"
            if not (is_left_out or (isinstance(value, int | float | np.number) and low <= value <= high)):
                raise ParameterError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
        (layout,) = _chosen("layout", [self.layout], LAYOUTS)
        if layout != "stacked" and not has_twelve_leads(analysis.ecg.leads):
            raise ParameterError(f"The layout {layout} needs the twelve standard leads.")
        span, marks = shown_span(analysis, self.span), _chosen("marks", self.marks, MARKS)
        leads, channels = self._columns(analysis, span)
        if self.leads is None and self.panels is not None:
            channels = []  # A panel of channels that is asked for has them all.
        drawing = Drawing(
            analysis, span, leads, layout, marks, self.width_mm, self.gain, self.atrial_gain, channels
        )
        if self.panels is None:
            overview = overview_panels(analysis, span) if self.span is None else []
            signals = _signals(analysis, span, bool(channels))
            return panels_of(drawing, signals) + (overview or trend_panels(analysis, span))
        names = _chosen("panels", self.panels, PANELS)
        if not names:
            raise ParameterError("panels must name at least one panel.")
        for name in names:
            if name not in available(analysis, span):
                raise ParameterError(
                    f"The panel {name!r} needs a step that has not been run, or a shorter span."
                )
        return panels_of(drawing, names)

    def _columns(self, analysis: Analysis, span: Span) -> tuple[list[int], list[int]]:
        """The leads and the intracardiac channels to draw."""
        ecg, noted = analysis.ecg, analysis.annotations
        channels = () if ecg.references is None else ecg.references.leads
        asked = [self.leads] if isinstance(self.leads, str | int) else self.leads
        if asked is None:
            in_span = (noted.stop >= span[0] * noted.fs) & (noted.start < span[1] * noted.fs)
            used = set(noted.lead[in_span]) if "annotations" in self.marks else set()
            shown = {*main_leads(analysis), *(n for n, name in enumerate(ecg.leads) if name in used)}
            return sorted(shown), [n for n, name in enumerate(channels) if name in used]
        if not len(asked):
            raise ParameterError("leads must name at least one lead.")
        named = {name.casefold(): n for n, name in enumerate(channels) if name not in ecg.leads}
        inner = [named.get(str(lead).casefold()) if isinstance(lead, str) else None for lead in asked]
        columns = [ecg.lead_index(lead) for lead, n in zip(asked, inner, strict=True) if n is None]
        return columns or main_leads(analysis), [n for n in inner if n is not None]


def _chosen(name: str, given: Any, allowed: Collection[str]) -> list[str]:
    values = list(given) if isinstance(given, Collection) and not isinstance(given, str) else [given]
    for value in values:
        if not isinstance(value, str) or value not in allowed:
            raise ParameterError(f"{name} takes {', '.join(map(repr, allowed))}, and not {value!r}.")
    return list(dict.fromkeys(values))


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
        has_f_waves = np.isin(episodes.label, ("fibrillation", "flutter"))
        is_readable = episodes.label != "undetermined"
        longest = np.lexsort((episodes.stop - episodes.start, is_readable, has_f_waves))[-1]
        middle = (episodes.start[longest] + episodes.stop[longest]) / 2 / episodes.fs
    start = float(np.clip(round(middle - _STRIP_S / 2), 0, duration - _STRIP_S))
    return start, start + _STRIP_S


def signal_panels(analysis: Analysis, span: Span, leads: Sequence[int]) -> list[Panel]:
    """The ECG, the atrial signal and the ladder over a span, with their marks."""
    return panels_of(Drawing(analysis, span, leads), _signals(analysis, span))


def overview_panels(analysis: Analysis, marked: Span) -> list[Panel]:
    """The frequencies and the rhythm of the whole record, unless the marked span is all of it."""
    whole = (0.0, analysis.ecg.duration)
    return [] if marked == whole else trend_panels(analysis, whole, marked)


def trend_panels(analysis: Analysis, span: Span, marked: Span | None = None) -> list[Panel]:
    """The frequencies and the rhythm over a span, within which another may be marked."""
    has_rhythm = analysis.episodes is not None or marked is not None
    wanted = {"time-frequency": True, "rhythm": has_rhythm, "intervals": has_intervals(analysis, span)}
    names = [name for name in available(analysis, span) if wanted.get(name)]
    return panels_of(Drawing(analysis, span, marked=marked), names)


def _signals(analysis: Analysis, span: Span, has_channels: bool = False) -> list[str]:
    ecg = "ecg" if analysis.filtered is None else "filtered"
    atria = ["references"] if has_channels else ["atrial"] * (analysis.atrial is not None)
    return [ecg, *atria, *["ladder"] * has_ladder(analysis, span)]
