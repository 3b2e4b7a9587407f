"""The line by which an exported WFDB or EDF file says what those formats have no field for."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ..model import ReadError
from .stored import Channel, Role

VERSION = 1
NAMES_PREFIX = "names: "
"""Starts the comment of a WFDB header that lists the exact lead names, percent-encoded."""
_PATTERN = re.compile(r"napari-atrial/(\d+)(?: (ecg|atrial) (\d+)x(\d+)@([\d.]+))?")


@dataclass(frozen=True)
class Stamp:
    """The first `leads` channels are leads, and the rest are references."""

    atrial: bool
    length: int
    leads: int
    fs: float

    def __str__(self) -> str:
        kind = "atrial" if self.atrial else "ecg"
        return f"napari-atrial/{VERSION} {kind} {self.length}x{self.leads}@{self.fs!r}"

    @classmethod
    def find(cls, lines: Iterable[str]) -> Stamp | None:
        found = next(filter(None, map(_PATTERN.search, lines)), None)
        if found and int(found[1]) > VERSION:
            raise ReadError("a newer napari-atrial wrote it: update to read it")
        if not found or not found[2]:
            return None
        return cls(found[2] == "atrial", int(found[3]), int(found[4]), float(found[5]))

    def applied(self, channels: Sequence[Channel]) -> list[Channel]:
        return [
            replace(channel, role=Role.LEAD if column < self.leads else Role.REFERENCE)
            for column, channel in enumerate(channels)
        ]
