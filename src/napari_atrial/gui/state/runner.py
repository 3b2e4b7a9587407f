"""Keeping a document's results up to date, off the GUI thread."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from ...model import AtrialError, Marks, Progress
from ...model.progress import split_progress
from ...pipeline.analysis import Analysis
from ...pipeline.catalog import STEPS
from ...pipeline.needs import corrections_of, inputs_of, needs
from ...pipeline.preview import preview
from ...pipeline.run import passes_of, plan, run
from ..messages import show_error
from .document import Document
from .jobs import Job, Jobs, after
from .padding import on_record_axis

_PAINTING_S = 0.1
"""The result of a step that is being tuned is painted before the later steps start."""


class _Outcome(NamedTuple):
    """The analysis after the `steps` that could be done and, if the next could not, why."""

    analysis: Analysis
    steps: Sequence[str]
    error: str = ""


class Runner:
    """Runs the steps that were asked for, and those that they need.

    A result lands only if all that it was made from is still current. Otherwise it is dropped and
    the step is run again, so an old result never covers a newer one.
    """

    def __init__(self, document: Document, jobs: Jobs) -> None:
        self._document = document
        self._jobs = jobs
        self._wanted: list[str] = []
        self._preview: tuple[str, float, float] | None = None
        self._previewed: tuple[str, float, float] | None = None
        self._tuned: str | None = None
        self._job: Job | None = None
        self._dropped: Job | None = None
        self._is_current: Callable[[], bool] = lambda: True
        self.working_on: str | None = None
        document.changed.connect(self._drop_outdated_work)
        document.edited.connect(self._on_edit)

    def request(self, steps: Iterable[str]) -> None:
        """Make these steps' results, where they are missing or out of date."""
        self._wanted = list(dict.fromkeys([*steps, *self._wanted]))
        self._advance()

    def follow(self) -> None:
        """Recompute what is out of date, unless that would mean going through a long record again."""
        document = self._document
        if document.settled is not None or not document.is_long:
            self.request(document.analysis.stale)

    def tune(self, step: str, span: tuple[float, float]) -> None:
        """Show the effect of a step's new settings: on all of a short record, or on `span` of a long one."""
        self._tuned = step if step in self._document.analysis.stale else None
        if self._tuned and self._document.is_long:
            self._preview = self._previewed = (step, *span)
            self._advance()
        self.follow()

    def look_at(self, span: tuple[float, float]) -> None:
        """Move the preview, if there is one, to the span now in view."""
        if self._previewed and self._previewed[0] in self._document.previews and self._previewed[1:] != span:
            self.tune(self._previewed[0], span)

    def stop(self) -> None:
        self._wanted, self._preview = [], None
        if self._job:
            self._job.cancel()

    def _on_edit(self) -> None:
        """An edit or an undo outdates a preview too."""
        if self._previewed and self._previewed[0] in self._document.previews:
            self.tune(self._previewed[0], self._previewed[1:])
        else:
            self.follow()

    def _drop_outdated_work(self) -> None:
        if self._job and not self._is_current():
            self._dropped = self._job
            self._job.cancel()

    def _advance(self, pause_s: float = 0) -> None:
        if self._job:
            return
        analysis, self.working_on = _with_handmade_stale(self._document.analysis), None
        self._wanted = [step for step in self._wanted if not _is_done(analysis, step)]
        if self._preview:
            self._start_preview(*self._preview)
        elif self._wanted and self._document.settled is not None:
            self._start_correction()
        elif self._wanted:
            steps = self._next_steps(analysis)
            work = after(pause_s, lambda progress: _run_steps(analysis, steps, progress))
            named = steps[-1] in STEPS and (len(steps) == 1 or self._document.is_long)
            title = STEPS[steps[-1]].title if named else "Analyse"
            self._start(title, steps, work, lambda made: self._land(made, steps))

    def _next_steps(self, analysis: Analysis) -> list[str]:
        """A long record lands pass by pass. A short one lands at once, as painting costs more than a step."""
        planned = plan(analysis, self._wanted)
        if self._document.is_long:
            return passes_of(analysis, planned)[0]
        return planned[: planned.index(self._tuned) + 1] if self._tuned in planned else planned

    def _start_preview(self, step: str, start: float, stop: float) -> None:
        document, analysis, self._preview = self._document, self._document.analysis, None

        def show(result: Any) -> None:
            document.previews = {step: result}
            document.changed.emit()

        def work(_: Progress) -> Any:
            return on_record_axis(*preview(analysis, step, start, stop), analysis.ecg)

        self._start(STEPS[step].title, [step], work, show)

    def _start_correction(self) -> None:
        document, analysis, update = self._document, self._document.analysis, self._document.updater()

        def work(progress: Progress) -> Analysis | None:
            with suppress(AtrialError):
                return update(progress)
            return None

        def land(corrected: Analysis | None) -> None:
            if corrected is None:
                document.settled = None  # Step by step, it will show which step cannot be done, and why.
            else:
                document.accept_corrected(corrected)

        self._start("Take in your edits", ["summary"], work, land)
        self._is_current = lambda: document.analysis is analysis

    def _start(
        self, title: str, steps: Sequence[str], work: Callable[[Progress], Any], land: Callable[[Any], None]
    ) -> None:
        document, started_from = self._document, self._document.analysis
        self._is_current = lambda: all(_same_inputs(step, started_from, document.analysis) for step in steps)

        def done(result: Any) -> None:
            self._job = None
            self.working_on = next((wanted for wanted in self._wanted if wanted not in steps), None)
            land(result)
            self._advance(_PAINTING_S if steps[-1] == self._tuned else 0)

        def failed(reason: str) -> None:
            job, self._job, self.working_on = self._job, None, None
            if reason:
                self._give_up(steps[0], reason)
            elif job is not self._dropped:
                self._wanted.clear()  # the person cancelled it
            self._advance()

        self.working_on = steps[0]
        self._job = self._jobs.start(title, work, done, failed)

    def _land(self, made: _Outcome, planned: Sequence[str]) -> None:
        self._document.accept(made.analysis, made.steps)
        if made.error:
            self._give_up(planned[len(made.steps)], made.error)

    def _give_up(self, step: str, reason: str) -> None:
        document, analysis = self._document, _with_handmade_stale(self._document.analysis)
        self._wanted = [wanted for wanted in self._wanted if step not in plan(analysis, [wanted])]
        document.errors[step] = reason
        show_error(reason)
        document.changed.emit()


