"""Running the steps of an analysis, each after those that it needs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..model import Applied, Example, Marks, Progress
from .analysis import Analysis
from .catalog import STEPS
from .settings import Settings

_STEP_THAT_MAKES = {
    "ecg": "filter",
    "beats": "beats",
    "atrial": "cancel",
    "trend": "frequency",
    "waves": "waves",
}


def needs(step: str, settings: Settings) -> tuple[str, ...]:
    """The steps whose results `step` takes."""
    if step == "filter":
        return ()
    if step == "summary":
        return tuple(name for name in STEPS if name != "spectrum")
    inputs = STEPS[step].method(settings.choice(step).method).inputs
    return tuple(_STEP_THAT_MAKES[name] for name in inputs if name in _STEP_THAT_MAKES)


def outdated(analysis: Analysis, step: str) -> Analysis:
    """The analysis with every result that was made from `step`'s marked as stale."""
    changed = {step}
    for later in (*STEPS, "summary"):
        exists = bool(analysis.summary) if later == "summary" else analysis.result(later) is not None
        if exists and changed.intersection(needs(later, analysis.settings)):
            changed.add(later)
    return replace(analysis, stale=analysis.stale | (changed - {step}))


def run(analysis: Analysis, steps: Iterable[str], progress: Progress | None = None) -> Analysis:
    """Run the steps, and first any that they need which are missing or stale.

    A step is a key of `STEPS`, or "summary". Corrections are applied to the new tables.
    """
    for step in steps:
        for needed in needs(step, analysis.settings):
            if analysis.result(needed) is None or needed in analysis.stale:
                analysis = run(analysis, [needed])
        made = {"summary" if step == "summary" else STEPS[step].result: _made(analysis, step)}
        analysis = outdated(replace(analysis, **made, stale=analysis.stale - {step}), step)
    return analysis


def _made(analysis: Analysis, step: str) -> Any:
    settings = analysis.settings
    ecg = analysis.ecg if step == "filter" else analysis.result("filter")
    lead = ecg.lead_index(settings.lead)
    if step == "summary":
        from ..rhythm.summary import summarise

        return summarise(ecg, *map(analysis.result, ("beats", "cancel", "frequency", "waves", "rhythm")))
    if step == "filter" and step not in settings.choices and any(a.step == step for a in ecg.history):
        return ecg
    choice = settings.choice(step)
    method = STEPS[step].method(choice.method)
    marked = [(span, True) for span in settings.seeds] + [(span, False) for span in settings.non_waves]
    examples = tuple(
        Example(ecg, round(a * ecg.fs), round(b * ecg.fs), is_wave) for (a, b), is_wave in marked
    )
    given = {"ecg": ecg, "lead": lead, "examples": examples}
    result = method.function(
        *(given[n] if n in given else getattr(analysis, n) for n in method.inputs), **choice.options
    )
    changes: dict[str, Any] = {"history": (*ecg.history, Applied(step, choice.method, choice.options))}
    if step == "cancel":
        changes["beats"] = analysis.beats
    result = result.replace(**changes) if hasattr(result, "replace") else replace(result, **changes)
    if isinstance(result, Marks) and result.KIND in analysis.corrections:
        return analysis.corrections[result.KIND].apply(result)
    return result
