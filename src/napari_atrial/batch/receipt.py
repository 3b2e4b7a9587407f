"""`record.json`: whose folder this is, which of its files were made by the program, and how."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from ..io.fingerprint import file_of, is_unchanged, relative_path
from ..model import ReadError
from ..storage.documents import Format, NewerFileError
from ..storage.readings import UNREAD, decode_findings
from ..storage.sources import Identity
from ..study.findings import Findings
from .recipe import Recipe

FORMAT = Format("record", 3)
RECEIPT = "record.json"
ANALYSIS = "analysis.atrial"

Receipt = dict[str, Any]


def read_receipt(folder: Path, refuse_newer: bool = False) -> Receipt:
    """The folder's receipt. It is empty if there is none, or it is damaged, newer or someone else's."""
    try:
        with FORMAT.loaded(folder / RECEIPT) as receipt:
            if not isinstance(receipt["source"], str) or not isinstance(receipt.get("relative", ""), str):
                return {}
            if "finished" not in receipt:
                _migrate(receipt)
            if "row" in receipt:  # Taking it apart here shows any damage.
                receipt |= {name: dict(receipt[name].items()) for name in ("recipe", "row")}
                receipt["read_from"] = str(receipt["read_from"])
            for files in (receipt.get("inputs", []), receipt["outputs"]):
                files[:] = [{key: file[key] for key in ("name", "size", "sha256")} | file for file in files]
            identity_in(receipt)
            return receipt
    except ReadError as error:
        if refuse_newer and isinstance(error, NewerFileError):
            raise
        return {}


def _migrate(receipt: Receipt) -> None:
    """Before version 3 a person's work was in the analysis, which is then theirs and not the program's."""
    receipt["finished"], outputs = "outputs" in receipt, receipt.get("outputs", ())
    if "analysis" in receipt:  # Version 1 has its hash, and only the sizes of the other outputs.
        (analysis,), unknown = receipt.pop("analysis"), {"modified_ns": None, "sha256": None}
        sizes = receipt["outputs"].items()
        outputs = [analysis if name == ANALYSIS else {"name": name, "size": n} | unknown for name, n in sizes]
    is_a_persons = receipt.get("saved_by_hand") or receipt.get("review", UNREAD) != UNREAD
    receipt["outputs"] = [file for file in outputs if not (is_a_persons and file["name"] == ANALYSIS)]


def write_receipt(folder: Path, source: Path, receipt: Receipt) -> None:
    """Write the receipt with `source` as the folder's owner."""
    owner = {"source": str(source), "relative": relative_path(source, folder)}
    FORMAT.save(owner | {"finished": False, "outputs": []} | receipt | owner, folder / RECEIPT)


def identity_in(receipt: Receipt) -> Identity | None:
    return Identity(**receipt["recording"]) if receipt.get("recording") else None


def recipe_in(receipt: Receipt) -> Recipe | None:
    """The cohort's recipe, without the settings that a reader chose for this record."""
    with suppress(ReadError), FORMAT.reading(Path(RECEIPT)):
        recipe = receipt["recipe"]
        return Recipe.from_json(recipe | {"settings": receipt.get("cohort_settings", recipe["settings"])})
    return None


def findings_in(receipt: Receipt, *, of_program: bool = False) -> Findings | None:
    """What the folder's results say or, `of_program`, what they would without a person's work."""
    with suppress(ReadError), FORMAT.reading(Path(RECEIPT)):
        return decode_findings(receipt["program" if of_program and "program" in receipt else "findings"])
    return None


def is_finished(folder: Path, receipt: Receipt) -> bool:
    """Whether the folder holds all that its receipt lists. The analysis may since have been saved anew."""
    try:
        return bool(receipt.get("finished")) and all(
            (folder / file["name"]).stat().st_size == file["size"] or file["name"] == ANALYSIS
            for file in receipt["outputs"]
        )
    except OSError:
        return False


def is_of(receipt: Receipt, source: Path) -> bool:
    """Whether the results were made from what `source` now holds, under the name that it has."""
    if "inputs" not in receipt or Path(receipt["source"]).name != source.name:
        return False
    is_fetched = not file_of(source).is_file()
    return is_unchanged(Path(receipt["read_from"]) if is_fetched else source, receipt["inputs"])


def is_as_written(file: Path, receipt: Receipt) -> bool:
    """Whether the receipt proves that this package wrote the file, and that nobody has changed it.

    It is quick for thousands of records, since a file that has kept its size and time is not hashed.
    """
    with suppress(OSError):
        status = file.stat()
        return any(
            (each["size"], each.get("modified_ns")) == (status.st_size, status.st_mtime_ns)
            or is_unchanged(file, [each])
            for each in receipt.get("outputs", ())
            if each["name"] == file.name
        )
    return False
