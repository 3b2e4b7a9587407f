"""The record of how a result was made."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .version import __version__


@dataclass(frozen=True)
class Applied:
    """One step that was run: its method, every parameter, and the version that ran it."""

    step: str
    method: str
    parameters: Mapping[str, Any]
    version: str = __version__


@dataclass(frozen=True)
class Source:
    """Where a recording was read from: `read(path, **options)` gives it again."""

    path: Path
    options: Mapping[str, Any] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    """Every file that was read, `path` included. None of them may be overwritten."""
