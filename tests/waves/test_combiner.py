import numpy as np
import pytest
from scipy import signal

from napari_atrial.metrics import match_marks
from napari_atrial.model import Beats, Example, ParameterError, Recording, SignalError, Waves
from napari_atrial.waves.combiner import _peaks, _weights, combiner, threshold_curve

P_TIMES = np.arange(0.3, 9.9, 0.33)


def made(fs=500):
    """Eight leads of atrial waves at a rate of their own, many of them under a QRS or T ten times as high."""
    rng, time = np.random.default_rng(0), np.arange(10 * fs) / fs

    def train(centres, width):
        return np.exp(-0.5 * ((time[:, None] - centres) / width) ** 2).sum(axis=1)

    r = np.arange(0.5, 10, 0.8)
    parts = [0.1 * train(P_TIMES, 0.02), train(r, 0.01), train(r + 0.02, 0.01), train(r + 0.25, 0.04)]
    x = np.column_stack(parts) @ rng.normal(size=(4, 8)) + 0.003 * rng.normal(size=(len(time), 8))
    ecg = Recording(x, fs)
    return ecg, Example(ecg, round((P_TIMES[5] - 0.04) * fs), round((P_TIMES[5] + 0.04) * fs))


TRUTH = Beats(P_TIMES * 1000, fs=1000)


@pytest.mark.parametrize("fs", [128, 977, 2000])
def test_hidden_waves_are_found_from_one_mark(fs):
    ecg, example = made(fs)
    waves = combiner(ecg, [example])
    assert match_marks(TRUTH, waves, tolerance_ms=12).f1 > 0.95
    assert (waves.offset - waves.onset) / fs == pytest.approx(0.08, abs=0.01)
    assert len(waves.emphasised) == len(ecg)
    assert not waves.notes


def test_the_weights_are_the_least_squares_ones():
    rng = np.random.default_rng(0)
    leads, target = rng.normal(size=(200, 4)) * [1, 100, 0, 0.01], rng.normal(size=200)
    assert _weights(leads, target @ leads) == pytest.approx(np.linalg.lstsq(leads, target)[0], abs=1e-9)


def test_a_mark_in_another_part_of_the_record_serves():
    ecg, example = made()
    waves = combiner(ecg.crop(5, 10), [Example(ecg.crop(0, 4), example.start, example.stop)], label="F")
    assert match_marks(TRUTH.between(5000, 10000), waves.shifted(2500)).f1 == 1
    assert set(waves.label) == {"F"}


def test_peaks_found_in_blocks_are_all_the_peaks():
    x = np.random.default_rng(0).normal(size=1000)
    for level in (0, 2.5, 10):
        assert _peaks(x, fs=3, level=level).tolist() == signal.find_peaks(x, level)[0].tolist()


def test_the_curve_is_what_each_threshold_gives():
    ecg, example = made()
    curve = threshold_curve(combiner(ecg, [example]), TRUTH)
    assert (np.diff(curve.sensitivity) >= 0).all()
    assert curve.sensitivity[0] < 0.7
    assert curve.precision[-1] < 0.9
    for row in (1, 22, 99):
        agreement = match_marks(
            TRUTH, combiner(ecg, [example], threshold_percent=curve.threshold_percent[row])
        )
        assert (curve.sensitivity[row], curve.precision[row]) == (agreement.sensitivity, agreement.precision)


def test_what_it_cannot_do_is_named():
    ecg, example = made()
    flat, two = ecg.replace(signal=np.ones_like(ecg.signal)), ecg.pick([0, 1])
    with pytest.raises(SignalError, match="needs one marked"):
        combiner(ecg, [Example(ecg, 10, 50, is_wave=False)])
    with pytest.raises(SignalError, match="outside the recording"):
        combiner(ecg, [Example(ecg, 6000, 6050)])
    with pytest.raises(SignalError, match="flat"):
        combiner(flat, [Example(flat, 10, 50)])
    with pytest.raises(ParameterError, match="no emphasised"):
        threshold_curve(Waves([], [], [], fs=500), TRUTH)
    assert "fewer than eight" in combiner(two, [Example(two, example.start, example.stop)]).notes[0]


def test_a_mark_that_a_burst_of_noise_outdoes_is_noted():
    ecg, example = made()
    noisy = ecg.replace(signal=ecg.signal.copy())
    noisy.signal[:600] += np.random.default_rng(0).normal(0, 2, (600, 8))
    assert "does not stand out" in combiner(noisy, [Example(noisy, example.start, example.stop)]).notes[0]
