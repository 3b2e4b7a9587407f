"""A person's examples, placed in a scene."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..beats.joint import joint
from ..model import Example, Recording, SignalError
from .scene import Scene, scene_of
from .train import Train, at

WIDTHS_S = (0.01, 0.6)


@dataclass(frozen=True)
class Mark:
    """An example, in the samples of `home`: the scene searched, or else the example's own surroundings."""

    home: Scene
    start: float
    stop: float
    is_wave: bool

    @property
    def middle(self) -> float:
        return (self.start + self.stop) / 2

    def found_in(self, trains: Sequence[Train]) -> Train | None:
        """The first of the home scene's trains that has a wave in the mark."""
        reach = max((self.stop - self.start) / 2, 0.04 * self.home.fs)
        return next((train for train in trains if (np.abs(train.peaks - self.middle) <= reach).any()), None)


def marks_of(examples: Sequence[Example], ecg: Recording, scene: Scene) -> list[Mark]:
    """The examples as marks. One from elsewhere in a long record gets a scene, and beats, of its own."""
    marks = []
    for example in examples:
        seconds = (example.stop - example.start) / example.ecg.fs
        if example.is_wave and not WIDTHS_S[0] <= seconds <= WIDTHS_S[1]:
            raise SignalError(
                f"A marked wave must last from {WIDTHS_S[0]:g} to {WIDTHS_S[1]:g} s, not {seconds:.3g} s."
            )
        if not 0 <= (example.start + example.stop) / 2 < len(example.ecg):
            raise SignalError("A marked example lies outside the recording.")
        home = scene if example.ecg is ecg else scene_of(example.ecg, joint(example.ecg), like=scene)
        mark = Mark(home, example.start / scene.step, example.stop / scene.step, example.is_wave)
        if mark.is_wave and not at(home.live, np.array(mark.middle)):
            raise SignalError("A marked wave lies where the signal is flat or missing.")
        marks.append(mark)
    return marks
