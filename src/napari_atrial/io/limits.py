"""The most that a file may hold or claim. Anything past these is refused before it is loaded."""

from __future__ import annotations

from pathlib import Path

from ..model import ReadError

MIB = 2**20

MAX_CHANNELS = 512
MIN_RATE_HZ = 25
MAX_RATE_HZ = 50_000
MAX_DAYS = 60
MAX_SEGMENTS = 100_000
MAX_LOADED_VALUES = 2**28
"""For the formats that cannot be read a span at a time."""
MAX_LOADED_BYTES = 1024 * MIB
MAX_TEXT_BYTES = 512 * MIB
MAX_TEXT_LINES = 20_000_000
MAX_VALUES_IN_ROWS = 10_000_000
"""For a text table with a lead in each row, which is turned round cell by cell."""
MAX_XML_BYTES = 128 * MIB
MAX_XML_ELEMENTS = 500_000
MAX_HEADER_BYTES = 8 * MIB
MAX_ANNOTATION_BYTES = 128 * MIB
MAX_NESTING = 64
LONGEST_JUMP_S = 2 * 86_400
"""A longer step in a column of times is a clock that was set, and not a pause in the recording."""
MAX_SPREAD = 100
"""How many times longer than its longest channel a strip may be, if its channels start at different times."""


def check_size(path: Path, limit: int) -> None:
    size = path.stat().st_size
    if size > limit:
        raise ReadError(f"it has {size / MIB:,.0f} MiB, and the limit for its format is {limit // MIB:,} MiB")


def check_unpacked(size: int, limit: int = MAX_LOADED_BYTES) -> None:
    if size > limit:
        raise ReadError(f"it unpacks to more than the limit of {limit // MIB:,} MiB")


def check_channels(count: int) -> None:
    if count < 1:
        raise ReadError("it holds no signals")
    if count > MAX_CHANNELS:
        raise ReadError(f"it claims {count:,} channels, and the limit is {MAX_CHANNELS}")


def check_values(count: float, limit: int = MAX_LOADED_VALUES) -> None:
    if count > limit:
        raise ReadError(f"it claims {count:,.0f} values, and its format's limit is {limit:,}")


def check_timing(fs: float, length: float = 0) -> None:
    if not MIN_RATE_HZ <= fs <= MAX_RATE_HZ:
        raise ReadError(f"its rate of {fs:g} Hz is outside the limits of {MIN_RATE_HZ} to {MAX_RATE_HZ:,} Hz")
    if length > MAX_DAYS * 86_400 * fs:
        raise ReadError(f"it claims to last more than the limit of {MAX_DAYS} days")
