"""What the network reads. Training calls this same code, so a change here needs new weights."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .. import dsp
from ..filters import band_pass
from ..model import Beats
from .usual_beat import P_LAGS, QRS_LAGS, QRST_LAGS, usual_beat

RATE_HZ = 125.0
TIMING_STRIDE = 4
"""Samples for each step of the timing."""
BLOCK = 32
"""The network halves its rate five times, so it takes a whole number of these samples."""
VIEWS = ("compressed", "plain", "less the usual QRST", "less the usual P wave too")
TIMING = (
    *("recorded", "beat", "ectopic beat", "paced beat", "time since a beat", "RR"),
    *("RR against the last", "RR against the near median", "RR against the slower ones", "RR irregularity"),
)

BAND_HZ = (0.6, 40.0)  # atrial waves lie within it
_MOST_PLAIN_LEADS = 3  # up to so many are read as they are, which keeps an artefact in its own lead
_COMPONENTS = 5  # the T wave and the P wave each fill about two dimensions
_NULL_COMPONENT = 0.02  # of the first one's size: a smaller one comes from leads that follow from others
_SMALLEST_LEAD = 0.15  # of the largest; a flatter lead is not amplified further, or its noise would be
_HEIGHT_S = 2.0  # nearly every span of this length has a QRS
_SLOPE_SAMPLES = 3  # 24 ms, the flank of a P wave
_NEAR, _FAR = 11, 61  # RR intervals: the present rate, and the rate before a run of premature beats


@dataclass(frozen=True)
class Inputs:
    """An ECG as the network sees it.

    Attributes
    ----------
    beats : ndarray
        Where the beats are, in samples.
    atrial : ndarray, shape (lead, time)
        The leads or their principal components, scaled to a QRS about 1 high, less the usual QRST.
    views : ndarray, shape (lead, view, time)
        The `VIEWS`, with zeros up to a whole `BLOCK`.
    timing : ndarray, shape (row, step)
        The rows of `TIMING`.
    """

    beats: np.ndarray
    atrial: np.ndarray
    views: np.ndarray
    timing: np.ndarray


def inputs_of(x: np.ndarray, fs: float, beats: Beats) -> Inputs:
    """The inputs for a signal (time × lead) at about `RATE_HZ`, whatever its leads' gain, sign and order."""
    times = (beats.samples + beats.fraction) * fs / beats.fs
    leads = _standardised(band_pass(x, fs, *BAND_HZ).T, times)
    if len(leads) > _MOST_PLAIN_LEADS:
        leads = _standardised(_components(leads, times), times)
    leads = leads.astype(np.float32)
    atrial = leads - usual_beat(leads, times, beats.shape, QRST_LAGS)
    unusual = atrial - usual_beat(atrial, times, beats.shape, P_LAGS)
    views = np.zeros((len(leads), len(VIEWS), -(-len(x) // BLOCK) * BLOCK), np.float32)
    views[:, 0, : len(x)] = np.arcsinh(8 * leads) / 2
    views[:, 1, : len(x)] = leads.clip(-3, 3)
    views[:, 2, : len(x)] = np.arcsinh(20 * atrial) / 2
    views[:, 3, : len(x)] = np.arcsinh(20 * unusual) / 2
    return Inputs(times, atrial, views, _timing(times, beats.label, len(x), views.shape[2]))


def _standardised(leads: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Each lead over the height of its QRS, and turned so that the QRS points up."""
    starts = np.arange(0, max(1, leads.shape[1] - RATE_HZ), _HEIGHT_S * RATE_HZ).astype(int)
    # A span with no beat may be a bridged gap.
    spans = np.unique(np.searchsorted(starts[1:], times, "right")) if len(times) else slice(None)
    up, down = (dsp.median(np.maximum.reduceat(x, starts, axis=1)[:, spans], axis=1) for x in (leads, -leads))
    height = np.maximum(up, down)
    height = np.maximum(height, _SMALLEST_LEAD * height.max()) + 1e-9
    return leads * (np.where(up >= down, 1, -1) / height)[:, None]


def _components(leads: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The mixtures of the leads that change most outside the QRS."""
    slope = leads[:, _SLOPE_SAMPLES:] - leads[:, :-_SLOPE_SAMPLES]
    slope[:, (np.rint(times).astype(int)[:, None] + QRS_LAGS).clip(0, slope.shape[1] - 1)] = 0
    size = np.linalg.norm(slope, axis=0)
    slope /= np.maximum(size, dsp.quantile(size, 0.9) + 1e-12)  # so that one artefact makes no component
    power, directions = np.linalg.eigh(slope @ slope.T)
    count = min(_COMPONENTS, np.sum(power >= _NULL_COMPONENT**2 * power[-1]))
    return directions[:, : -count - 1 : -1].T @ leads


def _timing(times: np.ndarray, labels: np.ndarray, length: int, padded: int) -> np.ndarray:
    """Where the beats are, and at each step how the RR interval that it lies in compares with others."""
    samples = np.arange(0, padded, TIMING_STRIDE)
    timing = np.zeros((len(TIMING), len(samples)), np.float32)
    timing[0] = 1
    steps = beat_steps(times, TIMING_STRIDE, len(samples))
    timing[1:4, steps] = np.array([labels != "", labels == "ectopic", labels == "paced"]) * 2.0
    if len(times) > 1:
        log_rr = np.log(np.diff(times).clip(0.15 * RATE_HZ, 4 * RATE_HZ) / RATE_HZ)
        change = np.diff(log_rr, prepend=log_rr[0])
        near, far = (min(count, len(log_rr)) for count in (_NEAR, _FAR))
        by_interval = np.array(
            [
                log_rr + 0.3,
                np.arcsinh(20 * change) / 2,
                np.arcsinh(10 * (log_rr - ndimage.median_filter(log_rr, near))) / 2,
                np.arcsinh(10 * (log_rr - ndimage.percentile_filter(log_rr, 75, far))) / 2,
                np.arcsinh(50 * ndimage.percentile_filter(np.abs(change), 40, min(3 * near, far))) - 1,
            ]
        )
        last = np.searchsorted(times, samples, "right") - 1
        inside = (last >= 0) & (last < len(log_rr))
        timing[4] = np.where(last >= 0, (samples - times[last]) / RATE_HZ, 0).clip(max=1.5)
        timing[5:] = by_interval.take(last, axis=1, mode="clip") * inside
    return timing * (samples < length)


def beat_steps(times: np.ndarray, stride: int, count: int) -> np.ndarray:
    """The step of an output or input of `count` steps in which each beat lies."""
    return (times // stride).astype(int).clip(0, count - 1)
