import numpy as np
import pytest
from scipy import signal, special

from napari_atrial.model import ParameterError, Recording
from napari_atrial.spectral.bessel import _semicircle, bessel, bessel_distribution
from napari_atrial.spectral.log_spectrogram import log_spectrogram
from napari_atrial.spectral.spectrogram import spectrogram

IMAGES = [spectrogram, bessel, log_spectrogram]


def chirp(fs, seconds=20):
    return Recording(0.1 * signal.chirp(np.arange(round(seconds * fs)) / fs, 4, 20, 9), fs)


@pytest.mark.parametrize("fs", [128, 977, 2000])
@pytest.mark.parametrize("method", IMAGES)
def test_the_ridge_follows_a_chirp_and_holds_its_power(method, fs):
    image = method(chirp(fs), 0)
    inner = (image.time >= 2) & (image.time <= 18)
    ridge = image.frequency[image.power.argmax(axis=1)]
    assert ridge[inner] == pytest.approx(4 + image.time[inner] / 4, abs=0.13)
    assert np.trapezoid(image.power[inner], image.frequency) == pytest.approx(0.005, rel=0.08)


@pytest.mark.parametrize("method", IMAGES)
def test_a_part_of_a_record_gives_the_same_image_at_the_same_times(method):
    whole, part = method(chirp(360), 0), method(chirp(360).crop(5, 20), 0)
    ours, theirs = (part.time >= 4) & (part.time <= 10), (whole.time >= 9) & (whole.time <= 15)
    assert part.time[ours] + 5 == pytest.approx(whole.time[theirs])
    assert part.power[ours] == pytest.approx(whole.power[theirs], abs=0.01 * float(whole.power.max()))


@pytest.mark.parametrize("method", IMAGES)
def test_a_short_flat_lead_gives_a_blank_image(method):
    image = method(Recording(np.full(256, 0.3), 128), 0)
    assert image.power.shape == (len(image.time), len(image.frequency))
    assert not image.power.any()


def test_the_spectrogram_is_scipys():
    x = np.random.default_rng(0).normal(size=500)
    x -= x.mean()
    image = spectrogram(Recording(x, 50), 0, window_s=2)
    stft = signal.ShortTimeFFT(
        signal.windows.hann(101), 5, 50, fft_mode="onesided2X", mfft=400, scale_to="psd"
    )
    assert image.power[10:90] == pytest.approx(stft.spectrogram(x, p0=10, p1=90)[16:161].T, rel=1e-4)


def test_a_high_band_is_not_aliased():
    tone = Recording(np.sin(2 * np.pi * 33 * np.arange(2000) / 500), 500)
    for method in (spectrogram, bessel):
        image = method(tone, 0, high_hz=40)
        assert image.frequency[image.power[20].argmax()] == 33


def test_an_empty_band_is_refused():
    with pytest.raises(ParameterError, match="above low_hz"):
        spectrogram(chirp(128), 0, low_hz=10, high_hz=8)


def test_the_time_kernel_is_the_transform_of_the_bessel_kernel():
    radius = 40
    weights, time = _semicircle(radius), np.arange(-radius, radius + 1)
    for xi in (0.005, 0.02, 0.05):
        expected = special.j1(2 * np.pi * radius * xi) / (np.pi * radius * xi)
        assert weights @ np.cos(2 * np.pi * xi * time) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("alpha", [0.2, 0.5, 1.3])
def test_the_bessel_distribution_is_its_double_sum(alpha):
    z = np.random.default_rng(1).normal(size=(40, 2)) @ [1, 1j]
    rate, lags, centres, frequency = 50, 9, np.array([0, 17, 39]), np.array([2.0, 6.3, 19.0])

    def at(n):
        return z[n] if 0 <= n < len(z) else 0

    expected = np.zeros((3, 3), complex)
    for row, n in enumerate(centres):
        for m in range(1 - lags, lags):
            radius = alpha * abs(2 * m)
            kernel = {u: (1 - (u / radius) ** 2) ** 0.5 for u in range(-40, 41) if abs(u) < radius} or {0: 1}
            local = sum(w * at(n + u + m) * np.conj(at(n + u - m)) for u, w in kernel.items())
            hann = 0.5 + 0.5 * np.cos(np.pi * m / lags)
            expected[row] += hann * local / sum(kernel.values()) * np.exp(-4j * np.pi * frequency * m / rate)
    assert bessel_distribution(z, rate, centres, frequency, alpha, lags) == pytest.approx(expected / rate)


def test_a_larger_alpha_damps_the_cross_term_of_two_tones():
    time = np.arange(1000) / 50
    tones = Recording(np.sin(2 * np.pi * 5 * time) + np.sin(2 * np.pi * 7 * time), 50)
    images = [bessel(tones, 0, alpha=alpha, keep_negative=True) for alpha in (0.05, 1.0)]
    weak, strong = (np.abs(image.power[50:150, image.frequency == 6]).max() for image in images)
    assert strong < weak / 5
    assert images[0].power.min() < 0 <= bessel(tones, 0, alpha=0.05).power.min()
