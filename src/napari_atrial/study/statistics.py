"""The statistics of agreement, each with its 95% confidence interval."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import stats

_TAIL = 0.975
_Z = 1.96
_RESAMPLES = 2000


class Estimate(NamedTuple):
    """A figure and its interval, and how many things it rests on. What has no meaning is None."""

    value: float | None
    low: float | None = None
    high: float | None = None
    n: int = 0


def kappa_of(tables: np.ndarray) -> np.ndarray:
    """Cohen's kappa of each square table in the last two axes. NaN where both used one category alone."""
    total = tables.sum(axis=(-2, -1))
    by_chance = (tables.sum(axis=-1) * tables.sum(axis=-2)).sum(axis=-1)
    room = total**2 - by_chance
    return (total * np.trace(tables, axis1=-2, axis2=-1) - by_chance) / np.where(
        room > 1e-12 * total**2, room, np.nan
    )


def kappa(table: np.ndarray) -> Estimate:
    """Cohen's kappa of independent cases, with the variance of Fleiss, Cohen and Everitt (1969).

    That variance is zero where all cases agree. The bound is then that of the exact binomial interval.
    """
    count, value = int(table.sum()), float(kappa_of(table.astype(float)))
    if np.isnan(value):
        return Estimate(None, n=count)
    shares = table / count
    rows, columns = shares.sum(axis=1), shares.sum(axis=0)
    chance = rows @ columns
    if np.trace(table) == count:
        return Estimate(1.0, max(-1.0, ((1 - _TAIL) ** (1 / count) - chance) / (1 - chance)), 1.0, count)
    influence = np.eye(len(table)) - np.add.outer(columns, rows) * (1 - value)
    variance = (shares * (influence - (shares * influence).sum()) ** 2).sum() / (count * (1 - chance) ** 2)
    if variance < 1e-15:  # One of the two used a single category, so kappa is zero whatever the other did.
        return Estimate(value, n=count)
    reach = _Z * float(np.sqrt(variance))
    return Estimate(value, max(-1.0, value - reach), min(1.0, value + reach), count)


def resampled(sums: np.ndarray, statistic: Callable[[np.ndarray], np.ndarray], count: int) -> Estimate:
    """A statistic of the total of `sums`, with the percentile bootstrap over its rows.

    A row is a record, or a stretch of one, since the marks within it are not independent. There is no
    interval where every resample gives the same, or over one in twenty give no value.
    """
    value = float(statistic(sums.sum(axis=0)))
    if np.isnan(value):
        return Estimate(None, n=count)
    flat = sums.reshape(len(sums), -1)
    values = statistic((_draws(len(sums)) @ flat).reshape(_RESAMPLES, *sums.shape[1:]))
    values = values[np.isfinite(values)]
    if len(values) < 0.95 * _RESAMPLES or np.ptp(values) < 1e-12:
        return Estimate(value, n=count)
    low, high = np.quantile(values, [1 - _TAIL, _TAIL]).tolist()
    return Estimate(value, low, high, count)


@lru_cache(maxsize=1)
def _draws(rows: int) -> np.ndarray:
    """Resample × row: how often each row is drawn. It is the slow part, and a study's figures share it."""
    return np.random.default_rng(0).multinomial(rows, np.full(rows, 1 / rows), _RESAMPLES).astype(float)


def ratio(sums: np.ndarray) -> np.ndarray:
    """The first of the last axis over the second. NaN where that is zero."""
    return sums[..., 0] / np.where(sums[..., 1] > 0, sums[..., 1], np.nan)


def f1(pairs: np.ndarray, unpaired: np.ndarray) -> Estimate:
    """From each record's counts. The interval is no narrower than Wilson's for independent marks."""
    hits, count = int(pairs.sum()), int(pairs.sum() + unpaired.sum())
    estimate = resampled(np.column_stack([2 * pairs, 2 * pairs + unpaired]), ratio, count)
    if estimate.value is None:
        return estimate
    shares = stats.binomtest(hits, count).proportion_ci(method="wilson")
    bounds = [2 * share / (1 + share) for share in shares]
    bounds += [bound for bound in (estimate.low, estimate.high) if bound is not None]
    return Estimate(estimate.value, float(min(bounds)), float(max(bounds)), count)


def icc(ratings: np.ndarray) -> Estimate:
    """ICC(2,1) of Shrout and Fleiss (1979), from cases × raters: the absolute agreement of single ratings."""
    n, k = ratings.shape
    if n < 3 or not np.ptp(ratings):
        return Estimate(None, n=n)
    if not np.ptp(ratings, axis=1).any():
        return Estimate(1.0, n=n)
    ratings = ratings - ratings.mean()
    of_cases, of_raters = ratings.mean(axis=1, keepdims=True), ratings.mean(axis=0)
    cases, raters = k * (of_cases**2).sum() / (n - 1), n * (of_raters**2).sum() / (k - 1)
    error = ((ratings - of_cases - of_raters) ** 2).sum() / ((n - 1) * (k - 1))
    rest = k * raters + (k * n - k - n) * error
    value = n * (cases - error) / (n * cases + rest)
    parts = k * value * raters, (n * (1 + (k - 1) * value) - k * value) * error
    with np.errstate(all="ignore"):
        freedom = sum(parts) ** 2 / (parts[0] ** 2 / (k - 1) + parts[1] ** 2 / ((n - 1) * (k - 1)))
        scaled = cases / stats.f.ppf([_TAIL, 1 - _TAIL], n - 1, freedom)
        bounds = n * (scaled - error) / (n * scaled + rest)
    low, high = bounds.tolist() if np.isfinite(bounds).all() else (None, None)
    return Estimate(float(value), low, high, n)


def bland_altman(differences: np.ndarray) -> tuple[Estimate, Estimate, Estimate]:
    """The bias and the lower and upper limits of agreement, with the intervals of Bland and Altman (1986).

    The limits are 1.96 standard deviations from the bias, where that paper rounds to 2.
    """
    n, bias = len(differences), float(differences.mean())
    if n < 3:
        return Estimate(bias, n=n), Estimate(None, n=n), Estimate(None, n=n)
    spread = float(differences.std(ddof=1))
    reach = float(stats.t.ppf(_TAIL, n - 1)) * spread / n**0.5

    def around(value: float, reach: float) -> Estimate:
        return Estimate(value, value - reach, value + reach, n) if spread else Estimate(value, n=n)

    lower, upper = (around(bias + side * _Z * spread, 3**0.5 * reach) for side in (-1, 1))
    return around(bias, reach), lower, upper
