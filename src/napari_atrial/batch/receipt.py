"""`record.json`: whose folder this is, which of its files were made by the program, and how."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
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


class Receipt(dict[str, Any]):
    """What a record's `folder` says of itself. docs/saved-files.md describes the keys."""

    def __init__(self, folder: Path, /, **content: Any) -> None:
        super().__init__(content)
        self.folder = folder

    @cached_property
    def recording(self) -> Identity | None:
        return Identity(**self["recording"]) if self.get("recording") else None

    @cached_property
    def recipe(self) -> Recipe | None:
        """The cohort's, without the settings that a reader chose for this record."""
        with suppress(ReadError), FORMAT.reading(Path(RECEIPT)):
            recipe = self["recipe"]
            return Recipe.from_json(recipe | {"settings": self.get("cohort_settings", recipe["settings"])})
        return None

    @cached_property
    def findings(self) -> Findings | None:
        """What the folder's results say."""
        return _decoded(self.get("findings"))

    @cached_property
    def program(self) -> Findings | None:
        """What they would say without a person's work."""
        return _decoded(self["program"]) if "program" in self else self.findings

    def is_like(self, recipe: Recipe) -> bool:
        """Whether the results were made by a recipe that gives the same as this one."""
        return self.recipe is not None and self.recipe.gives_the_same(recipe)

    def is_finished(self) -> bool:
        """Whether the folder holds all the outputs. The analysis may since have been saved anew."""
        try:
            return bool(self.get("finished")) and all(
                (self.folder / file["name"]).stat().st_size == file["size"] or file["name"] == ANALYSIS
                for file in self["outputs"]
            )
        except OSError:
            return False

    def is_of(self, source: Path) -> bool:
        """Whether the results were made from what `source` now holds, under the name that it has."""
        if "inputs" not in self or Path(self["source"]).name != source.name:
            return False
        is_fetched = not file_of(source).is_file()
        return is_unchanged(Path(self["read_from"]) if is_fetched else source, self["inputs"])

    def is_ours(self, name: str) -> bool:
        """Whether the program wrote the file of this name, and nobody has changed it.

        It is quick for thousands of records, since a file that has kept its size and time is not hashed.
        """
        with suppress(OSError):
            status = (self.folder / name).stat()
            return any(
                (each["size"], each.get("modified_ns")) == (status.st_size, status.st_mtime_ns)
                or is_unchanged(self.folder / name, [each])
                for each in self.get("outputs", ())
                if each["name"] == name
            )
        return False


def read_receipt(folder: Path, refuse_newer: bool = False) -> Receipt:
    """The folder's receipt. It is empty if there is none, or it is damaged, newer or someone else's."""
    try:
        with FORMAT.loaded(folder / RECEIPT) as content:
            receipt = Receipt(folder, **content)
            if not isinstance(receipt["source"], str) or not isinstance(receipt.get("relative", ""), str):
                return Receipt(folder)
            if "finished" not in receipt:
                _migrate(receipt)
            if "row" in receipt:  # Taking it apart here shows any damage.
                receipt |= {name: dict(receipt[name].items()) for name in ("recipe", "row")}
                receipt["read_from"] = str(receipt["read_from"])
            for files in (receipt.get("inputs", []), receipt["outputs"]):
                files[:] = [{key: file[key] for key in ("name", "size", "sha256")} | file for file in files]
            _ = receipt.recording  # This too raises if it is damaged.
            return receipt
    except ReadError as error:
        if refuse_newer and isinstance(error, NewerFileError):
            raise
        return Receipt(folder)


def receipts_in(out: Path) -> Iterator[Receipt]:
    """That of each record's folder, by the folder's name."""
    with suppress(OSError):
        yield from filter(None, map(read_receipt, sorted(out.iterdir())))


def _migrate(receipt: Receipt) -> None:
    """Before version 3 a person's work was in the analysis, which is then theirs and not the program's."""
    receipt["finished"], outputs = "outputs" in receipt, receipt.get("outputs", ())
    if "analysis" in receipt:  # Version 1 has its hash, and only the sizes of the other outputs.
        (analysis,), unknown = receipt.pop("analysis"), {"modified_ns": None, "sha256": None}
        sizes = receipt["outputs"].items()
        outputs = [analysis if name == ANALYSIS else {"name": name, "size": n} | unknown for name, n in sizes]
    is_a_persons = receipt.get("saved_by_hand") or receipt.get("review", UNREAD) != UNREAD
    receipt["outputs"] = [file for file in outputs if not (is_a_persons and file["name"] == ANALYSIS)]


def write_receipt(folder: Path, source: Path, content: dict[str, Any]) -> None:
    """Write the receipt with `source` as the folder's owner."""
    owner = {"source": str(source), "relative": relative_path(source, folder)}
    FORMAT.save(owner | {"finished": False, "outputs": []} | content | owner, folder / RECEIPT)


def _decoded(findings: Any) -> Findings | None:
    with suppress(ReadError), FORMAT.reading(Path(RECEIPT)):
        return decode_findings(findings)
    return None
