"""Fetching a WFDB record from PhysioNet into a cache."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..model import ParameterError, Progress, ReadError
from . import limits
from .errors import reading
from .formats.wfdb.header import read_header
from .safety import atomic_path, safe_name

SERVER = "https://physionet.org"

_PART = re.compile(r"[\w+-][\w.+-]*", re.ASCII)
_VERSION = r"\d+(?:\.\d+)+"
_WEB_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*<(!doctype|!--|\?xml|html|head|body|meta|script|title|form)", re.I
)
_BLOCK_BYTES = 2**16
_SIGN_IN = "a web page came in place of {}: the network or the server may want you to sign in"
_MAX_FILE_BYTES = 16 * 1024 * limits.MIB


class _AbsentError(ReadError):
    """The server has no such file."""


def fetch(
    name: str,
    *,
    progress: Progress | None = None,
    timeout_s: float = 30,
    cache: str | Path | None = None,
    server: str = SERVER,
) -> Path:
    """The cached header of a record, with its signals and any `.atr` annotations beside it."""
    database, *parts = name.strip().strip("/").removesuffix(".hea").split("/")
    version = parts.pop(0) if len(parts) > 1 and re.fullmatch(_VERSION, parts[0]) else None
    if not parts or not all(_PART.fullmatch(part) for part in (database, *parts)):
        raise ParameterError(f'A PhysioNet record is named as "mitdb/210" is, and {name!r} is not.')
    if cache is None:
        from platformdirs import user_cache_path

        cache = user_cache_path("napari-atrial", appauthor=False) / "records"
    server = server.rstrip("/")
    folder = Path(cache, safe_name(server.partition("//")[2]), database, version or "latest", *parts[:-1])
    header = folder / f"{parts[-1]}.hea"
    # The mark lists what was fetched, so a record that was interrupted or tidied away is completed.
    mark = folder / f".{parts[-1]}.complete"
    if not (mark.is_file() and all(_is_kept(folder / file) for file in mark.read_text().split())):
        with reading(name, "a WFDB record"):
            try:
                version = version or _latest_version(server, database, timeout_s)
                address = "/".join([server, "files", database, version, *parts[:-1]])
                files = _fetch_record(address, header, timeout_s, progress or (lambda done: None))
            except _AbsentError as error:
                raise ReadError(str(error)) from None
        with atomic_path(mark) as temporary:
            temporary.write_text("\n".join(files))
    if progress:
        progress(1.0)
    return header


def _is_kept(file: Path) -> bool:
    """Whether the cache has the file, and not something that was served in its place."""
    return file.is_file() and not _fault_of(file, file.name)


def _fault_of(file: Path, name: str) -> str:
    with file.open("rb") as stream:
        if _WEB_PAGE.match(stream.read(_BLOCK_BYTES)):
            return _SIGN_IN.format(name)
    try:
        if file.suffix == ".hea":
            read_header(file)
    except ReadError:
        return f"what came as {name} is not a WFDB header"
    return ""


def _latest_version(server: str, database: str, timeout_s: float) -> str:
    with _response(f"{server}/content/{database}/", timeout_s) as page:
        text = page.url + " " + page.read(limits.MAX_HEADER_BYTES).decode(errors="replace")
    found = re.search(rf"/(?:content|files)/{re.escape(database)}/({_VERSION})/", text)
    if not found:
        raise ReadError(f"the server gives no version of {database}: put one in the name, after {database}/")
    return found[1]


def _fetch_record(address: str, header: Path, timeout_s: float, progress: Progress) -> list[str]:
    def get(file: str, done: float = 0, share: float = 0) -> Path:
        if not _PART.fullmatch(file):
            raise ReadError("its header names a file outside the record's folder")
        target = header.parent / file
        if not _is_kept(target):
            _download(f"{address}/{file}", target, timeout_s, lambda part: progress(done + share * part))
        return target

    main = read_header(get(header.name))
    segments = [f"{name}.hea" for name, _ in main.segments if name != "~"]
    headers = [main, *(read_header(get(file)) for file in dict.fromkeys(segments))]
    signals = list(dict.fromkeys(s.file for each in headers for s in each.signals if s.file != "~"))
    for number, file in enumerate(signals):
        get(file, number / len(signals), 1 / len(signals))
    try:
        annotations = [get(f"{header.stem}.atr", 1).name]
    except _AbsentError:
        annotations = []
    return [header.name, *segments, *signals, *annotations]


def _download(url: str, target: Path, timeout_s: float, progress: Progress) -> None:
    with atomic_path(target) as temporary:
        with temporary.open("wb") as file:
            file.writelines(_blocks(url, target.name, timeout_s, progress))
        if fault := _fault_of(temporary, target.name):
            raise ReadError(fault)


def _blocks(url: str, name: str, timeout_s: float, progress: Progress) -> Iterator[bytes]:
    """A file's content as it arrives. The caller writes it, so a full disk is not blamed on the network."""
    with _response(url, timeout_s) as response:
        if response.headers.get_content_type() == "text/html":
            raise ReadError(_SIGN_IN.format(name))
        done, size = 0, int(response.headers.get("Content-Length") or 0)
        while block := response.read1(_BLOCK_BYTES):
            if max(size, done) > _MAX_FILE_BYTES:
                raise ReadError(f"{name} is larger than the limit of {_MAX_FILE_BYTES // 2**30} GiB")
            yield block
            done += len(block)
            progress(done / size if size else 0.0)
    if done < size:
        raise ReadError(f"the download of {name} broke off after {done:,} of {size:,} bytes")


@contextmanager
def _response(url: str, timeout_s: float) -> Iterator[Any]:
    """The server's answer. Any failure of the network, while it is read too, becomes a `ReadError`."""
    from http.client import HTTPException
    from urllib.error import HTTPError
    from urllib.request import urlopen

    try:
        with urlopen(url, timeout=timeout_s) as response:
            yield response
    except HTTPError as error:
        error.close()
        if error.code == 404:
            raise _AbsentError(f"the server has no {error.url}") from None
        if error.code in (401, 403):
            raise ReadError("the server wants a login for it: download its files, and open those") from None
        raise ReadError(f"the server answered with error {error.code}") from None
    except (OSError, HTTPException) as error:
        reason = getattr(error, "reason", error)
        if isinstance(reason, TimeoutError):
            raise ReadError(f"the server did not answer within {timeout_s:g} s") from None
        raise ReadError(f"the connection to the server failed ({reason})") from None
