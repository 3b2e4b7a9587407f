"""The rules that hold for every format."""

import subprocess
import sys

import io_files as files
import numpy as np
import pandas as pd
import pytest
from io_files import EIGHT, FS, LEADS, MV, UV, rows, written
from numpy.testing import assert_allclose
from scipy.io import savemat

from napari_atrial import io
from napari_atrial.io.leads import distinct_names, standard_name
from napari_atrial.model import AtrialWarning, Beats, MissingInformationError, ParameterError, ReadError

SPELLINGS = {
    "II": [
        "ii",
        "ECG II",
        "MLII",
        "DII",
        "MDC_ECG_LEAD_II",
        "Lead II",
        "ECG-II",
        "2:2",
        "5.6.3-9-2",
        "Ⅱ",
        "II-Ref",
    ],
    "aVR": ["avr", "AVR", "ECG_aVR", "MDC_ECG_LEAD_AVR", "2:62", "aVR "],
    "-aVR": ["-aVR", "ECG -aVR", "MDC_ECG_LEAD_AVRneg"],
    "V1": ["v1", "V 1", "EKG V1", "leadV1"],
    None: ["V1-V2", "ECG1", "Lead 2", "CS 1-2", "IV", "ECG", ""],
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_lead_names_however_they_are_spelt(name):
    assert {standard_name(label) for label in SPELLINGS[name]} == {name}


def test_equal_names_are_told_apart():
    names = distinct_names(["ECG", "ECG", "ECG 2", "ii", "MLII", ""])
    assert names == ["ECG 1", "ECG 3", "ECG 2", "II", "II (2)", "Lead 6"]


def test_only_the_eight_independent_leads_are_completed():
    names = [LEADS[column] for column in EIGHT]
    ecg = io.from_array(MV[:, EIGHT[::-1]], fs=FS, units="mV", leads=names[::-1])
    assert ecg.leads == LEADS
    assert_allclose(ecg.signal, MV, atol=1e-12)
    assert io.from_array(MV[:, EIGHT[:7]], fs=FS, units="mV", leads=names[:7]).leads == names[:7]


def test_what_is_missing_is_asked_for_at_once(tmp_path):
    path = written(tmp_path / "a.csv", "I,II\n" + rows(UV[:, :2]))
    with pytest.raises(MissingInformationError, match=r"a\.csv.*fs=.*units=.*--fs.*--units"):
        io.read(path)
    with pytest.raises(MissingInformationError) as asked:
        io.read(path, fs=FS)
    assert asked.value.needs == ("units",)
    source = io.read(path, fs=FS, units="uV").source
    assert_allclose(io.read(source.path, **source.options).signal, MV[:, :2])


@pytest.mark.parametrize(
    ("values", "units", "likely"),
    [(UV, "mV", "µV"), (MV, "uV", "mV"), (MV / 1000, "mV", "V"), (MV, "V", "mV")],
)
def test_an_amplitude_that_no_ecg_has_names_the_likely_unit(values, units, likely):
    with pytest.warns(AtrialWarning, match=f"probably in {likely}"):
        io.from_array(values[:, :2], fs=FS, units=units)


def test_the_file_counts_before_the_options_unless_it_is_plainly_wrong(tmp_path):
    with pytest.warns(AtrialWarning, match="was not used"):
        ecg = io.read(files.wfdb(tmp_path), fs=500, units="uV")
    assert (ecg.fs, len(ecg.notes)) == (FS, 2)
    assert_allclose(ecg.signal, MV)
    assert_allclose(io.read(files.wfdb(tmp_path, scale="1/mV"), units="uV").signal, MV)


def test_leads_chooses_among_named_leads(tmp_path):
    ecg = io.read(files.wfdb(tmp_path), leads=["v1", "II"])
    assert ecg.leads == ["V1", "II"]
    assert_allclose(ecg.signal, MV[:, [6, 1]])


@pytest.mark.parametrize(
    "options", [{"fs": 0}, {"fs": np.nan}, {"fs": "5"}, {"units": "mm"}, {"leads": ["V9"]}]
)
def test_bad_options(tmp_path, options):
    with pytest.raises(ParameterError, match=next(iter(options))):
        io.read(files.wfdb(tmp_path), **options)


def test_what_is_not_an_ecg_is_declined(tmp_path):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(3000, 3))
    pd.DataFrame(noise, columns=["axis-0", "axis-1", "axis-2"]).to_csv(
        tmp_path / "points.csv", index_label="index"
    )
    pd.DataFrame(noise.cumsum(0), columns=list("xyz")).to_csv(tmp_path / "track.csv")
    pd.DataFrame(noise, columns=["V1", "V2", "V3"]).to_csv(tmp_path / "r.csv")
    pd.DataFrame({"time": np.arange(3000) / 100, "v": np.sin(np.arange(3000) / 9)}).to_csv(
        tmp_path / "sine.csv"
    )
    written(tmp_path / "labels.csv", "record,rhythm\n" + "a,AF\n" * 300)
    written(tmp_path / "notes.txt", "Some words.\n" * 300)
    written(tmp_path / "page.xml", "<svg><RestingECG/></svg>")
    written(tmp_path / "driver.inf", "[Version]\n")
    written(tmp_path / "empty.csv", "")
    written(tmp_path / "raw.dat", noise.tobytes())
    for name, array in {
        "image": rng.random((300, 300)),
        "volume": np.zeros((300, 4, 4)),
        "steps": np.repeat(noise[:30], 100, axis=0),
        "mask": noise > 0,
    }.items():
        np.save(tmp_path / name, array)
        np.savez(tmp_path / name, x=array)
        savemat(tmp_path / f"{name}.mat", {"x": array})
    paths = [*tmp_path.iterdir(), tmp_path, tmp_path / "absent.hea", "", "\0"]
    assert [path for path in paths if io.recognises(path)] == []


