"""One call for each step, and one for them all.

Each call takes a recording as read, and does the steps that it needs with their defaults. `method`
names one of the step's methods, and `options` are that method's. `progress` is called with the
fraction done, and stops the work by raising `Cancelled`. A doubt about a result is warned of as an
`AtrialWarning`, and input that cannot be analysed raises an `AtrialError`.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..checks.probe import has_qrs, is_cancelled, may_have_qrs
from ..model import (
    AtrialWarning,
    Beats,
    Corrections,
    Episodes,
    ParameterError,
    Progress,
    Recording,
    SignalError,
    TimeFrequency,
    Trend,
    Waves,
)
from ..model.progress import split_progress
from ..model.results import noted
from .analysis import Analysis
from .checks import check_beats, check_inputs, check_recording
from .lead import chosen_lead
from .run import ALL_STEPS, plan, run
from .settings import Settings, Span, as_spans

_MAY_BE_AN_ECG = (
    "The signal was taken to be atrial already, but its peaks may be small QRS complexes: "
    "if it is an ECG, cancel them first."
)


def filter_ecg(
    ecg: Recording, method: str | None = None, *, progress: Progress | None = None, **options: Any
) -> Recording:
    """Remove baseline wander, mains hum and noise, without shifting any wave.

    The other calls do this themselves, with the defaults, unless it has been done. A filtered
    recording is filtered again only by a method or options that are neither the defaults nor the
    ones that it has had.

    Parameters
    ----------
    ecg : Recording
        As it was read.
    method : str, optional
        "standard" (the default) or "alcaraz".
    progress : callable, optional
        Called with the fraction done. It stops the work by raising `Cancelled`.
    **options
        The method's own. The manual lists them under *Methods and options*.

    Returns
    -------
    Recording
        Of the same shape, rate and leads, with NaN where `ecg` has it.

    Raises
    ------
    ParameterError
        If the method or an option is unknown, or an option is out of its range.

    Examples
    --------
    >>> import napari_atrial as na
    >>> filtered = na.filter_ecg(na.simulate(leads=2).ecg, low_pass_hz=40)
    >>> filtered.history[-1].parameters["low_pass_hz"]
    40.0
    """
    start = Analysis(ecg, Settings().using("filter", method, **options))
    return _warned(run(start, ["filter"], progress), start).result("filter")


def find_beats(
    ecg: Recording, method: str | None = None, *, progress: Progress | None = None, **options: Any
) -> Beats:
    """Find the QRS complexes, align them finer than a sample, and sort them by shape.

    Parameters
    ----------
    ecg : Recording
        Filtered or not.
    method : str, optional
        "joint" (the default), "neurokit" or "hilbert".
    progress : callable, optional
        Called with the fraction done. It stops the work by raising `Cancelled`.
    **options
        The method's own. The manual lists them under *Methods and options*.

    Returns
    -------
    Beats
        Empty, with a note, where nothing stands out from the noise.

    Raises
    ------
    ParameterError
        If the method or an option is unknown, or an option is out of its range.
    SignalError
        If the recording is too short or has no signal.

    Warns
    -----
    AtrialWarning
        For each reason to doubt the result. They are in its `notes` too.

    Examples
    --------
    >>> import napari_atrial as na
    >>> made = na.simulate(leads=2)
    >>> len(na.find_beats(made.ecg)) == len(made.beats)
    True
    """
    start = Analysis(ecg, Settings().using("beats", method, **options))
    return _warned(run(start, ["beats"], progress), start).result("beats")


def cancel(
    ecg: Recording,
    method: str | None = None,
    *,
    beats: Beats | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Recording:
    """Remove the QRS complexes and T waves, which leaves the atrial signal.

    Parameters
    ----------
    ecg : Recording
        Filtered or not.
    method : str, optional
        "bayes" (the default), "abs", "asvc", "wabs", "stc", "obe", "pca" or "ica".
    beats : Beats, optional
        This recording's, or None to find them. Those marked `manual` are first aligned with the
        others, and the rest are used where they are.
    progress : callable, optional
        Called with the fraction done. It stops the work by raising `Cancelled`.
    **options
        The method's own. The manual lists them under *Methods and options*.

    Returns
    -------
    Recording
        Of the same shape, unit, rate and leads, with the `beats` that were cancelled and, from "bayes",
        each sample's `uncertainty`. It has NaN where `ecg` has, beside a gap where a beat that was lost
        in it sticks out, and over any part of a long record with too few beats.

    Raises
    ------
    ParameterError
        If the method or an option cannot be used, or the beats are another recording's.
    SignalError
        If the recording has too few beats or leads for the method.

    Warns
    -----
    AtrialWarning
        For each reason to doubt the result. They are in its `notes` too.

    Examples
    --------
    >>> import napari_atrial as na
    >>> made = na.simulate(leads=2)
    >>> na.correlation(na.cancel(made.ecg), made.atrial, "V1") > 0.9
    True
    """
    start = with_beats(ecg, Settings().using("cancel", method, **options), beats)
    return _warned(run(start, ["cancel"], progress), start).result("cancel")


def time_frequency(
    atrial: Recording,
    method: str | None = None,
    *,
    lead: str | int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> TimeFrequency:
    """The power of one lead's atrial signal over time and frequency.

    Parameters
    ----------
    atrial : Recording
        An atrial signal. If it still has QRS complexes, they are cancelled first.
    method : str, optional
        "spectrogram" (the default), "bessel" or "log".
    lead : str or int, optional
        None picks one that shows the atria well.
    progress : callable, optional
        Called with the fraction done. It stops the work by raising `Cancelled`.
    **options
        The method's own. The manual lists them under *Methods and options*.

    Returns
    -------
    TimeFrequency
        NaN in gaps. Over many hours, neighbouring times are averaged.

    Raises
    ------
    ParameterError
        If the method, an option or the lead is unknown, or an option is out of its range.
    SignalError
        If the signal is too short.

    Warns
    -----
    AtrialWarning
        For each reason to doubt the result. They are in its `notes` too.

    Examples
    --------
    >>> import napari_atrial as na
    >>> image = na.time_frequency(na.simulate(leads=1, frequency_hz=7).ecg)
    >>> round(image.frequency[image.power.mean(axis=0).argmax()])
    7
    """
    check_recording(atrial, "atrial")
    start = Analysis(atrial, Settings(lead=lead).using("spectrum", method, **options))
    return _warned(_from_atrial(start, "spectrum", progress), start).result("spectrum")


def track_frequency(
    atrial: Recording,
    method: str | None = None,
    *,
    lead: str | int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Trend:
    """Follow the frequency of one lead's f waves or flutter waves.

    Parameters
    ----------
    atrial : Recording
        An atrial signal. If it still has QRS complexes, they are cancelled first.
    method : str, optional
        "ridge" (the default) or "profile".
    lead : str or int, optional
        None picks one that shows the atria well.
    progress : callable, optional
        Called with the fraction done. It stops the work by raising `Cancelled`.
    **options
        The method's own. The manual lists them under *Methods and options*.

    Returns
    -------
    Trend
        The frequency in Hz over time, NaN where the signal supports none.

    Raises
    ------
    ParameterError
        If the method, an option or the lead is unknown, or an option is out of its range.
    SignalError
        If the signal is too short.

    Warns
    -----
    AtrialWarning
        For each reason to doubt the result. They are in its `notes` too.

    Examples
    --------
    >>> import napari_atrial as na
    >>> import numpy as np
    >>> trend = na.track_frequency(na.simulate(leads=1, frequency_hz=7).ecg)
    >>> round(np.nanmedian(trend.frequency))
    7
    """
    check_recording(atrial, "atrial")
    start = Analysis(atrial, Settings(lead=lead).using("frequency", method, **options))
    return _warned(_from_atrial(start, "frequency", progress), start).result("frequency")


def detect_waves(
    ecg: Recording,
    method: str | None = None,
    *,
    seed: Span | Sequence[Span] | None = None,
    non_waves: Span | Sequence[Span] = (),
    beats: Beats | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Waves:
    """Mark the atrial waves, those inside a QRS complex or a T wave too.

    Parameters
    ----------
    ecg : Recording
        Filtered or not.
    method : str, optional
        "network" (the default, also named "matched"), or "combiner", which needs a `seed`.
    seed : (float, float) or list of them, optional
        Start and stop in seconds round one atrial wave. None has one found.
    non_waves : (float, float) or list of them
        Spans in seconds that hold no atrial wave.
    beats : Beats, optional
        This recording's, or None to find them.
    progress : callable, optional
        Called with the fraction done. It stops the work by raising `Cancelled`.
    **options
        The method's own. The manual lists them under *Methods and options*.

    Returns
    -------
    Waves
        Each one's onset, peak and offset in samples, its label and its confidence.

    Raises
    ------
    ParameterError
        If the method or an option cannot be used, or a span is outside the recording.

    Warns
    -----
    AtrialWarning
        For each reason to doubt the result. They are in its `notes` too.

    Examples
    --------
    >>> import napari_atrial as na
    >>> made = na.simulate(rhythm="block", leads=3)
    >>> na.match_marks(made.waves, na.detect_waves(made.ecg)).f1 > 0.9
    True
    """
    check_recording(ecg)
    settings = Settings(seeds=as_spans(seed, "seed"), non_waves=as_spans(non_waves, "non_waves"))
    start = with_beats(ecg, settings.using("waves", method, **options), ecg.beats if beats is None else beats)
    check_inputs(start, ["waves"])
    before, during = split_progress(progress, [3, 2])
    ready = _with_atrial(start, before) if "cancel" in plan(start, ["waves"]) else start
    done = run(ready, ["waves"], during)
    # Only the waves were asked for, so doubts about the other results are not warned of.
    return _warned(replace(done, atrial=None, episodes=None, trend=None), start).result("waves")


def analyze(
    ecg: Recording,
    settings: Settings | None = None,
    *,
    corrections: Mapping[str, Corrections] | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Do every step: filter, beats, cancellation, rhythm, spectrum, frequency, waves and summary.

    Parameters
    ----------
    ecg : Recording
        Filtered or not.
    settings : Settings, optional
        The methods, their options, the lead and the seeds. None takes the defaults.
    corrections : mapping of str to Corrections, optional
        A person's changes by kind, as in another analysis's `corrections`. Later steps use the corrected
        tables.
    progress : callable, optional
        Called with the fraction done. It stops the work by raising `Cancelled`.

    Returns
    -------
    Analysis
        Every result, the `summary` and the `notes`.

    Raises
    ------
    ParameterError
        If the settings or the corrections do not suit the recording.
    SignalError
        If the recording is too short, or has too few beats.

    Warns
    -----
    AtrialWarning
        For each reason to doubt the result. They are in its `notes` too.

    Examples
    --------
    >>> import napari_atrial as na
    >>> analysis = na.analyze(na.simulate(rhythm="block", conduction_ratio=4).ecg)
    >>> analysis.summary["rhythm"], analysis.summary["av_pattern"]
    ('regular', 'Wenckebach')
    """
    start = Analysis(ecg, checked_settings(settings), dict(corrections or {}))
    return _warned(run(start, ALL_STEPS, progress), start)


