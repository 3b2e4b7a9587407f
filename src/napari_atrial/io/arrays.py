"""Finding the ECG in a bare array, or among the named variables of a MATLAB or NumPy file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..model import ReadError
from . import limits, plausibility
from .leads import is_surface, standard_name
from .start import start_in, unless_blank
from .stored import Channel, Role, Stored, side_by_side
from .text import number_in
from .timing import SECONDS_IN, TIME_LABEL, is_time_axis, on_time_axis, time_unit_named
from .units import UNCALIBRATED, unit_named

RATE_NAME = re.compile(
    r"f_?s|sr|s_?rate|s_?freq|(sampl(e|ing)_?)?(rate|freq(uency)?)(_?hz)?|fs_?hz|f_?samp\w*"
)
_UNIT = re.compile(r"units?")
_NAMES = re.compile(r"(lead|channel|chan|ch|sig|signal)_?(s|names?|labels?)|labels?|names|desc|titles?")
_SIGNAL = re.compile(r".*e[ck]g.*|val|sig(nals?)?|p_signal|data")
_START = re.compile(r"(session_)?start_?(date|time|date_?time)|b(ase_)?(time|date)")
_PACKING = (("scale_factor", "conversion"), ("add_offset", "offset"), ("_FillValue", "missing_value"))
"""The names of the factor, of what is added after it, and of the count that marks a missing sample."""
_MIN_SAMPLES = 32


def stored_array(array: Any) -> Stored:
    """An array of one or two dimensions, whose longer one is time."""
    samples = time_first(array)
    if samples.shape[1] > 1 and is_time_axis(samples[:, 0]):
        channels = [Channel()] * (samples.shape[1] - 1)
        return on_time_axis(Stored(samples[:, 1:], channels), samples[:, 0], None)
    return Stored(samples, [Channel()] * samples.shape[1])


def time_first(array: Any) -> np.ndarray:
    """`array` as time × column. Its shape is checked before its values are asked for."""
    shape = [size for size in array.shape if size != 1]
    if len(shape) not in (1, 2):
        raise ReadError(f"an ECG has one or two dimensions, and this has the shape {tuple(array.shape)}")
    if 0 in shape:
        raise ReadError("it holds no samples")
    limits.check_values(math.prod(shape))
    limits.check_channels(math.prod(shape) // max(shape))
    values = np.asarray(array)
    if values.dtype.kind not in "iuf":
        raise ReadError(f"an ECG holds real numbers, and this holds {values.dtype.name}")
    values = values.reshape(shape[0], -1)
    return values if len(values) >= values.shape[1] else values.T


def stored_variables(variables: Mapping[str, np.ndarray], wanted: Sequence[str] | None = None) -> Stored:
    """The ECG among named arrays, with the rate, unit and lead names that others of them give.

    A name may be a path with dots, of which the last part counts.
    """
    series = {name: value for name, value in variables.items() if _is_series(value)}
    times = [series.pop(name) for name in list(series) if TIME_LABEL.fullmatch(_last(name))]
    names = _signal_among(series, wanted)
    variables = _without_others(variables, series, names)
    stored = _stored_signal({name: _unpacked(variables, name) for name in names}, wanted)
    stored.notes += _gain_notes(variables, names[0])
    count = len(stored.channels)
    labels = next((t for t in _texts(variables, _NAMES) if len(t) == count), None)
    units = next(
        (t for t in _texts(variables, _UNIT) if len(t) in (1, count) and any(map(unit_named, t))), [""]
    )
    labels = labels or [channel.label for channel in stored.channels]
    stored.channels = [Channel(label, units[i % len(units)]) for i, label in enumerate(labels)]
    _apply_ecg_kit_gains(stored, variables)
    stored.start = unless_blank(start_in(" ".join(texts[0] for texts in _texts(variables, _START))))
    rates = _rates(variables)
    if len(rates) == 1:
        stored.fs, stored.fs_doubt = rates.pop(), ""
    elif len(times) == 1 and times[0].size == len(stored.samples) and is_time_axis(times[0].ravel()):
        return on_time_axis(stored, times[0].ravel(), None)
    return stored


def _rates(variables: Mapping[str, np.ndarray]) -> set[float]:
    """Each rate that is stated, for all channels or for each, or as AcqKnowledge's `isi` between samples."""
    numbers = {
        name: float(value.flat[0])
        for name, value in variables.items()
        if value.dtype.kind in "iuf" and 0 < value.size < _MIN_SAMPLES and (value == value.flat[0]).all()
    }
    rates = {number for name, number in numbers.items() if RATE_NAME.fullmatch(_last(name))}
    unit = time_unit_named("".join(variables.get("isi_units", np.array([])).astype(str).ravel()))
    if not rates and unit and numbers.get("isi"):
        return {round(1 / numbers["isi"] / SECONDS_IN[unit], 6)}
    return rates


def _apply_ecg_kit_gains(stored: Stored, variables: Mapping[str, np.ndarray]) -> None:
    """ecg-kit stores counts, and in a struct each lead's zero and its counts in one unit, by default a µV."""
    header = next((name.removesuffix("adczero") for name in variables if name.endswith(".adczero")), None)
    if header is None or f"{header}gain" not in variables:
        return
    gain, zero = (variables[header + name].astype(float).ravel() for name in ("gain", "adczero"))
    if not {len(gain), len(zero)} <= {1, len(stored.channels)}:
        raise ReadError("its header does not give one gain and one zero for each lead")
    stored.samples = (np.asarray(stored.samples) - zero) / np.where(gain == 0, 1, gain)
    gains = np.resize(gain, len(stored.channels))
    stored.channels = [
        Channel(channel.label, (channel.unit or "uV") if known else UNCALIBRATED)
        for channel, known in zip(stored.channels, gains, strict=True)
    ]


