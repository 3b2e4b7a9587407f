"""The six limb leads: how they follow from three electrodes, and how to undo a mix-up of either.

Wilson's terminal is the mean of the three electrodes, so the chest leads are the same wherever each lies.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from itertools import permutations, product
from typing import Annotated, Any, Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .model import STANDARD_LEADS, Doubt, LazySignal, Parameter, Recording, Signal, SignalError
from .model.results import noted
from .model.signal import is_gap

LimbLeads = Annotated[
    Literal["as-labelled", "relabel", "RA-LA", "RA-LL", "LA-LL", "RA-LA-LL", "RA-LL-LA"],
    Parameter(help="Puts right the limb leads' labels, and the electrodes that were swapped or rotated"),
]
AS_LABELLED, RELABEL = "as-labelled", "relabel"
LIMB_LEADS = STANDARD_LEADS[:6]

FROM_I_AND_II = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
"""Each limb lead, in terms of I and II."""
_POTENTIALS = np.array([[0, 0], [1, 0], [0, 1]])
"""Those of the right arm, the left arm and the left leg, less the right arm's, in terms of I and II."""
_ADDS_UP = 0.01
"""The share of the slopes' power that rounding, and filters that work lead by lead, may leave over."""
_JUDGED_S = 60
"""Of a record that stays on disk, the labels are judged by this much of its middle."""
_shown: WeakKeyDictionary[Recording, dict[str, Recording]] = WeakKeyDictionary()


class MixUp(NamedTuple):
    """`cables` gives the cable on the right arm, the left arm and the left leg, each by its proper place."""

    cables: tuple[int, int, int]
    words: str

    @property
    def undoing(self) -> np.ndarray:
        """The true I and II, in terms of the recorded ones."""
        right, left, foot = _POTENTIALS[list(self.cables)]
        return np.array([left - right, foot - right])


MIX_UPS = {
    "RA-LA": MixUp((1, 0, 2), "the two arms' electrodes were swapped"),
    "RA-LL": MixUp((2, 1, 0), "the electrodes of the right arm and the left leg were swapped"),
    "LA-LL": MixUp((0, 2, 1), "the electrodes of the left arm and the left leg were swapped"),
    "RA-LA-LL": MixUp((2, 0, 1), "the limb electrodes were rotated, with the right arm's on the left arm"),
    "RA-LL-LA": MixUp((1, 2, 0), "the limb electrodes were rotated, with the right arm's on the left leg"),
}


