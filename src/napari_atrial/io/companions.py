"""The other files of a record, which its header names."""

from __future__ import annotations

import re
from pathlib import Path

from ..model import ReadError


def beside(path: Path, suffix: str) -> Path | None:
    """The file of the same name with that ending, in lower or in upper case."""
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def named_file(header: Path, name: str) -> Path:
    """The file that a header names, which must be in or below the header's folder.

    Some programs write the path that they were given, so a file that is not there is sought beside it.
    """
    parts = re.split(r"[/\\]", name)
    is_absolute = bool(re.match(r"[/\\]|\w:", name))
    tails = [] if ".." in parts else [parts[-1:]] if is_absolute else [parts, parts[-1:]]
    for path in (header.parent.joinpath(*tail) for tail in tails):
        # Records that were written on Windows or DOS may differ in case from their headers.
        for spelling in (path, path.parent / path.name.lower(), path.parent / path.name.upper()):
            if spelling.is_file():
                return spelling
    if is_absolute or not tails:
        raise ReadError("its header names a file outside the record's folder")
    raise ReadError(f"{name}, which its header names, is missing")
