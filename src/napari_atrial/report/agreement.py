"""The agreement of two readers as an HTML report: its figures, the cross tables and the plots."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..pipeline.summary import MEASURES
from ..study.agreement import ReaderAgreement
from ..study.statistics import Estimate
from . import style
from .markup import DISCLAIMER, figure, remark, table, tag, write_page
from .rendering import Panel
from .wording import heading, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KAPPAS = {
    "record_rhythm": ("Rhythm, by record", "records"),
    "rhythm": ("Rhythm, by time", "s"),
    "record_tag": ("Tag, by record", "records"),
    "tag": ("Tag, by time", "s"),
    "exclusion": ("Exclusion", "records"),
    "beat_class": ("Beat class", "beats"),
    "beat_tag": ("Beats' tags", "beats"),
    "wave_tag": ("Waves' tags", "waves"),
}
_MAIN_MEASURES = (
    "af_burden_percent",
    "dominant_frequency_hz",
    "f_wave_amplitude_uv",
    "atrial_cycle_ms",
    "p_duration_ms",
    "pr_interval_ms",
    "p_axis_deg",
    *(key for key in MEASURES if "caliper" in key),
)
_METHODS = (
    "Intervals are 95%. Kappa by record has the variance of Fleiss, Cohen and Everitt (1969). Figures over "
    "time or marks have a bootstrap interval. The ICC is Shrout and Fleiss's ICC(2,1), for absolute "
    "agreement. The limits are Bland and Altman's, at 1.96 standard deviations. A dash means that a figure "
    "has no meaning here, as a kappa has none where both readers used one category alone."
)


def main_figures(found: ReaderAgreement) -> list[tuple[str, ...]]:
    """The rows of a short table, with its headings first."""
    rows = [(title, name, _shown(e, 2), f"{e.n} {unit}") for title, name, e, unit in _main_estimates(found)]
    return [("", "", "value (95% interval)", "from"), *rows]


def _main_estimates(found: ReaderAgreement) -> list[tuple[str, str, Estimate, str]]:
    """Each main figure that has a value: its title, statistic and estimate, and what its `n` counts."""
    rows = [(title, "kappa", subject, unit) for subject, (title, unit) in _KAPPAS.items()]
    rows += [(_marks_title(subject), "F1", subject, "marks") for subject in found.errors_ms]
    rows += [(MEASURES[key].label, "ICC", key, "records") for key in _MAIN_MEASURES]
    return [
        (title, name, estimate, unit)
        for title, name, subject, unit in rows
        if (estimate := found.estimates.get((subject, name.lower()))) and estimate.value is not None
    ]


def write_agreement_report(
    found: ReaderAgreement, names: Sequence[str], about: Sequence[str], path: Path
) -> None:
    title = f"Agreement of {' and '.join(names)}"
    body = [
        tag("h1", title),
        tag("p", about[0], "finding"),
        tag("p", " ".join(about[1:])),
        remark(DISCLAIMER),
        *figure("At a glance", _overview(found)),
        *_categories(found, names),
        *_marks(found, names),
        *_measures(found, f"{names[1]} − {names[0]}"),
        remark(_METHODS),
    ]
    write_page(title, body, path)


def _marks_title(subject: str) -> str:
    kind, _, label = subject.partition("_")
    return f"{label[0].upper()}{label[1:]} {kind}" if label else "All beats"


def _shown(estimate: Estimate, decimals: int | None = None) -> str:
    value, low, high = (
        shown(x) if decimals is None or x is None else f"{x:.{decimals}f}" for x in estimate[:3]
    )
    return value if estimate.low is None else f"{value} ({low} to {high})"


def _overview(found: ReaderAgreement) -> list[Panel]:
    rows = {f"{title}: {name}": estimate for title, name, estimate, _ in _main_estimates(found)}

    def draw(axes: Axes) -> None:
        value, low, high = np.array([estimate[:3] for estimate in rows.values()], float).T
        axes.hlines(np.arange(len(rows)), low, high, style.BLUE, linewidth=1.2)
        axes.plot(value, np.arange(len(rows)), "o", color=style.BLUE, markersize=4)
        axes.axvline(1, color=style.GREY, linewidth=0.6)
        axes.set_yticks(np.arange(len(rows)), list(rows))
        axes.set(ylim=(len(rows) - 0.5, -0.5), xlim=(max(-1, np.nanmin([0, *value, *low])) - 0.02, 1.02))

    title = "Each figure with its 95% interval. Full agreement is 1"
    return [Panel(title, 0.17 * len(rows), None, draw)] if rows else []


def _categories(found: ReaderAgreement, names: Sequence[str]) -> Iterator[str]:
    for subject in (subject for subject in _KAPPAS if subject in found.tables):
        (title, unit), counts = _KAPPAS[subject], found.tables[subject]
        same = 100 * np.trace(counts) / counts.to_numpy().sum()
        yield tag("h2", title)
        yield tag("p", f"Kappa {_shown(found.estimates[subject, 'kappa'], 2)}. They agree in {same:.1f}%.")
        rows = ([name, *(f"{count:.0f}" for count in row)] for name, row in counts.iterrows())
        yield table([f"{names[0]} down, {names[1]} across ({unit})", *counts.columns], rows)


def _marks(found: ReaderAgreement, names: Sequence[str]) -> Iterator[str]:
    rows = [
        (
            _marks_title(subject),
            found.estimates[subject, "f1"].n,
            _shown(found.estimates[subject, "f1"], 3),
            *(_shown(found.estimates[subject, name]) for name in ("timing_ms", "shift_ms")),
        )
        for subject in found.errors_ms
    ]
    yield tag("h2", "Marks")
    yield table(("Marks", "Count", "F1", "Mean distance (ms)", f"{names[1]} later by (ms)"), rows)
    panels = [
        Panel(_marks_title(subject), 0.9, None, partial(_draw_errors, errors, names))
        for subject, errors in found.errors_ms.items()
        if errors.any() and not subject.startswith("beats_")
    ]
    yield from figure("Timing of the paired marks", panels)


def _draw_errors(errors: np.ndarray, names: Sequence[str], axes: Axes) -> None:
    reach = np.abs(errors).max() * 1.05
    axes.hist(errors, np.linspace(-reach, reach, 42).tolist(), color=style.BLUE)
    axes.set(xlabel=f"{names[1]} − {names[0]} (ms)", ylabel="Marks")


def _measures(found: ReaderAgreement, difference: str) -> Iterator[str]:
    differing = {key: int((np.diff(values) != 0).sum()) for key, values in found.measured.items()}
    rows = [
        (
            heading(key),
            len(values),
            differing[key],
            _shown(found.estimates[key, "icc"], 2),
            *(_shown(found.estimates[key, name]) for name in ("bias", "lower_limit", "upper_limit")),
        )
        for key, values in found.measured.items()
    ]
    if rows:
        yield tag("h2", "Measures")
        headings = ("Measure", "Records", "Differ in", "ICC", difference, "Lower limit", "Upper limit")
        yield table(headings, rows, "small")
    keys = [key for key in _MAIN_MEASURES if differing.get(key)] or [k for k in differing if differing[k]]
    panels = [Panel(heading(k), 1.3, None, partial(_draw_differences, found, k, difference)) for k in keys]
    yield from figure("Bland–Altman plots, with the bias, the limits and their intervals", panels)


def _draw_differences(found: ReaderAgreement, key: str, difference: str, axes: Axes) -> None:
    values = found.measured[key]
    for name, line in (("bias", "-"), ("lower_limit", "--"), ("upper_limit", "--")):
        value, low, high, _count = found.estimates[key, name]
        if value is not None:
            axes.axhline(value, color=style.INK, linestyle=line, linewidth=0.7)
        if low is not None and high is not None:
            place = 0.985 if name == "bias" else 0.97  # at the right edge, and apart where they overlap
            axes.plot([place] * 2, [low, high], color=style.GREY, transform=axes.get_yaxis_transform())
    axes.plot(values.mean(axis=1), np.diff(values), "o", color=style.BLUE, markersize=3.5, alpha=0.7)
    axes.margins(x=0.08)
    axes.set(xlabel="Mean of the two", ylabel=difference)
