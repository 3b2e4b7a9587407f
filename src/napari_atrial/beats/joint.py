"""Beats from the slope energy of all leads."""

import numpy as np
from scipy import ndimage, signal

from ..model import Beats, Recording


def joint(ecg: Recording) -> Beats:
    """Find beats on all the leads together, and align them by correlation."""
    x = signal.sosfiltfilt(signal.butter(2, [5, 30], "band", fs=ecg.fs, output="sos"), ecg.signal, axis=0)
    energy = np.sqrt(ndimage.gaussian_filter1d((np.gradient(x, axis=0) ** 2).sum(1), 0.025 * ecg.fs))
    peaks = signal.find_peaks(energy, height=0.35 * np.percentile(energy, 98), distance=0.22 * ecg.fs)[0]
    half, reach = round(0.06 * ecg.fs), round(0.03 * ecg.fs)
    window, lags = np.arange(-half, half + 1), np.arange(-reach, reach + 1)
    template = np.median(x[np.clip(peaks[:, None] + window, 0, len(x) - 1)], axis=0)
    fit = sum(ndimage.correlate1d(x[:, lead], template[:, lead]) for lead in range(x.shape[1]))
    peaks = peaks + lags[np.asarray(fit)[np.clip(peaks[:, None] + lags, 0, len(x) - 1)].argmax(1)]
    return Beats(np.clip(peaks, 0, len(x) - 1), fs=ecg.fs)
