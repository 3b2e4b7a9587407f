import pickle
from concurrent.futures import ThreadPoolExecutor

import io_files as files
import numpy as np
import pytest
import wfdb
from io_files import FS, MV, UV, written
from numpy.testing import assert_allclose, assert_array_equal

from napari_atrial import io
from napari_atrial.io import assembly
from napari_atrial.model import AtrialWarning, LazySignal, ReadError


@pytest.fixture
def lazy(monkeypatch):
    monkeypatch.setattr(assembly, "LAZY_FROM_VALUES", 0)


def assert_spans_equal(signal, want):
    assert isinstance(signal, LazySignal)
    assert signal.shape == want.shape
    signal = pickle.loads(pickle.dumps(signal))
    spans = [slice(a, b + 1) for a, b in np.sort(np.random.default_rng(0).integers(0, len(want), (20, 2)))]
    spans += [slice(None), slice(-1, None)]
    with ThreadPoolExecutor(2) as pool:
        for span, got in zip(spans, pool.map(signal.__getitem__, spans), strict=True):
            assert_allclose(got, want[span], atol=1e-6)


@pytest.mark.filterwarnings("ignore::napari_atrial.AtrialWarning")
@pytest.mark.parametrize("code", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_any_bytes_are_unpacked_as_the_wfdb_package_does(tmp_path, lazy, code, count):
    data = np.random.default_rng(code).integers(0, 256, 6000, np.uint8)
    if code == 311:
        data[3::4] &= 0x3F
    written(tmp_path / "a.dat", b"skip" * 3 + data.tobytes())
    line = f"a.dat {code}+12 123.5(-7)/mV 0 0 5 0 0 ECG\n"
    header = written(tmp_path / "a.hea", f"a {count} 360 333\n" + line * count)
    assert_spans_equal(io.read(header).signal, wfdb.rdrecord(str(tmp_path / "a")).p_signal)


@pytest.mark.parametrize("code", ["80", "212", "16", "24", "508", "516", "524"])
def test_invalid_samples_are_nan(tmp_path, lazy, code):
    want = np.round(MV[:749, [0, 1, 6]] * 50) / 50
    want[100:120, 1] = np.nan
    scale = {"fmt": [code] * 3, "adc_gain": [50] * 3, "baseline": [0] * 3}
    wfdb.wrsamp("a", FS, ["mV"] * 3, ["I", "II", "V1"], want, **scale, write_dir=str(tmp_path))
    assert_spans_equal(io.read(tmp_path / "a").signal, want)


def test_several_files_rates_and_a_skew(tmp_path, lazy):
    frames, ramp = len(UV) // 2, np.arange(len(UV))
    written(
        tmp_path / "a.dat",
        np.c_[UV[:, 1].reshape(-1, 2), ramp[::2], np.ones((frames, 4))].astype("<i2").tobytes(),
    )
    written(tmp_path / "b.dat", UV[:, 6].astype("<i2").tobytes())
    lines = [
        f"a 4 {FS / 2} {frames}",
        "a.dat 16x2 1/uV 16 0 0 0 0 II",
        "a.dat 16 1000 16 0 0 0 0 III",
        "a.dat 16x4 10/mmHg 16 0 0 0 0 ABP",
        "b.dat 16x2:3 1000 16 0 0 0 0 V1",
    ]
    written(tmp_path / "a.hea", "\r\n".join(lines))
    ecg = io.read(tmp_path / "b.dat")
    assert (ecg.fs, ecg.leads) == (FS, ["II", "III", "V1"])
    want = np.c_[MV[:, 1], np.minimum(ramp, ramp[-2]) / 1000, np.r_[MV[6:, 6], [np.nan] * 6]]
    assert_spans_equal(ecg.signal, want)


def test_segments_with_a_layout_a_gap_and_gains_of_their_own(tmp_path, lazy):
    files.wfdb(tmp_path, "s1", UV[:300, [1, 6]], ["II", "V1"])
    files.wfdb(tmp_path, "s2", UV[400:, [6]] // 2, ["V1"], "0.5/uV")
    written(tmp_path / "layout.hea", f"layout 2 {FS} 0\n~ 0 1/mV 16 0 0 0 0 V1\n~ 0 1/mV 16 0 0 0 0 II\n")
    header = written(tmp_path / "a.hea", f"a/4 2 {FS} 750\nlayout 0\ns1 300\n~ 100\ns2 350\n")
    want = MV[:, [6, 1]]
    want[300:400] = want[300:, 1] = np.nan
    ecg = io.read(header)
    assert_spans_equal(ecg.signal, want)
    assert set(ecg.source.files) == set(tmp_path.resolve().iterdir())
    assert list(io.find_records(tmp_path)) == [header]


def test_segments_of_a_fixed_layout(tmp_path):
    files.wfdb(tmp_path, "s1", UV[:300])
    files.wfdb(tmp_path, "s2", UV[300:])
    assert_allclose(io.read(written(tmp_path / "a.hea", f"a/2 12 {FS} 750\ns1 300\ns2 450\n")).signal, MV)


def test_a_gain_of_zero_or_a_comment_means_uncalibrated(tmp_path):
    assert not io.read(files.wfdb(tmp_path, scale="0")).calibrated
    header = files.wfdb(tmp_path)
    assert not io.read(written(header, header.read_text() + "# The signals are uncalibrated.")).calibrated


@pytest.mark.parametrize("write", [files.wfdb, files.edf, files.bdf, files.ishne])
def test_long_formats_are_lazy_and_notice_a_file_that_shrinks(tmp_path, lazy, write):
    ecg = io.read(write(tmp_path))
    assert_spans_equal(ecg.signal, MV)
    written(ecg.source.files[-1], b"")
    with pytest.raises(ReadError, match="shorter"):
        ecg.signal[700:]


def test_a_header_that_claims_too_much_gets_what_there_is(tmp_path):
    header = files.wfdb(tmp_path)
    with pytest.warns(AtrialWarning, match="cut off"):
        assert len(io.read(written(header, header.read_text().replace(" 750", " 99999999999999")))) == 750


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a 1 250\ngone.dat 16", "gone.dat.*missing"),
        ("a 1 250\n../rec.dat 16", "outside"),
        ("a 3 250\nrec.dat 16", "1 of its 3 signals"),
        ("a 99999 250\n", "limit is 512"),
        ("a 1 250\nrec.dat 17", "format 17"),
        ("a 1 1e9\nrec.dat 16", "rate"),
        ("a/1 1 250\na 100", "ordinary records"),
        ("a/2 12 250\n~ 99999999999999\nrec 750", "60 days"),
    ],
)
def test_bad_headers(tmp_path, text, cause):
    files.wfdb(tmp_path)
    header = written(tmp_path / "a.hea", text)
    assert io.recognises(header)
    with pytest.raises(ReadError, match=f"a.hea.*{cause}"):
        io.read(header)


@pytest.mark.parametrize(
    "name", ["mitdb/210", "ludb/1", "chapman/JS00001", "ptbdb/s0010_re", "iafdb/iaf1_afw"]
)
def test_real_records(data, name):
    ecg = io.read(data / name)
    channels = [part.signal for part in (ecg, ecg.references) if part is not None]
    assert_array_equal(np.hstack(channels), wfdb.rdrecord(str(data / name)).p_signal)
    assert (ecg.references is None) == ecg.calibrated == ("iafdb" not in name)
