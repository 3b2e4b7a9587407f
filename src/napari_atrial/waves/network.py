"""The default wave detector: the network's waves, labelled by the rhythm and taught by examples."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from ..beats.delineation import delineate
from ..model import (
    SLOWEST_FLUTTER_BPM,
    Beats,
    Doubt,
    Episodes,
    Example,
    Parameter,
    Recording,
    SignalError,
    Trend,
    Waves,
)
from ..model.waves import labels_due
from ..network.activity import Activity
from .counter_examples import without_counter_example
from .edges import with_own_edges
from .examples import placed
from .fibrillation import fibrillatory_waves
from .flutter import DOUBTFUL, flutter_waves
from .guided import TAUGHT, with_example
from .trace import probability_trace

SHORTEST_S = 1.5
LEAST_PROBABILITY = 0.4
"""A little under even odds, so that the waves that a person should check are marked too."""
_SURE, _MANY = 0.8, 1 / 3  # a probability, and the share of the P waves that may fall short of it
NO_P_WAVES = Doubt(
    "no P waves",
    "No atrial waves stand clear of the noise. Any that lie in the QRS of every beat need a marked example.",
)
FEW_P_WAVES = Doubt(
    "few P waves",
    "Only a few P waves were found. Others may lie in the QRS or T wave, and need a marked example.",
)
UNSURE_P_WAVES = Doubt(
    "unsure P waves",
    "Many of the P waves are unsure, so check them before the atrial rate and the conduction.",
)
NO_F_WAVES = Doubt("no f waves", "The f waves are too faint or disordered to be marked.")
UNDETERMINED = Doubt(
    "waves in undetermined rhythm", "Where the rhythm is undetermined, the marked waves are doubtful."
)


def network(
    ecg: Recording,
    beats: Beats,
    activity: Activity,
    examples: tuple[Example, ...],
    episodes: Episodes,
    trend: Trend,
    atrial: Recording,
    *,
    flutter_bpm: Annotated[
        float,
        Parameter(
            120,
            350,
            "bpm",
            "Regular atrial waves at this rate or faster are flutter, and slower ones P waves",
            "Flutter from",
        ),
    ] = SLOWEST_FLUTTER_BPM,
    f_waves: Annotated[
        bool,
        Parameter(
            help="Mark fibrillatory waves wherever they have a dominant frequency", label="Mark f waves"
        ),
    ] = True,
    min_confidence: Annotated[
        float,
        Parameter(
            0, 1, help="Waves of lower probability are left out", label="Keep if surer than", off="usual"
        ),
    ] = LEAST_PROBABILITY,
) -> Waves:
    """Find P, flutter and f waves with a trained network, inside the QRS and the T wave too.

    Parameters
    ----------
    ecg : Recording
        Filtered, in memory and with no missing samples.
    beats : Beats
    activity : Activity
    examples : tuple of Example
        Each adds the waves that are like it, or takes them away.
    episodes : Episodes
        Time in no episode is undetermined.
    trend, atrial : Trend, Recording
        f waves are the crests of the atrial signal, where the trend has a frequency.
    flutter_bpm : float
        Takes effect through the episodes: the rhythm step calls slower flutter regular.
    f_waves : bool
    min_confidence : float
        0 stands for the default. F and f waves make unbroken trains, which only a higher value thins out.

    Returns
    -------
    Waves
        Each has the label that the episode at its peak calls for. `emphasised` is the probability of a P
        or F wave.

    Raises
    ------
    SignalError
        The recording is too short or flat, or an example cannot be a wave.
    """
    if ecg.duration < SHORTEST_S:
        raise SignalError(f"Finding atrial waves needs at least {SHORTEST_S:g} s of signal.")
    if not np.diff(ecg.signal, axis=0).any():
        raise SignalError("Every lead is flat, so there are no waves to find.")
    beats = delineate(ecg, beats)
    strip, marked = placed(ecg, beats, examples) if examples else (None, [])
    candidates, least = activity.waves, min_confidence or LEAST_PROBABILITY
    for example in marked:
        is_p = not example.is_local or labels_due(episodes, np.array(example.middle * ecg.fs)) == "P"
        if strip and example.is_wave and is_p:
            candidates = with_example(candidates, strip, example, least)
    candidates = candidates.between(0, len(ecg))
    due = labels_due(episodes, candidates.peak)
    found = [candidates.take((due == "P") & (candidates.confidence >= least))]
    if len(flutter := episodes.take(episodes.label == "flutter")):
        found.append(flutter_waves(ecg, beats, atrial, flutter, activity.waves, marked))
    if f_waves and len(fibrillation := episodes.take(episodes.label == "fibrillation")):
        crests = fibrillatory_waves(atrial, beats, fibrillation, trend)
        found.append(crests.replace(notes=[] if len(crests) else [NO_F_WAVES]))
    waves, notes = Waves.empty(ecg.fs).joined(*found), [note for one in found for note in one.notes]
    waves = waves.take(waves.label == labels_due(episodes, waves.peak))
    waves = waves.take(waves.confidence >= least) if least > LEAST_PROBABILITY else waves
    for example in marked:
        if strip and not example.is_wave:
            waves = without_counter_example(waves, strip, example, marked)
        elif example.is_local and not example.holds(waves.time).any():
            marks = (example.middle + example.half_width * np.array([[-1], [0], [1]])) * ecg.fs
            label = labels_due(episodes, marks[1])
            waves = waves.joined(Waves(*marks, fs=ecg.fs, label=label, confidence=DOUBTFUL))

    unsure = episodes.label_at(waves.peak) == "undetermined"
    notes += [UNDETERMINED] * int(unsure.any()) + _doubts_of_p_waves(episodes, beats, waves)
    waves = waves.replace(
        onset=waves.onset.clip(0),
        offset=waves.offset.clip(max=len(ecg) - 1),
        confidence=np.minimum(waves.confidence, np.where(unsure, DOUBTFUL, 1)),
    )
    trace = probability_trace(candidates.take(due != "f"), len(ecg), ecg.fs)
    shown = Recording(trace, ecg.fs, ["Probability of a wave"], name=ecg.name, calibrated=False)
    return with_own_edges(ecg, beats, waves).replace(emphasised=shown, notes=tuple(dict.fromkeys(notes)))


def _doubts_of_p_waves(episodes: Episodes, beats: Beats, waves: Waves) -> list[Doubt]:
    """The note for a search that found few or unsure waves, unless f or F waves take up most of the time."""
    length = episodes.stop - episodes.start
    if length[np.isin(episodes.label, ["flutter", "fibrillation"])].sum() > length.sum() / 2:
        return []
    if not len(waves):
        return [NO_P_WAVES]
    is_p = waves.label == "P"
    sure = np.sum(is_p & (waves.confidence > DOUBTFUL))
    if sure < np.sum(episodes.label_at(beats.samples) == "regular") / 3:
        return [FEW_P_WAVES]
    unsure = (waves.confidence[is_p] < _SURE) & (waves.confidence[is_p] != TAUGHT)
    return [UNSURE_P_WAVES] * bool(unsure.sum() > _MANY * is_p.sum())
