"""Cancelling the QRST, and tracking the frequency of what is left."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...model import Recording, Trend
from ...model.spectra import TREND_COLUMNS
from ...spectral.profile import summary_of
from ..long.joining import Parts
from .base import Step

if TYPE_CHECKING:
    from ..analysis import Analysis
    from ..chunk import ChunkAnalysis


class Cancel(Step):
    """An atrial signal carries the beats that were cancelled."""

    def handed_on(self, made: Any, here: ChunkAnalysis) -> Recording:
        """The signal is loaded. Its uncertainty stays on disk until a method reads it."""
        atrial = super().handed_on(made, here)
        return atrial.replace(signal=atrial.signal[:], beats=here.result("beats"))

    def finish(self, result: Recording, analysis: Analysis, before: Any) -> Recording:
        ecg = analysis.ecg
        return result.replace(references=ecg.references, source=ecg.source, beats=analysis.beats)


class TrackFrequency(Step):
    def handed_on(self, made: Any, here: ChunkAnalysis) -> Trend:
        """A chunk that was refused gets a blank trend, since its waves can be marked with no frequency."""
        if not isinstance(made, str):
            return made
        ecg = here.analysis.ecg
        blank: dict[str, Any] = dict.fromkeys(TREND_COLUMNS, np.full(2, np.nan))
        return Trend(np.array([0, len(here.chunk) / ecg.fs]), lead=ecg.leads[here.lead], **blank)

    def join(self, parts: Parts, analysis: Analysis) -> Trend:
        """The spectral profile's means are of the whole record, without its gaps."""
        trend = super().join(parts, analysis)
        return trend if trend.profile is None else trend.replace(summary=summary_of(trend))
