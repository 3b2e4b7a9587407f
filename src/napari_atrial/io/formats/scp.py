"""SCP-ECG (EN 1064), versions 1 and 2. Of the patient's section, only the date and time are decoded."""

from __future__ import annotations

import binascii
import struct
from collections.abc import Sequence
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...model import ReadError
from ...model.clock import Start
from .. import limits
from ..leads import LEAD_OF_CODE
from ..start import start_at, unless_blank
from ..stored import Channel, Format, Role, Stored, loss_notes, side_by_side

_POINTERS, _PATIENT, _TABLES, _LEADS, _QRS_PLACES, _REFERENCE_BEAT, _RHYTHM = range(7)
_DATE_TAG, _TIME_TAG, _LAST_TAG = 25, 26, 255
_RECORD_HEADER_BYTES, _SECTION_HEADER_BYTES = 6, 16
_MAX_BYTES = 16 * limits.MIB
_MAX_VALUES = 4_000_000
"""Codes are taken apart one at a time. This is over five minutes of 12 leads at 1000 Hz."""
_FIRST_UNKNOWN_VERSION = 30
_DEFAULT_MARK = 19999
_LONGEST_CODE = 32


class Code(NamedTuple):
    """What a Huffman prefix stands for: `value`, the number in the next `more` bits, or another table."""

    value: int
    more: int = 0
    switches: bool = False


Table = dict[str, Code]
"""By prefix, as the characters 0 and 1 in the order in which they are sent."""


