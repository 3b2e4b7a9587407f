import numpy as np
import pytest
import wfdb
from io_files import written
from numpy.testing import assert_array_equal

from napari_atrial import io
from napari_atrial.model import AtrialWarning, Beats, Episodes, ReadError, Waves, WriteError

FS = 360
TABLES = {
    "beats": Beats(
        [0, 400, 5000, 86_000_001],
        fs=FS,
        label=["dominant", "ectopic", '=é, "x"', "N"],
        fraction=[0, 0.25, -1 / 3, 0],
        confidence=[np.nan, 0.5, 1 / 7, 0],
        manual=[False, True, False, False],
    ),
    "waves": Waves([10, 50], [20, 60], [50, 70], fs=FS, label=["P", "f"], confidence=[0.9, np.nan]),
    "overlapping waves": Waves([-5, 15, 18], [20, 25, 26], [50, 70, 27], fs=FS, label="F", manual=True),
    "episodes": Episodes([0, 90, 5000], [90, 170, 5050], fs=FS, label=["regular", "fibrillation", "mine"]),
    "no beats": Beats([], fs=FS),
    "no waves": Waves([], [], [], fs=FS),
    "no episodes": Episodes([], [], fs=FS),
}


@pytest.mark.parametrize("suffix", [".csv", ".atr"])
@pytest.mark.parametrize("case", TABLES)
def test_marks_read_back_the_same(tmp_path, case, suffix):
    want = TABLES[case]
    got = io.read_marks(io.write_marks(want, tmp_path / f"a{suffix}"), fs=FS)
    assert type(got) is type(want)
    for name, values in want.columns().items():
        assert_array_equal(got.columns()[name], values)


@pytest.mark.parametrize("suffix", [".csv", ".atr"])
def test_marks_keep_their_times_at_another_rate(tmp_path, suffix):
    path = io.write_marks(TABLES["waves"], tmp_path / f"a{suffix}")
    assert io.read_marks(path, fs=2 * FS).peak.tolist() == [40, 120]
    with pytest.raises(ReadError, match="holds waves, and not beats"):
        io.read_marks(path, fs=FS, kind="beats")


def test_the_wfdb_package_reads_our_annotations(tmp_path):
    def back(case):
        io.write_marks(TABLES[case], tmp_path / "a.ann")
        return wfdb.rdann(str(tmp_path / "a"), "ann")

    beats = back("beats")
    assert (beats.sample.tolist(), beats.symbol, beats.fs) == ([0, 400, 5000, 86_000_001], list("NVQN"), FS)
    assert "".join(back("waves").symbol) == "(p)(p)"
    assert [note for note in back("episodes").aux_note if note[0] == "("][:3] == ["(N", "(AFIB", "(UNK"]
    assert len(back("no beats").sample) == 0


def test_annotations_of_the_wfdb_package_are_read(tmp_path):
    samples = np.array([5, 10, 20, 30, 90, 3000, 3100, 3200, 70_000])
    notes = ["(N", "", "", "", "", "(AFIB", "", "", ""]
    wfdb.wrann(
        "a", "atr", samples, list("+(p)N+V~/"), aux_note=notes, chan=samples % 3, write_dir=str(tmp_path)
    )
    written(tmp_path / "a.hea", "a 1 180 80000\na.dat 16x2\n")
    path = tmp_path / "a.atr"
    assert io.read_marks(path, fs=180).offset.tolist() == [30]
    beats = io.read_marks(path, fs=360, kind="beats")
    assert (beats.samples.tolist(), beats.label.tolist()) == ([180, 6200, 140_000], list(Beats.LABELS))
    episodes = io.read_marks(path, fs=180, kind="episodes")
    assert (episodes.stop.tolist(), episodes.label.tolist()) == ([3000, 80_000], ["regular", "fibrillation"])
    written(path, path.read_bytes()[:-5])
    with pytest.warns(AtrialWarning, match="cut off"):
        assert len(io.read_marks(path, fs=180, kind="beats")) == 2


@pytest.mark.parametrize(
    "text",
    [
        "time,label\n0.5,N\n1.25,V\n",
        "Beats of the first day\n\nTime (ms);Type\n500;N\n;\n1250;V\n",
        "Zeit [s];Label\r\n0,5;N\r\n1,25;V\r\n",
        "index,time,symbol\n0,0.5,N\n1,1.25,V\n",
        ",sample,symbol\n0,180,N\n1,450,V\n",
        "label\tR peak (s)\nN\t0.5\nV\t1.25\n",
        "Time Type\n0:00.500 N\n0:01.250 V\n",
        "time,label\nms,-\n500,N\n1250,V\n",
        "0.5,N\n1.25,V\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_peoples_tables_of_beats(tmp_path, text, encoding):
    beats = io.read_marks(written(tmp_path / "a.csv", text.encode(encoding)), fs=FS)
    assert (beats.samples.tolist(), beats.label.tolist()) == ([180, 450], ["dominant", "ectopic"])


def test_peoples_tables_of_waves_and_episodes(tmp_path):
    with pytest.warns(AtrialWarning, match="sample numbers"):
        waves = io.read_marks(
            written(tmp_path / "a.csv", "onset,peak,offset\n10,20,30\n310,320,330\n"), fs=FS
        )
    assert waves.onset.tolist() == [10, 310]
    assert io.read_marks(written(tmp_path / "a.csv", "time\n0,5\n"), fs=FS, kind="waves").peak.tolist() == [
        180
    ]
    episodes = io.read_marks(written(tmp_path / "a.csv", "onset_s,duration_s,rhythm\n2,10,AF\n"), fs=FS)
    assert (episodes.stop.tolist(), episodes.label.tolist()) == ([12 * FS], ["fibrillation"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time\n500\n1250\n", "no unit"),
        ("a,b\n1,2\n", "no column of times"),
        ("time_s,label\n1,N\nsoon,N\n", "line 3"),
        ("time_s,label\n#VALUE!,N\n", "line 2"),
        ("start_s,stop_s\n5,2\n", "ends before it starts"),
        ("", "empty"),
    ],
)
def test_unclear_tables_are_refused(tmp_path, text, cause):
    with pytest.raises(ReadError, match=f"a.csv.*{cause}"):
        io.read_marks(written(tmp_path / "a.csv", text), fs=FS)


@pytest.mark.parametrize("name", ["a.hea", "a.dat", "a"])
def test_marks_never_take_the_place_of_a_signal(tmp_path, name):
    with pytest.raises(WriteError):
        io.write_marks(TABLES["beats"], tmp_path / name)


@pytest.mark.parametrize(
    ("name", "fs"),
    [("mitdb/210.atr", 360), ("aftdb/n01.qrs", 128), ("ludb/1.ii", 500), ("qtdb/sel100.q1c", 250)],
)
def test_real_annotations(data, name, fs):
    path = data / name
    truth = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    beats = truth.sample[np.isin(truth.symbol, list("NLRBAaJSVrFejnE/fQ"))]
    assert_array_equal(io.read_marks(path, fs=fs, kind="beats").samples, beats)
    peaks = truth.sample[np.isin(truth.symbol, "p")]
    assert_array_equal(io.read_marks(path, fs=fs).anchor, peaks if len(peaks) else beats)
