"""The beats that share a template, and the posterior of their QRSTs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg

from ... import dsp
from .background import ORDER, weighted_basis
from .basis import Basis
from .grid import MARGIN
from .priors import USUAL_VARIANCES, Departures, template_precision

_PRIOR_WEIGHT = 0.5
_LEARNING_STEPS = 2
_BEATS_OF_PRIOR = 20  # the beats' own covariance counts as much as the modelled one at this many
_SCALES = 2.0 ** np.arange(-2, 11)
_SCALE_FREEDOM = 4.0


class Qrst:
    """Beats at the given samples. Each is their template plus a departure of its own.

    The methods keep a residual, the signal less the beats of every shape, up to date in place.
    """

    def __init__(self, beats: np.ndarray, basis: Basis, leads: int, intervals: np.ndarray) -> None:
        self.beats = beats
        self.basis = basis
        self.intervals = intervals
        self.template = np.zeros((len(basis.knots), leads))
        self._each = np.zeros((len(beats), *self.template.shape))
        self._variances = USUAL_VARIANCES
        self._error: Callable[[], tuple[np.ndarray, np.ndarray]]
        """The posterior error of each beat is a sum of these columns, with weights of these variances."""

    def take_mean(self, residual: np.ndarray, seen: np.ndarray, *, qrs_only: bool = False) -> None:
        """Move what the beats have in common from the residual, where it was `seen`, into the template."""
        rows = self.beats[:, None] + self.basis.offsets
        recorded = seen[rows]
        windows = residual.take(rows, axis=0)
        windows[~recorded] = 0
        total = windows.sum(0)
        change = self.basis.fit @ (total / np.maximum(1, recorded.sum(0))[:, None])
        if qrs_only:
            change[self.basis.knots > self.basis.qrs_end] = 0
        self.template = self.template + change
        self._set_beats(self._each + change, residual)

    def adopt(self, beat: int, residual: np.ndarray) -> None:
        """Add a beat that lies outside the recording and reaches into it."""
        self.beats = np.append(self.beats, beat)
        self.intervals = np.append(self.intervals, dsp.median(self.intervals))
        self._each = np.concatenate([self._each, self.template[None]])
        residual[beat + self.basis.offsets] -= self.basis.curves @ self.template

    def update(self, residual: np.ndarray, lags: np.ndarray) -> None:
        """Estimate the template and every beat, given the background and the other beats."""
        information, right_sides = self._likelihood(residual, lags)
        if len(self.beats) == 1:
            each = self._alone(information, right_sides)
        else:
            recorded = (self.beats >= MARGIN) & (self.beats < len(residual) - MARGIN)
            each = self._together(information, right_sides, recorded)
        self._set_beats(each.reshape(self._each.shape), residual)

    def add_variance(self, variance: np.ndarray, mixing: np.ndarray) -> None:
        """Add the posterior variance of the beats, in the leads that `mixing` leads to."""
        columns, variances = self._error()
        shapes = mixing.T @ columns.reshape(*self.template.shape, -1)
        squares = (self.basis.curves @ shapes.reshape(len(shapes), -1)).reshape(-1, shapes.shape[2]) ** 2
        self._add((variances @ squares.T).reshape(len(self.beats), -1, mixing.shape[1]), variance)

    def _likelihood(self, residual: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The normal equations of the beats' least-squares fits: one matrix, and a right side for each."""
        weighted = weighted_basis(lags, self.basis.curves)
        leads, offsets = residual.shape[1], self.basis.offsets
        inner = weighted[ORDER * leads : -ORDER * leads].reshape(len(offsets), -1)
        information = (self.basis.curves.T @ inner).reshape(self.template.size, -1)
        rows = self.beats[:, None] + np.arange(offsets[0] - ORDER, offsets[-1] + ORDER + 1)
        windows = residual.take(rows, axis=0).reshape(len(rows), -1)
        return information, self._each.reshape(len(rows), -1) @ information + windows @ weighted

    def _alone(self, information: np.ndarray, right_side: np.ndarray) -> np.ndarray:
        """A lone beat is its own template: the QRS is free, so the background bridges it."""
        precision = information + template_precision(self.basis, self.template)
        root = linalg.lapack.dtrtri(_root(precision), lower=True)[0].T
        self._error = lambda: (root, np.ones((1, len(root))))
        self.template = (right_side @ root @ root.T).reshape(self.template.shape)
        return self.template

    def _together(self, information: np.ndarray, right_sides: np.ndarray, recorded: np.ndarray) -> np.ndarray:
        """Each beat's posterior mean: its least-squares fit, shrunk towards the template."""
        root = _root(information)
        noise = _inverse(root)
        fitted = right_sides @ noise
        misfit = fitted - self.template.ravel()
        # In these axes the noise is white, and the departures are independent with variances `spread`.
        departure = self._departure(misfit[recorded], noise)
        whitened = linalg.lapack.dsygst(departure.T, root, itype=2, lower=True)[0]
        spread, axes = np.linalg.eigh(whitened)  # SciPy's would hold the interpreter's lock.
        axes = linalg.blas.dtrmm(1.0, root, axes.T, side=1, lower=True, trans_a=True, overwrite_b=True).T
        spread = np.maximum(spread, 0)
        own_spread = _scales(misfit @ axes, spread)[:, None] * spread
        shrinkage = 1 / (1 + own_spread)
        coordinates, weights = fitted @ axes, shrinkage * recorded[:, None]
        weighted = axes * np.sqrt(weights.sum(0))
        posterior = _root(template_precision(self.basis, self.template) + weighted @ weighted.T)
        template = linalg.lapack.dpotrs(posterior, axes @ (weights * coordinates).sum(0), lower=True)[0]
        self.template = template.reshape(self.template.shape)

        def error() -> tuple[np.ndarray, np.ndarray]:
            of_template = linalg.blas.dtrsm(1.0, posterior, axes.T, side=1, lower=True, trans_a=True)
            return noise @ axes, own_spread * shrinkage + shrinkage**2 * (of_template**2).sum(1)

        self._error = error
        left = coordinates - template @ axes
        left -= self._rate_dependent(left, weights, spread)
        return fitted - (left * shrinkage) @ axes.T @ noise

    def _rate_dependent(self, left: np.ndarray, weights: np.ndarray, spread: np.ndarray) -> np.ndarray:
        """The part of the departures that follows the RR interval before each beat, as the T wave does."""
        rate = np.log(self.intervals)[:, None]
        rate = (rate - rate.mean()) / (rate.std() + 0.05)
        return rate * (rate * weights * left).sum(0) * spread / (1 + spread * (rate**2 * weights).sum(0))

    def _departure(self, misfit: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The covariance of the beats' departures, learnt by raising their likelihood."""
        parts = Departures(self.basis, self.template)
        for _ in range(_LEARNING_STEPS):
            covariance = parts.total(self._variances)
            inverse = _inverse(_root(covariance + noise))
            scores = misfit @ inverse
            # Outliers by Mahalanobis distance are weighted down, or one would loosen the model for all.
            distance = (scores * misfit).sum(1)
            scores *= np.sqrt(np.minimum(1, 2 * dsp.median(distance) / (distance + 1e-12)))[:, None]
            moments = scores.T @ scores
            observed = self._variances * parts.traces(moments) + _PRIOR_WEIGHT
            expected = parts.traces(inverse) * (len(misfit) - 1) + _PRIOR_WEIGHT / USUAL_VARIANCES
            self._variances = np.clip(observed / expected, self._variances / 10, self._variances * 10)
        # One step of expectation-maximisation adds whatever else these beats do together.
        step = covariance @ (moments - len(misfit) * inverse) @ covariance
        return covariance + step / (len(misfit) + _BEATS_OF_PRIOR)

    def _set_beats(self, each: np.ndarray, residual: np.ndarray) -> None:
        self._add(self.basis.curves @ (self._each - each), residual)
        self._each = each

    def _add(self, windows: np.ndarray, signal: np.ndarray) -> None:
        """Add each beat's window (lag × lead) to the signal. Neighbouring windows may overlap."""
        leads = signal.shape[1]
        places = (self.beats[:, None] + self.basis.offsets[0]) * leads + np.arange(windows[0].size)
        np.add.at(signal.reshape(-1, copy=False), places.ravel(), windows.ravel())


def _scales(misfit: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """For each beat, the likeliest factor on the variance of its departure."""
    variance = 1 + np.outer(_SCALES, spread)
    cost = misfit**2 @ (1 / variance).T + np.log(variance).sum(1)
    return _SCALES[(cost + _SCALE_FREEDOM * (np.log(_SCALES) + 1 / _SCALES)).argmin(1)]


def _root(matrix: np.ndarray) -> np.ndarray:
    """The lower Cholesky factor of a symmetric positive definite matrix."""
    root, failed = linalg.lapack.dpotrf(matrix.T, lower=True)
    if failed:
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    return root


def _inverse(root: np.ndarray) -> np.ndarray:
    """The inverse of the matrix that has this `_root`."""
    lower = linalg.lapack.dpotri(root, lower=True)[0]
    inverse = lower + lower.T
    inverse.flat[:: len(inverse) + 1] /= 2
    return inverse
