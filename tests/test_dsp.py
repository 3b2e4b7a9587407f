"""Each tool against a slower way to the same."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from napari_atrial import dsp

LENGTHS = [1, 2, 3, 4, 29, 500, 2001]


@pytest.mark.parametrize("length", LENGTHS)
def test_quantiles_are_numpys_with_missing_values_too(length):
    x = np.random.default_rng(length).normal(size=(length, 4, 3))
    for missing in (False, True):
        x[-1, 0, 0] = np.nan if missing else 0
        for axis in (None, 0, 1, 2):
            assert_allclose(dsp.median(x, axis), np.median(x, axis), atol=1e-12)
            for share in (0, 0.37, 1):
                assert_allclose(dsp.quantile(x, share, axis), np.quantile(x, share, axis), atol=1e-12)
    assert np.isnan(dsp.median(x[:0]))
    assert_allclose(dsp.energy(x), (x**2).sum(-1))


@pytest.mark.parametrize("length", LENGTHS)
def test_splines_are_scipys(length):
    rng = np.random.default_rng(length)
    x, at = rng.normal(size=(length, 3)), np.append(rng.uniform(0, length - 1, 50), [0, length - 1])
    expected = [ndimage.map_coordinates(lead, [at], mode="mirror") for lead in x.T]
    assert_allclose(dsp.spline_at(x, at).T, expected, atol=1e-12)
    assert_allclose(dsp.linear_at(x, at).T, [np.interp(at, np.arange(length), lead) for lead in x.T])


@pytest.mark.parametrize("length", [0, *LENGTHS])
def test_nearest_and_within_by_trying_every_pair(length):
    rng = np.random.default_rng(length)
    samples, to = np.sort(rng.uniform(0, 100, length)), rng.uniform(-10, 110, 200)
    distance = np.abs(to[:, None] - samples)
    expected = np.column_stack([distance, np.full(len(to), 2)]).argmin(1)
    assert dsp.nearest(samples, to, 2).tolist() == np.where(expected == length, -1, expected).tolist()
    starts = rng.permutation(samples)
    stops = starts + rng.uniform(0, 100 / (length + 1), length)
    inside = ((starts <= to[:, None]) & (to[:, None] < stops)).any(1)
    assert dsp.within(starts, stops, to).tolist() == inside.tolist()


def test_the_summit_of_a_parabola_is_exact_and_that_of_a_line_is_at_its_end():
    tops = np.linspace(-1, 1, 9)
    assert_allclose(dsp.summit(*(5 - 3 * (np.array([[-1], [0], [1]]) - tops) ** 2)), tops, atol=1e-12)
    assert dsp.summit(*np.array([[0.0, 1, 2], [1, 1, 1], [2, 1, 0]])).tolist() == [1, 0, -1]


def test_each_cut_is_shifted_by_its_own_kernel():
    rng = np.random.default_rng(0)
    stack, kernels = rng.normal(size=(5, 40, 3)), rng.normal(size=(5, 6))
    expected = [[np.correlate(lead, k) for lead in cut.T] for cut, k in zip(stack, kernels, strict=True)]
    assert_allclose(dsp.shifted(stack, kernels).mT, expected, atol=1e-12)