def test_find_records_gives_each_record_once_and_nothing_else(tmp_path):
    for name in ("b/deep", "a", ".hidden"):
        (tmp_path / name).mkdir(parents=True)
    ecg = io.read(files.wfdb(tmp_path / "a"))
    files.wfdb(tmp_path / ".hidden")
    files.cardiolab(tmp_path / "b/deep")
    files.dicom(tmp_path / "b").rename(tmp_path / "b/IM0001")
    written(tmp_path / "a/broken.hea", "")
    beats = Beats(np.arange(300) * 200, fs=FS)
    for name in ("rec.atr", "beats.csv"):
        io.write_marks(beats, tmp_path / "a" / name)
    for suffix in (".csv", ".hea", ".edf"):
        io.write_signal(ecg.replace(beats=beats), tmp_path / f"atrial{suffix}")
    io.write_signal(ecg, tmp_path / "a/rec.csv")
    found = [path.relative_to(tmp_path).as_posix() for path in io.find_records(tmp_path)]
    assert found == ["a/broken.hea", "a/rec.csv", "a/rec.hea", "b/IM0001", "b/deep/rec.inf"]


def test_every_file_of_a_record_has_the_same_main_file(tmp_path):
    header = files.wfdb(tmp_path)
    io.write_marks(Beats([1], fs=FS), tmp_path / "rec.qrs")
    names = ("rec", "rec.dat", "rec.hea", "rec.qrs")
    assert {io.main_file(tmp_path / name) for name in names} == {header.resolve()}
    assert not io.recognises(written(tmp_path / "rec.png", b"\x89PNG" + bytes(range(256))))


def test_named_catheters_are_references_unless_there_is_nothing_else():
    assert io.from_array(MV[:, :2], fs=FS, units="mV", leads=["LL-RA", "CS 1-2"]).leads == ["II"]
    assert io.from_array(MV[:, 0], fs=FS, units="mV", leads=["CS 1-2"]).leads == ["CS 1-2"]


def test_missing_files(tmp_path):
    files.wfdb(tmp_path).unlink()
    files.cardiolab(tmp_path)
    (tmp_path / "rec.txt").unlink()
    causes = {"no.edf": "no such file", "": "folder", "rec.dat": r"rec\.hea", "rec.inf": r"rec\.txt"}
    for name, cause in causes.items():
        with pytest.raises(ReadError, match=cause):
            io.read(tmp_path / name)


def test_importing_loads_no_format_library():
    heavy = "{'pandas', 'scipy', 'wfdb', 'pydicom', 'sierraecg', 'defusedxml', 'soundfile', 'urllib.request'}"
    code = f"import sys, napari_atrial.io; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
