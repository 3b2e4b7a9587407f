"""A person's corrections as JSON, small enough to save at every edit."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..model import TABLE_TYPES, Corrections, Marks
from .documents import Format

FORMAT = Format("corrections", 3)


def save_corrections(corrections: Mapping[str, Corrections], path: str | Path) -> None:
    """Write corrections by kind ("beats", "waves", "episodes", "conduction"), as an Analysis holds them."""
    FORMAT.save(encode_corrections(corrections), path, indent=None)


def load_corrections(path: str | Path) -> dict[str, Corrections]:
    """Read a file that `save_corrections` wrote."""
    with FORMAT.loaded(path) as content:
        return decode_corrections(content)


def encode_corrections(corrections: Mapping[str, Corrections]) -> dict[str, Any]:
    return {
        kind: {"fs": edits.added.fs, "added": edits.added.columns(), "removed": edits.removed.columns()}
        for kind, edits in corrections.items()
    }


def decode_corrections(content: Mapping[str, Any]) -> dict[str, Corrections]:
    def table(kind: str, part: str) -> Marks:
        build: Any = TABLE_TYPES[kind]
        return build(**content[kind][part], fs=content[kind]["fs"])

    return {kind: Corrections(table(kind, "added"), table(kind, "removed")) for kind in content}


def encode_tables(tables: Mapping[str, Marks]) -> dict[str, Any]:
    return {kind: {"fs": table.fs, **table.columns()} for kind, table in tables.items()}


def decode_tables(content: Mapping[str, Any]) -> dict[str, Marks]:
    return {kind: TABLE_TYPES[kind](**columns) for kind, columns in content.items()}
