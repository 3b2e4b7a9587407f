"""Running the steps of an analysis, each after those that it needs.

The work goes in passes through the record's chunks. A short record is one chunk.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..model import Applied, ParameterError, Progress, SignalError
from ..model.progress import split_progress
from .blas import one_blas_thread
from .catalog import STEPS, SUMMARY
from .checks import check_inputs
from .chunk import ChunkAnalysis
from .edits import as_saved, older_version, own_parts, starting_parts, version_notes
from .lead import chosen_lead
from .long.joining import Parts, placed_notes
from .long.walk import chunks_of, walk
from .needs import needs, picks_lead
from .summary import summary_of

if TYPE_CHECKING:
    from .analysis import Analysis

ALL_STEPS = (*STEPS, SUMMARY)


def run(
    analysis: Analysis,
    steps: Iterable[str],
    progress: Progress | None = None,
    earlier: Analysis | None = None,
) -> Analysis:
    """Run the steps, and first any that they need which are missing or stale.

    A step is one of `ALL_STEPS`. Corrections are applied to the new tables. Doubts go in the results'
    notes, and nothing is warned of. `progress` is called in the caller's thread. After an edit, `earlier`
    is the analysis from before it, and its results are reused in the chunks that the edit does not touch.
    """
    planned = plan(analysis, steps)
    check_inputs(analysis, planned)
    passes = passes_of(analysis, planned)
    efforts = [sum(STEPS[step].effort if step in STEPS else 1 for step in group) for group in passes]
    shared: dict[int, dict[str, Any]] = defaultdict(dict)
    with one_blas_thread():
        for group, share in zip(passes, split_progress(progress, efforts), strict=True):
            share(0)
            analysis = completed(analysis, but=group)
            if group == [SUMMARY]:
                # It is filled in place, since a copy of the analysis would have to average the waves again.
                summary: dict[str, Any] = {}
                analysis = replace(analysis, summary=summary, stale=analysis.stale - {SUMMARY})
                summary.update(summary_of(analysis))
                continue
            parts = _walk_chunks(analysis, group, earlier, shared, share)
            for step in group:
                result = {STEPS[step].result: _result(analysis, step, parts.get(step), earlier)}
                analysis = _superseded(analysis, step)
                analysis = replace(analysis, **result, stale=analysis.stale - {step})
    if progress is not None:
        progress(1.0)
    return analysis


def plan(analysis: Analysis, steps: Iterable[str]) -> list[str]:
    """The steps that `run` would take, in order."""
    wanted = {steps} if isinstance(steps, str) else set(steps)
    for step in wanted.difference(ALL_STEPS):
        raise ParameterError(f"There is no step {step!r}: choose one of {', '.join(ALL_STEPS)}.")
    for step in wanted:
        analysis = _superseded(analysis, step)
    for step in reversed(ALL_STEPS):
        if step in wanted:
            wanted.update(n for n in needs(step, analysis.settings) if not analysis.is_current(n))
    return [step for step in ALL_STEPS if step in wanted]


def passes_of(analysis: Analysis, steps: Sequence[str]) -> list[list[str]]:
    """Group the steps that can share one pass, since none needs the joined result of another."""
    by_chunk = {step for step in STEPS if STEPS[step].shares_pass(analysis)}
    groups: list[list[str]] = []
    for step in steps:
        awaited = set(needs(step, analysis.settings))
        if step != SUMMARY and not picks_lead(step, analysis.settings):
            awaited -= by_chunk
        if groups and step != SUMMARY and awaited.isdisjoint(groups[-1]):
            groups[-1].append(step)
        else:
            groups.append([step])
    return groups


def _walk_chunks(
    analysis: Analysis,
    steps: Sequence[str],
    earlier: Analysis | None,
    shared: Mapping[int, dict[str, Any]],
    progress: Progress,
) -> dict[str, Parts]:
    """One pass, which gives each step's results for the chunks. A step with nothing to run is left out.

    A step fails only if its method refuses every chunk.
    """
    chunks = chunks_of(analysis.ecg)
    with_lead = [step for step in steps if "lead" in analysis.settings.method(step).inputs]
    lead = chosen_lead(analysis, with_lead[0]) if with_lead else 0
    parts: dict[str, Parts] = {}
    for step in steps:
        if STEPS[step].is_done_already(analysis):
            continue
        if found := starting_parts(analysis, step, lead, earlier, parts):
            parts[step] = found
    due = {step: found.due for step, found in parts.items()}
    kept = {s: parts.get(s) or own_parts(analysis, s) for s in STEPS if STEPS[s].stays_in_chunk}

    def work(index: int) -> None:
        own = {step: found.own[index] for step, found in kept.items() if found}
        in_chunk = ChunkAnalysis(analysis, chunks[index], lead, own, shared[index])
        for step, found in parts.items():
            if index in due[step]:
                found.own[index] = in_chunk.part(step, found)

    indices = sorted(set().union(*due.values()))
    with closing(walk(work, indices)) as finished:
        for count, _ in enumerate(finished, 1):
            progress(count / len(indices))
    for found in parts.values():
        if all(isinstance(part, str) for part in found.own):
            raise SignalError(found.own[0])
    return parts


def _result(analysis: Analysis, name: str, parts: Parts | None, earlier: Analysis | None) -> Any:
    """A step's result for the whole record: its parts joined, or else the saved result, and corrected."""
    step, ecg = STEPS[name], analysis.ecg
    if step.is_done_already(analysis):
        return ecg
    if parts is None:
        assert earlier is not None
        made = as_saved(earlier, name)
    else:
        taken = [ecg, *map(analysis.result, needs(name, analysis.settings))]
        notes = placed_notes(parts, ecg, step.title, [note for result in taken for note in result.notes])
        made = step.join(parts, analysis).replace(
            history=history_of(analysis, name),
            notes=(*notes, *(version_notes(earlier, name) if earlier else ())),
        )
    changes = analysis.corrections.get(step.result)
    before = earlier.result(name) if earlier and earlier.is_current(name) else None
    return step.finish(changes.apply(made) if changes else made, analysis, before).replace(parts=made.parts)


