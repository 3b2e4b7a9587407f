"""Several cancellation methods on one lead, side by side."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from .. import metrics
from ..model import Beats, ParameterError, Progress, Recording, SignalError
from .analysis import Analysis
from .api import checked_settings, with_beats
from .catalog import STEPS
from .checks import check_recording
from .probe import chosen_lead
from .run import parts_of, run
from .settings import Settings


@dataclass(frozen=True, eq=False)
class Comparison:
    """How one method did. A measure is None where the signal supports none.

    Attributes:
        method: its name.
        atrial: the one lead of its atrial signal, or None if it refused the recording.
        error: why it refused, or "".
        residue: the ventricular residue. Lower is better, down to about 1.4.
        concentration: the share, 0 to 1, of the power that lies round the dominant frequency.
        correlation: with the true atrial signal, if that was given.
        seconds: how long it took on all the leads, without the filter and the beats.
    """

    method: str
    atrial: Recording | None = None
    error: str = ""
    residue: float | None = None
    concentration: float | None = None
    correlation: float | None = None
    seconds: float = 0.0


def compare_methods(
    ecg: Recording,
    methods: Sequence[str] | None = None,
    *,
    lead: str | int | None = None,
    beats: Beats | None = None,
    truth: Recording | None = None,
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> list[Comparison]:
    """Cancel the QRST by each method, with the same filter and beats, and measure one lead.

    Each method's lead is held in memory, so crop a recording of many hours first.

    Args:
        ecg: the recording, filtered or not.
        methods: their names. None compares them all.
        lead: a name or an index. None takes the one in `settings`, or picks one.
        beats: this recording's beats, or None to find them.
        truth: the true atrial signal, where it is known.
        settings: the filter, the beat detector, and the options of the cancellation method that
            they name. The other methods take their defaults.
        progress: called with the fraction done.
    """
    step, settings = STEPS["cancel"], checked_settings(settings)
    methods = [methods] if isinstance(methods, str) else methods
    names = [m.name for m in (step.methods if methods is None else map(step.method, methods))]
    start = with_beats(ecg, settings if lead is None else replace(settings, lead=lead), beats)
    if truth is not None:
        check_recording(truth, "truth")
        if (len(truth), truth.fs) != (len(ecg), ecg.fs):
            raise ParameterError("truth must have the same length and sampling rate as the recording.")
    first, *shares = parts_of(progress, [1] * (1 + len(names)))
    start = run(start, ["filter"] if beats is not None else ["filter", "beats"], first)
    column = chosen_lead(start, "frequency")
    return [_compared(start, name, column, truth, share) for name, share in zip(names, shares, strict=True)]


def _compared(
    start: Analysis, method: str, lead: int, truth: Recording | None, progress: Progress
) -> Comparison:
    if method != start.settings.choice("cancel").method:
        start = replace(start, settings=start.settings.using("cancel", method))
    began = time.perf_counter()
    try:
        done = run(start, ["cancel"], progress)
    except SignalError as error:
        return Comparison(method, error=str(error))
    seconds = time.perf_counter() - began
    ecg, atrial = done.result("filter").pick([lead]), done.result("cancel").pick([lead])
    if truth is not None and len(truth.leads) > 1:
        name = ecg.leads[0]
        truth = truth.pick(
            [lead if name not in truth.leads and len(truth.leads) == len(start.ecg.leads) else name]
        )
    return Comparison(
        method,
        atrial,
        residue=_measured(lambda: metrics.ventricular_residue(ecg, atrial, done.result("beats")).record),
        concentration=_measured(lambda: metrics.spectral_concentration(atrial.signal[:, 0], atrial.fs)),
        correlation=None if truth is None else _measured(lambda: metrics.correlation(atrial, truth)),
        seconds=seconds,
    )


def _measured(measure: Callable[[], float]) -> float | None:
    try:
        value = measure()
    except SignalError:
        return None
    return None if math.isnan(value) else value
