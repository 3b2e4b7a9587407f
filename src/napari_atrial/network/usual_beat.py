"""The running mean beat, at the network's rate. What it leaves shows the waves that are not locked to it."""

from __future__ import annotations

import numpy as np

from .. import dsp

QRS_LAGS = np.arange(-8, 9)  # samples from the R wave: 64 ms either way
QRST_LAGS = np.arange(-10, 61)  # from 80 ms before the R wave to 480 ms after it
P_LAGS = np.arange(-42, -10)  # the 256 ms before that
_FADE_SAMPLES = 8
_TEMPLATE_BEATS = 33  # half a minute: a mean that is quiet, and follows a changing T wave
_FEWEST_TEMPLATE_BEATS = 3
_TAPS = np.arange(-2, 4)


def usual_beat(leads: np.ndarray, times: np.ndarray, shapes: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """At those lags from each beat, the mean of the nearest beats of its shape, up to the next QRS.

    `leads` and the result are lead × time, and `times` are in samples.
    """
    length, usual = leads.shape[1], np.zeros_like(leads)
    whole = np.floor(times).astype(int)
    first = np.append(0, whole[:-1] + QRS_LAGS[-1]).clip(0) if lags[-1] < 0 else np.zeros_like(whole)
    stop = np.append(whole[1:] + QRST_LAGS[0], length).clip(max=length)
    wide = np.arange(lags[0] + 2 * _TAPS[0] - 1, lags[-1] + 2 * _TAPS[-1])
    far_end = lags - lags[0] if lags[-1] < 0 else lags[-1] - lags
    fade = np.minimum(far_end / _FADE_SAMPLES, 1).astype(np.float32)
    for shape in np.unique(shapes[shapes >= 0]):
        rows = np.flatnonzero(shapes == shape)
        if len(rows) < _FEWEST_TEMPLATE_BEATS:
            continue
        fraction, samples = times[rows] - whole[rows], whole[rows, None] + wide
        own = (samples >= first[rows, None]) & (samples < stop[rows, None])
        aligned = _shifted(leads.take(samples, axis=1, mode="clip"), fraction)
        counted = own[:, -_TAPS[0] : -_TAPS[-1]].astype(np.float32)
        mean = _nearest_total(aligned * counted) / np.maximum(_nearest_total(counted[None]), 1)
        inner = slice(lags[0] - wide[0], lags[-1] - wide[0] + 1)
        placed = _shifted(mean, 1 - fraction)[..., : len(lags)] * fade
        for lead, values in zip(usual, placed, strict=True):
            lead[samples[:, inner][own[:, inner]]] = values[own[:, inner]]
    return usual


def _shifted(cuts: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """Cuts (lead × beat × lag) read a fraction of a sample later, less the ends that the kernel needs."""
    distance = fraction[:, None] - _TAPS
    weights = np.sinc(distance) * np.sinc(distance / _TAPS[-1])
    weights = (weights / weights.sum(1, keepdims=True)).astype(np.float32)
    return dsp.shifted(cuts[..., None], weights)[..., 0]


def _nearest_total(cuts: np.ndarray) -> np.ndarray:
    count = cuts.shape[1]
    if count <= _TEMPLATE_BEATS:
        return cuts.sum(1, keepdims=True).repeat(count, axis=1)
    running = np.concatenate([np.zeros_like(cuts[:, :1]), cuts.cumsum(1)], axis=1)
    first = (np.arange(count) - _TEMPLATE_BEATS // 2).clip(0, count - _TEMPLATE_BEATS)
    return running[:, first + _TEMPLATE_BEATS] - running[:, first]
