"""What a person did to a cohort's results outlives each new run, and reaches its tables."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cohorts import OTHER, QUICK, again, less_a_beat, rows

import napari_atrial as na
from napari_atrial import batch
from napari_atrial.batch import receipt
from napari_atrial.batch.recipe import for_another_record
from napari_atrial.batch.rows import COLUMNS
from napari_atrial.cli import main
from napari_atrial.storage.readings import read_reading

SAVED = Path(__file__).parent / "saved"


def first_of(study):
    return batch.list_records(study / "out")[0]


def corrected(study, beat=3, **changes):
    """The first record with one beat fewer, saved as a worklist does. Gives the count that is left."""
    analysis = less_a_beat(replace(na.load_reading(study / "out" / "one"), **changes), beat)
    assert not batch.save_corrected(analysis, first_of(study)).notice
    return str(len(analysis.beats))


def mark_reviewed(entry):
    batch.save_corrected(na.load_reading(entry.folder), entry, "reviewed")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def kept_in(study):
    return sorted(path.name for path in study.glob("out/**/edited-*"))


def test_a_correction_reaches_the_tables_at_once_and_no_run_touches_its_file(study):
    before, beats = rows(study), corrected(study)
    row, work = rows(study)[0], contents(study / "out" / "one" / "readers")
    assert [row[key] for key in ("beats", "review", "reader", "marks_changed")] == [
        beats,
        "edited",
        "unnamed",
        "1",
    ]
    assert rows(study)[1] == before[1]
    for settings, counts in ((QUICK, (0, 2)), (OTHER, (2, 0))):
        assert again(study, settings) == counts
        assert (
            rows(study)[0]["beats"] == beats == str(len(na.read_marks(study / "out/one/beats.csv", fs=128)))
        )
        assert [row["beats"] for row in rows(study, "readings.csv")] == [before[0]["beats"], beats]
    assert (contents(study / "out" / "one" / "readers"), kept_in(study)) == (work, [])
    with pytest.raises(na.WriteError, match="not of two"):
        batch.save_corrected(na.load_reading(study / "out" / "one"), batch.list_records(study / "out")[1])


@pytest.mark.parametrize("by_script", [False, True])
def test_a_save_notices_what_was_saved_since_it_was_opened_and_keeps_both(study, by_script):
    folder, opened = study / "out" / "one", first_of(study)
    seen = na.load_reading(folder)
    if by_script:
        na.save_analysis(less_a_beat(seen, 3), folder / "analysis.atrial")
    else:
        corrected(study)
    passed = batch.save_corrected(seen, opened, "reviewed")
    assert ("changed elsewhere" in passed.notice, passed.review) == (True, "edited")
    assert (
        len(na.load_reading(folder).beats)
        == len(na.load_analysis(folder / "analysis.atrial").beats)
        == len(seen.beats) - 1
    )

    mine = batch.save_corrected(less_a_beat(seen, 5), passed)
    assert "kept as readers/unnamed.json" in mine.notice
    assert "Two versions" in rows(study)[0]["notes"]
    assert not batch.save_corrected(less_a_beat(seen, 6), mine).notice
    for name, beat in (("unnamed", 6), ("unnamed (unnamed.json)", 3)):
        assert na.load_reading(folder, name).corrections["beats"].removed.samples == seen.beats.samples[beat]


def test_a_persons_settings_outlive_a_killed_save_and_a_new_run(study):
    folder, tuned = study / "out" / "one", replace(QUICK, lead="II").using("cancel", "wabs")
    analysis = na.analyze(na.read(study / "in" / "one.hea"), tuned)
    batch.save_corrected(analysis, first_of(study), "edited")
    assert (
        json.loads((folder / "record.json").read_text())["recipe"]["settings"]["steps"]["cancel"]["method"]
        == "wabs"
    )

    def kill(fraction):
        if not json.loads((folder / "record.json").read_text())["finished"]:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        batch.save_corrected(analysis.annotated("record", comment="=seen"), first_of(study), progress=kill)
    assert again(study, OTHER) == (2, 0)
    saved = na.load_analysis(folder / "analysis.atrial")
    assert saved.settings == tuned.using("filter", low_pass_hz=40)
    assert (rows(study)[0]["lead"], rows(study)[0]["comment"], kept_in(study)) == ("II", "'=seen", [])


def test_a_second_run_is_refused_while_readers_work_and_a_dead_one_blocks_nobody(study):
    hold = "import filelock, sys; l = filelock.FileLock(sys.argv[1]); l.acquire(); print(flush=True); input()"
    lock = study / "out" / ".napari-atrial" / "run.lock"
    with subprocess.Popen(
        [sys.executable, "-c", hold, lock], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        with pytest.raises(na.WriteError, match="Another run is writing"):
            again(study, OTHER)
        assert corrected(study) == rows(study)[0]["beats"]
        other.kill()

    def start_another(fraction):
        with pytest.raises(na.WriteError, match="Another run"), ThreadPoolExecutor() as pool:
            pool.submit(again, study).result()

    assert again(study, progress=start_another) == (0, 2)


def test_a_recording_is_known_by_its_content(study):
    beats, folder = corrected(study), study / "in"

    def first(inputs):
        assert not na.analyze_cohort(inputs, study / "out", QUICK).errors
        (row,) = (row for row in rows(study) if row["folder"] == "one")
        assert [row["folder"] for row in rows(study) if row["folder"] != "one"] == ["two"]
        return row["record"], row["beats"]

    assert first(shutil.copytree(folder, study / "copy", copy_function=shutil.copy)) == ("one", beats)
    (folder / "two.edf").rename(folder / "deux.edf")
    (folder / "one.dat").rename(folder / "un.dat")
    (folder / "un.hea").write_text((folder / "one.hea").read_text().replace("one", "un"))
    (folder / "one.hea").unlink()
    assert first(folder) == ("un", beats)


@pytest.mark.filterwarnings("ignore::napari_atrial.AtrialWarning")
def test_work_is_set_aside_under_a_mistyped_rate_or_a_new_recording_and_then_comes_back(tmp_path):
    def run(fs, seed=0):
        (tmp_path / "in").mkdir(exist_ok=True)
        np.save(tmp_path / "in" / "one.npy", na.simulate(duration_s=8, fs=128, leads=2, seed=seed).ecg.signal)
        again(tmp_path, fs=fs, units="mV")
        return "were not applied" in rows(tmp_path)[0]["notes"], rows(tmp_path)[0]["marks_changed"]

    run(128)
    corrected(tmp_path)
    assert [run(120), run(128, seed=5), run(128)] == [(True, ""), (True, ""), (False, "1")]


def test_a_table_that_was_changed_by_hand_is_kept_and_a_mistyped_path_drops_no_row(study):
    folder, summary = study / "out" / "one", study / "out" / "summary.csv"
    (folder / "report.html").write_text("mine")
    (folder / "beats.csv").write_bytes(
        beats := (folder / "beats.csv").read_bytes().replace(b"dominant", b"mine too")
    )
    for number, change in enumerate((lambda: again(study, OTHER), lambda: corrected(study)), 1):
        summary.write_bytes(table := summary.read_bytes().replace(b"unread", b"mine", 1))
        change()
        assert summary.with_name(f"edited-{number}-summary.csv").read_bytes() == table
    assert (folder / "report.html").read_text() == "mine"
    assert (folder / "edited-1-beats.csv").read_bytes() == beats

    before = rows(study)
    assert na.analyze_cohort(study / "inn", study / "out", OTHER).errors
    assert rows(study)[1:] == before
    summary.write_text("site,visit\n")
    with pytest.raises(na.WriteError, match="not a cohort's summary"):
        again(study)


def test_a_record_is_reviewed_only_while_its_results_are_those_that_were_seen(study):
    corrected(study)
    for entry in batch.list_records(study / "out"):
        mark_reviewed(entry)
    for settings, states in ((OTHER, ["edited", "unread"]), (QUICK, ["reviewed"] * 2)):
        again(study, settings)
        assert (
            [row["review"] for row in rows(study)]
            == [e.review for e in batch.list_records(study / "out")]
            == states
        )
        assert ("changed since they were reviewed" in rows(study)[1]["notes"]) == (settings is OTHER)
    assert again(study, replace(QUICK, tags=["VT"])) == (0, 2)
    assert (rows(study)[0]["reviewed_by"], na.load_reading(study / "out" / "one").settings.tags) == (
        "unnamed",
        {"VT": "1"},
    )


def test_a_reference_is_saved_with_the_work_and_outlives_a_run(study):
    corrected(study, reference={"beats": na.Beats([7, 300], fs=128, label=["paced", "ectopic"])})
    again(study, OTHER)
    for saved in (
        na.load_reading(study / "out" / "one"),
        na.load_analysis(study / "out/one/analysis.atrial"),
    ):
        assert saved.reference["beats"].label.tolist() == ["paced", "ectopic"]


@pytest.mark.parametrize("name", ["episodes.csv", "summary.csv"])
def test_a_file_that_is_open_in_excel_holds_up_nothing_else(study, monkeypatch, name):
    def refusing(function):
        def call(*paths, **options):
            if {*map(Path, paths)} & {folder / name, folder.parent / name}:
                raise PermissionError(13, "It is being used by another process")
            return function(*paths, **options)

        return call

    folder = study / "out" / "one"
    names, flutter = (
        {*folder.iterdir(), folder / "readers"},
        na.Episodes([0], [1024], fs=128, label="flutter"),
    )
    analysis = na.load_reading(folder).corrected(
        {"episodes": na.Corrections.none(flutter).edited(add=flutter)}
    )
    with monkeypatch.context() as patch:
        for function in ("replace", "rename", "unlink"):
            patch.setattr(os, function, refusing(getattr(os, function)))
        notice = batch.save_corrected(analysis, first_of(study)).notice
    assert "Your work is saved" in notice
    assert name in notice
    assert set(folder.iterdir()) == names
    assert na.load_analysis(folder / "analysis.atrial").summary["rhythm"] == "flutter"
    mark_reviewed(batch.list_records(study / "out")[1])
    assert rows(study)[0]["rhythm"] == "flutter"
    again(study)
    assert (na.read_marks(folder / "episodes.csv", fs=128).label.tolist(), kept_in(study)) == (
        ["flutter"],
        [],
    )


def test_an_analysis_that_a_script_saves_over_the_result_becomes_the_unnamed_readers_work(study):
    path, count = study / "out" / "one" / "analysis.atrial", int(rows(study)[0]["beats"])
    for fewer in (1, 2):
        na.save_analysis(less_a_beat(na.load_analysis(path), 3), path)
        assert first_of(study).review == "edited"
        assert again(study) == (0, 2)
        assert int(rows(study)[0]["beats"]) == count - fewer
    assert list(contents(path.parent / "readers")) == ["unnamed.json"]


def test_intervals_end_the_summary_and_each_named_span_has_a_row(study):
    folder = study / "out" / "two"
    analysis = (
        na.load_reading(folder).annotated("span", 0, 4, tag="before").annotated("span", 4, 8, tag="=after")
    )
    na.save_reading(analysis, folder, "AB")
    row, spans = rows(study)[1], rows(study, "spans.csv")
    assert list(row)[-1].endswith("_high")
    assert [float(row[f"pr_interval_ms_{end}"]) for end in ("low", "high")] == pytest.approx(
        analysis.intervals["pr_interval_ms"]
    )
    assert [(span["record"], span["reader"], span["name"]) for span in spans] == [
        ("two", "AB", "before"),
        ("two", "AB", "'=after"),
    ]
    assert sum(int(span["beats"]) for span in spans) == int(row["beats"])
    (episode,) = rows(study, "two/episodes.csv")
    assert float(episode["ventricular_rate_bpm"]) == pytest.approx(
        float(row["ventricular_rate_bpm"]), abs=1e-3
    )


def test_one_records_swapped_electrodes_are_not_taken_to_the_next():
    swap = QUICK.method("filter").options["limb_leads"].choices[1]
    tuned = replace(QUICK.using("filter", low_pass_hz=40, limb_leads=swap), seeds=[(1, 1.1)])
    assert for_another_record(tuned) == OTHER
    assert for_another_record(OTHER, tuned) == replace(tuned, seeds=())


def test_a_plain_folder_is_reviewed_into_a_cohort(study):
    def cancel(fraction):
        raise na.Cancelled

    out = study / "new"
    first, second = batch.list_records(out, [study / "in"])
    assert (first.analysis, out.exists(), batch.is_cohort(out)) == (None, False, False)
    batch.save_corrected(na.Analysis(na.read(first.source), QUICK), first, "reviewed")
    with pytest.raises(na.Cancelled):
        batch.save_corrected(na.Analysis(na.read(second.source)), second, "reviewed", cancel)
    assert [(e.review, bool(e.row)) for e in batch.list_records(out)] == [
        ("reviewed", True),
        ("reviewed", False),
    ]
    cohort = na.analyze_cohort(study / "in", out, QUICK)
    assert (cohort.analysed, cohort.reused) == (1, 1)
    assert [entry.review for entry in batch.list_records(out)] == ["reviewed", "unread"]


@pytest.mark.parametrize("text", ['{"format": "napari-atrial record", "vers', '{"site": 1}'])
def test_a_damaged_receipt_or_reading_is_kept_and_loses_no_other_work(study, text):
    folder, beats = study / "out" / "one", corrected(study)
    for name in ("record.json", "readers/AB.json"):
        (folder / name).write_text(text)
    assert again(study) == (1, 1)
    assert (rows(study)[0]["beats"], "AB.json" in rows(study)[0]["notes"]) == (beats, True)
    assert (folder / "edited-1-record.json").read_text() == (folder / "readers/AB.json").read_text() == text


def test_a_newer_releases_folder_is_left_alone(study):
    folder = study / "out" / "one"
    (folder / "record.json").write_text('{"format": "napari-atrial record", "version": 99}')
    before = contents(folder)
    (error,) = na.analyze_cohort(study / "in", study / "out", QUICK).errors.values()
    assert ("upgrade" in error, contents(folder)) == (True, before)


def test_inputs_that_were_moved_alone_keep_their_folders(study):
    again(study)
    cohort = na.analyze_cohort((study / "in").rename(study / "raw"), study / "out", QUICK)
    assert (cohort.analysed, cohort.reused) == (0, 2)
    assert rows(study)[0]["source"] == str(study / "raw" / "one.hea")


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_version_of_the_receipt_is_recognised(study, version):
    folder = study / "out" / "one"
    shutil.copy(SAVED / f"version-{version}.record.json", folder / "record.json")
    assert json.loads((folder / "record.json").read_text())["version"] == version
    assert "beats.csv" in {file["name"] for file in receipt.read_receipt(folder)["outputs"]}
    assert (first_of(study).source, first_of(study).row["beats"]) == (study / "in" / "one.hea", 11)
    again(study)
    assert rows(study)[0]["folder"] == "one"


def test_version_1_of_a_readers_work_still_opens():
    reading = read_reading(SAVED / "version-1.reading.json")
    assert (reading.reader, reading.review, reading.settings) == ("AB", "reviewed", {"lead": "II"})
    assert (len(reading.corrections["beats"]), len(reading.findings.marks["beats"])) == (1, 10)
    assert reading.findings.annotations.words()["comment"] == "é"


def test_an_old_cohorts_work_is_the_unnamed_readers(study):
    folder, old = study / "out" / "old", SAVED.parents[1] / "storage" / "saved" / "version-2.atrial"
    folder.mkdir()
    saved = na.load_analysis(shutil.copy(old, folder / "analysis.atrial"))
    written = json.loads((SAVED / "version-2.record.json").read_text())
    written |= {"source": str(study / "old.hea"), "relative": "../../old.hea", "review": "reviewed"}
    (folder / "record.json").write_text(json.dumps(written | {"saved_by_hand": True}))
    named = batch.list_records(study / "out", reader=batch.Reader("AB"))[0]
    assert (named.review, named.reading) == ("unread", named.others["unnamed"])
    entry = batch.list_records(study / "out")[0]
    assert (entry.review, (folder / "readers").exists()) == ("reviewed", False)
    opened = na.load_reading(folder)
    assert (opened.summary, opened.settings) == (saved.summary, saved.settings)
    assert set(opened.corrections) == set(saved.corrections) > {"markers"}


def test_the_first_releases_columns_keep_their_places():
    row = json.loads((SAVED / "version-1.record.json").read_text())["row"]
    assert COLUMNS["summary.csv"][:26] == ("record", "folder", "source", *list(row)[1:], "error")


def test_what_is_passed_over_is_counted_and_named(study, capsys):
    (study / "in" / "scan.pdf").write_bytes(b"%PDF")
    (study / "in" / "ages.csv").write_text("id,age\n1,70\n")
    (study / "in" / "one.atr").write_bytes(bytes(2))
    command = ["analyze", str(study / "in"), "--out", str(study / "out"), "--cancel", "abs"]
    assert main(command) == 0
    printed = capsys.readouterr()
    assert "2 passed over" in printed.out
    assert all(name in printed.err for name in ("scan.pdf", "ages.csv"))
    assert "scan.pdf" in (study / "out" / "passed-over.csv").read_text()


def test_locked_folders(study, monkeypatch):
    """The lock is played, since the tests may run as root, whom none stops."""

    def locking(function):
        def call(path="", *arguments, **options):
            if "locked" in Path(options.get("dir", path)).name:
                raise PermissionError(13, "Permission denied", str(path))
            return function(path, *arguments, **options)

        return call

    for place in ("in", "out"):
        (study / place / "locked").mkdir()
    monkeypatch.setattr(os, "scandir", locking(os.scandir))
    monkeypatch.setattr(Path, "iterdir", locking(Path.iterdir))
    cohort = na.analyze_cohort(study / "in", study / "out", QUICK)
    assert cohort.reused == 2
    assert cohort.passed_over == {study / "in" / "locked": "It cannot be read: Permission denied."}
    with pytest.raises(na.WriteError, match="cannot be written in"):
        na.analyze_cohort(study / "in", study / "out" / "locked", QUICK, progress=pytest.fail)