def checked_settings(settings: Any) -> Settings:
    if settings is not None and not isinstance(settings, Settings):
        raise ParameterError(
            f"settings must be Settings, as from load_settings(path), not {type(settings).__name__}."
        )
    return settings or Settings()


def with_beats(ecg: Recording, settings: Settings, beats: Beats | None) -> Analysis:
    """An analysis that has the given beats, if any, and has not begun."""
    start = Analysis(ecg, settings)
    check_inputs(start, ())
    if beats is not None:
        check_beats(ecg, beats)
    return replace(start, beats=beats)


def _with_atrial(start: Analysis, progress: Progress) -> Analysis:
    """The analysis with an atrial signal. Where there are no beats to cancel, that is the filtered ECG."""
    finding, cancelling = split_progress(progress, [1, 2])
    found = run(start, ["filter", *["beats"] * (start.beats is None)], finding)
    if not is_cancelled(start.ecg):
        with suppress(SignalError):
            return run(found, ["cancel"], cancelling)
    return replace(found, atrial=found.result("filter").replace(beats=found.beats))


def _from_atrial(start: Analysis, step: str, progress: Progress | None) -> Analysis:
    """Run a step that takes an atrial signal. The QRST is cancelled first only if there is one."""
    given = start.ecg
    check_inputs(start, ())
    if not is_cancelled(given) and has_qrs(given):
        return run(start, [step], progress)
    beats = Beats((), fs=given.fs) if given.beats is None else given.beats
    start = replace(start, beats=beats, episodes=Episodes.empty(given.fs))
    if is_cancelled(given):
        return run(replace(start, filtered=given, atrial=given), [step], progress)
    filtering, rest = split_progress(progress, [1, 1])
    filtered = run(start, ["filter"], filtering).result("filter")
    if may_have_qrs(given, chosen_lead(start, step)):
        filtered = noted(filtered, _MAY_BE_AN_ECG)
    return run(replace(start, filtered=filtered, atrial=filtered), [step], rest)


def _warned(done: Analysis, start: Analysis) -> Analysis:
    """`done`, after a warning for each note that the caller's own inputs did not already have."""
    for note in done.notes:
        if note not in start.notes:
            warnings.warn(note, AtrialWarning, stacklevel=3)
    return done
