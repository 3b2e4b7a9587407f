"""Each kind of result as JSON that names the members holding its arrays."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np

from ..model import TABLE_TYPES, Applied, Doubt, LazySignal, Recording, Signal, TimeFrequency, Trend
from ..pipeline.long import disk
from ..pipeline.long.compact import Compact
from ..pipeline.long.joining import Parts, joined
from ..pipeline.long.walk import Chunk
from .arrays import ArrayReader, ArrayWriter
from .documents import without_nan

_BULKY = ("signal", "uncertainty", "emphasised", "power", "profile")
"""Where a result's parts are saved, these are joined from them again, and have null in their place."""
_TYPES: dict[str, type] = {"recording": Recording, "image": TimeFrequency, "trend": Trend, **TABLE_TYPES}


def encode_result(
    kind: type, attributes: Mapping[str, Any], name: str, arrays: ArrayWriter, as_read: bool = False
) -> dict[str, Any]:
    """A result by its attributes. A recording's source and date are left out: an analysis saves them once."""

    def member(name: str, values: Signal) -> dict[str, Any]:
        is_long = name.endswith(("/signal", "/uncertainty")) and values.size > disk.IN_MEMORY_VALUES
        return {"long" if is_long else "array": arrays.add(name, values, as_read=as_read, is_long=is_long)}

    return _encoded(kind, attributes, name, member)


def encode_with_parts(
    result: Any, attributes: Mapping[str, Any], name: str, arrays: ArrayWriter
) -> dict[str, Any]:
    """A step's result and, for a record of several chunks, what it was joined from."""
    parts = result.parts
    if parts is None:
        return encode_result(type(result), attributes, name, arrays)
    attributes = {key: None if key in _BULKY else value for key, value in attributes.items()}
    rows = partial(_rows, arrays)
    return encode_result(type(result), attributes, name, arrays) | {
        "parts": {
            "chunks": [astuple(chunk) for chunk in parts.chunks],
            "lead": parts.lead,
            "own": [
                p if isinstance(p, str) else _encoded(type(p), vars(p), f"{name}/parts", rows)
                for p in parts.own
            ],
        }
    }


def _rows(arrays: ArrayWriter, name: str, values: Signal) -> dict[str, Any]:
    if isinstance(values, Compact):
        return {
            "compact": _rows(arrays, name, values.values),
            "scale": _rows(arrays, f"{name}_scale", values.scale),
            "missing": _rows(arrays, f"{name}_missing", values.missing),
            "stride": values.stride,
            "length": len(values),
            "linear": values.linear,
        }
    member, rows = arrays.extend(name, values)
    return {"long" if isinstance(values, LazySignal) else "array": member, "rows": rows}


def _encoded(
    kind: type, attributes: Mapping[str, Any], name: str, member: Callable[[str, Signal], dict[str, Any]]
) -> dict[str, Any]:
    entry: dict[str, Any] = {"type": next(key for key, known in _TYPES.items() if issubclass(kind, known))}
    for key, value in attributes.items():
        if key == "history":
            entry[key] = [vars(applied) for applied in value]
        elif key == "notes":
            entry[key] = [vars(note) if isinstance(note, Doubt) else note for note in value]
        elif isinstance(value, np.ndarray | LazySignal):
            entry[key] = member(f"{name}/{key}", value)
        elif isinstance(value, tuple(_TYPES.values())):
            entry[key] = _encoded(type(value), vars(value), f"{name}/{key}", member)
        elif key == "start_time":
            entry[key] = value and value.isoformat()
        elif key not in ("source", "start_date", "parts"):
            entry[key] = without_nan(value) if isinstance(value, Mapping) else value
    return entry


def decode_result(entry: Mapping[str, Any], arrays: ArrayReader, **known: Any) -> Any:
    """The result that `encode_result` was given, with any `known` attributes in place of the saved."""
    values = {key: _decoded(key, value, arrays) for key, value in entry.items() if key != "type"}
    return _TYPES[entry["type"]](**(values | known))


def decode_with_parts(entry: Mapping[str, Any], arrays: ArrayReader, ecg: Recording, **known: Any) -> Any:
    """The result of `ecg` that `encode_with_parts` was given."""
    entry = dict(entry)
    saved = entry.pop("parts", None)
    if saved is None:
        return decode_result(entry, arrays, **known)
    chunks = [Chunk(*map(int, edges)) for edges in saved["chunks"]]
    own = [part if isinstance(part, str) else decode_result(part, arrays) for part in saved["own"]]
    _check_parts(chunks, own, ecg)
    parts = Parts(chunks, own, int(saved["lead"]))
    if bulky := [key for key in _BULKY if key in entry]:
        whole = joined(parts, ecg)
        known |= {key: getattr(whole, key) for key in bulky}
    return decode_result(entry, arrays, **known).replace(parts=parts)


def _check_parts(chunks: list[Chunk], own: list[Any], ecg: Recording) -> None:
    length = len(ecg)
    if [*(chunk.core_start for chunk in chunks), length] != [0, *(chunk.core_stop for chunk in chunks)]:
        raise ValueError("The parts of a result do not cover the recording.")
    for chunk, part in zip(chunks, own, strict=True):
        signal = getattr(part, "emphasised", part)
        is_ordered = 0 <= chunk.start <= chunk.core_start < chunk.core_stop <= chunk.stop <= length
        if not is_ordered or (isinstance(signal, Recording) and len(signal) != len(chunk)):
            raise ValueError("A part of a result does not fit its place.")
        if isinstance(part, TimeFrequency | Trend):
            is_even = np.diff(part.time).min() >= 0.5 / ecg.fs  # Joining makes a row for each step of time.
            if not (is_even and np.abs(part.time).max() <= 2 * len(chunk) / ecg.fs):
                raise ValueError("A part of a result has times outside its place.")


def _decoded(key: str, value: Any, arrays: ArrayReader) -> Any:
    if key == "history":
        return tuple(Applied(**applied) for applied in value)
    if key == "notes":
        return tuple(Doubt(**note) if isinstance(note, dict) else str(note) for note in value)
    if key in ("start_time", "start_date"):
        return value and (dt.time if key == "start_time" else dt.date).fromisoformat(value)
    if key == "summary" or not isinstance(value, dict):
        return value
    if "type" in value:
        return decode_result(value, arrays)
    if "compact" in value:
        fields = {name: _decoded(name, item, arrays) for name, item in value.items()}
        return Compact(fields.pop("compact"), **fields)
    member = value.get("long") or value["array"]
    if "rows" in value:
        start, stop = value["rows"]
        return arrays.rows(member, start, stop, "long" in value)
    return arrays.lazy(member) if "long" in value else arrays.array(member)
