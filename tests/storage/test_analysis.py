import io
import json
import os
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import napari_atrial as na
from napari_atrial import storage
from napari_atrial.io import write_signal
from napari_atrial.model import LazySignal, ReadError, WriteError
from napari_atrial.pipeline.long import disk, walk
from napari_atrial.pipeline.run import ALL_STEPS, outdated, run

SAVED = Path(__file__).parent / "saved"
QUICK = na.Settings().using("cancel", "abs")


@pytest.fixture(scope="module")
def analysis():
    truth = na.simulate(rhythm="sinus", duration_s=6, fs=128, leads=2)
    ecg = truth.ecg.replace(references=truth.atrial.replace(beats=None), name="é/=<b>")
    added = na.Waves([10], [20], [30], fs=128, label="F")
    corrections = {"waves": na.Corrections.none(added).edited(remove=truth.waves.take([2]), add=added)}
    settings = na.Settings(lead=0, non_waves=(1, 1.1)).using("filter", mains="60")
    return outdated(na.analyze(ecg, settings, corrections=corrections), "frequency")


@pytest.fixture
def recorded(tmp_path):
    """A WFDB record in a folder of its own."""
    header = tmp_path / "study" / "raw" / "one.hea"
    write_signal(na.simulate(duration_s=45, fs=128, leads=2).ecg, header)
    return header


@pytest.fixture
def long_analysis(recorded, monkeypatch):
    """An analysis that is handled as a day's would be: read lazily, in chunks, with results on disk."""

    class Lazy(LazySignal):
        def __init__(self, values):
            super().__init__(values.shape)
            self.values = values

        def read(self, start, stop):
            return self.values[start:stop]

    monkeypatch.setattr(walk, "WHOLE_S", 30)
    monkeypatch.setattr(walk, "CORE_S", 25)
    monkeypatch.setattr(disk, "IN_MEMORY_VALUES", 1000)
    monkeypatch.setattr(storage.analysis, "EMBEDDED_VALUES", 1000)
    ecg = na.read(recorded)
    return run(na.Analysis(ecg.replace(signal=Lazy(ecg.signal[:])), QUICK), ["cancel"])


def plain(value):
    """Any result as nested dictionaries and arrays, to be compared whole."""
    if isinstance(value, LazySignal):
        return value[:]
    if hasattr(value, "__dict__") and not isinstance(value, na.Settings):
        value = vars(value)
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items() if key not in ("source", "parts")}
    return value


def rewritten(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[member] = change(members[member])
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def change_a_sample(header):
    data = bytearray(header.with_suffix(".dat").read_bytes())
    data[999] ^= 1
    header.with_suffix(".dat").write_bytes(data)


def test_everything_comes_back(analysis, tmp_path):
    assert analysis.stale
    for saved in (analysis, na.Analysis(analysis.ecg)):
        na.save_analysis(saved, tmp_path / "a.atrial")
        np.testing.assert_equal(plain(na.load_analysis(tmp_path / "a.atrial")), plain(saved))


@pytest.mark.parametrize("replaces_open_files", [True, False])
def test_a_long_analysis_is_saved_over_itself(long_analysis, tmp_path, monkeypatch, replaces_open_files):
    monkeypatch.setattr(storage.analysis, "_REPLACES_OPEN_FILES", replaces_open_files and os.name != "nt")
    path = tmp_path / "a.atrial"
    na.save_analysis(long_analysis, path)
    with zipfile.ZipFile(path) as archive:
        assert [name for name in archive.namelist() if "signal.npy" in name] == ["atrial/parts/signal.npy"]
    loaded = na.load_analysis(path)
    assert isinstance(loaded.atrial.signal, LazySignal)
    na.save_analysis(replace(loaded, beats=None), path)
    np.testing.assert_equal(plain(loaded), plain(long_analysis))
    np.testing.assert_equal(plain(na.load_analysis(path)), plain(replace(long_analysis, beats=None)))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda parts: parts["chunks"].pop(),
        lambda parts: parts["own"].pop(),
        lambda parts: parts["own"][0]["signal"].update(stride=10**9),
        lambda parts: parts["own"][0]["signal"].update(length=7),
        lambda parts: parts["own"][1]["signal"]["compact"].update(rows=[0, 10**9]),
    ],
)
def test_parts_that_do_not_make_the_record_are_refused(long_analysis, tmp_path, spoil):
    def spoilt(data):
        content = json.loads(data)
        spoil(content["results"]["cancel"]["parts"])
        return json.dumps(content)

    na.save_analysis(long_analysis, tmp_path / "a.atrial")
    rewritten(tmp_path / "a.atrial", "analysis.json", spoilt)
    with pytest.raises(ReadError, match="damaged"):
        na.load_analysis(tmp_path / "a.atrial")