def _run_steps(analysis: Analysis, steps: Sequence[str], progress: Progress) -> _Outcome:
    """Steps that are run together share work. If that fails, one at a time shows which step it is."""
    try:
        return _Outcome(run(analysis, steps, progress), steps)
    except AtrialError as error:
        if len(steps) == 1:
            return _Outcome(analysis, (), str(error))
    for count, (step, share) in enumerate(
        zip(steps, split_progress(progress, [1] * len(steps)), strict=True)
    ):
        analysis, _, reason = _run_steps(analysis, [step], share)
        if reason:
            return _Outcome(analysis, steps[:count], reason)
    return _Outcome(analysis, steps)


def _is_done(analysis: Analysis, step: str) -> bool:
    if step == "summary":
        return bool(analysis.summary) and step not in analysis.stale
    return analysis.is_current(step)


def _with_handmade_stale(analysis: Analysis) -> Analysis:
    """A table with no history holds only what a person has marked so far, so its step is still to be run."""
    results = {step: analysis.result(step) for step in STEPS}
    handmade = {step for step, result in results.items() if isinstance(result, Marks) and not result.history}
    return replace(analysis, stale=analysis.stale | handmade)


def _same_inputs(step: str, then: Analysis, now: Analysis) -> bool:
    kinds = {*then.corrections, *now.corrections} if step == "summary" else corrections_of(step, now.settings)
    if any(then.corrections.get(kind) is not now.corrections.get(kind) for kind in kinds):
        return False
    return inputs_of(step, then.settings) == inputs_of(step, now.settings) and all(
        then.result(needed) is now.result(needed) and (needed in then.stale or needed not in now.stale)
        for needed in needs(step, now.settings)
    )
