"""A step of an analysis, and how one behaves unless it says otherwise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import gaps
from ...model import ParameterError, Recording, SignalError
from ..long.cutting import cut
from ..long.joining import Parts, joined
from ..long.keeping import kept
from ..long.walk import Chunk
from ..method import Choice, Method

if TYPE_CHECKING:
    from ..analysis import Analysis
    from ..chunk import ChunkAnalysis

ALL_MISSING = "Every sample of the recording is missing."
Given = dict[str, Any]
"""A method's arguments by name."""


@dataclass(frozen=True)
class Step:
    """One step of an analysis.

    Attributes
    ----------
    result : str
        The attribute of an Analysis that it fills.
    effort : float
        Roughly how long it takes against the other steps, so that progress moves evenly.
    through_gaps : callable, optional
        Runs the method in place of a plain call if any samples are missing. See `checks.lost_leads`.
    stays_in_chunk : bool
        Whether later steps take each chunk's own result, and not a cut of the joined one. Then an edit
        does not spread to the neighbouring chunks.
    summarised : bool
        Whether the summary needs it.
    optional : bool
        Whether an analysis that was saved before the step existed counts as whole without it.
    spares_given : bool
        Whether later results that a caller gave, such as beats, stay current when it is first run.
    """

    name: str
    title: str
    result: str
    methods: tuple[Method, ...]
    _: KW_ONLY
    effort: float = 1
    through_gaps: Callable[[Callable[[Given], Any], Given, np.ndarray], Any] | None = None
    stays_in_chunk: bool = False
    summarised: bool = True
    optional: bool = False
    spares_given: bool = False

    def method(self, name: str | None = None) -> Method:
        """The method of that name. The first is the default."""
        for method in self.methods:
            if name in (None, method.name, *method.aliases):
                return method
        names = ", ".join(method.name for method in self.methods)
        raise ParameterError(f"There is no {self.name} method {name!r}: choose one of {names}.")

    @cached_property
    def default(self) -> Choice:
        """The default method with its default options."""
        return Choice(self.method().name, self.method().checked({}))

    def is_done_already(self, analysis: Analysis) -> bool:
        """Whether the recording has been through this step, and so is itself the result."""
        return False

    def make(self, here: ChunkAnalysis, given: Given) -> Any:
        """The method's result for one chunk, blank where samples are missing."""
        call = partial(here.call, self.name)
        # The atrial signal also lacks the spans that could not be cancelled.
        signal = given.get("atrial") or given.get("ecg")
        if signal is None or np.isfinite(signal.signal).all():
            return call(given)
        missing = ~np.isfinite(signal.signal)
        if missing.all():
            raise SignalError(ALL_MISSING)
        lead = here.lead if "lead" in here.analysis.settings.method(self.name).inputs else None
        if lead is not None and missing[:, lead].all():
            raise SignalError(f"Every sample of lead {signal.leads[lead]} is missing: choose another lead.")
        made = self.through_gaps(call, given, missing) if self.through_gaps else call(given)
        return gaps.blanked(made, missing, signal.fs, lead)

    def handed_on(self, made: Any, here: ChunkAnalysis) -> Any:
        """What later steps get of a chunk's own result, which is a sentence if the method refused it."""
        if isinstance(made, str):
            raise SignalError(ALL_MISSING)
        return made

    def finish(self, result: Any, analysis: Analysis, before: Any) -> Any:
        """The last touches to the whole record's corrected result. `before` is the one before an edit."""
        return result

    def complete(self, result: Any, analysis: Analysis) -> Any:
        """Fill in what later steps need, in a result that came from a caller or an older file."""
        return result

    # The rest matters only for records of several chunks.

    def shares_pass(self, analysis: Analysis) -> bool:
        """Whether later steps can take a chunk's result before all the chunks are joined."""
        return self.stays_in_chunk

    def keep(self, made: Any, here: ChunkAnalysis, parts: Parts) -> Any:
        """A chunk's result, small enough that those of all chunks can be kept."""
        method = here.analysis.settings.method(self.name)
        return kept(made, here.chunk, here.analysis.ecg, parts.store, method.enough_hz)

    def join(self, parts: Parts, analysis: Analysis) -> Any:
        """One result for the whole record, which has these `parts`."""
        return joined(parts, analysis.ecg).replace(parts=parts)

    def cut(self, result: Any, chunk: Chunk, ecg: Recording) -> Any:
        """The part of the whole record's result that lies in one chunk."""
        return cut(result, chunk, ecg)
