"""R peaks by the Hilbert transform, the detector that Kodituwakku, Abhayapala and Kennedy use."""

from __future__ import annotations

from typing import Annotated

import numpy as np
import scipy
from scipy import fft, ndimage

from ..gaps import recorded
from ..model import Beats, Parameter, Recording
from .detection import checked_beats, weighted_leads

_BAND_HZ = (8.0, 20.0)
_BLOCK_S = 2.0
_BLOCKS_IN_MEDIAN = 7
_LEAST_LEVEL = 0.3  # of the record's typical QRS, so that a pause is not searched for beats


def hilbert(
    ecg: Recording,
    bridged: np.ndarray | None = None,
    *,
    threshold_percent: Annotated[
        float, Parameter(5, 90, "%", "Least height of a beat, against the beats near it", label="Threshold")
    ] = 30.0,
    refractory_ms: Annotated[float, Parameter(100, 600, "ms", "Least time between two beats")] = 200.0,
) -> Beats:
    """Find beats as peaks of the Hilbert envelope of the ECG's slope.

    Kodituwakku's paper only names the technique, for one lead. Here the leads' envelopes add in power,
    the threshold follows the height of the nearby beats, and the beats are then aligned by correlation.
    """
    x, fs = weighted_leads(ecg, bridged, *_BAND_HZ)
    slope = np.diff(x, axis=0, prepend=x[:1])
    analytic = scipy.signal.hilbert(slope, fft.next_fast_len(len(x) + round(fs)), axis=0)[: len(x)]
    envelope = np.linalg.norm(analytic, axis=1)
    blocks = np.array_split(envelope, max(1, round(len(x) / (_BLOCK_S * fs))))
    highest = np.array([block.max() for block in blocks])
    # SciPy's mirror is wrong where the window reaches as far as the array is long.
    level = ndimage.median_filter(highest, min(_BLOCKS_IN_MEDIAN, 2 * len(highest) - 1), mode="mirror")
    typical = np.median(highest[recorded(bridged, len(blocks))])
    level = np.repeat(np.maximum(level, _LEAST_LEVEL * typical), list(map(len, blocks)))
    least, refractory = level * threshold_percent / 100, refractory_ms * fs / 1000
    peaks = scipy.signal.find_peaks(envelope, least, distance=refractory)[0]
    return checked_beats(ecg, bridged, peaks * ecg.fs / fs)
