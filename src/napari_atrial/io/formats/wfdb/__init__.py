"""WFDB records: a header and its signal files, or a header and its segments.

The wfdb package parses the header again for each span, allocates whatever a header claims and is
slow to import, so it is not used here. The tests compare with it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from ....model import ReadError, Signal
from ...companions import beside, named_file
from ...leads import ascii_label, tidy
from ...spans import Extent, Spliced, read_bytes
from ...stamp import NAMES_PREFIX, Stamp
from ...start import unless_blank
from ...stored import Channel, Format, Role, Stored, chosen, loss_notes
from ...units import MILLIVOLTS, UNCALIBRATED, unit_named
from .header import Header, SignalLine, read_header, valid_header
from .samples import Segment

_SUFFIX = ".hea"
# A CSV or an EDF file beside a header of the same name is a record of its own.
_RECORDS_OF_THEIR_OWN = {
    ".csv",
    ".tsv",
    ".txt",
    ".edf",
    ".bdf",
    ".xml",
    ".dcm",
    ".npy",
    ".npz",
    ".inf",
    ".tif",
    ".tiff",
}
_SIGNAL_SUFFIXES = {".dat", ".mat", ".ecg"}
_END_OF_ANNOTATIONS = b"\0\0"
_MAX_HEADERS_SEARCHED = 500
_MOST_VALUES_SUMMED = 8_000_000


def load(path: Path, wanted: Sequence[str] | None) -> Stored:
    header = read_header(path)
    segments, stamp = _segment_headers(header), Stamp.find(header.comments)
    layout = next(iter(segments.values()), header).signals
    listed = [Channel(signal.label, signal.unit) for signal in layout]
    if stamp:
        listed = stamp.applied(_exactly_named(listed, header))
    columns, channels, left_out = chosen(listed, Role.LEAD, wanted)
    rows = max(layout[column].per_frame for column in columns)
    if segments:
        samples, notes = _spliced(header, segments, columns, channels, rows)
    else:
        samples, notes = _one_segment(header, columns)
    return Stored(
        samples,
        channels,
        None if header.frame_rate is None else header.frame_rate * rows,
        exported=stamp is not None,
        atrial=stamp is not None and stamp.atrial,
        notes=notes,
        files=[file for each in (header, *segments.values()) for file in (each.path, *_signal_files(each))],
        left_out=left_out,
        may_hold_others=False,
        start=header.start if stamp else unless_blank(header.start),
    )


def _exactly_named(channels: list[Channel], header: Header) -> list[Channel]:
    """The channels of our own export, with the characters that a signal's description cannot hold."""
    listed = next((line for line in header.comments if line.startswith(NAMES_PREFIX)), "")
    names = [unquote(name) for name in listed.removeprefix(NAMES_PREFIX).split(",")]
    if not listed or len(names) != len(channels):
        return channels
    # A description that no longer fits its name was edited since, and stands.
    return [
        Channel(name, channel.unit) if ascii_label(name) == channel.label else channel
        for name, channel in zip(names, channels, strict=True)
    ]


def _checksum_notes(segments: Sequence[Segment]) -> list[str]:
    """A long record is not checked, since it would have to be read from end to end at each opening."""
    if sum(len(segment) * len(segment.header.signals) for segment in segments) > _MOST_VALUES_SUMMED:
        return []
    unlike = (label for segment in segments for label in segment.unlike_their_checksums())
    labels = dict.fromkeys(tidy(label) or "a signal" for label in unlike)
    note = f"The checksums of {', '.join(labels)} differ from the header's: the record may be damaged."
    return [note] * bool(labels)


def _signal_files(header: Header) -> list[Path]:
    def found(name: str) -> Path:
        with suppress(ReadError):
            return named_file(header.path, name)
        return header.path.parent / name

    return [found(name) for name in dict.fromkeys(s.file for s in header.signals) if name != "~"]


def _segment_headers(main: Header) -> dict[str, Header]:
    """The headers of a record's segments by name, if it has any."""
    names = [name for name, _ in main.segments if name != "~"]
    headers = {name: read_header(named_file(main.path, name + _SUFFIX)) for name in names}
    if (main.segments and not headers) or any(header.segments for header in headers.values()):
        raise ReadError("its segments must be ordinary records, and at least one must hold signals")
    if any(header.frame_rate not in (None, main.frame_rate) for header in headers.values()):
        raise ReadError("its segments differ in their sampling rates")
    return headers


