"""Damaged and oversized input ends in a recording or in our own error, quickly and in little memory."""

import os
import tracemalloc

import io_files as files
import numpy as np
import pytest
from io_files import FS, MV, PATIENT, written
from numpy.testing import assert_allclose

from napari_atrial import io
from napari_atrial.io import limits
from napari_atrial.model import AtrialError, AtrialWarning, Beats, Episodes, ReadError, Waves

ROUNDS = int(os.environ.get("ATRIAL_FUZZ_ROUNDS", "25"))
TOKENS = [
    b"0",
    b"-1",
    b"99999999",
    b"1e308",
    b"nan",
    b"\xff\xff\xff\x7f",
    b"\0\0\0\0",
    b"\n",
    b'"',
    b",",
    b" ",
]


def damaged(data, rng):
    """Cut short, or with a few bytes changed, put in or taken out, mostly near the start."""
    if rng.random() < 0.2:
        return data[: rng.integers(len(data))]
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(min(len(data), rng.choice([100, 600, 4000, len(data)])))
        token = TOKENS[rng.integers(len(TOKENS))] if rng.random() < 0.6 else rng.bytes(1)
        data[at : at + rng.choice([0, len(token), len(token), 9])] = token
    return bytes(data)


def npy(folder):
    np.save(folder / "rec.npy", MV)
    return folder / "rec.npy"


def exported(folder):
    return io.write_signal(io.from_array(MV[:, :2], fs=FS, units="mV"), folder / "rec.csv")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("write", [*files.WRITERS, npy, exported])
def test_changed_and_cut_signals(tmp_path, write):
    path = write(tmp_path)
    originals = {file: file.read_bytes() for file in sorted(tmp_path.iterdir())}
    rng = np.random.default_rng(0)
    for _ in range(ROUNDS):
        file = list(originals)[rng.integers(len(originals))]
        written(file, damaged(originals[file], rng))
        assert io.recognises(path) in (True, False)
        try:
            ecg = io.read(path, fs=FS, units="mV")
            assert not np.isinf(ecg.signal[:5000]).any()
            said = repr([ecg, ecg.references, ecg.notes])
        except AtrialError as error:
            said = str(error)
            assert "rec." in said
        assert PATIENT not in said
        written(file, originals[file])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("suffix", [".csv", ".atr"])
def test_changed_and_cut_marks(tmp_path, suffix):
    at = np.arange(20) * 700
    rng = np.random.default_rng(0)
    for marks in (
        Beats(at, fs=FS, confidence=0.5),
        Waves(at, at + 9, at + 20, fs=FS),
        Episodes(at, at + 9, fs=FS),
    ):
        path = io.write_marks(marks, tmp_path / f"rec{suffix}")
        original = path.read_bytes()
        for _ in range(ROUNDS):
            try:
                outcome = io.read_marks(written(path, damaged(original, rng)), fs=FS).KIND
            except AtrialError as error:
                outcome = str(error)
            assert outcome in ("beats", "waves", "episodes") or path.name in outcome


@pytest.mark.parametrize("write", [files.wfdb, files.edf, files.ishne, files.bard, files.cardiolab, npy])
def test_a_cut_off_file_says_how_much_was_lost(tmp_path, write):
    path = write(tmp_path)
    largest = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    written(largest, largest.read_bytes()[: int(0.8 * largest.stat().st_size)])
    with pytest.warns(AtrialWarning, match=r"cut off.*lost \([23]\d%\)"):
        ecg = io.read(path, **({"fs": FS, "units": "mV", "leads": files.LEADS} if write is npy else {}))
    assert_allclose(ecg.signal[:-1], MV[: len(ecg) - 1], atol=1e-4)


@pytest.mark.parametrize("suffix", io.SUFFIXES)
@pytest.mark.parametrize(
    "content", [b"", b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 4], ids=["empty", "image"]
)
def test_empty_and_mislabelled_files_are_named(tmp_path, suffix, content):
    with pytest.raises(ReadError, match=f"rec{suffix}: " + ("" if content else "it is empty")):
        io.read(written(tmp_path / f"rec{suffix}", content))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><RestingECG>&b;</RestingECG>', "entities"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "other.txt">]><RestingECG>&b;</RestingECG>', "entities"),
        ("<RestingECG>" + "<a>" * 100, "nested deeper"),
        ("<RestingECG>\n<a>", "cut off"),
    ],
    ids=range(4),
)
def test_xml_guards(tmp_path, text, cause):
    with pytest.raises(ReadError, match=cause):
        io.read(written(tmp_path / "a.xml", text))


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([{"a": 1}] * 100, object)
    np.save(tmp_path / "a.npy", objects)
    with pytest.raises(ReadError, match="never unpickled"):
        io.read(tmp_path / "a.npy")
    np.savez(tmp_path / "a.npz", ecg=objects)
    with pytest.raises(ReadError, match="no array of numbers"):
        io.read(tmp_path / "a.npz")


def test_a_file_past_its_limit_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_XML_BYTES", 1000)
    with pytest.raises(ReadError, match="limit"):
        io.read(files.muse(tmp_path))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("write", "true", "claimed"),
    [
        (files.edf, b"3       1       ", b"999999991       "),
        (files.ishne, (750).to_bytes(4, "little"), b"\xff\xff\xff\x7f"),
        (files.dicom, b"UL\x04\0" + (750).to_bytes(4, "little"), b"UL\x04\0\xff\xff\xff\x7f"),
        (files.dicom, b"OW\0\0" + (18000).to_bytes(4, "little"), b"OW\0\0\xf0\xff\xff\x7f"),
        (files.matlab, (72000).to_bytes(4, "little"), b"\xf0\xff\xff\x7f"),
        (files.muse, b"Total>750", b"Total>99999999999"),
        (files.muse, b"<LeadID>V6", b"<LeadOffsetFirstSample>9999999</LeadOffsetFirstSample><LeadID>V6"),
        (files.bard, b"channel: 750", b"channel: 99999999999"),
        (files.csv, b"\n2.996,", b"\n99999.0,"),
        (npy, b"(750, 12), }      ", b"(750000000, 12), }"),
    ],
    ids=range(10),
)
def test_a_false_claim_allocates_nothing(tmp_path, write, true, claimed):
    path = write(tmp_path)
    io.read(path, fs=FS, units="mV")
    assert true in path.read_bytes()
    written(path, path.read_bytes().replace(true, claimed))
    tracemalloc.start()
    try:
        doubts = io.read(path, fs=FS, units="mV").notes
    except ReadError as error:
        doubts = [error]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert doubts
    assert peak < 20 * limits.MIB
