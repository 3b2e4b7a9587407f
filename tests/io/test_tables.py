"""CSV and other text, as people save it."""

import numpy as np
import pandas as pd
import pytest
from io_files import FS, LEADS, MV, PATIENT, UV, microvolts, rows, written
from numpy.testing import assert_allclose

from napari_atrial import io
from napari_atrial.model import AtrialWarning, MissingInformationError, ReadError

NAMES, WANT, MICRO = ["I", "II", "V1"], MV[:, [0, 1, 6]], UV[:, [0, 1, 6]]
TIME = np.arange(len(MV)) / FS
HEAD = "time (s),I (mV),II (mV),V1 (mV)\n"
BODY = rows(np.c_[TIME, WANT])
CLEAN = HEAD + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
MICROVOLTS = "t [ms];I [µV];II [µV];V1 [µV]\r\n" + rows(np.c_[4 * np.arange(len(UV)), MICRO], ";")


def clock(start, form):
    times = pd.Timestamp(start) + pd.to_timedelta(4 * np.arange(len(TIME)), "ms")
    return HEAD.replace("time (s)", "Time") + "".join(
        map("{},{}\n".format, times.strftime(form), rows(WANT).split())
    )


def turned(text):
    return rows(np.array([line.split(",") for line in text.splitlines()]).T)


