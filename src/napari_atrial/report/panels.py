"""The panels that a figure of an analysis can have."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..conduction.ladder import LONGEST_S as LONGEST_LADDER_S
from ..limbs import as_shown
from ..metrics import power_spectrum
from ..model import Annotations
from ..pipeline.analysis import Analysis
from ..pipeline.catalog import STEPS
from ..pipeline.settings import Span
from . import ladder, notes, style, traces, trends
from .arrangement import in_columns, stacked
from .rendering import PAGE_WIDTH_MM, Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PANELS = {
    "ecg": "ECG",
    "filtered": "Filtered ECG",
    "atrial": "Atrial signal",
    "references": "Intracardiac channels",
    "ladder": "Ladder diagram",
    "time-frequency": "Time-frequency image",
    "rhythm": "Heart rate and rhythm",
    "intervals": "PR and PP intervals",
    "spectrum": "Power spectrum",
}
MARKS = ("beats", "waves", "episodes", "annotations")
USUAL_MARKS = ("beats", "waves", "annotations")
_ON_THE_LEADS = ("ecg", "filtered", "atrial")
_OVER_TIME = {
    "ladder": ladder.draw_ladder,
    "time-frequency": trends.draw_frequencies,
    "rhythm": trends.draw_rhythm,
    "intervals": trends.draw_intervals,
}
_SPECTRUM_TOP_HZ = 20
_SPECTRUM_LONGEST_S = 600


@dataclass(frozen=True)
class Drawing:
    """What the panels of one figure share. `marked` is a part of the span to draw a frame round.

    `channels` are the intracardiac ones to draw, or none for all.
    """

    analysis: Analysis
    span: Span
    leads: Sequence[int] = ()
    layout: str = "stacked"
    marks: Sequence[str] = USUAL_MARKS
    width_mm: float = PAGE_WIDTH_MM
    gain: float | None = None
    atrial_gain: float | None = None
    channels: Sequence[int] = ()
    marked: Span | None = None

    @property
    def is_paper(self) -> bool:
        return self.span[1] - self.span[0] <= traces.PAPER_S

    def remarks(self, *steps: str) -> str:
        """For the title of a panel that shows these steps' results."""
        whole = "" if self.marked is None else ", whole record"
        return whole + (" (out of date)" if self.analysis.stale.intersection(steps) else "")


def available(analysis: Analysis, span: Span) -> list[str]:
    """The panels that the analysis has results for, and that can show a span of this length."""
    length = span[1] - span[0]
    shown = {
        "ecg": (analysis.ecg,),
        "filtered": (analysis.filtered,),
        "atrial": (analysis.atrial,),
        "references": (analysis.ecg.references,),
        "ladder": (analysis.conduction if length <= LONGEST_LADDER_S else None,),
        "time-frequency": (analysis.spectrum, analysis.trend),
        "rhythm": (analysis.episodes, analysis.beats),
        "intervals": (analysis.waves if trends.has_intervals(analysis) else None,),
        "spectrum": (analysis.atrial if length <= _SPECTRUM_LONGEST_S else None,),
    }
    return [name for name in PANELS if any(result is not None for result in shown[name])]


def panels_of(drawing: Drawing, names: Sequence[str]) -> list[Panel]:
    """The first panel of leads takes the layout and the marks, but for the waves, which go with the atria."""
    first = next((name for name in names if name in _ON_THE_LEADS), None)
    hosts = {"beats": first, "episodes": first, "waves": "atrial" if "atrial" in names else first}
    hosts["annotations"] = first or "references"
    return [
        _traces(drawing, name, name == first, [kind for kind in drawing.marks if hosts[kind] == name])
        if name in (*_ON_THE_LEADS, "references")
        else _plot(drawing, name)
        for name in names
    ]


