"""Orthogonal basis expansion against average beat subtraction, and the Bessel distribution."""

from pathlib import Path

import numpy as np

import napari_atrial as na
from napari_atrial.simulation import f_waves, simulate

from .common import table, with_noise

FS = 256
SECONDS = 30
SEEDS = range(8)
METHODS = {
    "obe": ("obe", {}),
    "obe, cross-validated": ("obe", {"cross_validate": True}),
    "abs": ("abs", {"scale": True}),
}


def extracted(seed: int, snr_db: float) -> tuple[dict[str, na.Recording], np.ndarray]:
    """The true and the extracted f waves, and their frequency, for sinus beats without their P waves."""
    host = simulate(
        rhythm="sinus",
        duration_s=SECONDS,
        fs=FS,
        seed=seed,
        leads=2,
        heart_rate_bpm=60,
        noise_uv=0,
        wander_uv=0,
    )
    truth, frequency = f_waves(np.arange(len(host.ecg)) / FS, as_printed=True)
    x = with_noise((host.ecg.signal - host.atrial.signal)[:, 0] + truth, truth.var(), snr_db, seed)
    ecg = na.filter_ecg(na.Recording(x, FS), baseline_hz=0.5, mains="off", low_pass_hz=0)
    beats = na.find_beats(ecg, "hilbert")
    signals = {
        name: na.cancel(ecg, method, beats=beats, **options) for name, (method, options) in METHODS.items()
    }
    return {"true": na.Recording(truth, FS), **signals}, frequency


def squared_correlations(seed: int, snr_db: float) -> list[float]:
    """Eq. 11 for each method."""
    signals, _ = extracted(seed, snr_db)
    return [
        np.corrcoef(signals[name].signal[:, 0], signals["true"].signal[:, 0])[0, 1] ** 2 for name in METHODS
    ]


def ridge(atrial: na.Recording, method: str, frequency: np.ndarray) -> tuple[float, float]:
    """The share of times at which the image peaks within 0.3 Hz of the truth, and the peak's width."""
    image = na.time_frequency(atrial, method, low_hz=3)
    inner = (image.time >= 2) & (image.time <= SECONDS - 2)
    power, true = image.power[inner], frequency[np.rint(image.time[inner] * FS).astype(int)]
    width = (power > power.max(axis=1, keepdims=True) / 2).sum(axis=1) * np.diff(image.frequency)[0]
    return np.mean(np.abs(image.frequency[power.argmax(axis=1)] - true) <= 0.3), width.mean()


def run(data: Path) -> None:
    rows = []
    for snr_db in (-5, 0, 5, 10, 20):
        scores = np.mean([squared_correlations(seed, snr_db) for seed in SEEDS], axis=0)
        rows.append([snr_db, *scores, f"{scores[0] / scores[-1] - 1:+.0%}"])
    table("Squared correlation with the true f waves", ["SNR (dB)", *METHODS, "obe over abs"], rows)

    cases = [extracted(seed, 10) for seed in SEEDS]
    rows = []
    for name in ("true", "obe", "abs"):
        for method in ("bessel", "spectrogram"):
            share, width = np.mean([ridge(signals[name], method, hz) for signals, hz in cases], axis=0)
            rows.append([name, method, f"{share:.0%}", width])
    heads = ["f waves", "image", "peak within 0.3 Hz", "width at half height (Hz)"]
    table("Images of a frequency that swings from 4 to 8 Hz, at 10 dB", heads, rows)


def draw(path: Path) -> None:
    """The paper's Fig. 5, with the spectrogram beside it."""
    from matplotlib.figure import Figure

    signals, _ = extracted(0, 10)
    figure = Figure((10, 6), layout="constrained")
    for row, name in zip(
        figure.subplots(3, 2, sharex=True, sharey=True), ("true", "obe", "abs"), strict=True
    ):
        for axes, method in zip(row, ("bessel", "spectrogram"), strict=True):
            image = na.time_frequency(signals[name], method)
            axes.pcolormesh(image.time, image.frequency, np.sqrt(image.power).T, cmap="magma")
            axes.set_title(f"{name}: {method}")
    figure.supxlabel("Time (s)")
    figure.supylabel("Frequency (Hz)")
    figure.savefig(path, dpi=80)
