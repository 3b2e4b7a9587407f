"""A person's changes to a table of marks, kept apart so that they outlive a new detection."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self, TypeVar, cast

import numpy as np

from .annotations import RHYTHM_OF_TAG, Annotations
from .classes import BeatClasses
from .marks import Beats, Episodes, Marks

M = TypeVar("M", bound=Marks)

SAME_BEAT_S = 0.1
SAME_WAVE_S = 0.05


@dataclass(frozen=True)
class Corrections:
    """A person's changes to one table of marks. They are kept apart, so they outlive a new detection.

    A moved mark is one removed and one added. A detected beat within 100 ms of either gives way to it,
    and so does a detected wave within 50 ms. An episode's label that is none of the four rhythms, such as
    "AVNRT", becomes its tag in `Analysis.annotations`. The episode then has the rhythm that the tag is
    a kind of or, where that is not known, the one that was found.

    Parameters
    ----------
    added, removed : Marks
        Two tables of the same kind and rate.

    Examples
    --------
    >>> import napari_atrial as na
    >>> beats = na.Beats([100, 500, 900], fs=500)
    >>> changes = na.Corrections.none(beats).edited(remove=beats.take([1]), add=na.Beats([650], fs=500))
    >>> changes.apply(beats).samples.tolist()
    [100, 650, 900]
    """

    added: Marks
    removed: Marks

    @classmethod
    def none(cls, like: Marks) -> Self:
        """No changes, to a table of the same kind and rate as `like`."""
        return cls(like.empty(like.fs), like.empty(like.fs))

    def __len__(self) -> int:
        return len(self.added) + len(self.removed)

    def edited(self, remove: Marks | None = None, add: Marks | None = None) -> Self:
        """These corrections and one more. `remove` holds rows of the corrected table."""
        added, removed = self.added, self.removed
        if isinstance(added, Annotations):
            gone, new = (cast(Annotations, table or added.empty(added.fs)) for table in (remove, add))
            return type(self)(added.without(gone).updated(new), removed.joined(gone.without(added)))
        if remove is not None:
            added = added.take(~np.isin(added.anchor, remove.anchor[remove.manual]))
            # A manual mark may stand on a detected one, which must not come back when it goes.
            removed = removed.joined(remove)
        if add is not None:
            add = add.replace(manual=True, confidence=np.nan)
            if isinstance(added, Episodes):
                added = without_spans(added, add)
            else:
                added = added.take(~np.isin(added.anchor, add.anchor))
            added = added.joined(add)
        return type(self)(added, removed)

    def apply(self, detected: M) -> M:
        """The table with these changes. A detected mark gives way to any of them at its place."""
        if not len(self):
            return detected
        if isinstance(detected, Annotations):
            return detected.without(self.removed).updated(self.added)  # type: ignore[arg-type]
        if isinstance(detected, Episodes):
            added, removed = _of_rhythms(self.added, self.removed)
            table = without_spans(detected, added.joined(removed)).joined(added)
            return _without_holes(table, removed)  # type: ignore[return-value]
        changed = self.added.joined(self.removed)
        reach = (SAME_BEAT_S if isinstance(detected, Beats | BeatClasses) else SAME_WAVE_S) * detected.fs
        first = np.searchsorted(detected.anchor, changed.anchor - reach, "left")
        last = np.searchsorted(detected.anchor, changed.anchor + reach, "right")
        keep = np.ones(len(detected), bool)
        for rows in map(slice, first, last):
            keep[rows] = False
        return detected.take(keep).joined(self.added)  # type: ignore[arg-type]


def _of_rhythms(added: Marks, removed: Marks) -> tuple[Episodes, Episodes]:
    """The changes with each tag, such as "AVNRT", as its rhythm. A tag of no known rhythm changes nothing."""
    assert isinstance(added, Episodes)
    assert isinstance(removed, Episodes)
    added = added.replace(label=[RHYTHM_OF_TAG.get(word, word) for word in added.label.tolist()])
    is_rhythm = np.isin(added.label, Episodes.LABELS)
    return added.take(is_rhythm), without_spans(removed, added.take(~is_rhythm))


def without_spans(episodes: Episodes, spans: Marks) -> Episodes:
    """The parts of the episodes that lie in none of the spans."""
    assert isinstance(spans, Episodes)
    # Each episode keeps what it shares with each gap between the spans, which may overlap.
    far = np.iinfo(np.int64).max
    opens, closes = np.r_[-far, np.maximum.accumulate(spans.stop)], np.r_[spans.start, far]
    first = np.searchsorted(closes, episodes.start, "right")
    counts = np.maximum(np.searchsorted(opens, episodes.stop) - first, 0)
    rows = np.repeat(np.arange(len(episodes)), counts)
    gaps = np.arange(len(rows)) + (first - np.cumsum(counts) + counts)[rows]
    start, stop = np.maximum(episodes.start[rows], opens[gaps]), np.minimum(episodes.stop[rows], closes[gaps])
    kept = stop > start
    return episodes.take(rows[kept]).replace(start=start[kept], stop=stop[kept])


def _without_holes(episodes: Episodes, removed: Marks) -> Episodes:
    """Fill the time that a removed or shortened episode leaves empty.

    The neighbouring episode is extended over it, unless that has the rhythm that was removed. With no
    such neighbour, or two of different rhythms, the time is undetermined.
    """
    assert isinstance(removed, Episodes)
    left = without_spans(removed, episodes)
    for row in range(len(removed)) if len(left) else ():
        if not ((left.start < removed.stop[row]) & (removed.start[row] < left.stop)).any():
            continue
        gone = removed.take([row])
        near = episodes.take((episodes.start < gone.stop) & (gone.start < episodes.stop))
        holes = without_spans(gone, near)
        for start, stop in zip(holes.start, holes.stop, strict=True):
            beside = np.flatnonzero((episodes.stop == start) | (episodes.start == stop))
            outer = beside[(episodes.start[beside] < gone.start) | (episodes.stop[beside] > gone.stop)]
            heirs = outer[episodes.label[outer] != gone.label]
            if len(set(episodes.label[heirs])) == 1:
                heir = np.arange(len(episodes)) == heirs[0]
                episodes = episodes.replace(
                    start=np.where(heir, np.minimum(episodes.start, start), episodes.start),
                    stop=np.where(heir, np.maximum(episodes.stop, stop), episodes.stop),
                )
            else:
                unknown = Episodes([start], [stop], fs=episodes.fs, label="undetermined")
                episodes = episodes.joined(unknown)
    return episodes
