"""Guards for everything that is written: whole files only, sources kept, and text that stays text."""

from __future__ import annotations

import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..model import WriteError

Paths = Iterable[str | Path]

_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_FORBIDDEN_IN_NAMES = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*\ud800-\udfff]')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)
_NAME_BYTES = 120


@contextmanager
def atomic_path(path: str | Path, protect: Paths = ()) -> Iterator[Path]:
    """Yield a temporary path, and move that file to `path` if the block ends well.

    The temporary path is hidden, lies in the same folder, which is made if need be, and has the
    same suffix. A file in `protect`, under any name or link, is refused with `WriteError`.
    """
    target = Path(path).expanduser()
    temporary = target.parent / f".partial-{secrets.token_hex(6)}{target.suffix}"
    try:
        check_not_a_source(target, protect)
        if target.is_dir():
            raise WriteError(f"{target} is a folder: give the name of a file.")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        raise WriteError(f"Cannot write {target}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def check_not_a_source(target: Path, protect: Paths) -> None:
    if any(identity(target) == identity(Path(source)) for source in protect):
        raise WriteError(f"{target.name} is a source file and is never overwritten: choose another name.")


def identity(file: Path) -> tuple[int, int] | str:
    """What all the names of one file share. Network drives may number every file 0: there it is the path."""
    with suppress(OSError):
        status = file.stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(file))


def scratch_file(folder: Path, prefix: str = ".partial-") -> IO[bytes]:
    """A file that the system deletes when it is closed, even if the process is killed.

    Raises `OSError` if the folder cannot be written in. `tempfile` would try other names for ever on
    Windows, where it takes "access denied" for a name that is in use.
    """
    path = folder / f"{prefix}{secrets.token_hex(8)}"
    deletes_itself = getattr(os, "O_TEMPORARY", 0)
    file = open(path, "x+b", opener=lambda name, flags: os.open(name, flags | deletes_itself, 0o600))  # noqa: SIM115
    if not deletes_itself:
        path.unlink()
    return file


def spreadsheet_text(text: str) -> str:
    """`text` as a CSV cell that no spreadsheet takes for a formula. `plain_text` undoes it."""
    return f"'{text}" if _FORMULA.match(text) else text


def plain_text(cell: str) -> str:
    """The text that `spreadsheet_text` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def safe_name(text: str) -> str:
    """`text` as one visible file name that is valid on every system and cannot leave its folder."""
    name = _FORBIDDEN_IN_NAMES.sub("_", text)
    name = name.encode()[:_NAME_BYTES].decode(errors="ignore").strip(". ")
    return f"_{name}" if not name or _WINDOWS_DEVICE.match(name) else name