VARIANTS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "blanks": CLEAN.replace(",", " "),
    "aligned": HEAD.replace(",", "    ") + rows(np.c_[TIME, WANT], "", "{:12.4f}"),
    "comma and blank": CLEAN.replace(",", ", "),
    "decimal commas": EUROPEAN,
    "decimal commas and blanks": EUROPEAN.replace(";", " "),
    "quoted decimal commas": rows([line.split(";") for line in EUROPEAN.splitlines()], ",", '"{}"'),
    "Excel's separator line": "sep=;\n" + EUROPEAN,
    "exponents": HEAD + rows(np.c_[TIME, WANT], ",", "{:.6E}"),
    "typographic minus": CLEAN.replace("-", "−"),
    "thousands with commas": MICROVOLTS.split("\r")[0]
    + "\n"
    + rows(np.c_[4 * np.arange(750), MICRO], ";", "{:,}"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "closing separators": CLEAN.replace("\n", ",\n"),
    "title": f"ECG of {PATIENT}, ward 3\n2024\n\n" + CLEAN,
    "comments": "# made by hand\n# " + CLEAN + "# the end\n",
    "row of units": "Time,I,II,V1\ns,mV,mV,mV\n" + BODY,
    "PhysioNet's": "'Elapsed time','i','ii','v1'\n'seconds','mV','mV','mV'\n" + BODY,
    "units after underscores": "time_s,Lead_I_mV,Lead_II_mV,Lead_V1_mV\n" + BODY,
    "remarks": f"Name,{PATIENT}\nSample Rate,{FS} hertz\nUnit,µV\nI,II,V1\n" + rows(MICRO),
    "empty row of units": HEAD + ",-,-,-\n" + BODY,
    "units in cells": HEAD + "".join(line.replace(",", " s,", 1) + "\n" for line in BODY.split()),
    "units in title case": CLEAN.replace("mV", "M V"),
    "names of months": clock("2024-01-31 23:59:59", "%d %b %Y %H:%M:%S.%f"),
    "LabChart's": "Interval=\t0.004 s\nChannelTitle=\tI\tII\tV1\nRange=\t10.0 V\t10.0 V\t10.0 V\n"
    + "UnitName=\tmV\tmV\tmV\n"
    + BODY.replace(",", "\t"),
    "AcqKnowledge's": "milliSec,I (mV),II (mV),V1 (mV)\n,750,750,750\n" + rows(np.c_[1000 * TIME, WANT]),
    "volts": HEAD.replace("mV", "V") + rows(np.c_[TIME, WANT / 1000]),
    "empty rows": "\n,,,\n" + CLEAN.replace("\n1.0,", "\n\n,,,\n1.0,") + ",,,\n" * 9,
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "footer": CLEAN + "Mean,0.1,0.2,0.3\nEnd of export\n",
    "pandas index": pd.DataFrame(np.c_[TIME, WANT], columns=HEAD.strip().split(",")).to_csv(),
    "other columns": f"name,id,{HEAD}" + "".join(f"{PATIENT},77,{line}\n" for line in BODY.split()),
    "leads in rows": turned(CLEAN),
    "leads in rows with a title": "My ECG\n" + turned(CLEAN).replace(",", ";").replace(".", ","),
    "clock": clock("2024-01-01 09:59:59", "%H:%M:%S.%f"),
    "clock over midnight": clock("2024-01-01 23:59:59", "%H:%M:%S.%f"),
    "minutes and seconds": clock("2024-01-01 00:59:59", "%M:%S.%f"),
    "dates": clock("2024-01-01 23:59:59", "%Y-%m-%dT%H:%M:%S.%fZ"),
    "twelve-hour clock": clock("2024-01-01 12:59:59", "%m/%d/%Y %I:%M:%S.%f %p"),
    "seconds since 1970": HEAD + rows(np.c_[TIME + 1.7e9, WANT]),
    **{
        code: MICROVOLTS.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_variant_gives_what_the_clean_file_does(tmp_path, variant):
    path = written(tmp_path / "a.csv", VARIANTS[variant])
    ecg = io.read(path)
    assert (ecg.fs, ecg.leads, ecg.references) == (FS, NAMES, None)
    assert_allclose(ecg.signal, WANT, atol=1e-9)
    assert io.recognises(path)


@pytest.mark.parametrize(
    ("text", "want"),
    [
        (rows(WANT), WANT),
        (rows(WANT.T), WANT),
        (pd.DataFrame(WANT).to_csv(), WANT),
        (pd.DataFrame(WANT).to_csv(index=False), WANT),
        (rows(MV[:, [1]]).replace(".", ","), MV[:, [1]]),
        (f"{PATIENT}\n" + rows(MV[:, [1]]), MV[:, [1]]),
        (f"Anna {PATIENT}\n" + rows(MV[:, :2], " "), MV[:, :2]),
        (rows(np.abs(UV[:, :2]) // 100 + 8), np.abs(UV[:, :2]) // 100 + 8),
    ],
    ids=range(8),
)
def test_tables_with_no_names(tmp_path, text, want):
    ecg = io.read(written(tmp_path / "a.txt", text), fs=FS, units="uncalibrated")
    assert ecg.leads == [f"Lead {i + 1}" for i in range(want.shape[1])]
    assert_allclose(ecg.signal, want)


def test_twelve_unnamed_columns_are_named_only_if_they_add_up(tmp_path):
    with pytest.warns(AtrialWarning, match="usual order"):
        assert io.read(written(tmp_path / "a.csv", rows(MV)), fs=FS, units="mV").leads == LEADS
    swapped = MV[:, [0, 1, 2, 4, 3, *range(5, 12)]]
    assert io.read(written(tmp_path / "a.csv", rows(swapped)), fs=FS, units="mV").leads[0] == "Lead 1"


@pytest.mark.parametrize("fs", [128, 200, 256, 360, 500, 512, 800, 977, 1000, 499.5])
def test_times_rounded_to_milliseconds_give_the_exact_rate(tmp_path, fs):
    values = microvolts(6, fs)[:, 1]
    text = "time,II (uV)\n" + rows(np.c_[np.arange(len(values)) / fs, values], ",", "{:.3f}")
    ecg = io.read(written(tmp_path / "a.csv", text))
    assert (ecg.fs, len(ecg)) == (fs, len(values))


@pytest.mark.parametrize("lost", [np.r_[300], np.r_[100:400, 500:502]])
@pytest.mark.parametrize("how", ["skipped", "NaN", "empty"])
def test_gaps_do_not_shift_later_times(tmp_path, lost, how):
    want = WANT.copy()
    want[lost] = np.nan
    if how == "skipped":
        with pytest.warns(AtrialWarning, match=f"skips {len(lost)} sample"):
            ecg = io.read(written(tmp_path / "a.csv", HEAD + rows(np.delete(np.c_[TIME, WANT], lost, 0))))
    else:
        text = HEAD + rows(np.c_[TIME, want]).replace("nan", "NaN" if how == "NaN" else "")
        ecg = io.read(written(tmp_path / "a.csv", text))
    assert ecg.fs == FS
    assert_allclose(ecg.signal, want)


def test_a_run_of_empty_cells_is_a_gap_even_with_no_times(tmp_path):
    want = WANT.copy()
    want[100:150] = np.nan
    pd.DataFrame(want, columns=NAMES).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(AtrialWarning, match="50 rows"):
        assert_allclose(io.read(tmp_path / "a.csv", fs=FS, units="mV").signal, want)


def test_times_that_jitter_open_no_gaps(tmp_path):
    times = TIME + np.random.default_rng(0).uniform(-0.0012, 0.0012, len(TIME))
    with pytest.warns(AtrialWarning, match="uneven"):
        ecg = io.read(written(tmp_path / "a.csv", HEAD + rows(np.c_[times, WANT])))
    assert (ecg.fs, len(ecg)) == (FS, len(WANT))


def test_a_watch_export_gives_its_rate_unit_and_lead_in_remarks(tmp_path):
    remarks = f'Name,{PATIENT}\nDevice,"Watch4,2"\nSample Rate,512 hertz\n\nLead,Lead I\nUnit,µV\n\n'
    ecg = io.read(written(tmp_path / "a.csv", remarks + rows(UV[:, :1] + 0.125)))
    assert (ecg.fs, ecg.leads) == (512, ["I"])
    assert_allclose(ecg.signal, MV[:, :1] + 0.000125)


def test_a_clock_that_ticks_once_a_second(tmp_path):
    with pytest.warns(AtrialWarning, match="coarse"):
        assert io.read(written(tmp_path / "a.csv", clock("2024-01-01 09:00:00.3", "%H:%M:%S"))).fs == FS


def test_times_with_no_unit_are_never_guessed_silently(tmp_path):
    path = written(tmp_path / "a.csv", "time,II (mV)\n" + rows(np.c_[4 * np.arange(750), MV[:, 1]]))
    with pytest.warns(AtrialWarning, match="taken to be in ms"):
        assert io.read(path).fs == FS
    assert io.read(path, fs=500).fs == 500
    with pytest.raises(MissingInformationError) as asked:
        io.read(written(path, "time,II (mV)\n" + rows(np.c_[np.arange(750), MV[:, 1]])))
    assert asked.value.needs == ("fs",)


def test_a_bad_cell_is_missing_and_its_line_is_named(tmp_path):
    lines = CLEAN.splitlines()
    lines[2] = lines[2].rsplit(",", 1)[0] + ",#VALUE!"
    with pytest.warns(AtrialWarning, match="line 3"):
        signal = io.read(written(tmp_path / "a.csv", "\n".join(lines))).signal
    assert np.argwhere(np.isnan(signal)).tolist() == [[1, 2]]


@pytest.mark.parametrize("cell", ["#VALUE!", "about 0"])
def test_a_bad_first_row_is_not_taken_for_a_title(tmp_path, cell):
    with pytest.warns(AtrialWarning, match="line 2"):
        ecg = io.read(written(tmp_path / "a.csv", HEAD + cell + BODY.removeprefix("0.0")))
    assert ecg.fs == FS
    assert_allclose(ecg.signal, WANT)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + BODY, "runs backwards at sample 751"),
        (CLEAN.replace("\n1.0,", "\n1.0,7,"), "line 252 has 5 cells"),
        ("time,lead,mV\n" + "".join(f"{t},I,1\n{t},II,2\n" for t in TIME), "a row for each lead"),
        (HEAD, "no table of numbers"),
    ],
    ids=range(4),
)
def test_broken_tables(tmp_path, text, cause):
    with pytest.raises(ReadError, match=cause):
        io.read(written(tmp_path / "a.csv", text))
