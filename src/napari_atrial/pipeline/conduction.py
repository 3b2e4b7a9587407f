"""What follows from the beats and waves when it is asked for: the links, and each beat's class."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from ..conduction.links import link
from ..dsp import nearest
from ..model import BeatClasses, Beats, Conduction, Corrections, Marks, ParameterError, Waves
from ..model.conduction import NO_BEAT
from ..model.corrections import SAME_BEAT_S, SAME_WAVE_S

if TYPE_CHECKING:
    from .analysis import Analysis

_FARTHEST_LINK_S = 1.0
# Linking a day's waves takes 0.2 s, and the viewer copies the Analysis at each change of a setting.
_LAST: WeakKeyDictionary[Waves, tuple[tuple[Any, ...], Conduction]] = WeakKeyDictionary()


def conduction_of(analysis: Analysis) -> Conduction | None:
    """Which wave led to which beat. Copies of an analysis with the same tables get the same object."""
    beats, waves = analysis.beats, analysis.waves
    if beats is None or waves is None:
        return None
    others = (analysis.episodes, analysis.corrections.get(Conduction.KIND))
    known = _LAST.get(waves)
    if known is None or known[0] != (beats, *others):
        known = _LAST[waves] = (beats, *others), link(beats, waves, *others)
    return known[1]


def class_of_each(
    beats: Beats, conduction: Conduction | None, classes: BeatClasses | None, changes: Corrections | None
) -> np.ndarray:
    """One letter for each beat: a person's, or else the table's, or else what its label and wave imply."""
    is_early = np.zeros(len(beats), bool)
    if conduction is not None:
        early = conduction.premature & (conduction.label == "conducted")
        is_early = np.isin(beats.samples, conduction.beat[early])
    letters = np.select([beats.label == "paced", beats.label == "ectopic", is_early], ["Q", "V", "S"], "N")
    detected = None if classes is None else classes.take(~classes.manual)
    for table in (detected, changes.added if changes else None):
        if table:
            rows = nearest(table.anchor, beats.samples, SAME_BEAT_S * beats.fs)
            letters = np.where(rows >= 0, table.label[rows], letters)
    return letters


def relinking(
    analysis: Analysis, wave: int, beat: int | None = None, label: str | None = None
) -> Corrections:
    """The analysis's corrections of conduction with one more. The arguments are `Analysis.relinked`'s."""
    links, beats = conduction_of(analysis), analysis.beats
    if links is None or beats is None:
        raise ParameterError("There is nothing to relink until the beats and the waves have been found.")
    row = links.take([_row(links, wave, SAME_WAVE_S, "P or F wave")])
    earlier = analysis.corrections.get(Conduction.KIND) or Corrections.none(links)
    given = earlier.added
    assert isinstance(given, Conduction)
    kept = given.take(np.abs(given.wave - row.wave[0]) > SAME_WAVE_S * links.fs)
    if beat is None and label is None:
        return Corrections(kept, earlier.removed)
    target = NO_BEAT if beat is None else beats.samples[_row(beats, beat, SAME_BEAT_S, "beat")]
    new = Conduction(row.wave, fs=links.fs, beat=target, label=label, manual=True)
    if beat is not None:
        delay = (target - row.wave[0]) / links.fs
        if abs(delay) > _FARTHEST_LINK_S:
            raise ParameterError(
                f"That beat is {abs(delay):.1f} s from the wave, which is too far for a link."
            )
        if new.label[0] == "conducted" and delay <= 0:
            raise ParameterError("A wave cannot lead to a beat that comes before it.")
        if new.label[0] == "retrograde" and delay > SAME_BEAT_S:
            raise ParameterError("A retrograde wave cannot come from a beat that follows it.")
        kept = kept.take((kept.beat != target) | (kept.label != new.label[0]))
    return Corrections(kept.joined(new), earlier.removed)


def _row(marks: Marks, sample: Any, reach_s: float, called: str) -> int:
    if not isinstance(sample, int | float | np.integer | np.floating):
        raise ParameterError(f"Give the {called} as a sample number, not {type(sample).__name__}.")
    row = int(nearest(marks.anchor, np.array([sample]), reach_s * marks.fs)[0])
    if row < 0:
        raise ParameterError(f"There is no {called} within {1000 * reach_s:.0f} ms of sample {sample}.")
    return row
