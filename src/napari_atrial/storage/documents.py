"""What the saved formats share: JSON that names its format and version, and errors that name the file."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..io.safety import atomic_path
from ..model import ParameterError, ReadError, __version__

LARGEST_JSON_BYTES = 2**27


class NewerFileError(ReadError):
    """A later release wrote the file."""


@dataclass(frozen=True)
class Format:
    """One kind of saved file. `version` is the one written, and the newest that can be read."""

    kind: str
    version: int

    @property
    def name(self) -> str:
        return f"napari-atrial {self.kind}"

    def dumps(self, content: Mapping[str, Any], indent: int | None = 2) -> bytes:
        heading = {"format": self.name, "version": self.version, "written_by": __version__}
        text = json.dumps(heading | dict(content), indent=indent, default=_plain, allow_nan=False)
        return f"{text}\n".encode()

    def loads(self, data: bytes, path: Path) -> dict[str, Any]:
        document = json.loads(data)
        if not isinstance(document, dict) or document.pop("format", None) != self.name:
            raise ReadError(f"{path.name} is not a {self.name} file.")
        version = document.pop("version")
        document.pop("written_by", None)
        if not isinstance(version, int | float):
            raise ReadError(f"{path.name} is damaged: its version must be a number, not {version!r}.")
        if version > self.version:
            raise NewerFileError(
                f"{path.name} has version {version} of the {self.kind} format, and this napari-atrial "
                f"reads up to version {self.version}: upgrade it to open the file."
            )
        return document

    def save(self, content: Mapping[str, Any], path: str | Path, indent: int | None = 2) -> None:
        with atomic_path(Path(path)) as temporary:
            temporary.write_bytes(self.dumps(content, indent))

    @contextmanager
    def loaded(self, path: str | Path) -> Iterator[dict[str, Any]]:
        """The content of a JSON file, to be taken apart inside the block."""
        path = Path(path).expanduser()
        with self.reading(path):
            if path.stat().st_size > LARGEST_JSON_BYTES:
                raise ReadError(f"{path.name} is too large to be a {self.name} file.")
            yield self.loads(path.read_bytes(), path)

    @contextmanager
    def reading(self, path: Path) -> Iterator[None]:
        """Turns whatever a missing or damaged file raises into a ReadError."""
        try:
            yield
        except (ReadError, MemoryError, Warning):
            raise
        except ParameterError as error:
            raise ReadError(f"{path.name} cannot be used: {error}") from error
        except OSError as error:
            raise ReadError(f"{path} cannot be read: {error.strerror or error}.") from error
        except json.JSONDecodeError as error:
            raise ReadError(
                f"{path.name} is damaged, or not a {self.name} file: its JSON breaks at line {error.lineno}."
            ) from error
        except Exception as error:  # ZIP, NumPy and our own decoding each fail in many ways.
            raise ReadError(f"{path.name} is damaged, or not a {self.name} file.") from error


def as_json(content: Any) -> Any:
    """The content as it would be read back, to compare with what was."""
    return json.loads(json.dumps(content, default=_plain))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isnan(value), np.array(None), value).tolist()  # JSON has no NaN.
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{type(value).__name__} cannot be saved.")


def without_nan(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values with None for any number that JSON cannot hold."""
    return {
        name: None if isinstance(value, float | np.floating) and not np.isfinite(value) else value
        for name, value in values.items()
    }
