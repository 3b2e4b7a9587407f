"""How good a signal is: against a known truth, or by what is left of the ventricles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..filters import band_pass
from ..model import Beats, ParameterError, Recording, SignalError

ATRIAL_BAND_HZ = (2.0, 40.0)
FUNDAMENTAL_BAND_HZ = (3.0, 12.0)
_VENTRICULAR_BAND_HZ = (0.5, 2.5)
_PEAK_BAND = (0.82, 1.17)
"""The band round a spectral peak, as multiples of its frequency."""

_SEGMENT_S = 4.0
_BIN_HZ = 1 / 16
_FILTER_EDGE_S = 0.25
_HALF_QRS_S = 0.05
_BLOCK_S = 600.0
_QRS_MARGIN_S = 0.01
_REMNANT_BAND_HZ = (14.0, 40.0)  # f waves have next to no power here, and QRS remnants do
_REMNANT_SHARE = 0.2  # of a remnant's power lies in that band; set on the mixtures


def correlation(estimate: Recording, truth: Recording, lead: str | int | None = None) -> float:
    """Pearson's r of one lead from 2 to 40 Hz, without missing samples and the first and last 0.25 s.

    Parameters
    ----------
    estimate, truth : Recording
        Of one length and rate.
    lead : str or int, optional
        One of `truth`'s. None picks one that shows the atria well.

    Returns
    -------
    float
        From -1 to 1.

    Raises
    ------
    ParameterError
        If the two differ in length or rate, or lack the lead.
    SignalError
        If one is flat, or they share less than a second of samples.

    Examples
    --------
    >>> import napari_atrial as na
    >>> atrial = na.simulate(leads=1).atrial
    >>> round(na.correlation(atrial.replace(signal=-2 * atrial.signal), atrial), 3)
    -1.0
    """
    pair = np.column_stack([_same_lead(estimate, truth, lead), truth.signal[:, truth.lead_index(lead)]])
    present = np.isfinite(pair).all(axis=1)
    edge = int(_FILTER_EDGE_S * truth.fs)
    used = edge + np.flatnonzero(present[edge : len(pair) - edge])
    if len(used) < truth.fs / 2:
        raise SignalError("The two signals share less than a second of samples, too few to correlate.")
    band = (ATRIAL_BAND_HZ[0], min(ATRIAL_BAND_HZ[1], 0.45 * truth.fs))
    sos = scipy.signal.butter(2, band, "band", fs=truth.fs, output="sos")
    if not np.ptp(pair[used], axis=0).all():
        raise SignalError("One of the two signals is flat, so they have no correlation.")
    pair = scipy.signal.sosfiltfilt(sos, np.where(present[:, None], pair, 0.0), axis=0)
    return float(np.corrcoef(pair[used].T)[0, 1])


def power_spectrum(x: ArrayLike, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Welch's power density, from 4 s segments that overlap by half.

    Parameters
    ----------
    x : array_like, shape (time,) or (time, lead)
        Missing samples count as zeros.
    fs : float
        The sampling rate in Hz.

    Returns
    -------
    frequency : ndarray
        In Hz, in steps of 1/16 Hz.
    power : ndarray, shape (frequency,) or (frequency, lead)
        In the square of the unit of `x`, for each Hz.

    Raises
    ------
    SignalError
        If there are under two samples.

    Examples
    --------
    >>> import napari_atrial as na
    >>> import numpy as np
    >>> frequency, power = na.power_spectrum(np.sin(2 * np.pi * 6 * np.arange(1000) / 100), 100)
    >>> print(frequency[power.argmax()], (power.sum() / 16).round(2))
    6.0 0.5
    """
    values = np.asarray(x, float)
    if values.ndim == 0 or len(values) < 2:
        raise SignalError("A spectrum needs at least two samples.")
    length, points = min(len(values), round(_SEGMENT_S * fs)), round(fs / _BIN_HZ)
    # A block at a time: the padded segments of a whole day would not fit in memory.
    blocks = np.array_split(values, max(1, round(len(values) / (_BLOCK_S * fs))))
    known = (np.where(np.isfinite(block), block, 0.0) for block in blocks)
    total = sum(scipy.signal.welch(block, fs, "hamming", length, nfft=points, axis=0)[1] for block in known)
    return np.fft.rfftfreq(points, 1 / fs), np.asarray(total) / len(blocks)


