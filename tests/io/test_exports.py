import os
import pickle
import tracemalloc

import edfio
import io_files as files
import numpy as np
import pandas as pd
import pytest
import wfdb
from io_files import EIGHT, FS, LEADS, MV
from numpy.testing import assert_allclose, assert_array_equal

from napari_atrial import io
from napari_atrial.io import assembly
from napari_atrial.io.formats import signal_csv
from napari_atrial.io.safety import atomic_path, plain_text, safe_name, spreadsheet_text
from napari_atrial.model import AtrialWarning, Beats, Cancelled, LazySignal, Recording, Trend, WriteError

SUFFIXES = [".csv", ".hea", ".edf", ".bdf"]
GAPS = MV[:701, :3].copy()
GAPS[:9], GAPS[300:420, 1], GAPS[-5:] = np.nan, np.nan, np.nan
RECORDINGS = {
    "twelve": Recording(MV, FS, LEADS),
    "eight": Recording(MV[:, EIGHT], 360, [LEADS[i] for i in EIGHT]),
    "gaps": Recording(GAPS, 977.5, LEADS[:3]),
    "odd rate": Recording(MV[:, 1], 1000 / 3, ["MLII"]),
    "irrational rate": Recording(MV[:, 1], 100 * np.pi),
    "odd names": Recording(MV[:, :4], FS, ["=cmd|' /C calc'!A0", 'a, "b"; c', "Ösophagus", "EEG\n2"]),
    "uncalibrated": Recording(MV[:, :2] * 3, FS, ["I", "II"], calibrated=False),
    "flat and lost": Recording(np.c_[MV[:, 0], np.zeros(len(MV)), np.full(len(MV), np.nan)], FS),
    "tiny": Recording(MV[:, :2] / 500, FS),
    "three samples": Recording(MV[:3, :2], FS),
    "references": Recording(MV[:, :2], FS, references=Recording(MV[:, 6], FS, ["V1"], calibrated=False)),
}


def assert_same(got, want):
    assert (got.fs, got.leads, got.calibrated) == (want.fs, want.leads, want.calibrated)
    assert_allclose(got.signal[:], want.signal, rtol=0, atol=1e-4)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("case", RECORDINGS)
def test_a_signal_reads_back_the_same(tmp_path, case, suffix):
    want = RECORDINGS[case]
    got = io.read(io.write_signal(want, tmp_path / f"my result.1{suffix}"))
    assert_same(got, want)
    assert (got.references is None) == (want.references is None)
    if want.references is not None:
        assert_same(got.references, want.references)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_atrial_signal_reads_back_as_one(tmp_path, suffix):
    ecg = RECORDINGS["twelve"]
    assert io.read(io.write_signal(ecg, tmp_path / f"a{suffix}")).beats is None
    assert (
        io.read(io.write_signal(ecg.replace(beats=Beats([5], fs=FS)), tmp_path / f"a{suffix}")).beats
        is not None
    )


def test_other_programs_read_the_exports(tmp_path):
    for suffix in SUFFIXES:
        io.write_signal(RECORDINGS["twelve"], tmp_path / f"out{suffix}")
    record = wfdb.rdrecord(str(tmp_path / "out"))
    assert (record.fs, record.sig_name) == (FS, LEADS)
    assert_allclose(record.p_signal, MV, atol=1e-12)
    digital = wfdb.rdrecord(str(tmp_path / "out"), physical=False)
    assert_array_equal(np.array(digital.calc_checksum()) % 65536, np.array(digital.checksum) % 65536)
    for file in (edfio.read_edf(tmp_path / "out.edf"), edfio.read_bdf(tmp_path / "out.bdf")):
        assert file.is_continuous
        assert file.get_signal("ECG V1").sampling_frequency == FS
        assert_allclose(file.get_signal("ECG V1").data, MV[:, 6], atol=1e-4)
    assert_allclose(pd.read_csv(tmp_path / "out.csv")["V1 (mV)"], MV[:, 6])


