"""Subtracting the QRSTs from a signal on the grid, in turn with fitting the background's model."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ... import dsp
from ...beats.regularity import rr_change
from .background import precision_lags
from .basis import Shape, basis_for
from .grid import MARGIN, fill_margins
from .qrst import Qrst

MOST_COMPONENTS = 12
"""The 12-lead ECG has 8 independent leads, and with Frank's it has 11."""
_ROUNDS = 2  # with one, the f waves' spectral peak is 4% less clear in real AF
_FEW_BEATS = 3
_REGULAR = 0.06  # median change from one interval to the next
_SHORTEST_ECTOPIC_CYCLE = 70
_BURST = 3.0  # times the median power
_QRS_WEIGHT = 0.1


def separate(
    x: np.ndarray, seen: np.ndarray, beats: np.ndarray, shapes: list[Shape], mixing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The background of `x`, and the variance of the fitted QRSTs.

    `shapes` has the commonest first. Each lead of `x` has a median step of 1 where it was `seen`. The
    variance is of the leads that `mixing` leads to.
    """
    if x.shape[1] <= MOST_COMPONENTS:
        return _separated(x, seen, beats, shapes, mixing)
    # The model's cost grows with the cube of the leads, and a few components hold nearly all the QRST.
    axes = np.linalg.eigh(x.T @ (x * seen[:, None]))[1][:, -MOST_COMPONENTS:]
    leading = x @ axes
    scale = usual_step(leading, seen)
    back = axes.T * scale[:, None]
    residual, variance = _separated(leading / scale, seen, beats, shapes, back @ mixing)
    minor, _ = _less_templates(x - leading @ axes.T, seen, beats, shapes)
    return residual @ back + minor[MARGIN:-MARGIN], variance


def usual_step(x: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Each lead's median change from one sample to the next, where it was `seen`."""
    steps = np.abs(np.diff(x, axis=0)).compress(seen[1:] | seen[:-1], axis=0)
    return np.maximum(dsp.median(steps, axis=0), 0.03 * steps.mean(0))


def _separated(
    x: np.ndarray, seen: np.ndarray, beats: np.ndarray, shapes: list[Shape], mixing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    residual, models = _less_templates(x, seen, beats, shapes)
    weights = _background_weights(seen, models)
    for _ in range(_ROUNDS):
        fill_margins(residual)
        lags = precision_lags(residual, weights * _burst_weights(residual, seen))
        for model in models:
            fill_margins(residual)
            model.update(residual, lags)
    variance = np.zeros((len(residual), mixing.shape[1]))
    for model in models:
        model.add_variance(variance, mixing)
    return residual[MARGIN:-MARGIN], variance[MARGIN:-MARGIN]


def _less_templates(
    x: np.ndarray, seen: np.ndarray, beats: np.ndarray, shapes: list[Shape]
) -> tuple[np.ndarray, list[Qrst]]:
    """What each shape's mean beat leaves, with margins, and the shapes' models."""
    residual = np.pad(np.ascontiguousarray(x), ((MARGIN, MARGIN), (0, 0)), "edge")
    regular, seen = _is_regular(beats), np.pad(seen, MARGIN)
    models = [_qrst(residual, beats + MARGIN, shape, regular) for shape in shapes]
    residual -= _baseline(residual, models[0], regular)
    # The QRS goes first, or it would leak into the T wave of a beat that it closely follows.
    for qrs_only in (True, False, False):
        for model in models:
            model.take_mean(residual, seen, qrs_only=qrs_only)
    _adopt_unseen_beats(residual, models[0], beats + MARGIN, regular)
    return residual, models


def _is_regular(beats: np.ndarray) -> bool:
    """Whether most intervals repeat the last, or the last but one as in bigeminy."""
    return len(beats) < 3 or bool(min(dsp.median(rr_change(beats, lag)) for lag in (1, 2)) < _REGULAR)


def _qrst(x: np.ndarray, beats: np.ndarray, shape: Shape, regular: bool) -> Qrst:
    rows, intervals = shape.rows, np.diff(beats)
    before, after = (
        np.insert(intervals, 0, dsp.median(intervals)),
        np.append(intervals, dsp.median(intervals)),
    )
    cycle = float(dsp.median(after[rows]))
    common = len(rows) > len(beats) / 3
    cycle = cycle if common else max(cycle, _SHORTEST_ECTOPIC_CYCLE)
    basis = basis_for(shape, cycle, regular=common and regular)
    return Qrst(beats[rows], basis, x.shape[1], before[rows])


def _baseline(x: np.ndarray, model: Qrst, regular: bool) -> np.ndarray:
    """The level to which the template fades, which is that before the QRS.

    In a regular rhythm that may be the top of a P wave, so the level after the T wave counts as much.
    """
    ends = (model.basis.qrs_start, model.basis.offsets[-1])[: 1 + regular]
    levels = (x[model.beats[:, None] + end + np.arange(-2, 1)].mean(1) for end in ends)
    return np.mean([dsp.median(level, axis=0) for level in levels], axis=0)


def _adopt_unseen_beats(residual: np.ndarray, model: Qrst, beats: np.ndarray, regular: bool) -> None:
    """Look for the T wave of a beat before the start, and the onset of one after the end."""
    offsets, wave = model.basis.offsets, model.basis.curves @ model.template
    soonest = round((0.7 if regular else 0.5) * dsp.quantile(np.diff(beats), 0.25))
    stop = len(residual) - MARGIN
    steps, wave_steps = np.diff(residual, axis=0), np.diff(wave, axis=0)
    for places in (
        np.arange(MARGIN - offsets[-1] + 5, min(MARGIN + 3, beats[0] - soonest)),
        np.arange(max(stop - 3, beats[-1] + soonest), stop - offsets[0] - 2),
    ):
        rows = places[:, None] + offsets[:-1]
        visible = wave_steps * ((rows >= MARGIN) & (rows < stop - 1))[..., None]
        gain = ((1.6 * steps[rows] - 0.8 * visible) * visible).sum((1, 2))
        if len(places) and gain.max() > 0:
            model.adopt(places[gain.argmax()], residual)


def _background_weights(seen: np.ndarray, models: list[Qrst]) -> np.ndarray:
    """How far each sample of the residual may be taken for background."""
    weights = np.pad(seen.astype(float), MARGIN)
    for model in models:
        weights[model.beats[:, None] + np.arange(model.basis.qrs_start - 1, model.basis.qrs_end + 3)] *= (
            _QRS_WEIGHT
        )
        if len(model.beats) < _FEW_BEATS:
            weights[model.beats[:, None] + model.basis.offsets] *= 0.1
    return weights


def _burst_weights(residual: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """A weight that is 1 except in bursts, such as what is left of a QRS."""
    power = ndimage.uniform_filter1d(dsp.energy(np.diff(residual, axis=0, prepend=0)), 5)
    usual = _BURST * dsp.median(power[MARGIN:-MARGIN][seen]) + 1e-9
    return usual / np.maximum(power, usual)
