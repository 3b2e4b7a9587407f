"""The arrays and attributes of an HDF5 file, MATLAB's too. Nothing outside the file is ever followed.

Damage can hang or crash the HDF5 library, so all this is called by way of `isolation.isolated`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..model import ReadError
from . import limits

_MOST_OBJECTS = 10_000
_MOST_TEXTS = 4 * limits.MAX_CHANNELS
_MATLAB_INTERNALS = "#"


@contextmanager
def opened(path: Path) -> Iterator[dict[str, Any]]:
    """Each group, and each dataset whose values are in this file, by its path. The file's own is ""."""
    import h5py

    try:
        file = h5py.File(path, "r", locking=False)
    except OSError as error:
        if error.errno in (None, 0):
            raise ReadError("it is cut off or damaged, or is not an HDF5 file") from None
        raise
    with file:
        yield _objects_in(file)


def _objects_in(file: Any) -> dict[str, Any]:
    import h5py

    found: dict[str, Any] = {"": file}
    waiting, seen = [""], 0
    while waiting:
        path = waiting.pop(0)
        group = found[path]
        for name in group:
            seen += 1
            if seen > _MOST_OBJECTS or path.count("/") > limits.MAX_NESTING:
                raise ReadError(f"it holds more than the limit of {_MOST_OBJECTS:,} arrays and groups")
            if name.startswith(_MATLAB_INTERNALS):
                continue
            if not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            item, inner = group[name], f"{path}/{name}".lstrip("/")
            if isinstance(item, h5py.Group):
                found[inner] = item
                waiting.append(inner)
            elif _is_own_dataset(item):
                found[inner] = item
    return found


def _is_own_dataset(item: Any) -> bool:
    import h5py

    return (
        isinstance(item, h5py.Dataset) and item.shape is not None and not (item.is_virtual or item.external)
    )


def values_of(dataset: Any, index: Any = ()) -> np.ndarray:
    """A dataset, or its part at an index of the first dimension, if that is within the limits."""
    count = math.prod(dataset.shape[(index != ()) :])
    limits.check_values(count)
    limits.check_unpacked(max(count, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize)
    if count and not dataset.id.get_storage_size():
        raise ReadError("it claims more values than it holds")
    return np.asarray(dataset[index])


def variables_in(objects: dict[str, Any], *, is_matlab: bool = False) -> dict[str, np.ndarray]:
    """The arrays that could be a signal or describe one, by their paths with dots. Images are not loaded."""
    datasets = {
        name: item for name, item in objects.items() if hasattr(item, "dtype") and _is_narrow(item.shape)
    }
    limits.check_unpacked(sum(dataset.nbytes for dataset in datasets.values()))
    found = {} if is_matlab else attributes_in(objects)
    for name, dataset in datasets.items():
        values = _from_matlab(dataset) if is_matlab else _plain(dataset)
        if values is not None and values.dtype.names:
            found |= {f"{name}/{field}": values[field] for field in values.dtype.names}
        elif values is not None:
            found[name] = values
    return {
        name.replace("/", ".").lstrip("."): values
        for name, values in found.items()
        if not values.dtype.hasobject
    }


def attributes_in(objects: dict[str, Any]) -> dict[str, np.ndarray]:
    return {
        f"{name}/{key}": _as_text(item.attrs[key]) for name, item in objects.items() for key in item.attrs
    }


def text_of(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _is_narrow(shape: tuple[int, ...]) -> bool:
    sizes = [size for size in shape if size != 1]
    return len(sizes) < 2 or (len(sizes) == 2 and min(sizes) <= limits.MAX_CHANNELS)


def _plain(dataset: Any) -> np.ndarray | None:
    is_text = dataset.dtype.kind in "OS"
    if (is_text and dataset.size > _MOST_TEXTS) or (dataset.size and not dataset.id.get_storage_size()):
        return None
    return _as_text(values_of(dataset))


def _as_text(given: Any) -> np.ndarray:
    values = np.asarray(given)
    if values.dtype.kind in "OS" and all(isinstance(item, str | bytes) for item in values.flat):
        return np.array([text_of(item) for item in values.flat], str)
    return values


def _from_matlab(dataset: Any, depth: int = 0) -> np.ndarray | None:
    """MATLAB stores arrays transposed, text as UTF-16 numbers, and cells as references."""
    import h5py

    kind = dataset.attrs.get("MATLAB_class", b"")
    if dataset.attrs.get("MATLAB_empty"):
        return np.array([""]) if kind == b"char" else None
    if "MATLAB_object_decode" in dataset.attrs or (kind == b"char" and dataset.size > 64 * _MOST_TEXTS):
        return None
    if h5py.check_dtype(ref=dataset.dtype):
        if depth or not 0 < dataset.size <= _MOST_TEXTS:
            return None
        inner = [dataset.file[reference] for reference in values_of(dataset).flat]
        if not all(map(_is_own_dataset, inner)) or (len(inner) > 1 and max(d.size for d in inner) > 256):
            return None
        cells = [_from_matlab(item, 1) for item in inner]
        if len(cells) == 1:
            return cells[0]
        texts = [cell for cell in cells if cell is not None and cell.dtype.kind == "U" and cell.size == 1]
        return np.concatenate(texts) if len(texts) == len(cells) else None
    values = values_of(dataset).T
    if kind == b"char":
        return np.array(
            [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(values)]
        )
    return values
