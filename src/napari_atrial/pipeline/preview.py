"""One step's result for just the span in view, for tuning on a long record."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..model import ParameterError
from .analysis import Analysis
from .blas import one_blas_thread
from .catalog import SUMMARY
from .checks import check_inputs
from .chunk import ChunkAnalysis
from .lead import chosen_lead
from .long.walk import around, chunks_of
from .run import history_of, plan

WHOLE_S = 180
"""A record up to this long is quick enough to redo whole at each change of a setting."""
_LONGEST_S = 120
_SHORTEST_S = 20
"""Templates and spectra need this much, and the margins, to resemble those of the whole record."""


def preview(analysis: Analysis, step: str, start_s: float, stop_s: float) -> tuple[Any, int]:
    """Run one step round a span, with the analysis's settings and corrections.

    The earlier steps' results are used where they are current, and are otherwise worked out for
    the same surroundings. A record of up to three minutes is done whole, and gives exactly what `run`
    would. Of a span longer than two minutes, the middle is done.

    Returns:
        The step's result, with time counted from its own start, and the sample of the record at
        which that is.
    """
    ecg = analysis.ecg
    check_inputs(analysis, plan(analysis, [step]))
    if step == SUMMARY:
        raise ParameterError("The summary is of the whole record, and has no preview.")
    if not (start_s < stop_s and start_s < ecg.duration and stop_s > 0):
        raise ParameterError(
            f"The span {start_s:g} to {stop_s:g} s is outside the recording, which lasts {ecg.duration:g} s."
        )
    chunk, *others = chunks_of(ecg)
    if others or ecg.duration > WHOLE_S:
        start_s, stop_s = max(start_s, 0), min(stop_s, ecg.duration)
        length = round(min(max(stop_s - start_s, _SHORTEST_S), _LONGEST_S, len(chunk) / ecg.fs))
        start = round(min(max((start_s + stop_s - length) / 2, 0), ecg.duration - length))
        chunk = around(ecg, start, start + length)
    analysis = replace(analysis, stale=analysis.stale | {step})
    with one_blas_thread():
        result = ChunkAnalysis(analysis, chunk, chosen_lead(analysis, step)).result(step)
    return result.replace(history=history_of(analysis, step)), chunk.start