def _traces(drawing: Drawing, name: str, is_first: bool, marks: Sequence[str]) -> Panel:
    analysis, span, is_atrial = drawing.analysis, drawing.span, name == "atrial"
    signal = getattr(analysis.ecg if name == "references" else analysis, name)
    if name == "ecg":
        signal = as_shown(signal, analysis.settings.choice("filter").options)
    if is_first and drawing.layout != "stacked":
        cells = in_columns(signal.leads, drawing.layout)
    else:
        channels = drawing.channels or range(len(signal.leads))
        cells = stacked(channels if name == "references" else drawing.leads)
    gain = {"atrial": drawing.atrial_gain, "references": None}.get(name, drawing.gain)
    noted = analysis.annotations if "annotations" in drawing.marks else Annotations.empty(signal.fs)
    own = noted if "annotations" in marks else noted.take((noted.lead != "") & (name == "references"))
    lines = traces.Traces(signal, cells, span, drawing.width_mm, gain, name in ("ecg", "filtered"), own)

    def draw(axes: Axes) -> None:
        lines.label(axes)
        notes.draw_across(axes, noted if drawing.is_paper else noted.only("excluded"), span)
        if "episodes" in marks and analysis.episodes is not None:
            traces.draw_rhythm_bar(axes, analysis.episodes, span)
        if "beats" in marks and drawing.is_paper and analysis.beat_class is not None:
            traces.draw_beats(axes, analysis.result("beats"), analysis.beat_class, span)
        if "waves" in marks and drawing.is_paper and analysis.waves is not None:
            traces.draw_waves(axes, analysis.waves, span)

    title = PANELS[name]
    if is_atrial:
        made = (applied.method for applied in signal.history[-1:] if applied.step == "cancel")
        title += "".join(f" ({STEPS['cancel'].method(name).title})" for name in made)
        title += ", with its 95% band" if drawing.is_paper and signal.uncertainty is not None else ""
    steps = [{"filtered": "filter", "atrial": "cancel"}.get(name, ""), *marks]
    title += drawing.remarks(*("rhythm" if step == "episodes" else step for step in steps))
    finish = partial(lines.draw, colour=style.ATRIAL if is_atrial else style.INK)
    return Panel(title, lines.inches, span, draw, finish)


def _plot(drawing: Drawing, name: str) -> Panel:
    """A panel that holds no traces."""
    analysis, span, marked = drawing.analysis, drawing.span, drawing.marked
    # A plot shrinks with the figure's width, but more slowly, since its lettering does not.
    scale = (drawing.width_mm / PAGE_WIDTH_MM) ** 0.5

    def draw(axes: Axes) -> None:
        _OVER_TIME[name](axes, analysis, span)
        if name == "rhythm" and marked is not None:
            axes.axvspan(*marked, fill=False, lw=0.8, color=style.ATRIAL, label="strip")

    if name == "ladder":
        return Panel(f"{PANELS[name]}, in ms{drawing.remarks('beats', 'waves')}", 0.9, span, draw)
    if name == "rhythm":
        return Panel(PANELS[name] + drawing.remarks("rhythm"), 1.1 * scale, span, draw)
    if name == "intervals":
        return Panel(PANELS[name] + drawing.remarks("beats", "waves"), 1.0 * scale, span, draw)
    if name == "spectrum":
        title = f"Spectrum of the atrial signal{drawing.remarks('cancel')}"
        return Panel(title, 1.2 * scale, None, partial(_draw_spectrum, drawing))
    title = "Atrial frequency" if analysis.spectrum is None else PANELS[name]
    title += f" of {(analysis.spectrum or analysis.result('frequency')).lead}"
    return Panel(title + drawing.remarks("spectrum", "frequency"), 1.5 * scale, span, draw)


def _draw_spectrum(drawing: Drawing, axes: Axes) -> None:
    """Of the atrial signal over the span, in the leads that are drawn."""
    atrial, (start, stop) = drawing.analysis.result("cancel"), drawing.span
    part = atrial.signal[round(start * atrial.fs) : round(stop * atrial.fs)][:, list(drawing.leads)]
    frequency, power = power_spectrum(part * (1000 if atrial.calibrated else 1), atrial.fs)
    shown = frequency <= _SPECTRUM_TOP_HZ
    axes.set_prop_cycle(linestyle=np.repeat(["-", "--", ":"], len(style.SERIES)), color=style.SERIES * 3)
    for lead, values in zip(drawing.leads, power[shown].T, strict=True):
        axes.plot(frequency[shown], values, label=atrial.leads[lead], linewidth=0.8)
    axes.set(xlim=(0, _SPECTRUM_TOP_HZ), ylim=(0, None), xlabel="Frequency (Hz)")
    axes.set_ylabel("µV²/Hz" if atrial.calibrated else "Power (a.u.)")
