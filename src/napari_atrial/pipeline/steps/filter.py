"""Filtering, which starts from the recording as it was read."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import gaps
from ...checks.mending import mended
from ...limbs import AS_LABELLED, put_right
from ...model import Doubt, Recording, SignalError
from ...model.results import noted
from ...model.signal import is_gap
from ..long.cutting import cut
from ..long.deferred import DeferredFilter
from ..long.disk import is_long
from ..long.joining import Parts, joined
from ..long.walk import Chunk, around, chunks_of
from ..method import Choice
from .base import ALL_MISSING, Given, Step

if TYPE_CHECKING:
    from ..analysis import Analysis
    from ..chunk import ChunkAnalysis

GAP_NOTE = Doubt("gap", "Some samples are missing, and the results are blank there.")


class Filter(Step):
    """A very long filtered signal is not kept: each chunk is filtered again when it is read."""

    def is_done_already(self, analysis: Analysis) -> bool:
        """A filtered recording is filtered again only by other settings than the defaults or its own."""
        done = [Choice(a.method, dict(a.parameters)) for a in analysis.ecg.history if a.step == self.name]
        return bool(done) and analysis.settings.choice(self.name) in [*done, self.default]

    def make(self, here: ChunkAnalysis, given: Given) -> Recording:
        analysis = here.analysis
        if self.is_done_already(analysis):
            return cut(analysis.ecg, here.chunk, analysis.ecg)
        return self._filtered(analysis.ecg, analysis.settings.choice(self.name), here.chunk)

    def _filtered(self, ecg: Recording, choice: Choice, chunk: Chunk) -> Recording:
        if is_gap(ecg.signal, chunk.start, chunk.stop):
            raise SignalError(ALL_MISSING)
        wide = around(ecg, chunk.start / ecg.fs, chunk.stop / ecg.fs)  # Filters ring at their ends.
        raw = mended(cut(ecg, wide, ecg), wide.start == 0, wide.stop == len(ecg))
        # A lead's gaps must move with it, so this comes before they are bridged.
        raw = put_right(raw, choice.options.get("limb_leads", AS_LABELLED))
        options = {name: value for name, value in choice.options.items() if name != "limb_leads"}
        rows = slice(chunk.start - wide.start, chunk.stop - wide.start)
        missing = ~np.isfinite(raw.signal)
        if missing[rows].all():
            raise SignalError(ALL_MISSING)
        inputs = {"ecg": gaps.bridged(raw) if missing.any() else raw, "bridged": missing}
        made = self.method(choice.method)(inputs, **options)
        if missing[rows].any():
            made = noted(gaps.blanked(made, missing, ecg.fs, None), GAP_NOTE)
        return made.replace(signal=made.signal[rows])

    def finish(self, result: Recording, analysis: Analysis, before: Any) -> Recording:
        ecg = analysis.ecg
        return result.replace(references=ecg.references, source=ecg.source, beats=ecg.beats)

    def deferred(self, ecg: Recording, choice: Choice) -> DeferredFilter:
        """The filtered signal, worked out as it is read."""
        return DeferredFilter(ecg, partial(self._filtered, ecg, choice))

    def shares_pass(self, analysis: Analysis) -> bool:
        return _is_too_long(analysis.ecg) and not self.is_done_already(analysis)

    def keep(self, made: Recording, here: ChunkAnalysis, parts: Parts) -> Recording:
        if _is_too_long(here.analysis.ecg):  # Only its notes are wanted.
            return made.replace(signal=np.broadcast_to(np.nan, made.signal.shape))
        return super().keep(made, here, parts)

    def join(self, parts: Parts, analysis: Analysis) -> Recording:
        """No edit bears on the filter, so its parts are dropped."""
        ecg, choice = analysis.ecg, analysis.settings.choice(self.name)
        result = joined(parts, ecg)
        return result.replace(signal=self.deferred(ecg, choice)) if _is_too_long(ecg) else result

    def cut(self, result: Recording, chunk: Chunk, ecg: Recording) -> Recording:
        if result is not ecg and isinstance(result.signal, DeferredFilter):
            return result.signal.filter_chunk(chunk)
        return cut(result, chunk, ecg)


def _is_too_long(ecg: Recording) -> bool:
    return is_long(*ecg.signal.shape) and len(chunks_of(ecg)) > 1
