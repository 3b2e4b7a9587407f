"""The measures of single waves, between each one's own marks."""

from __future__ import annotations

import numpy as np

from .. import dsp
from ..model import Beats, Conduction, Recording, Waves
from ..waves.averaging import surroundings
from .vectors import axis_deg

_POINTS = 33  # from onset to offset: about 3 ms apart
_BLOCK_S = 60.0  # of a long record are read at a time
_LONGEST_CYCLE_S = 3.0  # a longer interval holds a gap, or waves that were not marked


def wave_columns(
    waves: Waves,
    filtered: Recording | None,
    atrial: Recording | None,
    beats: Beats | None,
    conduction: Conduction | None,
    lead: str,
) -> dict[str, np.ndarray]:
    """The table of waves by column. What needs a result that is None is empty."""
    ms = 1000 / waves.fs
    interval = np.diff(waves.time, prepend=-np.inf)
    follows = (interval <= _LONGEST_CYCLE_S) & (waves.label == np.roll(waves.label, 1))
    clear = np.zeros(len(waves), bool)
    if beats is not None and beats.delineated.any():
        clear = surroundings(waves, beats)[0]
    sizes = np.full((3, len(waves)), np.nan)
    for source, rows in ((filtered, clear), (atrial, ~clear)):
        if source is not None and rows.any():
            sizes[:, rows] = _sizes(waves.take(rows), source, lead)
    link, pr = np.full(len(waves), "", "U10"), np.full(len(waves), np.nan)
    if conduction is not None and len(conduction):
        row = np.searchsorted(conduction.wave, waves.peak).clip(max=len(conduction) - 1)
        link = np.where(conduction.wave[row] == waves.peak, conduction.label[row], "")
        pr = np.where(link == "conducted", conduction.interval_ms[row], np.nan)
    return {
        "time_s": waves.time,
        "label": waves.label,
        "onset_s": waves.onset / waves.fs,
        "offset_s": waves.offset / waves.fs,
        "duration_ms": ms * (waves.offset - waves.onset),
        "interval_ms": np.where(follows, 1000 * interval, np.nan),
        "pr_interval_ms": pr,
        "conduction": link,
        "amplitude_uv": sizes[0],
        "area_uv_ms": sizes[1],
        "axis_deg": np.where(waves.label == "P", sizes[2], np.nan),
        "lead": np.full(len(waves), lead),
        "clear": clear,
        "confidence": waves.confidence,
        "manual": waves.manual,
    }


def _sizes(waves: Waves, source: Recording, lead: str) -> np.ndarray:
    """Each wave's signed height, its area and its axis, from the line that joins its ends."""
    uv, column, parts = 1000 if source.calibrated else np.nan, source.lead_index(lead), []
    block = waves.time // _BLOCK_S
    for rows in np.split(np.arange(len(waves)), 1 + np.flatnonzero(np.diff(block))):
        at = np.linspace(waves.onset[rows], waves.offset[rows], _POINTS).clip(0, len(source) - 1)
        first = int(at.min())
        wave = dsp.linear_at(np.asarray(source.signal[first : int(at.max()) + 2]), at - first)
        wave -= np.linspace(wave[0], wave[-1], _POINTS)
        trace = uv * wave[..., column]
        height = trace[np.abs(trace).argmax(0), np.arange(len(rows))]
        area = np.abs(trace).sum(0) * 1000 * (at[1] - at[0]) / waves.fs
        parts.append([height, area, axis_deg(wave.sum(0), source.leads, source.calibrated)])
    return np.concatenate(parts, axis=1)