def history_of(analysis: Analysis, step: str) -> tuple[Applied, ...]:
    """All that leads to a step's result: its inputs' histories, and then the step itself."""
    needed = needs(step, analysis.settings)
    history = [] if needed else list(analysis.ecg.history)
    for name in needed:
        earlier = analysis.result(name).history if analysis.is_current(name) else history_of(analysis, name)
        history.extend(entry for entry in earlier if entry not in history)
    if not STEPS[step].is_done_already(analysis):
        history.append(analysis.settings.choice(step).applied(step))
    return tuple(history)


def completed(analysis: Analysis, but: Sequence[str] = ()) -> Analysis:
    """The analysis after `Step.complete` has filled in what its current results lack."""
    for name, step in STEPS.items():
        if name not in but and analysis.is_current(name):
            result = step.complete(analysis.result(name), analysis)
            if result is not analysis.result(name):
                analysis = replace(analysis, **{step.result: result})
    return analysis


def outdated(analysis: Analysis, step: str) -> Analysis:
    """The analysis with every result that was made from `step`'s marked as stale."""
    affected = {step}
    for later in ALL_STEPS:
        if analysis.result(later) is not None and affected.intersection(needs(later, analysis.settings)):
            affected.add(later)
    return replace(analysis, stale=analysis.stale | (affected - {step}))


def made_stale(analysis: Analysis, step: str) -> Analysis:
    """The analysis with a step's result, if it has one, and all that were made from it marked as stale."""
    if analysis.result(step) is None:
        return analysis
    return outdated(replace(analysis, stale=analysis.stale | {step}), step)


def renewed(analysis: Analysis) -> Analysis:
    """The analysis with all that an older release made, or lacked, marked as stale."""
    for step in STEPS:
        if older_version(analysis, step) or (analysis.is_current(step) and analysis.result(step) is None):
            analysis = outdated(replace(analysis, stale=analysis.stale | {step}), step)
    return analysis


def _superseded(analysis: Analysis, step: str) -> Analysis:
    """The analysis with what a new result of `step` outdates marked as stale."""
    is_spared = step in STEPS and STEPS[step].spares_given and analysis.result(step) is None
    return analysis if is_spared else outdated(analysis, step)
