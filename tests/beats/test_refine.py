import numpy as np
import pytest

from napari_atrial.beats.refine import realign, refine
from napari_atrial.model import Beats, Recording

FS = 128
TIMES = 0.6 + np.cumsum(np.random.default_rng(0).uniform(0.6, 1.0, 16))
WIDE = np.isin(np.arange(16), [3, 8, 12])


@pytest.fixture(scope="module")
def ecg():
    """Narrow beats and three wide ones, at known times that fall between the samples."""
    since = np.arange(16 * FS)[:, None] / FS - TIMES
    scaled = since / np.where(WIDE, 0.03, 0.013)
    bump = np.exp(-0.5 * scaled**2) * np.where(WIDE, -1.5, 1)
    x = np.column_stack([bump.sum(1), (scaled * bump).sum(1)])
    return Recording(x + np.random.default_rng(1).normal(0, 0.005, x.shape), FS)


def rough(seed):
    return np.rint((TIMES + np.random.default_rng(seed).uniform(-0.04, 0.04, 16)) * FS)


def error_s(beats):
    return (beats.samples + beats.fraction) / FS - TIMES


@pytest.mark.parametrize("seed", range(5))
def test_alignment_is_far_finer_than_a_sample(ecg, seed):
    beats = refine(ecg, rough(seed))
    assert list(beats.label) == list(np.where(WIDE, "ectopic", "dominant"))
    assert np.ptp(error_s(beats)[~WIDE]) < 0.1 / FS
    assert np.ptp(error_s(beats)[WIDE]) < 0.2 / FS
    assert np.abs(error_s(beats)).max() < 0.01
    assert beats.confidence.min() > 0.95


def test_two_marks_on_one_qrs_become_one_beat(ecg):
    assert len(refine(ecg, [*rough(0), *rough(1)])) == 16


@pytest.mark.parametrize("samples", [[], [200], [0, 16 * FS - 1]])
def test_few_beats(ecg, samples):
    assert len(refine(ecg, samples)) == len(samples)


def test_realign_moves_only_manual_beats_and_keeps_labels(ecg):
    found = refine(ecg, rough(0))
    manual = np.isin(np.arange(16), [1, 8])
    placed = found.replace(
        samples=found.samples + 5 * manual, fraction=found.fraction * ~manual, manual=manual
    )
    got = realign(ecg, placed)
    np.testing.assert_allclose(error_s(got), error_s(found), atol=0.15 / FS)
    np.testing.assert_array_equal(got.fraction[~manual], found.fraction[~manual])
    np.testing.assert_array_equal(got.label, found.label)
    np.testing.assert_array_equal(got.manual, manual)


def test_realign_works_when_every_beat_is_manual(ecg):
    got = realign(ecg, Beats(rough(2), fs=FS, manual=True))
    assert np.ptp(error_s(got)[~WIDE]) < 0.1 / FS
    assert set(got.label) == {"dominant"}


def test_a_mark_on_nothing_stays_where_it_was_put(ecg):
    beats = refine(ecg, rough(0)).joined(Beats([30], fs=FS, manual=True))
    assert realign(ecg, beats).samples[0] == 30