def variables_hold_ecg(variables: Mapping[str, np.ndarray]) -> bool:
    series = {name: value for name, value in variables.items() if _is_series(value)}
    is_labelled = any(
        re.search("e[ck]g", text.lower()) for texts in _texts(variables, _NAMES) for text in texts
    )
    return (is_labelled and bool(series)) or any(
        (re.search("e[ck]g", name.lower()) and value.size <= max(value.shape) * plausibility.MAX_ECG_COLUMNS)
        or plausibility.looks_like_ecg(time_first(value))
        for name, value in series.items()
    )


def _signal_among(series: dict[str, np.ndarray], wanted: Sequence[str] | None) -> list[str]:
    """The name of the array that is the ECG, or those of the vectors that are its leads."""
    vectors = {name: value.ravel() for name, value in series.items() if value.size == max(value.shape)}
    if wanted and set(wanted) <= set(vectors):
        return list(wanted)
    if leads := list(filter(_is_lead, vectors)):
        return leads
    if not series:
        raise ReadError("it holds no array of numbers that could be an ECG")
    names = list(series)
    for fits in (
        lambda name: is_surface(_last(name)),
        lambda name: _SIGNAL.fullmatch(_last(name)),
        lambda name: re.search("e[ck]g", name.lower()),
        lambda name: plausibility.looks_like_ecg(time_first(series[name])),
    ):
        names = list(filter(fits, names)) or names
    are_alike = set(names) <= set(vectors) and len({len(vectors[name]) for name in names}) == 1
    if len(names) > 1 and not are_alike:
        raise ReadError(
            f"any of {', '.join(names[:10])} could be the ECG: save that one in a file of its own"
        )
    return names


def _is_lead(name: str) -> bool:
    return standard_name(_last(name)) not in (None, "X", "Y", "Z")


def _stored_signal(arrays: dict[str, np.ndarray], wanted: Sequence[str] | None) -> Stored:
    first = next(iter(arrays))
    is_vector = arrays[first].size == max(arrays[first].shape)
    if len(arrays) == 1 and not (is_vector and (_is_lead(first) or first in (wanted or ()))):
        return replace(stored_array(arrays[first]), is_ecg=bool(re.search("e[ck]g", first.lower())))
    channels = [Channel(name if name in (wanted or ()) else name.rpartition(".")[2]) for name in arrays]
    return Stored(
        side_by_side([values.ravel() for values in arrays.values()]), channels, unknown=Role.REFERENCE
    )


def _without_others(
    variables: Mapping[str, np.ndarray], series: Iterable[str], names: Sequence[str]
) -> dict[str, np.ndarray]:
    """Without the attributes and the groups of other signals, whose rates and units are not the ECG's."""
    owners = [f"{owner}." for name in series for owner in (name, name.rpartition(".")[0]) if owner]
    others = tuple(owner for owner in owners if not any(f"{name}.".startswith(owner) for name in names))
    return {name: value for name, value in variables.items() if not name.startswith(others)}


def _nearest(variables: Mapping[str, np.ndarray], name: str, keys: Sequence[str]) -> np.ndarray | None:
    """The numbers under one of `keys` in an array's own attributes or, failing that, in a group above it."""
    parts = name.split(".")
    paths = (".".join([*parts[:depth], key]) for depth in range(len(parts), -1, -1) for key in keys)
    found = next((variables[path] for path in paths if path in variables), None)
    if found is None or found.dtype.kind not in "iufU" or not 0 < found.size < _MIN_SAMPLES:
        return None
    return np.array([number_in(str(value), keys[0]) for value in found.flat if value == value])


def _unpacked(variables: Mapping[str, np.ndarray], name: str) -> np.ndarray:
    """An array in its unit, if it holds counts that are described as the CF conventions or NWB say."""
    scale, offset, fill = (_nearest(variables, name, keys) for keys in _PACKING)
    if scale is None:  # By itself, "offset" may mean anything.
        offset = _nearest(variables, name, ["add_offset"])
    if scale is None and offset is None and fill is None:
        return variables[name]
    values = time_first(variables[name]).astype(float)
    if any(given is not None and given.size not in (1, values.shape[1]) for given in (scale, offset)):
        raise ReadError("it gives neither one scale factor and offset, nor one for each lead")
    if fill is not None:
        values[np.isin(values, fill)] = np.nan
    return values * (1 if scale is None else scale) + (0 if offset is None else offset)


def _gain_notes(variables: Mapping[str, np.ndarray], name: str) -> list[str]:
    """Some programs multiply by what they call the gain, and others divide."""
    gain = _nearest(variables, name, ["gain", "adc_gain"])
    is_applied = (
        any(key.endswith(".adczero") for key in variables)
        or _nearest(variables, name, _PACKING[0]) is not None
    )
    if gain is None or is_applied or (gain == 1).all():
        return []
    return [
        f"The file gives a gain of {gain[0]:g}, but not how it applies, so the values were taken as they are."
    ]


def _is_series(value: np.ndarray) -> bool:
    shape = [size for size in value.shape if size != 1]
    if value.dtype.kind not in "iuf" or len(shape) not in (1, 2) or not value.size:
        return False
    return max(shape) >= _MIN_SAMPLES and value.size <= max(shape) * limits.MAX_CHANNELS


def _last(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _texts(variables: Mapping[str, np.ndarray], pattern: re.Pattern[str]) -> list[list[str]]:
    return [
        [text.strip() for text in value.astype(str).ravel()]
        for name, value in variables.items()
        if pattern.fullmatch(_last(name)) and value.dtype.kind in "US" and value.size
    ]
