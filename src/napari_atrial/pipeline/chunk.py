"""Running steps on one chunk of a record. A short record is one chunk."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..model import Corrections, SignalError
from ..model.signal import is_gap
from .arguments import arguments_of
from .catalog import STEP_THAT_MAKES, STEPS
from .long.cutting import cut
from .long.joining import Parts
from .long.walk import Chunk
from .needs import taken_by
from .steps.base import ALL_MISSING, Given

if TYPE_CHECKING:
    from .analysis import Analysis


class ChunkAnalysis:
    """An analysis within one chunk, with time counted from the chunk's start.

    Parameters
    ----------
    lead : int
        The lead for the methods that work on one.
    own : mapping, optional
        By step, this chunk's result from an earlier pass, or the sentence with which it was refused.
    shared : dict, optional
        Where the arguments that several methods share are kept from one pass to the next.
    """

    def __init__(
        self,
        analysis: Analysis,
        chunk: Chunk,
        lead: int,
        own: Mapping[str, Any] | None = None,
        shared: dict[str, Any] | None = None,
    ) -> None:
        self.analysis = analysis
        self.chunk = chunk
        self.lead = lead
        self._own = dict(own or {})
        self._shared = {} if shared is None else shared
        self._results: dict[str, Any] = {}

    def part(self, name: str, parts: Parts) -> Any:
        """Run a step for its `parts`. If there are other chunks, a refusal is returned as its sentence."""
        step, is_only = STEPS[name], len(parts.chunks) == 1
        try:
            made = self._made(name)
            part = made if is_only else step.keep(made, self, parts)
        except SignalError as error:
            if is_only:
                raise
            made = part = str(error)  # The error itself would keep the chunk's arrays alive.
        self._own[name] = part if step.stays_in_chunk else made
        return part

    def result(self, name: str) -> Any:
        """A step's corrected result here: the chunk's own, or a cut of the record's, or else a new one."""
        if name not in self._results:
            self._results[name] = self._result(name)
        return self._results[name]

    def _result(self, name: str) -> Any:
        step, ecg = STEPS[name], self.analysis.ecg
        if self._own.get(name) is not None:
            return step.handed_on(self._own[name], self)
        if self.analysis.is_current(name):
            return step.cut(self.analysis.result(name), self.chunk, ecg)
        made = self._made(name)
        if changes := self.analysis.corrections.get(step.result):
            added, removed = (cut(table, self.chunk, ecg) for table in (changes.added, changes.removed))
            made = Corrections(added, removed).apply(made)
        return step.handed_on(made, self)

    def _made(self, name: str) -> Any:
        if is_gap(self.analysis.ecg.signal, self.chunk.start, self.chunk.stop):
            raise SignalError(ALL_MISSING)
        taken = taken_by(name, self.analysis.settings)
        return STEPS[name].make(self, {argument: self.result(step) for argument, step in taken.items()})

    def call(self, name: str, given: Given) -> Any:
        """Call a step's method on the earlier results that it is `given`, by the names of its arguments."""
        settings = self.analysis.settings
        # A step may change its inputs to get round a gap. What is made from those is not shared.
        is_changed = any(value is not self.result(STEP_THAT_MAKES[key]) for key, value in given.items())
        arguments = arguments_of(settings.method(name), given, self, {} if is_changed else self._shared)
        return settings.method(name)(arguments, **settings.choice(name).options)

    def elsewhere(self, chunk: Chunk) -> ChunkAnalysis:
        """The same analysis within another chunk."""
        return ChunkAnalysis(self.analysis, chunk, self.lead)