def dominant_frequency(x: ArrayLike, fs: float, band_hz: tuple[float, float] = FUNDAMENTAL_BAND_HZ) -> float:
    """The frequency at which `power_spectrum` is highest within a band.

    Parameters
    ----------
    x : array_like, shape (time,)
        One lead of an atrial signal.
    fs : float
        The sampling rate in Hz.
    band_hz : (float, float)
        Where to look.

    Returns
    -------
    float
        In Hz. NaN for a flat signal.

    Raises
    ------
    SignalError
        If there are under two samples.

    Examples
    --------
    >>> import napari_atrial as na
    >>> atrial = na.simulate(rhythm="flutter", frequency_hz=5, leads=1).atrial
    >>> round(na.dominant_frequency(atrial.signal[:, 0], atrial.fs), 1)
    5.0
    """
    return peak_frequency(*power_spectrum(x, fs), band_hz)


def spectral_concentration(
    x: ArrayLike, fs: float, band_hz: tuple[float, float] = FUNDAMENTAL_BAND_HZ
) -> float:
    """The share of all power that lies from 0.82 to 1.17 times the dominant frequency.

    Parameters
    ----------
    x : array_like, shape (time,)
        One lead of an atrial signal.
    fs : float
        The sampling rate in Hz.
    band_hz : (float, float)
        Where to look for the dominant frequency.

    Returns
    -------
    float
        From 0 to 1. NaN for a flat signal.

    Raises
    ------
    SignalError
        If there are under two samples.

    Examples
    --------
    >>> import napari_atrial as na
    >>> import numpy as np
    >>> round(na.spectral_concentration(np.sin(2 * np.pi * 6 * np.arange(1000) / 100), 100), 2)
    1.0
    """
    frequency, power = power_spectrum(x, fs)
    return share_at_peak(frequency, power, peak_frequency(frequency, power, band_hz))


def peak_frequency(frequency: np.ndarray, power: np.ndarray, band_hz: tuple[float, float]) -> float:
    """`dominant_frequency`, of a spectrum at hand."""
    inside = _within(frequency, *band_hz)
    return float(frequency[inside][power[inside].argmax()]) if power[inside].any() else np.nan


def share_at_peak(frequency: np.ndarray, power: np.ndarray, peak_hz: float) -> float:
    """`spectral_concentration`, of a spectrum at hand."""
    if np.isnan(peak_hz):
        return np.nan
    return float(power[_within(frequency, *np.multiply(_PEAK_BAND, peak_hz))].sum() / power.sum())


def ventricular_reduction(ecg: Recording, atrial: Recording, lead: str | int | None = None) -> float:
    """VAR: the ECG's power from 0.5 to 2.5 Hz over the atrial signal's.

    This is eq. 7 of Alcaraz and Rieta (2007) as their text describes it, a ratio of sums.

    Parameters
    ----------
    ecg : Recording
        Filtered, or baseline wander counts as cancelled.
    atrial : Recording
        Its atrial signal.
    lead : str or int, optional
        One of the ECG's. None picks one that shows the atria well.

    Returns
    -------
    float
        A ratio. Higher is better.

    Raises
    ------
    ParameterError
        If the two differ in length or rate, or lack the lead.
    SignalError
        If the atrial signal is flat.

    Examples
    --------
    >>> import napari_atrial as na
    >>> ecg = na.simulate(leads=1).ecg
    >>> round(na.ventricular_reduction(ecg, ecg.replace(signal=ecg.signal / 10)))
    100
    """
    after, before = _same_lead(atrial, ecg, lead), ecg.signal[:, ecg.lead_index(lead)]
    pair = np.column_stack([np.where(np.isnan(after), np.nan, before), after])
    return reduction_in(*power_spectrum(pair, ecg.fs))


def reduction_in(frequency: np.ndarray, power: np.ndarray) -> float:
    """`ventricular_reduction`, from the spectra (frequency × 2) before and after cancellation."""
    was, left = power[_within(frequency, *_VENTRICULAR_BAND_HZ)].sum(axis=0)
    if not left > 0:
        raise SignalError("The atrial signal is flat, so the ventricular reduction has no value.")
    return float(was / left)


@dataclass(frozen=True, eq=False)
class Residue:
    """What is left of the QRS complexes in an atrial signal.

    Attributes
    ----------
    record : float
        The mean over the beats.
    per_beat : ndarray
        The value for each beat, NaN where samples are missing.
    """

    record: float
    per_beat: np.ndarray


