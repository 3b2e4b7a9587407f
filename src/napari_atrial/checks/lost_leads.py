"""Running a method where some leads have gaps that others do not, as when an electrode comes off.

To a method, a bridge is a stretch of flat signal: the beats there have another shape, the waves
are gone, and the mean beat shrinks. So these steps are run again without the broken leads.

Each public function serves one step. It is given `call`, which bridges the inputs and runs the method,
the inputs by name, and which samples are `missing`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..gaps import in_gaps, outside, without_remnants
from ..model import Beats, Corrections, Doubt, Episodes, Recording, SignalError, Waves
from ..model.results import noted
from . import printouts

Given = dict[str, Any]
Call = Callable[[Given], Any]

_BLANK_LEAD = Doubt(
    "blank lead", "A lead with missing samples has too few beats left to cancel, and is blank."
)
_BEATS_DOUBT = Doubt(
    "beats without a lead", "Where a lead is missing, beats may be labelled ectopic for that reason alone."
)
_WAVES_DOUBT = Doubt("waves without a lead", "Where a lead is missing, waves may have been missed.")
_LIKE_COUNT = 0.1
"""The share by which the unbroken leads' count of beats may differ. Beyond it, they may be mere noise."""


def find_beats(call: Call, given: Given, missing: np.ndarray) -> Beats:
    """The beats of the unbroken leads, if those show them all."""
    ecg = given["ecg"]
    if in_turn := printouts.beats_in_turn(lambda turn: call({"ecg": turn}), ecg):
        return in_turn
    beats, own_gaps = call(given), _own_gaps(missing, ecg.fs)
    if not own_gaps.any():
        return beats
    from_rest = _from_unbroken(call, given, missing, own_gaps)
    if from_rest is None or abs(len(from_rest) - len(beats)) > _LIKE_COUNT * len(beats):
        return noted(beats, _BEATS_DOUBT)
    return from_rest


def find_rhythm(call: Call, given: Given, missing: np.ndarray) -> Episodes:
    """The rhythm of the leads that run through most of the record. One with a few beats would mislead."""
    ecg = given["ecg"]
    if (strips := printouts.rhythm_strips(ecg)) is None:
        return Episodes([0], [len(ecg)], fs=ecg.fs, label="undetermined", notes=[printouts.IN_TURN])
    signals = {name: value for name, value in given.items() if isinstance(value, Recording)}
    return call(given | {n: r.replace(signal=np.where(strips, r.signal, np.nan)) for n, r in signals.items()})


def find_waves(call: Call, given: Given, missing: np.ndarray) -> Waves:
    """The waves of all leads, and of the unbroken ones where a lead is missing."""
    waves, own_gaps = call(given), _own_gaps(missing, given["ecg"].fs)
    if not own_gaps.any():
        return waves
    from_rest = _from_unbroken(call, given, missing, own_gaps)
    if from_rest is None:
        return noted(waves, _WAVES_DOUBT)
    gap = np.any(own_gaps, axis=0)
    inside = from_rest.take(~np.isin(from_rest.peak, outside(from_rest, gap).peak))
    return noted(Corrections(inside, inside.take(slice(0))).apply(outside(waves, gap)), *from_rest.notes)


def _own_gaps(missing: np.ndarray, fs: float) -> np.ndarray:
    """Lead × time: the gaps that other leads do not share, in leads that have a signal."""
    own = missing & ~missing.all(axis=1, keepdims=True) & ~missing.all(axis=0)
    return np.array([in_gaps(lead, fs) for lead in own.T])


def _from_unbroken(call: Call, given: Given, missing: np.ndarray, own_gaps: np.ndarray) -> Any:
    """The method's result without the leads that have gaps of their own, or None if it gives none."""
    ecg, is_broken = given["ecg"], own_gaps.any(axis=1)
    if not np.all(is_broken | missing.all(axis=0)):
        with suppress(SignalError):
            return call(given | {"ecg": ecg.replace(signal=np.where(is_broken, np.nan, ecg.signal))})
    return None


def cancel(call: Call, given: Given, missing: np.ndarray) -> Recording:
    """Each set of leads with the same gaps is cancelled apart, with only the beats outside them."""
    ecg = given["ecg"]
    signal, uncertainty = np.full((2, *missing.shape), np.nan)
    notes: list[str] = []
    error = SignalError("Every sample of the recording is missing.")
    for leads, helpers, gap in _lead_groups(missing, ecg.fs):
        part = ecg.pick(list(helpers))
        part = part.replace(signal=np.where(gap[:, None], np.nan, part.signal))
        try:
            made = call(given | {"ecg": part, "beats": outside(given["beats"], gap)})
        except SignalError as refusal:
            error = refusal
            notes.append(_BLANK_LEAD)
            continue
        own = np.searchsorted(helpers, leads)
        signal[:, leads] = without_remnants(made.signal[:, own], gap, ecg.fs)
        if made.uncertainty is not None:
            uncertainty[:, leads] = np.where(np.isnan(signal[:, leads]), np.nan, made.uncertainty[:, own])
        notes.extend(made.notes)
    if np.isnan(signal).all():
        raise error
    return noted(
        ecg.replace(signal=signal, uncertainty=None if np.isnan(uncertainty).all() else uncertainty), *notes
    )


def _lead_groups(missing: np.ndarray, fs: float) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each set of leads with the same gaps: those leads, all that have no other gap, and the gaps."""
    masks = np.array([in_gaps(lead, fs) for lead in missing.T])
    left = ~masks.all(axis=1)
    while left.any():
        mask = masks[left.argmax()]
        same = (masks == mask).all(axis=1)
        left &= ~same
        yield np.flatnonzero(same), np.flatnonzero(~masks[:, ~mask].any(axis=1)), mask