def put_right(ecg: Recording, choice: str) -> Recording:
    """The recording with its limb leads relabelled, if they do not add up, and with that mix-up undone."""
    if choice == AS_LABELLED:
        return ecg
    names = [name for name in LIMB_LEADS if name in ecg.leads]
    if len(names) < (len(LIMB_LEADS) if choice == RELABEL else 2):
        needed = "all six limb leads" if choice == RELABEL else "at least two limb leads"
        raise SignalError(
            f"limb_leads={choice!r} needs {needed}, and the recording has {', '.join(ecg.leads)}."
        )
    columns, matrix, done = [ecg.leads.index(name) for name in names], np.eye(len(names)), []
    is_lazy, half = isinstance(ecg.signal, LazySignal), round(_JUDGED_S / 2 * ecg.fs)
    judged = ecg.signal[max(0, len(ecg) // 2 - half) : len(ecg) // 2 + half] if is_lazy else ecg.signal[:]
    if len(names) == len(LIMB_LEADS) and (labels := true_labels(judged[:, columns], ecg.fs)):
        matrix = labels.matrix
        done += [labels.words] * bool(labels.words)
    if choice in MIX_UPS:
        matrix = _undoing(MIX_UPS[choice], names) @ matrix
        done.append(MIX_UPS[choice].words)
    signal = _Mixed(ecg.signal, columns, matrix)
    sentence = f"The limb leads were put right, taking it that {', and that '.join(done)}."
    notes = [Doubt("limb leads put right", sentence)] * bool(done)
    return noted(ecg.replace(signal=signal if is_lazy else signal[:]), *notes)


def as_shown(ecg: Recording, filter_options: Mapping[str, Any]) -> Recording:
    """The unfiltered recording with the limb leads that the filter gives it. It is made only once."""
    choice = filter_options.get("limb_leads", AS_LABELLED)
    if choice == AS_LABELLED:
        return ecg
    known = _shown.setdefault(ecg, {})
    with suppress(SignalError):  # The filter says so.
        known[choice] = known.get(choice) or put_right(ecg, choice)
    return known.get(choice, ecg)


class _Mixed(LazySignal):
    """A signal with some columns made anew of each other. One is missing only where one of its parts is."""

    def __init__(self, signal: Signal, columns: list[int], matrix: np.ndarray) -> None:
        super().__init__((len(signal), signal.shape[1]))
        self.signal, self.columns, self.matrix = signal, columns, matrix

    def read(self, start: int, stop: int) -> np.ndarray:
        span = np.array(self.signal[start:stop])
        missing = ~np.isfinite(span[:, self.columns])
        mixed = np.where(missing, 0, span[:, self.columns]) @ self.matrix.T
        span[:, self.columns] = np.where(missing @ (self.matrix != 0).T, np.nan, mixed)
        return span

    def is_gap(self, start: int, stop: int) -> bool:
        return is_gap(self.signal, start, stop)


def _undoing(mix_up: MixUp, names: list[str]) -> np.ndarray:
    """The true leads in terms of the recorded ones. Each is one of them, or its inverse, if that is there."""
    recorded = FROM_I_AND_II[[LIMB_LEADS.index(name) for name in names]]
    true = recorded @ mix_up.undoing
    same = sum(sign * np.isclose(true[:, None], sign * recorded).all(axis=2) for sign in (1, -1))
    return np.where(np.any(same, axis=1, keepdims=True), same, true @ np.linalg.pinv(recorded))


class Labels(NamedTuple):
    """For each limb lead, the column that holds it, and its sign there."""

    columns: np.ndarray
    signs: np.ndarray

    @property
    def matrix(self) -> np.ndarray:
        return self.signs[:, None] * np.eye(len(LIMB_LEADS))[self.columns]

    @property
    def words(self) -> str:
        """Such as "aVR holds aVL and aVL holds aVR". Empty if all is as labelled."""
        wrong = [
            f"{LIMB_LEADS[column]} holds {'an inverted ' * int(sign < 0)}{name}"
            for column, sign, name in sorted(zip(self.columns, self.signs, LIMB_LEADS, strict=True))
            if LIMB_LEADS[column] != name or sign < 0
        ]
        return " and ".join(filter(None, [", ".join(wrong[:-1]), *wrong[-1:]]))


def _slope_products(limbs: np.ndarray, fs: float) -> np.ndarray:
    """Lead × lead: the summed products of the changes over 20 ms, which leave out the baseline."""
    slopes = np.diff(limbs[:: max(1, round(0.02 * fs))], axis=0)
    slopes = slopes[np.isfinite(slopes).all(axis=1)]
    return slopes.T @ slopes


def true_labels(limbs: np.ndarray, fs: float) -> Labels | None:
    """The fewest changes of label and sign with which six columns add up as limb leads. None if none do."""
    products, own = _slope_products(limbs, fs), np.arange(len(LIMB_LEADS))
    pairs = np.eye(len(own))[list(permutations(own, 2))]
    # Each guess takes two columns, with either sign, for I and II. It is lead × column.
    guesses = np.concatenate([FROM_I_AND_II * signs @ pairs for signs in product((1, -1), repeat=2)])
    shared = guesses @ products
    left = (shared * guesses).sum(2, keepdims=True) + np.diag(products) - 2 * np.abs(shared)
    adds_up = left.min(2).max(1) < _ADDS_UP * np.trace(products) / len(own)
    found = [
        Labels(columns, np.where(row[own, columns] < 0, -1, 1))
        for row, columns in zip(shared[adds_up], left[adds_up].argmin(2), strict=True)
        if len(set(columns)) == len(own)
    ]
    # Exports invert aVR on purpose, and other leads only by mistake.
    cost = np.where(np.array(LIMB_LEADS) == "aVR", 0.5, 2.5)
    return min(found, key=lambda f: np.sum(f.columns != own) + cost @ (f.signs < 0), default=None)
