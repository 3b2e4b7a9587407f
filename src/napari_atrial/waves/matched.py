"""The default wave detector."""

from __future__ import annotations

import numpy as np

from ..model import Beats, Example, Recording, Waves
from .conducted import conducted
from .independent import independent
from .scene import scene_of


def matched(ecg: Recording, beats: Beats, examples: tuple[Example, ...]) -> Waves:
    """Find P and flutter waves wherever they fall, inside the QRS and the T wave too."""
    scene = scene_of(ecg, beats)
    train = conducted(scene)
    if train is None or np.median(train.confidence) < 0.99:
        train = independent(scene, scene.live) or train
    if train is None:
        return Waves([], [], [], fs=ecg.fs)
    peak = train.times * scene.step
    edges = np.clip([peak - 0.05 * ecg.fs, peak, peak + 0.05 * ecg.fs], 0, len(ecg) - 1)
    return Waves(*edges, fs=ecg.fs, label=train.label, confidence=train.confidence)