def _sections(data: bytes) -> dict[int, bytes]:
    def body(start: int, size: int) -> bytes:
        return data[start + _SECTION_HEADER_BYTES : start + size]

    number, size = struct.unpack_from("<HI", data, _RECORD_HEADER_BYTES + 2)
    if number != _POINTERS:
        raise ReadError("it does not start as an SCP-ECG file does")
    pointers = body(_RECORD_HEADER_BYTES, size)
    found = struct.iter_unpack("<HII", pointers[: len(pointers) // 10 * 10])
    places = {n: (place - 1, size) for n, size, place in found if size and place and _PATIENT <= n <= _RHYTHM}
    return {number: body(*place) for number, place in places.items()}


def load(path: Path, wanted: Sequence[str] | None) -> Stored:
    limits.check_size(path, _MAX_BYTES)
    data = path.read_bytes()
    sections = _sections(data)
    if data[15] >= _FIRST_UNKNOWN_VERSION:
        raise ReadError("it is of SCP-ECG version 3, and only versions 1 and 2 are read")
    if not sections.get(_LEADS) or not sections.get(_RHYTHM):
        raise ReadError("it holds no rhythm strip, or is cut off before it")
    count, flags = sections[_LEADS][:2]
    limits.check_channels(count)
    firsts, lasts, codes = zip(
        *(struct.unpack_from("<IIB", sections[_LEADS], 2 + 9 * i) for i in range(count)), strict=True
    )
    lengths = [last - first + 1 for first, last in zip(firsts, lasts, strict=True)]
    if min(lengths) < 1:
        raise ReadError("its list of leads is damaged")
    limits.check_values(sum(lengths), _MAX_VALUES)
    if sections[_RHYTHM][5]:
        raise ReadError(
            "it uses bimodal compression, which thins out the samples between QRS complexes, where the "
            "atrial waves are: export it without loss"
        )
    tables = _huffman_tables(sections[_TABLES]) if _TABLES in sections else []
    columns, step_us = _waveforms(sections[_RHYTHM], tables, lengths)
    fs = _rate(step_us)
    # Samples are numbered from 1, but some devices write 0 for the first and leave the last as it is.
    if not any(firsts) and all(map(partial(_lacks_its_last, sections[_RHYTHM][4]), columns, lasts)):
        firsts, lengths = (1,) * count, list(lasts)
        columns = [values[:length] for values, length in zip(columns, lengths, strict=True)]
    notes = loss_notes(sum(map(len, columns)) / count, sum(lengths) / count, fs)
    samples = side_by_side(columns, [first - min(firsts) for first in firsts])
    if flags & 1:
        _add_reference_beats(samples, min(firsts), sections, tables, step_us)
    checksum, size = struct.unpack_from("<HI", data)
    if not (notes and len(data) < size) and binascii.crc_hqx(data[2:size], 0xFFFF) != checksum:
        notes.append("The file does not match its checksum, so it was changed or is damaged.")
    channels = [Channel(LEAD_OF_CODE.get(code, ""), "nV", Role.LEAD) for code in codes]
    return Stored(samples, channels, fs, notes=notes, start=_start(sections.get(_PATIENT, b"")))


def _lacks_its_last(order: int, values: np.ndarray, last: int) -> bool:
    """Whether a lead that claims an odd number of samples has one fewer. Padding decodes as a zero."""
    return last % 2 == 0 and (len(values) <= last or not np.diff(values, order)[-1:].any())


def _start(section: bytes) -> Start:
    """Each field is a tag, its size in two bytes, and its value."""
    date, time, at = (0, 0, 0), (-1, 0, 0), 0
    while at + 3 <= len(section) and section[at] != _LAST_TAG:
        tag, size = struct.unpack_from("<BH", section, at)
        value, at = section[at + 3 : at + 3 + size], at + 3 + size
        if tag == _DATE_TAG and len(value) >= 4:
            date = struct.unpack_from("<HBB", value)
        elif tag == _TIME_TAG and len(value) >= 3:
            time = struct.unpack_from("<3B", value)
    return unless_blank(start_at(*date, *time))


def _rate(step_us: int) -> float:
    """A step in whole µs cannot give 300 Hz or 360 Hz exactly."""
    if not step_us:
        raise ReadError("it gives no time between its samples")
    whole = round(1e6 / step_us)
    return float(whole) if abs(1e6 / whole - step_us) < 1 else 1e6 / step_us


def _waveforms(section: bytes, tables: list[Table], lengths: Sequence[int]) -> tuple[list[np.ndarray], int]:
    """Each lead of section 5 or 6 in nV, and the µs between samples."""
    nanovolts, step_us, order = struct.unpack_from("<HHB", section)
    if order > 2 or not nanovolts:
        raise ReadError("the description of its samples is damaged")
    sizes = struct.unpack_from(f"<{len(lengths)}H", section, 6)
    columns = []
    for (start, stop), length in zip(
        pairwise(accumulate(sizes, initial=6 + 2 * len(sizes))), lengths, strict=True
    ):
        data = section[start:stop]
        plain = np.frombuffer(data, "<i2", min(length, len(data) // 2))
        values = _huffman_decoded(data, tables, length) if tables else plain.astype(float)
        if order == 2 and len(values) > 1:  # The first two are samples, and the rest second differences.
            values[1] -= 2 * values[0]
        for _ in range(order):
            values = values.cumsum()
        columns.append(values * nanovolts)
    return columns, step_us


def _add_reference_beats(
    samples: np.ndarray, first: int, sections: dict[int, bytes], tables: list[Table], step_us: int
) -> None:
    """The rhythm data are what was left when one typical beat had been taken from each of its kind."""
    if not sections.get(_QRS_PLACES) or not sections.get(_REFERENCE_BEAT):
        raise ReadError("the reference beat that was subtracted from its samples is missing")
    length_ms, fiducial, count = struct.unpack_from("<3H", sections[_QRS_PLACES])
    lengths = [1000 * length_ms // step_us] * samples.shape[1]
    limits.check_values(sum(lengths), _MAX_VALUES)
    columns, beat_step_us = _waveforms(sections[_REFERENCE_BEAT], tables, lengths)
    if beat_step_us != step_us:
        raise ReadError("its reference beat has another rate than its rhythm strip")
    beat, added = side_by_side(columns), 0
    for number in range(count):
        kind, start, middle, stop = struct.unpack_from("<H3I", sections[_QRS_PLACES], 6 + 14 * number)
        if kind == 0:
            shift = fiducial - 1 - middle
            start, stop = max(start, first, -shift), min(stop + 1, first + len(samples), len(beat) - shift)
            if start < stop:
                samples[start - first : stop - first] += beat[start + shift : stop + shift]
                added += stop - start
        if added > 2 * len(samples):
            raise ReadError("its list of beats is damaged")


def _default_table() -> Table:
    """n is n ones, a zero and a sign. Larger values follow a prefix in 8 or 16 bits."""
    table = {"0": Code(0), "1111111110": Code(0, 8), "1111111111": Code(0, 16)}
    for size in range(1, 9):
        table |= {"1" * size + "00": Code(size), "1" * size + "01": Code(-size)}
    return table


def _huffman_tables(section: bytes) -> list[Table]:
    (count,) = struct.unpack_from("<H", section)
    if count == _DEFAULT_MARK:
        return [_default_table()]
    tables, at = [], 2
    for _ in range(count):
        (codes,) = struct.unpack_from("<H", section, at)
        table = {}
        for prefix, total, mode, value, bits in struct.iter_unpack(
            "<BBBhI", section[at + 2 : at + 2 + 9 * codes]
        ):
            if not prefix <= min(total, _LONGEST_CODE) or not 0 < total <= prefix + _LONGEST_CODE:
                raise ReadError("its Huffman tables are damaged")
            # The first bit of a prefix is stored as the lowest.
            table[f"{bits:032b}"[::-1][:prefix]] = Code(value, total - prefix, switches=not mode)
        tables.append(table)
        at += 2 + 9 * codes
    return tables


def _huffman_decoded(data: bytes, tables: list[Table], count: int) -> np.ndarray:
    """Up to `count` values: fewer if the bits run out, or make no code."""
    bits = (np.unpackbits(np.frombuffer(data, np.uint8)) + ord("0")).tobytes().decode()
    sizes = [sorted({len(prefix) for prefix in table}) for table in tables]
    values: list[int] = []
    at = current = 0
    while len(values) < count:
        table = tables[current]
        size = next((size for size in sizes[current] if bits[at : at + size] in table), None)
        if size is None:
            break
        value, more, switches = table[bits[at : at + size]]
        at += size + more
        if at > len(bits):
            break
        if switches:
            if not 1 <= value <= len(tables):
                raise ReadError("its Huffman tables are damaged")
            current = value - 1
        elif more:
            values.append(int(bits[at - more : at], 2) - (bits[at - more] == "1") * 2**more)
        else:
            values.append(value)
    return np.array(values, float)


FORMAT = Format("SCP-ECG", (".scp",), lambda path, head: head[16:22] == b"SCPECG", load)
