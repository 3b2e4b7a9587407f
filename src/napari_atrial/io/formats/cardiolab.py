"""The text export of GE (Prucka) CardioLab: an .inf file that describes the .txt file beside it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ...model import ReadError
from .. import limits
from ..companions import beside
from ..start import start_in
from ..stored import Format, Stored, laboratory_channel, loss_notes
from ..text import decode, lines_of, number_in, read_text
from ..text.body import read_columns

_SIGNATURE = re.compile(r"points\s+for\s+each\s+channel|data\s+sampling\s+rate", re.IGNORECASE)
_CHANNEL = re.compile(r"\s*\d+(?:\s+(.*))?")
# The header says only that pressures are in mmHg, so their labels have to tell them apart.
_PRESSURE = re.compile(r"p\d|.*press.*|(ao|art|abp|bp|lap|rap|pcw)\b.*", re.IGNORECASE)


def load(path: Path, wanted: Sequence[str] | None) -> Stored:
    header = read_text(path, limits.MAX_HEADER_BYTES)
    data = beside(path, ".txt")
    if data is None:
        raise ReadError(f"{path.stem}.txt, which holds its samples, is not beside it")

    def field(name: str) -> float:
        found = re.search(name.replace(" ", r"\s+") + r"s?\s*=\s*([\d.,]+)", header, re.IGNORECASE)
        return number_in(found and found[1], name, 0)

    listed = re.split(r"(?i)channel\s+number\s+channel\s+label", header)[1:]
    labels = [
        (found[1] or "").strip() for found in map(_CHANNEL.fullmatch, lines_of("".join(listed))) if found
    ]
    if len(labels) < max(1, field("Number of Channel")):
        raise ReadError("it is cut off before the end of its list of channels")
    limits.check_channels(len(labels))
    stated = re.search(r"(\S{1,20})\s+for\s+all\s+others", header, re.IGNORECASE)
    unit = stated[1] if stated else None
    channels = [laboratory_channel(label, "mmHg" if _PRESSURE.fullmatch(label) else unit) for label in labels]
    body = read_columns(lines_of(read_text(data)), 0, len(labels))
    fs = field("Data Sampling Rate") or None
    notes = loss_notes(len(body.values), field("Points for Each Channel"), fs) or body.notes
    began = re.search(r"(?i)start\s+time\s*=(.*)", header)
    return Stored(body.values, channels, fs, notes=notes, files=[data], start=start_in(began and began[1]))


def matches(path: Path, head: bytes) -> bool:
    return path.suffix.lower() == ".inf" and bool(_SIGNATURE.search(decode(head)))


def holds_ecg(path: Path) -> bool:
    with path.open("rb") as file:
        return matches(path, file.read(8192))


def main_file(path: Path) -> Path | None:
    header = beside(path, ".inf") if path.suffix.lower() == ".txt" else None
    return header if header and holds_ecg(header) else None


FORMAT = Format("GE CardioLab", (".inf",), matches, load, holds_ecg, main_file)
