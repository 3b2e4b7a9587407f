"""Each beat's class: normal, premature from the atria or the junction, ventricular, or paced."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from .. import dsp
from ..model import BeatClasses, Beats, Episodes, Parameter
from ..network.activity import Activity


def network(
    beats: Beats,
    episodes: Episodes,
    activity: Activity,
    *,
    premature_from: Annotated[
        float,
        Parameter(
            0.02, 1, help="A beat is a premature atrial beat from this probability", label="Premature from"
        ),
    ] = 0.4,
) -> BeatClasses:
    """Class each beat by the network, from its timing, its QRS and the wave before it.

    Only a beat in a regular rhythm can be premature. A paced beat is "Q", and a beat that a person called
    ectopic is "V".
    """
    if not len(beats) or not len(activity.beat_times):
        return BeatClasses(beats.samples, fs=beats.fs)
    normal, premature, ventricular = activity.classes[dsp.nearest(activity.beat_times, beats.time)].T
    is_regular = episodes.label_at(beats.samples) == "regular"
    normal, premature = normal + premature * ~is_regular, premature * is_regular
    cases = [
        (beats.label == "paced", "Q", np.nan),
        (beats.manual & (beats.label == "ectopic"), "V", np.nan),
        (premature >= premature_from, "S", premature),
        ((ventricular > normal) & ~beats.manual, "V", ventricular),
    ]
    where, labels, confidence = zip(*cases, strict=True)
    return BeatClasses(
        beats.samples,
        fs=beats.fs,
        label=np.select(where, labels, "N"),
        confidence=np.select(where, confidence, normal),
    )
