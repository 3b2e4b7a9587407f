"""Each format, on files that the tests write."""

import pickle

import edfio
import io_files as files
import numpy as np
import pytest
from io_files import FS, LEADS, MV, PATIENT, UV, written
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from napari_atrial import io
from napari_atrial.model import AtrialWarning, MissingInformationError, ReadError


@pytest.mark.parametrize("write", files.TWELVE_LEAD_WRITERS)
def test_every_format_gives_the_same_ecg_and_no_patient(tmp_path, write):
    path = write(tmp_path)
    ecg = io.read(path)
    assert (ecg.fs, ecg.leads, ecg.calibrated, ecg.name) == (FS, LEADS, True, "rec")
    assert_allclose(ecg.signal, MV, atol=1e-4)
    assert set(ecg.source.files) == set(tmp_path.resolve().iterdir())
    assert PATIENT.encode() not in pickle.dumps(ecg)
    assert list(io.find_records(tmp_path)) == [path]
    for file in tmp_path.iterdir():
        assert io.recognises(file)
        assert io.read(file).source == ecg.source


@pytest.mark.parametrize("write", [files.edf, files.ishne, files.dicom, files.muse, files.matlab, files.csv])
def test_the_content_counts_before_the_ending(tmp_path, write):
    assert_allclose(io.read(write(tmp_path).rename(tmp_path / "other.xml")).signal, MV, atol=1e-4)


def test_catheters_are_references_and_pressures_are_left_out(tmp_path):
    assert io.read(files.bard(tmp_path)).references.leads == ["CS 1-2"]
    references = io.read(files.cardiolab(tmp_path)).references
    assert references.leads == ["C3-C2"]
    assert_allclose(references.signal[:, 0], MV[:, 0])


def test_opensignals_converts_counts_and_keeps_time_over_lost_samples(tmp_path):
    with pytest.warns(AtrialWarning, match="skips 5 samples"):
        ecg = io.read(files.opensignals(tmp_path, np.r_[:14, 19 : len(UV)]))
    want = MV[:, 1] / 2
    want[14:19] = np.nan
    assert (ecg.fs, ecg.leads) == (FS, ["ECG"])
    assert_allclose(ecg.signal[:, 0], want, atol=1.5 / 1024)


