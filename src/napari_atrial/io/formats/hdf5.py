"""HDF5: OpenSignals' layout, NWB, an array of exams as CODE-15 has, or any named arrays as SPH has."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...model import ReadError
from .. import limits, plausibility
from ..arrays import stored_variables, time_first, variables_hold_ecg
from ..hierarchy import attributes_in, opened, text_of, values_of, variables_in
from ..isolation import isolated
from ..safety import safe_name
from ..stored import Exams, Format, Stored
from . import nwb, opensignals

_MAGIC = b"\x89HDF\r\n\x1a\n"
_EXAM_NAMES = re.compile(r"(.*/)?((exam|ecg|record)_?ids?|id_?exam)", re.IGNORECASE)
_SIGNAL_NAME = re.compile(r"e[ck]g|signals?|tracings?|waveforms?|data", re.IGNORECASE)
_MOST_EXAMS = 10_000_000
_SHORTEST_PADDING_SAMPLES = 16
_GLANCE_BYTES = 64 * limits.MIB


def _load(path: Path, wanted: Sequence[str] | None) -> Stored | Exams:
    with opened(path) as objects:
        if devices := _opensignals_devices(objects):
            return opensignals.stored_devices(*_opensignals_columns(objects, devices))
        if nwb.series_in(objects):
            return nwb.stored_series(objects, wanted)
        if (name := _array_of_exams(objects)) is None:
            if len(groups := _groups_of_exams(objects)) > 1:
                return Exams(groups, partial(isolated, _group, path, groups, wanted))
            return stored_variables(variables_in(objects), wanted)
        count = len(objects[name])
        limits.check_values(count, _MOST_EXAMS)
        listed = [
            o for n, o in objects.items() if _EXAM_NAMES.fullmatch(n) and getattr(o, "shape", 0) == (count,)
        ]
        names = values_of(listed[0]).astype(str).tolist() if listed else []
    if len(set(names)) < count or not all(name == safe_name(name) for name in names):
        return Exams.numbered(count, partial(isolated, _exam, path, name))
    return Exams(names, partial(isolated, _exam, path, name))


def _array_of_exams(objects: dict[str, Any]) -> str | None:
    """The largest array of three dimensions whose parts have the shape of an ECG."""
    found = {
        name: item.size
        for name, item in objects.items()
        if getattr(item, "ndim", 0) == 3
        and item.dtype.kind in "iuf"
        and 0 < min(item.shape[1:]) <= plausibility.MAX_ECG_COLUMNS
        and max(item.shape[1:]) >= plausibility.MIN_ECG_SAMPLES
    }
    return max(found, key=found.__getitem__, default=None)


def _groups_of_exams(objects: dict[str, Any]) -> list[str]:
    """The groups at the top that each hold an array which is named as an ECG is."""
    signals = (
        n.split("/") for n, o in objects.items() if getattr(o, "size", 0) >= plausibility.MIN_ECG_SAMPLES
    )
    found = [parts[0] for parts in signals if len(parts) > 1 and _SIGNAL_NAME.fullmatch(parts[-1])]
    return [name for name in dict.fromkeys(found) if name == safe_name(name)]


def _group(path: Path, groups: list[str], wanted: Sequence[str] | None, index: int) -> Stored:
    others = set(groups) - {groups[index]}
    with opened(path) as objects:
        own = {name: item for name, item in objects.items() if name.partition("/")[0] not in others}
        return stored_variables(variables_in(own), wanted)


def _exam(path: Path, name: str, index: int) -> Stored:
    with opened(path) as objects:
        signal = values_of(objects[name], index)
        small = {n: o for n, o in objects.items() if getattr(o, "size", 0) <= plausibility.MAX_ECG_COLUMNS}
        described = variables_in(small) | {
            key.replace("/", "."): value for key, value in attributes_in({name: objects[name]}).items()
        }
    stored = stored_variables(
        {n: v for n, v in described.items() if v.size < 32} | {name.replace("/", "."): signal}
    )
    live = np.flatnonzero(time_first(signal).any(axis=1))
    padding = len(stored.samples) - (live[-1] + 1 - live[0]) if len(live) else 0
    if padding >= _SHORTEST_PADDING_SAMPLES:
        stored.notes.append(
            f"The exam is padded with {padding:,} zeros: its signal is samples {live[0]:,} to {live[-1]:,}."
        )
    return stored


def _opensignals_devices(objects: dict[str, Any]) -> list[str]:
    return [n for n, item in objects.items() if n and f"{n}/raw" in objects and "sampling rate" in item.attrs]


def _opensignals_columns(
    objects: dict[str, Any], names: list[str]
) -> tuple[list[dict[str, Any]], np.ndarray]:
    """The devices as the text format describes them, and their columns in that order."""
    devices = []
    columns: list[Any] = []
    for name in names:
        own = objects[name].attrs
        numbers = [int(number) for number in np.ravel(own["channels"])]
        limits.check_channels(len(numbers) + len(columns))
        sensors = [objects[f"{name}/raw/channel_{number}"] for number in numbers]
        counter = [objects[key] for key in (f"{name}/raw/nSeq",) if key in objects]
        bits = np.ravel(own["resolution"])
        devices.append(
            {
                **{key: text_of(own.get(key, "")) for key in ("device", "date", "time")},
                "sampling rate": float(np.ravel(own["sampling rate"])[0]),
                "resolution": np.resize(bits, max(bits.size, len(sensors))).tolist(),
                "column": ["nSeq"] * len(counter) + list(map(str, numbers)),
                "sensor": [text_of(sensor.attrs.get("sensor", "")) for sensor in sensors],
                "label": [text_of(sensor.attrs.get("label", "")) for sensor in sensors],
            }
        )
        columns += counter + sensors
    limits.check_values(sum(column.size for column in columns))
    if len({column.size for column in columns}) > 1:
        raise ReadError("its channels differ in length")
    return devices, np.column_stack([values_of(column).ravel() for column in columns]).astype(float)


def _holds_ecg(path: Path) -> bool:
    with opened(path) as objects:
        if devices := _opensignals_devices(objects):
            raw = tuple(f"{device}/raw/" for device in devices)
            sensors = (o.attrs.get("sensor", "") for name, o in objects.items() if name.startswith(raw))
            return any(text_of(sensor).upper().startswith("ECG") for sensor in sensors)
        if nwb.series_in(objects):
            return nwb.holds_ecg(objects)
        if (name := _array_of_exams(objects)) is not None:
            return plausibility.looks_like_ecg(time_first(values_of(objects[name], 0)))
        if path.stat().st_size > _GLANCE_BYTES:
            return any(re.search("e[ck]g", name.lower()) for name in objects)
        return variables_hold_ecg(variables_in(objects))


FORMAT = Format(
    "HDF5",
    (".h5", ".hdf5", ".hdf", ".nwb"),
    lambda path, head: head.startswith(_MAGIC),
    partial(isolated, _load),
    partial(isolated, _holds_ecg),
    holds_many=True,
)
