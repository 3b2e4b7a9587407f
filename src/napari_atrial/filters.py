"""Zero-phase filters for baseline wander, mains and high-frequency noise, and resampling.

The helpers take arrays with time along the first axis, of any length from one sample up.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
import scipy

from . import dsp, loops
from .gaps import recorded
from .limbs import LimbLeads, put_right
from .model import Parameter, Recording

Mains = Literal["auto", "50", "60", "off"]

_HIGHEST_CUTOFF = 0.48  # of the sampling rate; above it there is nothing left to remove
_NOTCH_WIDTH_HZ = 1.5
_MAINS_DRIFT_HZ = 0.6
_MAINS_PROMINENCE = 8.0  # power of the line over that of the spectrum beside it
_MAINS_HARMONICS = 3
_MAINS_SEGMENT_S = 2.0
_MAINS_SEGMENTS = 12
_LOBES, _KAISER_BETA = 8, 7.0  # of the resampling kernel: aliases are about 70 dB down


def standard(
    ecg: Recording,
    bridged: np.ndarray | None = None,
    *,
    baseline_hz: Annotated[float, Parameter(0, 2, "Hz", "Slower waves are removed", off="off")] = 0.5,
    mains: Annotated[Mains, Parameter(help="The mains frequency in Hz; auto removes hum if it finds any")] = (
        "auto"
    ),
    low_pass_hz: Annotated[
        float, Parameter(0, 500, "Hz", "Faster waves are removed", label="Low-pass", off="off")
    ] = 100.0,
    limb_leads: LimbLeads = "as-labelled",
) -> Recording:
    """Remove baseline wander, mains hum and high-frequency noise, without shifting any wave.

    Each filter runs forwards and backwards, and halves the amplitude at its cut-off. A low-pass
    cut-off that the sampling rate cannot hold is skipped.
    """
    ecg = put_right(ecg, limb_leads)
    x = high_pass(np.asarray(ecg.signal), ecg.fs, baseline_hz)
    x = remove_mains(x, ecg.fs, mains, bridged)
    return ecg.replace(signal=low_pass(x, ecg.fs, low_pass_hz, order=4))


def alcaraz(
    ecg: Recording, bridged: np.ndarray | None = None, *, limb_leads: LimbLeads = "as-labelled"
) -> Recording:
    """Alcaraz and Rieta's preprocessing: 0.5 Hz high-pass, 70 Hz Chebyshev low-pass, mains notch.

    Departures from the paper: the notch is tuned once to the hum that is found, and not sample by
    sample, and the signal is not upsampled to 1 kHz, because beats are aligned finer than a sample
    instead. The paper gives no ripple for its eighth-order filter, so 0.05 dB is used.
    """
    ecg = put_right(ecg, limb_leads)
    x = remove_mains(high_pass(np.asarray(ecg.signal), ecg.fs, 0.5), ecg.fs, "auto", bridged)
    if _HIGHEST_CUTOFF * ecg.fs > 70:
        sos = scipy.signal.cheby1(8, 0.05, 70, fs=ecg.fs, output="sos")
        x = both_ways(sos, x, _odd(round(0.3 * ecg.fs)))
    return ecg.replace(signal=x)


def high_pass(x: np.ndarray, fs: float, cutoff_hz: float, order: int = 2) -> np.ndarray:
    """A zero-phase Butterworth high-pass. A cut-off of 0 leaves the signal as it is."""
    if cutoff_hz <= 0:
        return x
    sos = _butterworth(order, min(cutoff_hz, _HIGHEST_CUTOFF * fs), "high", fs)
    pad, half = min(len(x) - 1, round(2 * fs / cutoff_hz)), min(len(x) // 2, round(0.6 * fs / cutoff_hz))
    if half < 1:
        return np.zeros(x.shape)

    def before(start: np.ndarray) -> np.ndarray:
        # A plain mirror puts a kink in a drifting baseline, so the drift is carried on instead.
        ordered = start[: 2 * half].T.copy().reshape(*start.shape[:0:-1], 2, half)
        ordered.sort()
        slope = (ordered[..., half // 2] + ordered[..., (half - 1) // 2]) @ [-0.5, 0.5] / half
        return start[pad:0:-1] - np.multiply.outer(np.arange(2.0 * pad, 0, -2), slope.T)

    return both_ways(sos, x, before)


def low_pass(x: np.ndarray, fs: float, cutoff_hz: float, order: int = 2) -> np.ndarray:
    """A zero-phase Butterworth low-pass. A cut-off of 0, or near half the rate, changes nothing."""
    if not 0 < cutoff_hz < _HIGHEST_CUTOFF * fs:
        return x
    return both_ways(_butterworth(order, cutoff_hz, "low", fs), x, _odd(round(2 * order * fs / cutoff_hz)))


def band_pass(x: np.ndarray, fs: float, low_hz: float, high_hz: float, order: int = 2) -> np.ndarray:
    """`high_pass` at `low_hz`, then `low_pass` at `high_hz`."""
    return low_pass(high_pass(x, fs, low_hz, order), fs, high_hz, order)


def resample(
    x: np.ndarray,
    fs: float,
    wanted_fs: float,
    columns: Sequence[int] | None = None,
    *,
    from_first: bool = False,
) -> tuple[np.ndarray, float]:
    """The signal at a rate within 2% of `wanted_fs`, and that rate. Sample 0 keeps its time.

    With `columns`, only those leads are worked on and returned. With `from_first`, each lead is taken less
    its first sample, so that a level one gives exact zeros.
    """
    up, down = _ratio(fs, wanted_fs)
    if up == down:
        x = x if columns is None else x.take(columns, axis=1)
        return x - x[0] if from_first else x, fs
    length = -(-len(x) * up // down)
    return weighted_rows(
        x, *_phases(up, down, _LOBES, _KAISER_BETA), down, length, columns, from_first
    ), fs * up / down


def resample_by(
    x: np.ndarray, up: int, down: int, lobes: int = _LOBES, beta: float = _KAISER_BETA
) -> np.ndarray:
    """The signal at `up / down` of its rate, as by `scipy.signal.resample_poly` with `padtype="edge"`.

    The kernel is a sinc of `lobes` lobes on each side, under a Kaiser window of shape `beta`.
    """
    return weighted_rows(x, *_phases(up, down, lobes, beta), down, -(-len(x) * up // down))


def weighted_rows(
    x: np.ndarray,
    weights: np.ndarray,
    firsts: np.ndarray,
    down: int,
    length: int,
    columns: Sequence[int] | None = None,
    from_first: bool = False,
) -> np.ndarray:
    """`length` rows of what `loops.polyphase` makes of those leads of `x`, or of all."""
    signal = loops.as_signal(x)
    leads = np.arange(signal.shape[1]) if columns is None else np.array(columns, int)
    out = np.empty((length, len(leads)))
    level = signal[0].take(leads) if from_first else np.zeros(len(leads))
    loops.polyphase(signal, leads, level, weights, firsts, down, out)
    return out.reshape(length, *x.shape[1:]) if columns is None else out


def running_median(values: np.ndarray, size: int) -> np.ndarray:
    """The median of `size` neighbours along the first axis."""
    size = min(size, 2 * len(values) - 1)
    before, after = values[: size // 2][::-1], values[::-1][: (size - 1) // 2]
    # SciPy is quick along one axis alone, so the leads are laid end to end.
    padded = np.concatenate([before, values, after], dtype=float).T
    medians = scipy.ndimage.median_filter(padded.ravel(), size).reshape(padded.shape)
    return medians.T[len(before) : len(before) + len(values)].copy()


def remove_mains(x: np.ndarray, fs: float, mains: Mains, bridged: np.ndarray | None = None) -> np.ndarray:
    """Notch out the hum and those of its harmonics that stand out, in a time × lead array."""
    if mains == "off" or len(x) < fs / 2:
        return x
    frequency, power = _spectrum(x, fs, np.flatnonzero(recorded(bridged, len(x))))
    for nominal in (50, 60) if mains == "auto" else (int(mains),):
        for harmonic in range(1, _MAINS_HARMONICS + 1):
            centre = nominal * harmonic
            if centre + _NOTCH_WIDTH_HZ >= fs / 2:
                break
            line = _line_near(frequency, power, centre, _MAINS_DRIFT_HZ * harmonic)
            if line is not None:
                x = _notch(x, fs, line)
            elif harmonic == 1 and mains != "auto":
                x = _notch(x, fs, centre)
    return x


def _spectrum(x: np.ndarray, fs: float, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean power (frequency × lead) of a few segments spread over those rows of the signal."""
    length = min(len(x), round(_MAINS_SEGMENT_S * fs))
    count = min(_MAINS_SEGMENTS, -(-len(rows) // length))
    starts = rows[np.linspace(0, max(len(rows) - length, 0), count).astype(int)].clip(max=len(x) - length)
    segments = np.stack([x[start : start + length].T for start in starts]) * np.hanning(length)
    return np.fft.rfftfreq(length, 1 / fs), (np.abs(np.fft.rfft(segments)) ** 2).mean(0).T


def _line_near(frequency: np.ndarray, power: np.ndarray, centre: float, reach: float) -> float | None:
    """The frequency of a spectral line that stands out in any lead, if there is one."""
    distance = np.abs(frequency - centre)
    near = np.flatnonzero(distance[:-1] <= max(reach, frequency[1] / 2))
    floor = dsp.quantile(power[(distance > reach) & (distance < reach + 5)], 0.75, axis=0)
    prominence = power[near] / (floor + np.finfo(float).eps * power.max() + 1e-200)
    row, lead = np.unravel_index(prominence.argmax(), prominence.shape)
    if prominence[row, lead] < _MAINS_PROMINENCE:
        return None
    around = slice(near[row] - 1, near[row] + 2)
    return float(np.average(frequency[around], weights=power[around, lead]))


def _notch(x: np.ndarray, fs: float, line_hz: float) -> np.ndarray:
    """A notch that does not ring at the ends, because the hum is carried on past them."""
    pad, fitted = min(len(x) - 1, round(1.5 * fs)), min(len(x), round(0.4 * fs))
    phase = 2 * np.pi * line_hz / fs * np.arange(max(pad + 1, fitted))
    waves = np.column_stack([np.sin(phase), np.cos(phase), np.ones(len(phase))])
    taper = np.hanning(fitted)[:, None]
    sine_part = np.linalg.pinv(waves[:fitted] * taper)[0] * taper[:, 0]

    def before(start: np.ndarray) -> np.ndarray:
        # A mirror carries a cosine on as it is, and turns a sine over.
        return start[pad:0:-1] - 2 * np.outer(waves[pad:0:-1, 0], sine_part @ start[:fitted])

    notch = scipy.signal.iirnotch(line_hz, line_hz / _NOTCH_WIDTH_HZ, fs)
    return both_ways(np.concatenate(notch)[None], x, before)


def _odd(pad: int) -> Callable[[np.ndarray], np.ndarray]:
    """What comes before a signal if it is turned over about its first sample."""
    return lambda start: 2 * start[:1] - start[min(pad, len(start) - 1) : 0 : -1]


def both_ways(sos: np.ndarray, x: np.ndarray, before: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Filter forwards and backwards, from rest at the far ends of what `before` puts beyond each end."""
    start = before(x)
    padded = np.empty((2 * len(start) + len(x), *x.shape[1:]))
    np.concatenate([start, x, before(x[::-1])[::-1]], out=padded)
    loops.both_ways(sos, padded.reshape(len(padded), -1))
    return padded[len(start) : len(start) + len(x)]


@lru_cache(maxsize=128)
def _butterworth(order: int, cutoff_hz: float, kind: str, fs: float) -> np.ndarray:
    return scipy.signal.butter(order, cutoff_hz, kind, fs=fs, output="sos")


@lru_cache(maxsize=32)
def _ratio(fs: float, wanted_fs: float) -> tuple[int, int]:
    ratio = Fraction(min(fs, wanted_fs) / max(fs, wanted_fs)).limit_denominator(max(50, int(fs / wanted_fs)))
    return ratio.as_integer_ratio() if wanted_fs < fs else ratio.as_integer_ratio()[::-1]


@lru_cache(maxsize=32)
def _phases(up: int, down: int, lobes: int, beta: float) -> tuple[np.ndarray, np.ndarray]:
    """For each of `up` successive new samples, the weights of the old ones, and the first that has any."""
    half = lobes * max(up, down)
    kernel = scipy.signal.firwin(2 * half + 1, 1 / max(up, down), window=("kaiser", beta))
    centres = np.arange(up) * down
    firsts = -((half - centres) // up)
    lags = (firsts[:, None] + np.arange(2 * half // up + 1)) * up - centres[:, None]
    return np.where(lags <= half, kernel.take(lags + half, mode="clip"), 0) * up, firsts