def test_edf_channels_of_several_rates(tmp_path):
    ramp = np.arange(3.0 * FS) / 1000
    signals = [
        edfio.EdfSignal(np.zeros(30_000), 10_000, label="Audio"),
        edfio.EdfSignal(MV[:, 1], FS, label="EKG", physical_dimension="mV"),
        edfio.EdfSignal(ramp[::5], FS / 5, label="ECG V5", physical_dimension="mV"),
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    ecg = io.read(tmp_path / "a.edf")
    assert (ecg.fs, ecg.leads) == (FS, ["EKG", "V5"])
    assert_allclose(ecg.signal[:-4], np.c_[MV[:, 1], ramp][:-4], atol=1e-4)


def test_a_discontinuous_edf_keeps_its_times(tmp_path):
    path = tmp_path / "a.edf"
    signal = edfio.EdfSignal(MV[:, 1], FS, label="ECG", physical_dimension="mV")
    edfio.Edf([signal], annotations=[], data_record_duration=0.5).write(path)
    data = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for old, new in [(b"2.5", b"9.5"), (b"2", b"5"), (b"1.5", b"4.5"), (b"1", b"4")]:
        data = data.replace(b"+%s\x14\x14" % old, b"+%s\x14\x14" % new)
    want = np.full(10 * FS, np.nan)
    want[np.r_[:250, 1000:1375, 2375:2500]] = MV[:, 1]
    assert_allclose(io.read(written(path, data)).signal[:, 0], want, atol=1e-4)


def test_an_edf_without_an_ecg_is_declined_unless_a_channel_is_named(tmp_path):
    path = tmp_path / "a.edf"
    labels = ["Fp1", "C3-A2", "EMG chin"]
    edfio.Edf([edfio.EdfSignal(MV[:, 1], FS, label=x, physical_dimension="mV") for x in labels]).write(path)
    assert not io.recognises(path)
    with pytest.raises(ReadError, match=r"Fp1, C3-A2, EMG chin.*leads="):
        io.read(path)
    assert io.read(path, leads=["emg chin"]).leads == ["EMG chin"]


def test_ishne_lead_faults_and_both_ways_of_counting(tmp_path):
    values = UV.copy()
    values[7, 3] = -65536
    signal = io.read(files.ishne(tmp_path, values, claimed=values.size)).signal
    assert signal.shape == MV.shape
    assert np.argwhere(np.isnan(signal)).tolist() == [[7, 3]]


def test_dicom_padding_and_missing_sensitivity(tmp_path):
    def change(dataset):
        group = dataset.WaveformSequence[1]
        group.WaveformData = b"\x00\x80" + group.WaveformData[2:]
        group.add_new("WaveformPaddingValue", "OW", b"\x00\x80")
        del group.ChannelDefinitionSequence[0].ChannelSensitivity

    ecg = io.read(files.dicom(tmp_path, change))
    assert not ecg.calibrated
    assert np.argwhere(np.isnan(ecg.signal)).tolist() == [[0, 0]]


def test_a_dicom_image_is_declined(tmp_path):
    def change(dataset):
        del dataset.WaveformSequence
        dataset.SOPClassUID = "1.2.840.10008.5.1.4.1.1.2"

    path = files.dicom(tmp_path, change)
    assert not io.recognises(path)
    with pytest.raises(ReadError, match="no waveform"):
        io.read(path)


def test_hl7_leads_recorded_one_after_another_keep_their_times(tmp_path):
    ecg = io.read(files.hl7(tmp_path, [(0, 300, [0, 1]), (300, 750, [6, 1])]))
    want = MV[:, [0, 1, 6]]
    want[300:, 0] = want[:300, 2] = np.nan
    assert ecg.leads == ["I", "II", "V1"]
    assert_allclose(ecg.signal, want, atol=1e-9)


def test_uncompressed_philips(tmp_path):
    assert_allclose(io.read(files.philips(tmp_path, compressed=False)).signal, MV)


def test_a_muse_lead_that_fails_its_checksum(tmp_path):
    path = files.muse(tmp_path)
    with pytest.warns(AtrialWarning, match="checksum"):
        io.read(written(path, path.read_bytes().replace(b"<LeadDataCRC32>", b"<LeadDataCRC32>1")))


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("kind", ["npy", "mat4", "mat5", "mat7", "memory"])
def test_bare_arrays_either_way_round(tmp_path, kind, turned):
    array = (UV[:, :3].T if turned else UV[:, :3]).astype(np.int16)
    path = tmp_path / f"a.{kind[:3]}"
    if kind == "npy":
        np.save(path, array)
    elif kind != "memory":
        savemat(path, {"x": array}, format="4" if kind == "mat4" else "5", do_compression=kind == "mat7")
    read, source = (io.from_array, array) if kind == "memory" else (io.read, path)
    assert kind == "memory" or io.recognises(path)
    with pytest.raises(MissingInformationError) as asked:
        read(source, fs=None, units=None)
    assert asked.value.needs == ("fs", "units")
    assert_array_equal(asked.value.preview, UV[:, :3])
    ecg = read(source, fs=FS, units="µV", leads=["i", "ii", "iii"])
    assert ecg.leads == LEADS[:3]
    assert_allclose(ecg.signal, MV[:, :3])


def test_matlab_with_a_variable_for_each_lead_and_for_time(tmp_path):
    savemat(tmp_path / "a.mat", {"t": np.arange(len(MV)) / FS, "II": MV[:, 1], "V1": MV[:, 6]})
    ecg = io.read(tmp_path / "a.mat", units="mV")
    assert (ecg.fs, ecg.leads) == (FS, ["II", "V1"])


def test_matlab_with_two_candidates_is_not_guessed(tmp_path):
    savemat(tmp_path / "a.mat", {"before": MV, "after": MV})
    with pytest.raises(ReadError, match="before, after"):
        io.read(tmp_path / "a.mat", fs=FS, units="mV")


REAL = {
    "bard/bard-avnrt.txt": (1000, 3522, 3),
    "cardiolab/prucka.txt": (977, 4027, 12),
    "csv_chapman/MUSE_20180111_155115_19000.csv": (500, 5000, 12),
    "csv_contec/0000050.ECG.csv": (800, 37855, 6),
    "dicom/anonymous_ecg.dcm": (1000, 10000, 12),
    "edf/supine_1min.edf": (1000, 60000, 1),
    "hl7_aecg/Example aECG.xml": (500, 5000, 12),
    "ishne/1-300m.ecg": (200, 300_000, 3),
    "muse_xml/example1.xml": (500, 5000, 12),
    "opensignals/SampleECG.txt": (1000, 22350, 1),
    "philips_xml/2020-5-18_15-48-11.xml": (500, 5500, 12),
    "philips_xml/3191723_ZZDEMOPTONLY_1-04_orig.xml": (500, 5500, 12),
}


@pytest.mark.filterwarnings("ignore::napari_atrial.AtrialWarning")
@pytest.mark.parametrize("name", REAL)
def test_real_exports(data, name):
    path, fs = data / "formats" / name, REAL[name][0]
    ecg = io.read(path, **({"fs": fs, "units": "uV"} if name.startswith("csv") else {}))
    assert io.recognises(path)
    assert (ecg.fs, *ecg.signal.shape) == REAL[name]
    assert 0.2 < np.ptp(ecg.signal[: 3 * fs], axis=0).max() < 6
    if len(ecg.leads) >= 6:
        assert ecg.leads == LEADS[: len(ecg.leads)]
        one, two, three = np.diff(ecg.signal[: 9 * fs : 4, :3], axis=0).T
        assert np.corrcoef(two - one, three)[0, 1] > 0.9


@pytest.mark.filterwarnings("ignore::napari_atrial.AtrialWarning")
def test_real_exports_agree_with_their_libraries(data):
    import pydicom
    import sierraecg

    path = data / "formats/philips_xml/2020-5-18_15-48-11.xml"
    leads = [lead.samples * 0.005 for lead in sierraecg.read_file(str(path)).leads]
    assert_allclose(io.read(path).signal.T, leads)
    assert "calibration pulse" in io.read(path).notes[0]
    path = data / "formats/dicom/anonymous_ecg.dcm"
    assert_allclose(io.read(path).signal, pydicom.dcmread(path).waveform_array(0) / 1000)
    path = data / "formats/edf/supine_1min.edf"
    assert_allclose(io.read(path).signal[:, 0], edfio.read_edf(path).signals[0].data, atol=1e-12)