def ventricular_residue(
    ecg: Recording, atrial: Recording, beats: Beats, lead: str | int | None = None
) -> Residue:
    """The atrial signal's RMS times its peak within 50 ms of each beat, over its mean power.

    Lower is better, down to what f waves alone give: 1.4 for a sine wave. Much less than that means
    that f waves were cancelled too.

    Parameters
    ----------
    ecg : Recording
        The ECG, which only names the lead.
    atrial : Recording
        Its atrial signal.
    beats : Beats
        Its beats.
    lead : str or int, optional
        One of the ECG's. None picks one that shows the atria well.

    Returns
    -------
    Residue
        The mean, `record`, and the value `per_beat`.

    Raises
    ------
    ParameterError
        If the two signals differ in length or rate, or lack the lead.
    SignalError
        If the atrial signal is flat, or no beat lies within it.

    Examples
    --------
    >>> import napari_atrial as na
    >>> made = na.simulate(leads=1)
    >>> 1 < na.ventricular_residue(made.ecg, made.atrial, made.beats).record < 2
    True
    """
    x = _same_lead(atrial, ecg, lead)
    present = x[np.isfinite(x)]
    if not present.any():
        raise SignalError("The atrial signal is flat, so the ventricular residue has no value.")
    half = round(_HALF_QRS_S * atrial.fs)
    centres = np.rint(beats.time * atrial.fs).astype(int)
    qrs = x[np.clip(centres[:, None] + np.arange(-half, half + 1), 0, len(x) - 1)]
    per_beat = np.sqrt((qrs**2).mean(axis=1)) * np.abs(qrs).max(axis=1) * len(present) / (present @ present)
    per_beat[(centres < 0) | (centres >= len(x))] = np.nan
    if np.isnan(per_beat).all():
        raise SignalError("No beat lies within the atrial signal, so the ventricular residue has no value.")
    return Residue(float(np.nanmean(per_beat)), per_beat)


def cancellation_error(atrial: Recording, beats: Beats, lost: np.ndarray) -> float:
    """An estimate of a one-lead atrial signal's RMS error from 2 to 40 Hz, in its own units.

    One part is `lost`, what the method took from a known atrial signal. The other is the QRS remnants,
    judged by how much more power there is in the QRS than elsewhere. That is the mean of two estimates: one
    from the whole band, which chance moves, and one from its top, which misses slow remnants.
    """
    x, fs, edge = np.asarray(atrial.signal)[:, 0], atrial.fs, int(_FILTER_EDGE_S * atrial.fs)
    present = np.isfinite(x + lost)
    used = present & (np.arange(len(x)) >= edge) & (np.arange(len(x)) < len(x) - edge)
    bounds = np.array([beats.qrs_onset - _QRS_MARGIN_S * fs, beats.qrs_offset + _QRS_MARGIN_S * fs])
    start, stop = np.where(beats.delineated, bounds, beats.samples + np.array([[-1], [1]]) * _HALF_QRS_S * fs)
    samples = np.arange(len(x))
    in_qrs = np.searchsorted(np.sort(start), samples) > np.searchsorted(np.sort(stop), samples)
    if not ((used & in_qrs).any() and (used & ~in_qrs).any()):
        raise SignalError("The error of a cancellation needs signal both in and between the QRS complexes.")

    def excess(band_hz: tuple[float, float]) -> float:
        power = band_pass(np.where(present, x, 0), fs, *band_hz) ** 2
        return max(0, power[used & in_qrs].mean() - power[used & ~in_qrs].mean()) * in_qrs[used].mean()

    remnant = (excess(_REMNANT_BAND_HZ) / _REMNANT_SHARE + excess(ATRIAL_BAND_HZ)) / 2
    missing = band_pass(np.where(present, lost, 0), fs, *ATRIAL_BAND_HZ)[used]
    return float(np.sqrt(np.mean(missing**2) + remnant))


def _within(frequency: np.ndarray, low: float, high: float) -> np.ndarray:
    return (frequency >= low) & (frequency <= high)


def _same_lead(first: Recording, second: Recording, lead: str | int | None) -> np.ndarray:
    """The lead of `first` that has the name of this lead of `second` or, failing that, its place."""
    if len(first) != len(second) or first.fs != second.fs:
        raise ParameterError(
            f"The two signals must be of one length and rate, and they have {len(first)} samples at "
            f"{first.fs:g} Hz and {len(second)} at {second.fs:g} Hz."
        )
    column = second.lead_index(lead)
    name = second.leads[column]
    by_place = name not in first.leads and len(first.leads) == len(second.leads)
    return np.asarray(first.signal[:, column if by_place else first.lead_index(name)])
