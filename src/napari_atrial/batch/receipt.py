"""`record.json`: whose folder this is and, once everything else is written, what was made and how."""

from __future__ import annotations

import zipfile
from pathlib import Path
from typing import Any

from ..model import ReadError
from ..storage.documents import Format
from ..storage.sources import is_unchanged

FORMAT = Format("record", 1)
RECEIPT = "record.json"
ANALYSIS = "analysis.atrial"

Receipt = dict[str, Any]


def read_receipt(folder: Path) -> Receipt:
    """The folder's receipt, which is empty if there is none that can be read."""
    try:
        with FORMAT.loaded(folder / RECEIPT) as receipt:
            return receipt
    except ReadError:
        return {}


def write_receipt(folder: Path, receipt: Receipt) -> None:
    FORMAT.save(receipt, folder / RECEIPT)


def is_finished(folder: Path, recipe: dict[str, Any]) -> bool:
    """Whether the folder holds all of its source's results, made in this way."""
    receipt = read_receipt(folder)
    try:
        return (
            receipt["recipe"] == recipe
            and all(_is_whole(folder / name, size) for name, size in receipt["outputs"].items())
            and is_unchanged(Path(receipt["read_from"]), receipt["inputs"])
            and isinstance(receipt["row"], dict)
        )
    except (OSError, LookupError, TypeError, AttributeError):
        return False


def _is_whole(file: Path, size: int) -> bool:
    # The analysis may since have been corrected and saved, which must not bring on a new run.
    return file.stat().st_size == size or (file.name == ANALYSIS and zipfile.is_zipfile(file))


def is_edited(folder: Path) -> bool:
    """Whether someone has saved over the analysis since it was made."""
    stamps, file = read_receipt(folder).get("analysis"), folder / ANALYSIS
    return stamps is not None and zipfile.is_zipfile(file) and not is_unchanged(file, stamps)
