import numpy as np
import pytest

from napari_atrial.model import Beats, Recording, SignalError
from napari_atrial.spectral.harmonics import harmonic_decay, peak_amplitude, signal_quality
from napari_atrial.spectral.profile import spectral_profile


def sawtooth(start_hz, stop_hz, seconds=60, fs=250, decay=1.0):
    """Eq. 57 with a fundamental of 100 µV, at a frequency that changes evenly."""
    time = np.arange(seconds * fs) / fs
    phase = 2 * np.pi * (start_hz * time + (stop_hz - start_hz) * time**2 / (2 * seconds))
    return Recording(-0.1 * sum(np.exp(-decay * k) * np.sin((k + 1) * phase) for k in range(6)), fs)


@pytest.mark.parametrize("warm_up", [True, False])
@pytest.mark.parametrize(("start", "stop"), [(5, 7.5), (7.5, 5)])
def test_it_follows_a_chirp(start, stop, warm_up):
    trend = spectral_profile(sawtooth(start, stop), 0, warm_up=warm_up)
    assert trend.time.tolist() == list(range(60))
    assert trend.frequency[1:] == pytest.approx(start + (stop - start) * trend.time[1:] / 60, rel=0.02)


@pytest.mark.parametrize(("fs", "decay"), [(128, 0.7), (977, 1.0), (2000, 1.5)])
def test_ten_seconds_give_the_true_shape_and_peak(fs, decay):
    atrial = sawtooth(5.36, 5.36, 10, fs, decay)
    summary = spectral_profile(atrial, 0).summary
    assert summary["frequency_hz"] == pytest.approx(5.36, rel=0.01)
    assert summary["frequency_sd_hz"] < 0.06
    assert summary["decay"] == pytest.approx(decay, abs=0.1)
    assert summary["amplitude_uv"] == pytest.approx(1000 * atrial.signal.max(), rel=0.06)


@pytest.mark.parametrize("seconds", [10, 60])
def test_noise_gets_no_frequency(seconds):
    trend = spectral_profile(Recording(np.random.default_rng(0).normal(size=seconds * 128), 128), 0)
    assert np.isfinite(trend.frequency).mean() < 0.1
    assert trend.summary["frequency_hz"] is None
    assert "κ is too low" in trend.notes[0]


def test_a_flat_lead_and_an_uncalibrated_one_get_no_false_numbers():
    flat = spectral_profile(Recording(np.zeros(1280), 128), 0, least_quality=0)
    assert np.isnan(flat.frequency).all()
    assert set(flat.summary.values()) == {None}
    trend = spectral_profile(sawtooth(6, 6, 10).replace(calibrated=False), 0)
    assert np.isnan(trend.amplitude).all()
    assert np.isfinite(trend.frequency).all()


def test_the_profile_stands_still_round_a_rare_beat():
    labels = np.where(np.arange(20) == 10, "ectopic", "dominant")
    atrial = sawtooth(5, 7, 20).replace(beats=Beats(np.arange(20) * 250, fs=250, label=labels))
    changed = np.diff(spectral_profile(atrial, 0).profile, axis=0).any(axis=1)
    assert (np.flatnonzero(~changed) + 1).tolist() == [9, 10, 11]


def test_two_seconds_are_enough_and_one_is_not():
    assert spectral_profile(sawtooth(6, 6, 2), 0).frequency[1] == pytest.approx(6, rel=0.02)
    with pytest.raises(SignalError, match="too short"):
        spectral_profile(sawtooth(6, 6, 1), 0)


def test_the_shape_measures_of_a_line_spectrum():
    profile = np.full(128, 0.05)
    profile[[42, 42 + 39, 42 + 61]] = np.exp(-0.8 * np.arange(3))  # 5.3, 10.6 and 16 Hz
    assert harmonic_decay(profile, 42) == pytest.approx(0.8)
    assert signal_quality(profile, 42) == pytest.approx((1 + np.exp(-0.8)) / 2 / 0.05)
    assert np.isnan(harmonic_decay(profile, 80))  # 10.5 Hz has no harmonic below 20 Hz
    assert np.isnan(signal_quality(profile, 100))
    assert peak_amplitude(np.ones(2), np.array([50, -1])) == pytest.approx([2**0.5, np.nan], nan_ok=True)


def test_regular_beats_put_the_frequency_in_doubt():
    steps = np.random.default_rng(0).integers(120, 280, 10)
    regular, irregular = (
        sawtooth(6, 6, 10).replace(beats=Beats(np.cumsum(s), fs=250)) for s in ([200] * 10, steps)
    )
    assert "beats are regular" in spectral_profile(regular, 0).notes[0]
    assert not spectral_profile(irregular, 0).notes
