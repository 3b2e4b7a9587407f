"""The method as users call it."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from ... import dsp
from ...beats.delineation import beats_by_shape, delineate
from ...gaps import recorded
from ...model import Beats, Doubt, Episodes, Parameter, Recording, SignalError
from ...network.activity import RHYTHMS, Activity
from .basis import Shape
from .flutter import locked_flutter
from .grid import RATE_HZ, Grid
from .locked_p import locked_p_waves
from .noise import local_power, split_noise
from .separation import separate, usual_step

LOCKED = Doubt(
    "waves in step with the beats",
    "Atrial waves in step with the beats, as in flutter with 2:1 conduction, cannot be told apart from "
    "the QRST for certain, so part of them may have been cancelled.",
)

_SAME_BEAT_S = 0.08
_SURE_WAVE = 0.5
_RHYTHM_S = 10.0  # over which the network's probabilities are averaged
_SHORTEST_S = 1.0
_DERIVED = 0.02  # of a limb lead's size may be unexplained by the others, for it to follow from them
_DUPLICATE = 1e-3  # the same for any other lead


def bayes(
    ecg: Recording,
    beats: Beats,
    activity: Activity,
    marked_episodes: Episodes,
    bridged: np.ndarray | None = None,
    *,
    drift_hz: Annotated[
        float, Parameter(0, 4, "Hz", "Slower waves count as drift, apart from P waves", off="off")
    ] = 2.5,
    denoise: Annotated[bool, Parameter(help="Smooth each lead as far as its muscle noise calls for")] = True,
) -> Recording:
    """Infer the atrial signal and its uncertainty from a model of all the leads and beats.

    The ECG is modelled as a template for each shape of beat, each beat's departure from its
    template, and a stationary background of atrial waves and noise. The sizes and directions of
    all three are learnt from the recording. The result holds the posterior mean of the atrial
    signal, up to about 40 Hz, and in `uncertainty` the standard deviation of its error. Of more
    than 12 independent leads, the 12 leading components are modelled so, and the rest lose their mean beat.
    P and flutter waves that are locked to the beats are kept where the network finds them, or where a
    person has set the rhythm to flutter.
    """
    distinct = delineate(ecg, _distinct(ecg, beats))
    times = np.maximum(distinct.samples + distinct.fraction, 0) / ecg.fs
    grid = Grid.through(times, ecg.duration)
    seen = recorded(bridged, len(grid.times))
    x, mixing = _independent(grid.sample(np.asarray(ecg.signal), ecg.fs), seen, ecg.independent_leads())
    shapes = _shapes(distinct, times)
    rhythm, is_marked = _rhythm(activity, marked_episodes, grid.times)
    flutter = locked_flutter(x, grid.beats, shapes[0], (rhythm == "flutter") & seen, is_marked)
    sure = activity.waves.take(activity.waves.confidence >= _SURE_WAVE)
    marks = np.interp(
        np.column_stack([sure.onset, sure.peak, sure.offset]) / ecg.fs, grid.times, range(len(x))
    )
    is_p = ((rhythm == "regular") & seen)[marks[:, 1].astype(int)]
    # Locked waves are set aside, or they would go with the template.
    locked = flutter.waves + locked_p_waves(x, grid.beats, shapes[0], marks[is_p])
    residual, variance = separate(x - locked, seen, grid.beats, shapes, mixing)
    atrial, noise = split_noise(residual, seen, drift_hz, denoise)
    variance = variance + local_power(noise @ mixing)
    positions = grid.positions(ecg.fs, len(ecg))
    return ecg.replace(
        signal=dsp.spline_at((atrial + locked) @ mixing, positions),
        uncertainty=dsp.linear_at(np.sqrt(variance), positions),  # A spline could overshoot to below zero.
        beats=beats,
        notes=(*ecg.notes, LOCKED) if flutter.doubt else ecg.notes,
    )


def _rhythm(activity: Activity, marked: Episodes, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each time, the rhythm that a person set or else the network's, and whether a person set it.

    The rhythm step weighs more evidence, but it needs the atrial signal for that.
    """
    found, given = activity.rhythm_around(times, _RHYTHM_S).argmax(1), marked.label_at(times * marked.fs)
    is_marked = given != "undetermined"
    return np.where(is_marked, given, np.array(RHYTHMS)[found]), is_marked


def _distinct(ecg: Recording, beats: Beats) -> Beats:
    """The beats in the recording, with doubled marks counted once."""
    if ecg.duration < _SHORTEST_S:
        raise SignalError(f"Cancellation needs at least {_SHORTEST_S:g} s of signal, not {ecg.duration:g} s.")
    beats = beats.between(0, len(ecg))
    times = np.maximum(beats.samples + beats.fraction, 0) / ecg.fs
    distinct = np.diff(times, prepend=-np.inf) > _SAME_BEAT_S
    if distinct.sum() < 2:
        raise SignalError(f"Cancellation needs at least 2 beats, and the recording has {distinct.sum()}.")
    return beats.take(distinct)


def _independent(x: np.ndarray, seen: np.ndarray, preferred: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The leads that do not follow from others, scaled to a median step of 1, and the way back.

    The samples decide, not the names: a limb lead that is clipped or was recorded apart is kept.
    """
    x = x - seen / seen.sum() @ x
    moments = x.T @ (x * seen[:, None])
    power, left, kept = np.diag(moments), moments, []
    for lead in [*preferred, *sorted(set(range(x.shape[1])) - set(preferred))]:
        least = (_DUPLICATE if lead in preferred else _DERIVED) ** 2 * power[lead]
        if left[lead, lead] > max(least, 1e-12 * power.max(), 1e-20):
            kept.append(lead)
            left = left - np.outer(left[lead], left[lead]) / left[lead, lead]
    if not kept:
        raise SignalError("Every lead is flat, so there is nothing to cancel.")
    scale = usual_step(x[:, kept], seen)
    mixing = np.linalg.solve(moments[np.ix_(kept, kept)], moments[kept])
    return x[:, kept] / scale, mixing * scale[:, None]


def _shapes(beats: Beats, times: np.ndarray) -> list[Shape]:
    """The beats that share a template, the largest group first. A beat that is like no other is alone."""
    groups = beats_by_shape(beats)
    alone = np.setdiff1d(np.arange(len(beats)), np.concatenate([[], *groups]))
    lags = (np.array([getattr(beats, name) for name in beats.BOUNDS]) / beats.fs - times) * RATE_HZ
    return [
        Shape.of(rows, beats.label[rows[0]], *dsp.median(lags[:, rows], axis=1))
        for rows in (*groups, *alone[:, None])
    ]
