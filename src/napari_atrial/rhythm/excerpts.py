"""The measures that need samples, taken on a bounded number of excerpts so that a day costs little."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from .. import dsp, metrics
from ..filters import high_pass
from ..model import Beats, Episodes, Recording, SignalError, Trend
from ..spectral.frames import RATE_HZ, resampled

EXCERPT_S = 10.0
MOST_EXCERPTS = 24
_SHORTEST_S = 2.0
_LONG_S = 300.0  # of episodes; with less, the excerpts cover much of them wherever they fall
_GOLDEN = (5**0.5 - 1) / 2  # its multiples, less their whole part, are the most evenly spread
_ENTROPY_TOLERANCE = 0.2
_ENTROPY_LOW_HZ = 3.0


def sample_entropy(x: np.ndarray) -> float:
    """Richman and Moorman's SampEn(2, 0.2 SD). NaN where no two runs match. Its cost is quadratic."""
    tolerance = _ENTROPY_TOLERANCE * x.std()
    close = (x[:, None] < x + tolerance) & (x[:, None] > x - tolerance)
    np.fill_diagonal(close, False)
    alike = close[:-2, :-2] & close[1:-1, 1:-1]
    still_alike = np.count_nonzero(alike & close[2:, 2:])
    return float(np.log(np.count_nonzero(alike) / still_alike)) if still_alike else np.nan


def excerpt_measures(
    ecg: Recording, beats: Beats, atrial: Recording, trend: Trend, episodes: Episodes
) -> dict[str, list[float]]:
    """Each measure's values on excerpts of the episodes. Those of f waves need a tracked frequency."""
    values = defaultdict(list)
    for start, stop in spans_in(episodes):
        before, after = (_one_lead(whole, trend.lead, start, stop) for whole in (ecg, atrial))
        if not (np.isfinite(before.signal).all() and np.isfinite(after.signal).all()):
            continue
        frequency, power = metrics.power_spectrum(np.hstack([before.signal, after.signal]), ecg.fs)
        with suppress(SignalError):  # a flat lead, or no beat
            values["ventricular_reduction"].append(metrics.reduction_in(frequency, power))
            inside = beats.between(start, stop).shifted(-start)
            values["ventricular_residue"].append(metrics.ventricular_residue(before, after, inside).record)
        tracked = trend.frequency[slice(*np.searchsorted(trend.time, [start / ecg.fs, stop / ecg.fs]))]
        if np.isfinite(tracked).any() and np.ptp(after.signal):
            share = metrics.share_at_peak(
                frequency, power[:, 1], float(dsp.median(tracked[~np.isnan(tracked)]))
            )
            values["spectral_concentration_percent"].append(100 * share)
            slow = high_pass(resampled(after, 0), RATE_HZ, _ENTROPY_LOW_HZ)
            values["sample_entropy"].append(sample_entropy(slow))
    return values


def spans_in(episodes: Episodes, most: int = MOST_EXCERPTS) -> Iterator[tuple[int, int]]:
    """At most so many spans of about 10 s, spread evenly over the episodes."""
    if (episodes.stop - episodes.start).sum() > _LONG_S * episodes.fs and (
        cells := _cells_in(episodes, most)
    ):
        yield from cells
        return
    lengths = episodes.stop - episodes.start
    counts = np.maximum(1, np.rint(lengths / (EXCERPT_S * episodes.fs)).astype(int))
    counts[lengths < _SHORTEST_S * episodes.fs] = 0
    ends = np.cumsum(counts)
    chosen = min(counts.sum(), most)
    for pick in range(chosen):
        number = int((pick + 0.5) * counts.sum() / chosen)
        row = np.searchsorted(ends, number, "right")
        length = int(lengths[row] // counts[row])
        start = int(episodes.stop[row] - (ends[row] - number) * length)
        yield start, start + length


def _cells_in(episodes: Episodes, most: int) -> list[tuple[int, int]]:
    """So many cells of a fixed grid, or none if most of the time is in episodes too short for one.

    Each cell has a fixed rank, so an edit changes no choice but that of the cells which it touches.
    """
    length = round(EXCERPT_S * episodes.fs)
    first, stop = -(-episodes.start // length), episodes.stop // length
    cells = np.concatenate([np.arange(*ends) for ends in zip(first, stop, strict=True)])
    if len(cells) < most or 2 * len(cells) * length < (episodes.stop - episodes.start).sum():
        return []
    chosen = np.sort(cells[np.argsort(cells * _GOLDEN % 1)[:most]])
    return [(cell * length, (cell + 1) * length) for cell in chosen.tolist()]


def _one_lead(recording: Recording, lead: str, start: int, stop: int) -> Recording:
    return Recording(recording.signal[start:stop, recording.lead_index(lead)], recording.fs, [lead])