def _one_segment(header: Header, columns: list[int]) -> tuple[Signal, list[str]]:
    segment = Segment(header, columns)
    if not segment.frames:
        raise ReadError(f"its signal file, {segment.signals[0].file}, holds no samples")
    lost = loss_notes(segment.whole_frames, header.frames or 0, header.frame_rate)
    return segment, lost or _checksum_notes([segment])


def _spliced(
    main: Header, headers: dict[str, Header], columns: list[int], channels: list[Channel], rows: int
) -> tuple[Signal, list[str]]:
    """The segments end to end, with `rows` samples in each frame, and the notes on any damage."""
    # A first segment of no length lists all signals, and the others then hold any of them, by name.
    by_name = main.segments[0][1] == 0
    layout = next(iter(headers.values())).signals
    extents, segments, start, held = [], [], 0, 0
    for name, frames in main.segments:
        found = _matching(layout, columns, headers[name].signals, by_name) if name != "~" and frames else {}
        if found:
            signals = headers[name].signals
            factors = [_factor(signals[own].unit, channels[place].unit) for place, own in found.items()]
            segment = Segment(headers[name], list(found.values()), rows, factors)
            segments.append(segment)
            extents.append(Extent(start * rows, min(frames, segment.frames) * rows, segment, 0, list(found)))
        held += min(frames, segment.whole_frames) if found else frames
        start += frames
    if not extents:
        raise ReadError("none of its segments holds an ECG")
    # A last segment that is cut off ends the record, as it would if it were the only one.
    cut_off = found and extents[-1].length < frames * rows
    length = extents[-1].start + extents[-1].length if cut_off else start * rows
    notes = loss_notes(held, start, main.frame_rate) or _checksum_notes(segments)
    return Spliced(extents, (length, len(columns))), notes


def _matching(
    layout: list[SignalLine], columns: list[int], signals: list[SignalLine], by_name: bool
) -> dict[int, int]:
    """For each place among `columns` that a segment fills, the segment's own column."""
    if not by_name:
        return {place: column for place, column in enumerate(columns) if column < len(signals)}
    found: dict[int, int] = {}
    for place, column in enumerate(columns):
        same = [
            i for i, s in enumerate(signals) if s.label == layout[column].label and i not in found.values()
        ]
        if same:
            found[place] = same[0]
    return found


def _factor(unit: str, wanted: str | None) -> float:
    own, common = unit_named(unit), unit_named(wanted)
    if own is None or common in (None, UNCALIBRATED):
        return 1.0
    if own == UNCALIBRATED:
        raise ReadError("only some of its segments are calibrated: open them one by one")
    return MILLIVOLTS[own] / MILLIVOLTS[str(common)]


def main_file(path: Path) -> Path | None:
    """The header of a record's name, of a name that it was exported under, or of one of its other files."""
    suffix = path.suffix.lower()
    if not path.name:
        return None
    if not path.is_file():
        named = path if suffix == _SUFFIX else path.with_name(path.name + _SUFFIX)
        return next(filter(Path.is_file, (named, valid_header(named))), None)
    if suffix == _SUFFIX or suffix in _RECORDS_OF_THEIR_OWN:
        return None
    if header := beside(path, _SUFFIX):
        return header if _belongs_to(header, path) else None
    if suffix == ".dat":
        headers = sorted(path.parent.glob(f"*{_SUFFIX}"))[:_MAX_HEADERS_SEARCHED]
        return next((header for header in headers if path in _named_by(header)), None)
    return None


def _belongs_to(header: Path, path: Path) -> bool:
    """Whether a file beside a header of the same name holds its signals or annotations."""
    named = {file.name.lower() for file in _named_by(header)}
    if path.name.lower() in named:
        return True
    if path.suffix.lower() in _SIGNAL_SUFFIXES:
        return not named  # the header is damaged, and it is its error that should be shown
    size = path.stat().st_size
    return size >= 2 and read_bytes(path, size - 2, 2) == _END_OF_ANNOTATIONS


def _named_by(path: Path) -> list[Path]:
    with suppress(ValueError, OSError):
        header = read_header(path)
        return [*_signal_files(header), *(path.parent / (name + _SUFFIX) for name, _ in header.segments)]
    return []


def parts(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if path.suffix.lower() == _SUFFIX:
            yield from (part for part in _named_by(path) if part != path)


def is_result(path: Path) -> bool:
    stamp = Stamp.find(read_header(path).comments)
    return stamp is not None and stamp.atrial


FORMAT = Format(
    "WFDB",
    (_SUFFIX,),
    lambda path, head: path.suffix.lower() == _SUFFIX,
    load,
    main_file=main_file,
    parts=parts,
    is_result=is_result,
)
