"""The spectral profile on simulated trends in noise, and on real AF."""

from pathlib import Path

import numpy as np

import napari_atrial as na
from napari_atrial.simulation import f_waves

from .common import chapman, headers, prepared, table, with_noise

FS = 128
SEEDS = range(10)
TRENDS = {
    "steady": {"deviation_hz": 0.0},
    "slow swing": {"deviation_hz": 1.0, "modulation_hz": 0.02},
    "fast swing": {"deviation_hz": 0.5, "modulation_hz": 0.15},
}


def tracking_error(snr_db: float, **shape: float) -> str:
    """The RMS error of the frequencies that are given, and the share of seconds that have one."""
    x, true = f_waves(np.arange(60 * FS) / FS, **shape)
    errors = []
    for seed in SEEDS:
        trend = na.track_frequency(na.Recording(with_noise(x, x.var(), snr_db, seed), FS), "profile")
        errors.extend((trend.frequency - true[np.rint(trend.time * FS).astype(int)])[1:])
    given = np.array(errors)[np.isfinite(errors)]
    return (
        f"{np.sqrt(np.mean(given**2)):.2f} ({len(given) / len(errors):.0%})" if len(given) else "none given"
    )


def population(records: list[Path], lead: str | int) -> list[object]:
    """The figures of the paper's section VI D, after spatiotemporal cancellation."""
    names, passed = ("frequency_hz", "frequency_sd_hz", "amplitude_uv", "decay"), []
    for header in records:
        ecg, beats = prepared(na.read(header))
        summary = na.track_frequency(na.cancel(ecg, "stc", beats=beats), "profile", lead=lead).summary
        if summary["frequency_hz"] is not None:
            passed.append([summary[name] for name in names])
    values = np.array(passed, float).reshape(-1, len(names))
    values = values[np.isfinite(values).all(axis=1)]
    count = f"{len(passed)} of {len(records)}"
    if len(values) < 3:
        return [count, *"–––––"]
    ranges = [f"{column.min():.1f} to {column.max():.1f}" for column in values.T[:2]]
    return [count, *ranges, *np.corrcoef(values.T)[0, 1:]]


def false_decay_correlation() -> float:
    """r(f, γ) for waves from 4.5 to 9 Hz that all have the same true γ, in noise: a control."""
    pairs = []
    for seed, hz in enumerate(np.linspace(4.5, 9, 30)):
        x, _ = f_waves(np.arange(60 * FS) / FS, frequency_hz=hz, deviation_hz=0.5, decay=1.3)
        summary = na.track_frequency(na.Recording(with_noise(x, x.var(), 0, seed), FS), "profile").summary
        pairs.append([summary["frequency_hz"], summary["decay"]])
    return np.corrcoef(np.transpose(pairs))[0, 1]


def run(data: Path) -> None:
    rows = [[db, *(tracking_error(db, **shape) for shape in TRENDS.values())] for db in (10, 0, -5, -10, -15)]
    table("RMS error in Hz (and the share of seconds with a frequency)", ["SNR (dB)", *TRENDS], rows)

    rows = [
        ["paper, AF", "181 of 211", "4.5 to 9", "0.2 to 1.5", 0.4, -0.18, 0.79],
        ["aftdb, 60 s", *population(headers(data / "aftdb"), 1)],
        ["Chapman AF, 10 s", *population(chapman(data, "AF"), "V1")],
        ["Chapman sinus, 10 s", *population(chapman(data, "SR", "SB", "ST"), "V1")],
        ["control: one shape, at 0 dB", *[""] * 5, false_decay_correlation()],
    ]
    heads = ["records", "κ ≥ 2.7", "f (Hz)", "σ_f (Hz)", "r(f, σ_f)", "r(f, A)", "r(f, γ)"]
    table("Real recordings", heads, rows)
