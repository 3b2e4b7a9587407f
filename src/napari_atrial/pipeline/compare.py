"""Several cancellation methods on one lead, side by side."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import metrics
from ..model import Beats, ParameterError, Progress, Recording, SignalError
from ..model.progress import split_progress
from .analysis import Analysis
from .api import checked_settings, with_beats
from .catalog import STEPS
from .checks import check_recording
from .lead import chosen_lead
from .run import run
from .settings import Settings

_PROBE_GAIN = 0.5  # of the atrial signal: enough to stand above a method's own jitter, and no more
_PROBED_S = 60.0  # in the middle of a longer record


@dataclass(frozen=True, eq=False)
class Comparison:
    """How one method did. A measure is None where the signal supports none.

    Attributes
    ----------
    method : str
        Its name.
    atrial : Recording or None
        The one lead of its atrial signal, or None if it refused the recording.
    error : str
        Why it refused, or "".
    residue : float or None
        The ventricular residue, which is relative to what the method leaves. Rank by `error_uv`.
    concentration : float or None
        The share, 0 to 1, of the power that lies round the dominant frequency.
    correlation : float or None
        With the true atrial signal, if that was given.
    seconds : float
        How long it took on all the leads, without the filter and the beats.
    dominant_frequency_hz : float or None
        The median tracked frequency of the f or flutter waves that it leaves, as in the summary.
    error_uv : float or None
        An estimate, made without the truth, of its RMS error: the atrial signal that it loses and the
        QRS that it leaves. Lower is better. None for an uncalibrated recording.
    """

    method: str
    atrial: Recording | None = None
    error: str = ""
    residue: float | None = None
    concentration: float | None = None
    correlation: float | None = None
    seconds: float = 0.0
    dominant_frequency_hz: float | None = None
    error_uv: float | None = None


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

    Parameters
    ----------
    ecg : Recording
        Filtered or not.
    methods : sequence of str, optional
        Their names. None compares them all.
    lead : str or int, optional
        None takes the one in `settings`, or picks one.
    beats : Beats, optional
        This recording's, or None to find them.
    truth : Recording, optional
        The true atrial signal, where it is known.
    settings : Settings, optional
        The filter, the beat detector, and the options of the cancellation method that they name.
        The other methods take their defaults.
    progress : callable, optional
        Called with the fraction done. It stops the work by raising `Cancelled`.

    Returns
    -------
    list of Comparison
        One for each method, in their order. A method that refuses the recording has its `error` there.

    Raises
    ------
    ParameterError
        If a method or the lead is unknown, or `truth` has another length or rate.

    Examples
    --------
    >>> import napari_atrial as na
    >>> results = na.compare_methods(na.simulate().ecg, ["obe", "bayes"])
    >>> min(results, key=lambda result: result.error_uv).method
    'bayes'
    """
    step, settings = STEPS["cancel"], checked_settings(settings)
    methods = [methods] if isinstance(methods, str) else methods
    names = [m.name for m in (step.methods if methods is None else map(step.method, methods))]
    start = with_beats(ecg, settings if lead is None else replace(settings, lead=lead), beats)
    if truth is not None:
        check_recording(truth, "truth")
        if (len(truth), truth.fs) != (len(ecg), ecg.fs):
            raise ParameterError("truth must have the same length and sampling rate as the recording.")
    first, *shares = split_progress(progress, [1] * (1 + len(names)))
    start = run(start, ["filter"] if beats is not None else ["filter", "beats"], first)
    column = chosen_lead(start, "frequency")
    probe = _Probe.of(start)
    return [_compared(start, n, column, truth, probe, share) for n, share in zip(names, shares, strict=True)]


@dataclass(frozen=True, eq=False)
class _Probe:
    """A stretch of the record as it is, and with a known atrial signal added to it.

    That signal is the record's own played backwards, so it is like the real one but unrelated to the beats.
    """

    plain: Analysis
    probed: Analysis
    added: np.ndarray

    @classmethod
    def of(cls, start: Analysis) -> _Probe | None:
        ecg, plain = start.result("filter"), start
        if not ecg.calibrated:
            return None
        if ecg.duration > _PROBED_S:
            ends = (ecg.duration + np.array([-_PROBED_S, _PROBED_S])) / 2
            part = ecg.replace(beats=start.beats).crop(*ends)
            ecg = part.replace(beats=None)
            plain = Analysis(ecg, start.settings, filtered=ecg, beats=part.beats)
        try:
            atrial = _cancelled(plain, STEPS["cancel"].methods[0].name)
        except SignalError:
            return None
        added = np.nan_to_num(np.asarray(atrial.signal)[::-1])
        probed = ecg.replace(signal=np.asarray(ecg.signal) + _PROBE_GAIN * added)
        return cls(plain, replace(plain, filtered=probed), added)

    def error_uv(self, method: str, lead: int, whole: Recording) -> float:
        """`whole` is that lead of the method's result on the whole record."""
        atrial = whole if len(whole) == len(self.added) else _cancelled(self.plain, method).pick([lead])
        passed = (_cancelled(self.probed, method).signal[:, lead] - atrial.signal[:, 0]) / _PROBE_GAIN
        return 1000 * metrics.cancellation_error(
            atrial, self.plain.result("beats"), self.added[:, lead] - passed
        )


def _cancelled(start: Analysis, method: str, progress: Progress | None = None) -> Recording:
    if method != start.settings.choice("cancel").method:
        start = replace(start, settings=start.settings.using("cancel", method))
    return run(start, ["cancel"], progress).result("cancel")


def _compared(
    start: Analysis, method: str, lead: int, truth: Recording | None, probe: _Probe | None, progress: Progress
) -> Comparison:
    began = time.perf_counter()
    try:
        cancelled = _cancelled(start, method, progress)
    except SignalError as error:
        return Comparison(method, error=str(error))
    seconds = time.perf_counter() - began
    ecg, atrial = start.result("filter").pick([lead]), cancelled.pick([lead])
    if truth is not None and len(truth.leads) > 1:
        name = ecg.leads[0]
        truth = truth.pick(
            [lead if name not in truth.leads and len(truth.leads) == len(start.ecg.leads) else name]
        )
    return Comparison(
        method,
        atrial,
        residue=_measured(lambda: metrics.ventricular_residue(ecg, atrial, start.result("beats")).record),
        concentration=_measured(lambda: metrics.spectral_concentration(atrial.signal[:, 0], atrial.fs)),
        correlation=None if truth is None else _measured(lambda: metrics.correlation(atrial, truth)),
        seconds=seconds,
        dominant_frequency_hz=_measured(lambda: _tracked_hz(replace(start, atrial=cancelled))),
        error_uv=None if probe is None else _measured(lambda: probe.error_uv(method, lead, atrial)),
    )


def _tracked_hz(analysis: Analysis) -> float:
    frequency = run(analysis, ["frequency"]).result("frequency").frequency
    return float(np.nanmedian(frequency)) if np.isfinite(frequency).any() else np.nan


def _measured(measure: Callable[[], float]) -> float | None:
    try:
        value = measure()
    except SignalError:
        return None
    return None if math.isnan(value) else value
