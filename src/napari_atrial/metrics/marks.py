"""Pairing the marks of two tables, and counting those that are left over."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..model import Episodes, Marks, ParameterError

TOLERANCE_MS = {"beats": 150, "waves": 60}
"""How far apart two marks of one event may be. That of beats is ANSI/AAMI EC57's."""


@dataclass(frozen=True, eq=False)
class Agreement:
    """Found marks against reference marks. A ratio is None where its denominator is zero.

    Attributes
    ----------
    hits : ndarray of int
        The rows of the found marks that have a partner.
    matched : ndarray of int
        The row of the reference that each hit is paired with.
    false, missed : ndarray of int
        The rows of the found marks, and those of the reference, that have none.
    error_ms : ndarray
        How much later than its partner each hit is.
    shared_time : float or None
        Of episodes: the share of the reference's time in which the found ones have the same rhythm.
    """

    hits: np.ndarray
    matched: np.ndarray
    false: np.ndarray
    missed: np.ndarray
    error_ms: np.ndarray
    shared_time: float | None

    @property
    def sensitivity(self) -> float | None:
        """The share of the reference marks that were found."""
        return _share(len(self.hits), len(self.missed))

    @property
    def precision(self) -> float | None:
        """The share of the found marks that are in the reference."""
        return _share(len(self.hits), len(self.false))

    @property
    def f1(self) -> float | None:
        """The harmonic mean of sensitivity and precision."""
        return _share(2 * len(self.hits), len(self.false) + len(self.missed))


def _share(part: float, rest: float) -> float | None:
    return part / (part + rest) if part + rest else None


def match_marks(
    reference: Marks,
    found: Marks,
    tolerance_ms: float = 60,
    *,
    by_label: bool = False,
    min_overlap: float | None = None,
) -> Agreement:
    """Pair the marks one to one by their times, making as many pairs as the tolerance allows.

    Parameters
    ----------
    reference, found : Marks
        Beats, waves or the like. Their rates may differ.
    tolerance_ms : float
        How far apart the two of a pair may be.
    by_label : bool
        Whether the two of a pair must have the same label.
    min_overlap : float, optional
        For episodes, in place of the tolerance: the least share of the time that either of a pair covers
        which both must cover. 0.5 is usual. Without it, episodes are paired by their starts alone.

    Returns
    -------
    Agreement
        The pairs, the marks that are left over, the sensitivity, precision and F1, and the timing errors.

    Raises
    ------
    ParameterError
        If the tolerance is negative or not finite, or the overlap is not a share.

    Examples
    --------
    >>> import napari_atrial as na
    >>> agreement = na.match_marks(na.Beats([100, 500], fs=500), na.Beats([110, 300, 495], fs=500))
    >>> agreement.false.tolist(), agreement.f1
    ([1], 0.8)
    >>> late = na.match_marks(na.Episodes([0], [100], fs=1), na.Episodes([3], [100], fs=1), min_overlap=0.5)
    >>> late.f1, late.shared_time
    (1.0, 0.97)
    """
    if not 0 <= tolerance_ms < np.inf:
        raise ParameterError(f"tolerance_ms must be zero or more, not {tolerance_ms!r}.")
    if min_overlap is not None and not 0 < min_overlap <= 1:
        raise ParameterError(f"min_overlap must be over 0 and at most 1, not {min_overlap!r}.")
    groups = [(np.arange(len(reference)), np.arange(len(found)))]
    if by_label:
        labels = np.intersect1d(reference.label, found.label)
        groups = [(np.flatnonzero(reference.label == n), np.flatnonzero(found.label == n)) for n in labels]
    pairs: list[tuple[int, int]] = []
    for ours, theirs in groups:
        if min_overlap is None:
            places = _near(reference.time[ours], found.time[theirs], tolerance_ms / 1000)
        else:
            places = _overlapping(_spans(reference)[ours], _spans(found)[theirs], min_overlap)
        pairs += [(ours[i], theirs[j]) for i, j in places]
    matched, hits = np.array(sorted(pairs), int).reshape(-1, 2).T
    false, missed = np.delete(np.arange(len(found)), hits), np.delete(np.arange(len(reference)), matched)
    error_ms = 1000 * (found.time[hits] - reference.time[matched])
    return Agreement(hits, matched, false, missed, error_ms, _shared_time(reference, found))


def _near(first: np.ndarray, second: np.ndarray, tolerance_s: float) -> Iterator[tuple[int, int]]:
    reach = tolerance_s + 1e-9  # a gap of exactly the tolerance counts, however it was rounded
    true, got = [*first.tolist(), np.inf], [*second.tolist(), np.inf]
    i = j = 0
    while i < len(first) and j < len(second):
        gap = abs(true[i] - got[j])
        if gap > reach:
            i, j = (i + 1, j) if true[i] < got[j] else (i, j + 1)
        # A nearer partner is preferred, unless the next mark needs it.
        elif abs(true[i] - got[j + 1]) < gap and abs(true[i + 1] - got[j + 1]) > reach:
            j += 1
        elif abs(true[i + 1] - got[j]) < gap and abs(true[i + 1] - got[j + 1]) > reach:
            i += 1
        else:
            yield i, j
            i, j = i + 1, j + 1


def _spans(marks: Marks) -> np.ndarray:
    return np.column_stack([marks.first, marks.last]) / marks.fs


def _overlapping(first: np.ndarray, second: np.ndarray, least: float) -> Iterator[tuple[int, int]]:
    i = j = 0
    while i < len(first) and j < len(second):
        (start, stop), (other_start, other_stop) = first[i], second[j]
        both = min(stop, other_stop) - max(start, other_start)
        if both > 0 and both >= least * (max(stop, other_stop) - min(start, other_start)):
            yield i, j
            i, j = i + 1, j + 1
        else:
            i, j = (i + 1, j) if stop < other_stop else (i, j + 1)


def _shared_time(reference: Marks, found: Marks) -> float | None:
    if not (isinstance(reference, Episodes) and isinstance(found, Episodes)):
        return None
    borders = np.unique(np.r_[_spans(reference), _spans(found)])
    middles, lengths = (borders[1:] + borders[:-1]) / 2, np.diff(borders)
    ours, theirs = (episodes.label_at(middles * episodes.fs) for episodes in (reference, found))
    covered = np.searchsorted(_spans(reference).ravel(), middles) % 2 == 1
    same = ours == theirs
    return _share(float(lengths[covered & same].sum()), float(lengths[covered & ~same].sum()))
