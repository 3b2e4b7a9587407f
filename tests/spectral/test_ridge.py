import numpy as np
import pytest

import napari_atrial as na
from napari_atrial.filters import band_pass
from napari_atrial.model import ParameterError, Recording
from napari_atrial.simulation import f_waves, simulate
from napari_atrial.spectral.locking import locking, slow_leads
from napari_atrial.spectral.ridge import ridge

FS = 200


def clock(seconds, fs=FS):
    return np.arange(seconds * fs) / fs


def tracked(x, fs=FS, noise=0.004, **options):
    return ridge(Recording(x + noise * np.random.default_rng(0).standard_normal(len(x)), fs), 0, **options)


def harmonics(time, hz, heights):
    return sum(height * np.sin(2 * np.pi * k * hz * time) for k, height in enumerate(heights, 1))


@pytest.mark.parametrize("fs", [128, 360, 2000])
def test_follows_the_closed_form_frequency(fs):
    trend = tracked(f_waves(clock(30, fs))[0], fs)
    np.testing.assert_array_equal(trend.time, np.arange(60) / 2)
    np.testing.assert_allclose(trend.frequency[2:-2], f_waves(trend.time)[1][2:-2], atol=0.1)


@pytest.mark.parametrize("hz", [3.2, 4.0, 4.8])
@pytest.mark.parametrize("heights", [(1, 1.5, 0.5), (1, 2.5, 1), (1, 1.1, 1.3, 0.6)])
def test_a_stronger_harmonic_is_not_taken_for_the_fundamental(hz, heights):
    np.testing.assert_allclose(tracked(0.03 * harmonics(clock(10), hz, heights)).frequency, hz, atol=0.1)


@pytest.mark.parametrize("hz", [6.5, 9.0])
def test_slow_noise_does_not_halve_the_frequency(hz):
    time = clock(30)
    slow = band_pass(np.random.default_rng(1).standard_normal(len(time)), FS, 1, 4)
    trend = tracked(0.04 * (np.sin(2 * np.pi * hz * time) + slow / slow.std()))
    np.testing.assert_allclose(trend.frequency, hz, atol=0.2)


@pytest.mark.parametrize("decay", [0.7, 1.5])
def test_amplitude_and_decay_of_a_sawtooth(decay):
    x = 0.05 * harmonics(clock(12), 5.3, np.exp(-decay * np.arange(6)))
    trend = tracked(x, noise=0.0005)
    assert np.median(trend.amplitude) == pytest.approx(1000 * x.max(), rel=0.07)
    assert np.median(trend.decay) == pytest.approx(decay, abs=0.08)
    assert np.median(trend.quality) > 10 * np.median(tracked(x, noise=0.05).quality)


def test_gain_changes_the_amplitude_alone_and_an_uncalibrated_signal_has_none():
    atrial = simulate(leads=2).atrial
    plain, scaled = ridge(atrial, 1), ridge(atrial.replace(signal=-1e4 * atrial.signal), 1)
    np.testing.assert_allclose(scaled.frequency, plain.frequency)
    np.testing.assert_allclose(scaled.amplitude, 1e4 * plain.amplitude)
    assert np.isfinite(plain.amplitude).all()
    assert np.isnan(ridge(atrial.replace(calibrated=False), 1).amplitude).all()


@pytest.mark.filterwarnings("ignore:Atrial waves in step")
@pytest.mark.parametrize("with_beats", [True, False])
@pytest.mark.parametrize(("rhythm", "bpm"), [("sinus", 45), ("sinus", 80), ("sinus", 140), ("block", 0)])
def test_p_waves_have_no_frequency(rhythm, bpm, with_beats):
    atrial = na.cancel(simulate(rhythm=rhythm, heart_rate_bpm=bpm, leads=2, fs=250).ecg)
    for lead in (0, 1):
        assert np.isnan(ridge(atrial if with_beats else atrial.replace(beats=None), lead).frequency).all()


def test_noise_and_a_flat_lead_have_no_frequency_unless_it_is_asked_for():
    assert np.isnan(tracked(np.zeros(120 * FS)).frequency).all()
    assert np.isnan(tracked(np.ones(10 * FS), noise=0).frequency).all()
    assert np.isfinite(tracked(np.zeros(10 * FS), least_contrast=0).frequency).all()


def test_values_stop_with_the_paroxysm():
    made = simulate(rhythm="paroxysmal", duration_s=60, leads=2, fs=250)
    trend = ridge(na.cancel(made.ecg), 1)
    truth = np.interp(trend.time, made.trend.time, made.trend.frequency)
    away = np.abs(trend.time[:, None] - made.episodes.time[1:]).min(axis=1) > 2
    np.testing.assert_allclose(trend.frequency[away], truth[away], atol=0.3)


def test_a_record_of_two_seconds():
    np.testing.assert_allclose(tracked(0.05 * harmonics(clock(2), 6, [1])).frequency, 6, atol=0.2)


def test_the_band_must_be_wide_enough():
    with pytest.raises(ParameterError, match="high_hz"):
        tracked(np.zeros(FS), low_hz=6, high_hz=6.5)


@pytest.mark.parametrize("fs", [128, 977.3])
def test_locking_tells_p_waves_from_f_waves(fs):
    sinus, af = (
        simulate(rhythm=rhythm, duration_s=30, fs=fs, leads=3) for rhythm in ("sinus", "fibrillation")
    )
    assert np.nanmin(locking(slow_leads(sinus.atrial), sinus.beats)) > 0.9
    assert abs(np.nanmean(locking(slow_leads(af.atrial), af.beats))) < 0.25


@pytest.mark.parametrize("name", ["holter00", "holter07"])
def test_holter_mixtures(data, name):
    trend = na.track_frequency(na.cancel(na.read(data / f"mixtures/holter/{name}.hea")), lead=1)
    time, truth = np.loadtxt(data / f"mixtures/holter/{name}_rate.csv", delimiter=",", skiprows=1).T
    assert np.mean(np.abs(trend.frequency - np.interp(trend.time, time, truth)) <= 0.3) >= 0.95
