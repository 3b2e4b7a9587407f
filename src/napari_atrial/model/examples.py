"""Waves that a person marked, for a detector to learn from."""

from __future__ import annotations

from dataclasses import dataclass

from .recording import Recording


@dataclass(frozen=True)
class Example:
    """Samples `start` to `stop` of `ecg` hold one atrial wave or, if not `is_wave`, something else.

    `ecg` is the very object that the detector is given, unless the record is walked in chunks and
    the mark lies in another one. Then it is the filtered surroundings of the mark.
    """

    ecg: Recording
    start: int
    stop: int
    is_wave: bool = True