def test_a_large_artefact_costs_wfdb_no_precision_and_edf_says_so(tmp_path):
    signal = MV[:, :1] + 0.0003
    signal[5] = 300
    assert_same(io.read(io.write_signal(Recording(signal, FS), tmp_path / "a.hea")), Recording(signal, FS))
    with pytest.warns(AtrialWarning, match="steps of 4.6 µV"):
        io.write_signal(Recording(signal, FS), tmp_path / "a.edf")


def test_a_long_csv_is_read_a_span_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(signal_csv, "LAZY_FROM_BYTES", 0)
    monkeypatch.setattr(assembly, "LAZY_FROM_VALUES", 0)
    signal = pickle.loads(
        pickle.dumps(io.read(io.write_signal(RECORDINGS["gaps"], tmp_path / "a.csv")).signal)
    )
    assert isinstance(signal, LazySignal)
    for span in (slice(None), slice(0, 1), slice(1, 20), slice(333, 500), slice(700, 701)):
        assert_allclose(signal[span], GAPS[span])


class Repeated(LazySignal):
    def read(self, start, stop):
        return MV[np.arange(start, stop) % len(MV)]


@pytest.mark.parametrize("suffix", [".hea", ".edf"])
def test_a_long_signal_is_written_in_little_memory(tmp_path, suffix):
    signal, steps = Repeated((900_001, 12)), []
    tracemalloc.start()
    path = io.write_signal(Recording(signal, FS, LEADS), tmp_path / f"a{suffix}", progress=steps.append)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < signal.size * 8 / 3
    assert steps == sorted(steps)
    assert steps[-1] == 1
    back = io.read(path).signal
    assert back.shape == signal.shape
    assert_allclose(back[800_000:], signal[800_000:], atol=1e-4)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_cancelling_leaves_the_old_files_as_they_were(tmp_path, suffix):
    def cancel(done):
        if done >= 0.5 or suffix == ".csv":
            raise Cancelled

    path = io.write_signal(RECORDINGS["gaps"], tmp_path / f"a{suffix}")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(Cancelled):
        io.write_signal(RECORDINGS["twelve"], path, progress=cancel)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_no_source_file_is_overwritten(tmp_path):
    header = files.wfdb(tmp_path).rename(tmp_path / "renamed.hea")
    ecg = io.read(header)
    os.link(header, tmp_path / "link.csv")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for name in ("renamed.hea", "rec.hea", "link.csv"):
        with pytest.raises(WriteError, match="source file"):
            io.write_signal(ecg, tmp_path / name)
    with pytest.raises(WriteError, match="source file"):
        io.write_marks(Beats([1], fs=FS), tmp_path / "link.csv", protect=ecg.source.files)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_an_impossible_path_is_a_write_error(tmp_path):
    files.written(tmp_path / "file", "")
    with pytest.raises(WriteError, match=r"must end in \.csv"):
        io.write_signal(RECORDINGS["twelve"], tmp_path / "a.xlsx")
    with pytest.raises(WriteError, match="Cannot write"), atomic_path(tmp_path / "file" / "a.csv"):
        pass


def test_a_trend_reads_back_the_same(tmp_path):
    values = np.random.default_rng(0).uniform(3, 9, (5, 20))
    values[1:, 4] = np.nan
    back = io.read_trend(io.write_trend(Trend(*values, lead="-aVR"), tmp_path / "trend.csv"))
    assert_array_equal([back.time, back.frequency, back.amplitude, back.decay, back.quality], values)
    assert back.lead == "-aVR"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@a", "\t=1", " =1", "'=1", "\rx"])
def test_text_is_kept_from_being_a_formula(text):
    assert spreadsheet_text(text) == "'" + text
    assert plain_text(spreadsheet_text(text)) == text


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("JS00001", "JS00001"),
        ("Müller 1.2", "Müller 1.2"),
        ("../../x", "_.._x"),
        ("C:\\x", "C__x"),
        ("..", "_"),
        ("nul.txt", "_nul.txt"),
        ("a. ", "a"),
        ("é" * 300, "é" * 60),
    ],
)
def test_safe_names(text, name):
    assert safe_name(text) == name