def test_a_cancelled_save_leaves_the_old_file(analysis, tmp_path):
    def cancel(fraction):
        raise na.Cancelled

    path = tmp_path / "a.atrial"
    path.write_bytes(b"old")
    with pytest.raises(na.Cancelled):
        na.save_analysis(analysis, path, progress=cancel)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_a_source_is_not_overwritten(recorded):
    with pytest.raises(WriteError, match="never overwritten"):
        na.save_analysis(na.Analysis(na.read(recorded)), recorded.with_suffix(".dat"))


def test_a_source_that_moved_with_the_analysis_is_found(recorded, tmp_path):
    ecg = na.read(recorded)
    na.save_analysis(na.Analysis(ecg), tmp_path / "study" / "results" / "a.atrial")
    same = na.load_analysis(tmp_path / "study" / "results" / "a.atrial")
    assert (same.notes, same.ecg.source) == ((), ecg.source)
    path = (tmp_path / "study").rename(tmp_path / "moved") / "results" / "a.atrial"
    moved = na.load_analysis(path)
    assert moved.ecg.source.path == tmp_path / "moved" / "raw" / "one.hea"
    assert "has moved" in moved.notes[0]
    na.save_analysis(moved, path)
    assert not na.load_analysis(path).notes


def test_a_short_recording_opens_whatever_became_of_its_source(recorded, tmp_path):
    ecg, path = na.read(recorded), tmp_path / "a.atrial"
    na.save_analysis(na.Analysis(ecg), path)
    change_a_sample(recorded)
    na.save_analysis(na.load_analysis(path), path)
    (note,) = na.load_analysis(path).notes
    assert "has changed" in note
    shutil.rmtree(recorded.parent)
    loaded = na.load_analysis(path)
    assert "no longer where it was" in loaded.notes[0]
    assert np.array_equal(loaded.ecg.signal, ecg.signal)


def test_a_long_recording_must_be_found_unchanged(long_analysis, recorded, tmp_path):
    path = tmp_path / "a.atrial"
    na.save_analysis(long_analysis, path)
    header = recorded.parent.rename(tmp_path / "elsewhere") / recorded.name
    with pytest.raises(storage.SourceError, match="needs its recording, which is not at"):
        na.load_analysis(path)
    assert na.load_analysis(path, source=header).ecg.source.path == header
    change_a_sample(header)
    with pytest.raises(storage.SourceError, match="has changed since"):
        na.load_analysis(path, source=header)


def test_a_newer_version_is_refused(analysis, tmp_path):
    path = tmp_path / "a.atrial"
    na.save_analysis(analysis, path)
    rewritten(path, "analysis.json", lambda data: json.dumps(json.loads(data) | {"version": 99}))
    with pytest.raises(ReadError, match=r"a\.atrial has version 99 .* upgrade"):
        na.load_analysis(path)


@pytest.mark.parametrize("header", [{"descr": "|O", "shape": (1,)}, {"descr": "<f8", "shape": (10**12, 2)}])
def test_an_array_that_is_pickled_or_overstated_is_refused(analysis, tmp_path, header):
    member, path = io.BytesIO(), tmp_path / "a.atrial"
    np.lib.format.write_array_header_1_0(member, header | {"fortran_order": False})
    na.save_analysis(analysis, path)
    rewritten(path, "atrial/signal.npy", lambda data: member.getvalue() + bytes(8))
    with pytest.raises(ReadError, match="damaged"):
        na.load_analysis(path)


