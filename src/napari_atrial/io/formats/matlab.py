"""MATLAB files, with the signal in a variable or in a field of a struct."""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...model import ReadError
from .. import limits
from ..arrays import stored_variables, variables_hold_ecg
from ..hierarchy import opened, variables_in
from ..isolation import isolated
from ..stored import Exams, Format, Stored, has_lead
from . import labchart

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_CELL, _TEXT, _SPARSE, _LAST_OF_NUMBERS = 1, 4, 5, 15
"""Classes of array. Structs and objects are 2 and 3."""
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, _MATRIX, 16, 17, 18}
_MAX_STRUCT_DEPTH = 4
_GLANCE_BYTES = 64 * limits.MIB


def _variables(path: Path) -> dict[str, np.ndarray]:
    from scipy.io import loadmat, matlab, whosmat

    limits.check_size(path, limits.MAX_LOADED_BYTES)
    version = matlab.matfile_version(path, appendmat=False)[0]
    if version == 2:
        return isolated(_variables_of_7_3, path)
    if version == 1:
        _check_elements(path.read_bytes())
    else:
        claimed = sum(math.prod(shape) for _, shape, _ in whosmat(path, appendmat=False))
        if claimed > path.stat().st_size:
            raise ReadError("it is cut off, or claims more values than it holds")
    loaded = loadmat(path, appendmat=False, simplify_cells=True)
    return dict(_flattened({name: value for name, value in loaded.items() if not name.startswith("__")}))


def _variables_of_7_3(path: Path) -> dict[str, np.ndarray]:
    with opened(path) as objects:
        return variables_in(objects, is_matlab=True)


def _shapes_of_7_3(path: Path) -> dict[str, tuple[int, ...]]:
    with opened(path) as objects:
        return {name: getattr(item, "shape", ()) for name, item in objects.items()}


def _check_elements(data: bytes) -> None:
    """Check every size and type in a version 5 file, since SciPy allocates by them and can crash on them."""
    order = "<" if data[126:128] == b"IM" else ">"
    unpacked = 0
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
        parts = [(kind, body)]
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(body, limits.MAX_LOADED_BYTES - unpacked + 1)
            unpacked += len(inflated)
            limits.check_unpacked(unpacked)
            parts = list(_elements(memoryview(inflated), order))
        for _, matrix in parts:
            _check_matrix(matrix, order, 1)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # a small element, whose data shares these eight bytes
            kind, size, start, end = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            start, end = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > min(end, len(data)) or kind not in _DATA_TYPES | {_COMPRESSED}:
            raise ReadError("it is cut off or damaged")
        yield kind, data[start : start + size]
        at = end


def _check_matrix(data: memoryview, order: str, depth: int) -> None:
    if depth > limits.MAX_NESTING:
        raise ReadError(f"it is nested deeper than the limit of {limits.MAX_NESTING}")
    parts = list(_elements(data, order))
    if not parts:
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    kind, is_complex = flags & 0xFF, bool(flags & 0x800)
    if _TEXT <= kind <= _LAST_OF_NUMBERS:  # flags, shape, name and then the values
        expected = 3 + (3 if kind == _SPARSE else 1) + is_complex
        if len(parts) < expected or any(part in (_MATRIX, _COMPRESSED) for part, _ in parts):
            raise ReadError("it is cut off or damaged")
    if _CELL <= kind <= _TEXT and math.prod(np.frombuffer(parts[1][1], f"{order}u4").tolist()) > len(data):
        raise ReadError("it claims more values than it holds")
    for part, body in parts:
        if part == _MATRIX:
            _check_matrix(body, order, depth + 1)


def _flattened(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            if prefix.count(".") < _MAX_STRUCT_DEPTH:
                yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, list) and all(isinstance(item, dict) for item in value):
            # An array of structs, such as EEGLAB's `chanlocs`, may describe one channel in each.
            for field in value[0] if value else ():
                if all(isinstance(item.get(field), str) for item in value):
                    yield f"{prefix}{name}.{field}", np.array([item[field] for item in value])
        elif isinstance(value, np.ndarray) and value.dtype == object:
            if all(isinstance(item, str) for item in value.flat):
                yield prefix + name, value.astype(str)
        elif isinstance(value, np.ndarray | np.generic | str | int | float):
            yield prefix + name, np.asarray(value)


def load(path: Path, wanted: Sequence[str] | None) -> Stored | Exams:
    variables = _variables(path)
    return (labchart.stored_export if labchart.is_export(variables) else stored_variables)(variables, wanted)


def holds_ecg(path: Path) -> bool:
    if path.stat().st_size <= _GLANCE_BYTES:
        variables = _variables(path)
        if labchart.is_export(variables):
            return has_lead(labchart.stored_export(variables, None))
        return variables_hold_ecg(variables)
    from scipy.io import matlab, whosmat

    if matlab.matfile_version(path, appendmat=False)[0] == 2:
        shapes = isolated(_shapes_of_7_3, path)
    else:
        shapes = {name: shape for name, shape, _ in whosmat(path, appendmat=False)}
    # Too large to look into quickly, so a long and narrow array or a telling name has to do.
    return any(
        "ecg" in name.lower() or (len(shape) == 2 and min(shape) <= 16 and max(shape) > 100_000)
        for name, shape in shapes.items()
    )


FORMAT = Format("MATLAB", (".mat",), lambda path, head: head.startswith(b"MATLAB "), load, holds_ecg)
