"""The time that the measures count: a span's episodes, without what is excluded or was not recorded."""

from __future__ import annotations

import numpy as np

from ..gaps import runs
from ..model import Beats, Episodes, Recording
from ..model.corrections import without_spans
from ..model.signal import is_gap

_SILENCE_S = 2.0  # with no beat for this long, the signal is searched for a gap
_BLOCK_S = 60.0  # of it are read at a time


def counted_episodes(
    episodes: Episodes, start: int, stop: int, excluded: np.ndarray, ecg: Recording, beats: Beats | None
) -> Episodes:
    """Episodes that cover a span in samples but for the `excluded` ones, with the four labels alone.

    Time that lies in no episode is undetermined, and so is a gap, whatever a person has called it.
    """
    episodes = clipped(episodes, start, stop)
    if not (known := np.isin(episodes.label, Episodes.LABELS)).all():  # a word in an older analysis
        episodes = episodes.replace(label=np.where(known, episodes.label, "regular"))
    if episodes.manual.any() and beats is not None:
        gaps = _gaps(episodes.take(episodes.manual & (episodes.label != "undetermined")), ecg, beats)
        episodes = without_spans(episodes, gaps)
    if (episodes.stop - episodes.start).sum() < stop - start:
        whole = Episodes([start], [stop], fs=episodes.fs, label="undetermined")
        episodes = episodes.joined(without_spans(whole, episodes))
    return without_spans(episodes, Episodes(*excluded.T, fs=ecg.fs)) if len(excluded) else episodes


def clipped(episodes: Episodes, start: int, stop: int) -> Episodes:
    """The parts of the episodes from one sample up to another."""
    if not len(episodes) or (start <= episodes.start[0] and episodes.stop.max() <= stop):
        return episodes.take(episodes.start < episodes.stop)
    inside = np.maximum(episodes.start, start) < np.minimum(episodes.stop, stop)
    episodes = episodes.take(inside)
    return episodes.replace(start=episodes.start.clip(start), stop=episodes.stop.clip(max=stop))


def only(episodes: Episodes, *rhythms: str) -> Episodes:
    return episodes.take((episodes.label[:, None] == rhythms).any(1))


def readable(episodes: Episodes) -> Episodes:
    return episodes.take(episodes.label != "undetermined")


def oscillating(episodes: Episodes) -> Episodes:
    """The episodes of fibrillation or of flutter, whichever last longer."""
    return max((only(episodes, rhythm) for rhythm in ("fibrillation", "flutter")), key=seconds_in)


def seconds_in(episodes: Episodes) -> float:
    return float((episodes.stop - episodes.start).sum() / episodes.fs)


def _gaps(episodes: Episodes, ecg: Recording, beats: Beats) -> Episodes:
    """Where every lead is missing in the episodes. Only the long silences between beats are read."""
    block, found = round(_BLOCK_S * ecg.fs), [np.empty((0, 2), int)]
    for start, stop in zip(episodes.start, episodes.stop, strict=True):
        events = np.r_[start, beats.between(start, stop).samples, stop]
        for row in np.flatnonzero(np.diff(events) >= _SILENCE_S * ecg.fs):
            for first in range(events[row], events[row + 1], block):
                last = min(first + block, events[row + 1])
                if is_gap(ecg.signal, first, last):
                    found.append(np.array([[first, last]]))
                else:
                    missing = ~np.isfinite(ecg.signal[first:last]).any(axis=1)
                    found.append(first + runs(np.asarray(missing)))
    return Episodes(*np.concatenate(found).T, fs=ecg.fs)
