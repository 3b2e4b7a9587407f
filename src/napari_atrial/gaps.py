"""Missing samples: bridged before a method runs, and blanked in what it gives."""

from __future__ import annotations

from typing import Any

import numpy as np

from .model import Corrections, Episodes, Marks, Recording, TimeFrequency
from .model.spectra import TREND_COLUMNS

GAP_S = 0.05
"""A shorter dropout stays missing in the signals, but hides no beat, wave or rhythm."""
_RAMP_S = 0.04
_LEVEL_S = 1.0
_QRS_LEAD_IN_S, _T_END_S = 0.08, 0.5
_REMNANT = 1.25  # times the largest values of the atrial signal elsewhere


def runs(mask: np.ndarray) -> np.ndarray:
    """The start and stop of each run of True, as rows."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def in_gaps(missing: np.ndarray, fs: float) -> np.ndarray:
    """`missing`, which is one lead's, without its short dropouts."""
    spans = runs(missing)
    mask = np.zeros(len(missing), bool)
    for start, stop in spans[spans[:, 1] - spans[:, 0] >= GAP_S * fs]:
        mask[start:stop] = True
    return mask


def bridged(recording: Recording) -> Recording:
    """The recording with a plain line through each gap. A lead with no samples becomes flat."""
    signal = np.asarray(recording.signal)
    if np.isfinite(signal).all():
        return recording
    signal, missing = signal.copy(), ~np.isfinite(signal)
    for lead in np.flatnonzero(missing.any(axis=0)):
        _bridge(signal[:, lead], missing[:, lead], recording.fs)
    uncertainty = recording.uncertainty
    if uncertainty is not None:
        uncertainty = np.asarray(uncertainty)
        known = np.isfinite(uncertainty)
        uncertainty = np.where(known, uncertainty, uncertainty.max(axis=0, where=known, initial=0))
    return recording.replace(signal=signal, uncertainty=uncertainty)


def recorded(bridged: np.ndarray | None, count: int) -> np.ndarray:
    """At `count` even steps through a signal, whether any lead was recorded. Statistics count only those.

    `bridged` is a method's argument of that name. If nothing at those steps was recorded, all count.
    """
    if bridged is None or not bridged.any():
        return np.ones(count, bool)
    seen = ~np.all(bridged[np.arange(count) * len(bridged) // count], axis=1)
    return seen if seen.any() else ~seen


def _bridge(values: np.ndarray, missing: np.ndarray, fs: float) -> None:
    if missing.all():
        values[:] = 0
        return
    ramp, reach = max(1, round(_RAMP_S * fs)), max(1, round(_LEVEL_S * fs))
    known = ~missing
    spans = runs(missing)
    # A gap may cut a QRS at its peak, so a long bridge first returns to the baseline beside it.
    for start, stop in spans[spans[:, 1] - spans[:, 0] > 2 * ramp]:
        before, after = slice(max(0, start - reach), start), slice(stop, stop + reach)
        for side, knot in ((before, start + ramp), (after, stop - ramp)):
            if len(beside := values[side][~missing[side]]):
                values[knot], known[knot] = np.median(beside), True
    values[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), values[known])


def without_remnants(atrial: np.ndarray, gap: np.ndarray, fs: float) -> np.ndarray:
    """Blank what is left of a beat that was lost in a gap, and so was not cancelled.

    That is the start of its QRS before the gap, or its T wave after it, if it is unusually large.
    """
    before, after = round(_QRS_LEAD_IN_S * fs), round(_T_END_S * fs)
    spans, near = runs(gap), gap.copy()
    for start, stop in spans:
        near[max(0, start - before) : stop + after] = True
    if near.all() or not near.any():
        return atrial
    too_large = (np.abs(atrial) > _REMNANT * np.quantile(np.abs(atrial[~near]), 0.998, axis=0)).any(axis=1)
    atrial = atrial.copy()
    for start, stop in spans:
        if too_large[lead_in := slice(max(0, start - before), start)].any():
            atrial[lead_in] = np.nan
        for last in np.flatnonzero(too_large[stop : stop + after])[-1:]:
            atrial[stop : stop + min(last + before, after)] = np.nan
    return atrial


def outside(marks: Any, gap: np.ndarray) -> Any:
    """The beats or waves that do not touch a gap."""
    count = np.concatenate([[0], np.cumsum(gap)])
    first, last = np.clip([marks.first, marks.last], 0, len(gap) - 1)
    return marks.take(count[last + 1] == count[first])


def blanked(result: Any, missing: np.ndarray, fs: float, lead: int | None) -> Any:
    """A method's result with nothing where samples are `missing`: in `lead`, or else in all leads."""
    if isinstance(result, Recording):
        return _blanked_signal(result, missing)
    nothing: Any = missing.all(axis=1) if lead is None else missing[:, lead]
    gap = in_gaps(nothing, fs)
    if isinstance(result, Episodes):
        unknown = Episodes(*runs(gap).T, fs=fs, label="undetermined")
        return merged(Corrections(unknown, unknown.take(slice(0))).apply(result))
    if isinstance(result, Marks):
        emphasised = getattr(result, "emphasised", None)
        if emphasised is not None:
            result = result.replace(emphasised=_blanked_signal(emphasised, nothing[:, None]))
        return outside(result, gap)
    rows = gap[np.clip(np.rint(result.time * fs).astype(int), 0, len(gap) - 1)]
    if isinstance(result, TimeFrequency):
        return result.replace(power=np.where(rows[:, None], np.nan, result.power))
    return result.replace(**{name: np.where(rows, np.nan, getattr(result, name)) for name in TREND_COLUMNS})


def merged(parts: Episodes) -> Episodes:
    """Merge neighbouring episodes that have the same rhythm."""
    if not len(parts):
        return parts
    goes_on = (parts.label[1:] == parts.label[:-1]) & (parts.start[1:] == parts.stop[:-1])
    first = np.flatnonzero(np.concatenate([[True], ~goes_on]))
    weight = np.where(np.isnan(parts.confidence), 0, parts.stop - parts.start)
    total, rated = (np.add.reduceat(v, first) for v in (weight * np.nan_to_num(parts.confidence), weight))
    confidence = np.divide(total, rated, out=np.full(len(first), np.nan), where=rated > 0)
    return parts.take(first).replace(stop=np.maximum.reduceat(parts.stop, first), confidence=confidence)


def _blanked_signal(recording: Recording, missing: np.ndarray) -> Recording:
    parts = {"signal": recording.signal, "uncertainty": recording.uncertainty}
    return recording.replace(
        **{name: np.where(missing, np.nan, values) for name, values in parts.items() if values is not None}
    )
