"""Writing a cohort's tables. One that is not as it was last written is kept under another name."""

from __future__ import annotations

import csv
import hashlib
import io
import re
from collections import UserString
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..io.safety import atomic_path, plain_text
from ..io.text import decode
from ..io.text.writing import csv_bytes
from ..model import ReadError, WriteError
from ..storage.documents import Format
from .locks import HIDDEN, locked
from .outputs import keep_aside
from .receipt import read_receipt, receipts_in
from .rows import COLUMNS, SUMMARY, Row, Rows, rows_of

PASSED_OVER = "passed-over.csv"
AGREEMENT = "agreement"
TABLES = (*COLUMNS, PASSED_OVER)

_FORMAT = Format("tables", 1)
_STATE = Path(HIDDEN, "tables.json")
_OUR_HEADINGS = re.compile(r"record\W+folder\W+source")
_PASSED_OVER_HEADINGS = ("passed over", "reason")


def check_replaceable(out: Path) -> None:
    """Refuse a folder that cannot be written, or whose summary.csv is someone else's."""
    path = out / SUMMARY
    try:
        is_foreign = path.exists() and path.stat().st_size and not _OUR_HEADINGS.search(_text(path))
    except OSError as error:
        raise WriteError(f"Cannot write {path}: {error.strerror}.") from error
    if is_foreign:
        raise WriteError(f"{path} is not a cohort's summary, and is not overwritten: choose another folder.")


def write_tables(out: Path, records: Iterable[Rows]) -> None:
    """Write the tables anew. `records` is gone through while no reader can change them."""
    with locked(out, "tables"):
        _write(out, _read_state(out)[0], [], _joined(records))


def update_tables(out: Path, folder: Path) -> None:
    """Put in one record's rows, and those of any that could not be put in before."""
    with locked(out, "tables"):
        check_replaceable(out)
        hashes, behind = _read_state(out)
        behind = list(dict.fromkeys([*behind, folder.name]))
        if SUMMARY in hashes and all(_hash(out / name) == hashes[name] for name in hashes):
            tables = {name: _rows_in(out / name) if name in hashes else [] for name in COLUMNS}
            for name in behind:
                if "row" in (receipt := read_receipt(out / name)):
                    for table, rows in rows_of(receipt).items():
                        tables[table] = _spliced(tables[table], rows, name, receipt["source"])
        else:
            done = [rows_of(receipt) for receipt in receipts_in(out) if "row" in receipt]
            sources = {rows[SUMMARY][0]["source"] for rows in done}
            failed = [row for row in failed_rows(out) if row["source"] not in sources]
            tables = _joined([*done, {SUMMARY: failed}])
        _write(out, hashes, behind, tables)


def failed_rows(out: Path) -> list[Row]:
    """The records that only summary.csv knows of, as they could not be analysed."""
    return [
        {name: plain_text(str(row.get(name, ""))) for name in ("record", "source", "error")}
        for row in _rows_in(out / SUMMARY)
        if row.get("error")
    ]


def _joined(records: Iterable[Rows]) -> dict[str, list[Row]]:
    listed = list(records)
    return {name: [row for rows in listed for row in rows.get(name, ())] for name in COLUMNS}


def _spliced(rows: list[Row], new: list[Row], folder: str, source: str) -> list[Row]:
    """The rows, with the new ones in the place of that record's, or at the end if it has none."""
    is_own = [plain_text(str(row["folder"])) == folder or row.get("source") == source for row in rows]
    others = [row for row, own in zip(rows, is_own, strict=True) if not own]
    place = [*is_own, True].index(True)
    return others[:place] + new + others[place:]


def _write(out: Path, hashes: dict[str, str], behind: list[str], tables: Rows) -> None:
    """A table that cannot be replaced, as when Excel has it open, does not hold up the others."""
    errors = []
    for name, rows in tables.items():
        if not (rows or name in hashes):
            continue
        data = csv_bytes([COLUMNS[name], *([_rounded(row.get(c)) for c in COLUMNS[name]] for row in rows)])
        found, wanted = _hash(out / name), hashlib.sha256(data).hexdigest()
        try:
            if found != wanted:
                with atomic_path(out / name) as temporary:
                    temporary.write_bytes(data)
                    if found not in (None, hashes.get(name)):
                        keep_aside(out / name)
            hashes[name] = wanted
        except WriteError as error:
            errors.append(f"{error} Close any program that has it open.")
    _FORMAT.save({"sha256": hashes, "behind": behind if errors else []}, out / _STATE)
    if errors:
        raise WriteError(" ".join(errors))


def _read_state(out: Path) -> tuple[dict[str, str], list[str]]:
    """The hash of each table as it was written, and the folders whose rows are not yet in them."""
    with suppress(ReadError), _FORMAT.loaded(out / _STATE) as state:
        hashes = {name: value for name, value in state["sha256"].items() if name in COLUMNS}
        return hashes, list(map(str, state["behind"]))
    return {}, []


def _hash(path: Path) -> str | None:
    """None where there is nothing to lose."""
    try:
        return hashlib.sha256(data).hexdigest() if (data := path.read_bytes()) else None
    except OSError:
        return "unreadable" if path.exists() else None


def _text(path: Path) -> str:
    return decode(path.read_bytes())


def _rows_in(path: Path) -> list[Row]:
    """With cells that are written back just as they are."""
    with suppress(OSError, csv.Error, ValueError):
        headings, *rows = csv.reader(io.StringIO(_text(path), newline=""))
        return [dict(zip(headings, map(UserString, row), strict=False)) for row in rows]
    return []


def _rounded(value: Any) -> Any:
    return float(f"{value:.7g}") if isinstance(value, float) else value


def write_passed_over(out: Path, reasons: Mapping[Path, str]) -> None:
    """List what was passed over, or remove an earlier run's list. Another's file of that name stays."""
    path = out / PASSED_OVER
    if path.exists() and not (path.is_file() and _text(path).startswith(",".join(_PASSED_OVER_HEADINGS))):
        return
    if not reasons:
        path.unlink(missing_ok=True)
        return
    rows: Sequence[Sequence[str]] = [(str(file), reason) for file, reason in reasons.items()]
    with atomic_path(path) as temporary:
        temporary.write_bytes(csv_bytes([_PASSED_OVER_HEADINGS, *rows]))