def test_a_damaged_file_is_refused_or_still_the_same(tmp_path):
    whole, path = (SAVED / "version-1.atrial").read_bytes(), tmp_path / "a.atrial"
    expected, rng, refused = plain(na.load_analysis(SAVED / "version-1.atrial")), np.random.default_rng(0), 0
    for trial in range(120):
        data = bytearray(whole[: rng.integers(len(whole))] if trial < 20 else whole)
        if trial >= 20:
            data[rng.integers(-3000, 3000)] ^= int(rng.integers(1, 256))
        path.write_bytes(data)
        try:
            np.testing.assert_equal(plain(na.load_analysis(path)), expected)
        except ReadError as error:
            refused += "a.atrial" in str(error)
    assert refused > 60


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_damaged_file_is_refused_however_it_was_zipped(tmp_path, method):
    with zipfile.ZipFile(path := tmp_path / "a.atrial", "w", method) as archive:
        archive.writestr("analysis.json", json.dumps(list(range(999))))
    data = path.read_bytes()
    path.write_bytes(data[:60] + b"\xff" * 40 + data[100:])
    with pytest.raises(ReadError, match=r"a\.atrial"):
        na.load_analysis(path)


def test_version_1_still_opens_and_can_be_worked_on():
    analysis = na.load_analysis(SAVED / "version-1.atrial")
    assert (analysis.ecg.leads, analysis.ecg.fs, analysis.ecg.duration) == (["V1"], 128, 6)
    assert analysis.summary["rhythm"] == "fibrillation"
    assert analysis.episodes.manual.sum() == 1
    assert np.corrcoef(run(analysis, ["cancel"]).atrial.signal.T, analysis.atrial.signal.T)[0, 1] > 0.95


def test_version_2_still_opens_with_its_doubts_markers_and_links():
    analysis = na.load_analysis(SAVED / "version-2.atrial")
    assert [note.kind for note in analysis.notes] == ["gap"]
    assert np.isfinite([analysis.beats.qrs_onset[:5], analysis.beats.t_end[:5]]).all()
    for same in (analysis, run(outdated(analysis, "cancel"), ALL_STEPS)):
        assert same.summary["p_duration_ms"] == pytest.approx(125)
        assert same.conduction.label[same.conduction.manual].tolist() == ["blocked"]


def test_version_2_still_opens_in_chunks_at_a_reduced_rate(monkeypatch):
    monkeypatch.setattr(walk, "WHOLE_S", 15)
    monkeypatch.setattr(walk, "CORE_S", 10)
    analysis = na.load_analysis(SAVED / "version-2.chunks.atrial")
    assert analysis.atrial.signal.shape == analysis.atrial.uncertainty.shape == (10_000, 1)
    again = na.analyze(analysis.ecg)
    assert np.corrcoef(again.atrial.signal[:].T, analysis.atrial.signal[:].T)[0, 1] > 0.98
    fewer = na.Corrections.none(analysis.beats).edited(remove=analysis.beats.take([-2]))
    assert analysis.corrected({"beats": fewer}).summary["beats"] == analysis.summary["beats"] - 1


def test_version_3_still_opens_with_its_words_classes_reference_and_packed_signals():
    analysis = na.load_analysis(SAVED / "version-3.atrial")
    assert (analysis.annotations.tag.tolist(), analysis.beat_class[1]) == (["VT"], "V")
    assert (analysis.reference["beats"].samples.tolist(), str(analysis.ecg.start_time)) == ([64], "23:59:00")
    assert np.corrcoef(analysis.filtered.signal.T, analysis.ecg.signal.T)[0, 1] > 0.9
    assert 0 < np.median(analysis.atrial.uncertainty) < 0.1
