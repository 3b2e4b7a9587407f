"""Several people in one folder, through the window."""

import time
from unittest.mock import patch

from cohorts import again, called, less_a_beat, rows
from desk import CONTROL
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

import napari_atrial as na
from napari_atrial.gui.docks.placement import show_dock
from napari_atrial.gui.state.review import entries_in, remembered_reader


def sign_in(desk, panel, name, blind):
    """The folder is listed after the name and again after the blinding, and the first list comes last."""

    def listed(path, reader):
        time.sleep(0.3 * (reader.blind != blind))
        return entries_in(path, reader)

    with patch("napari_atrial.gui.worklist.entries_in", listed):
        panel.reader.name.setText(name)
        QTest.keyClick(panel.reader.name, Qt.Key.Key_Return)
        panel.reader.blind.activated.emit(panel.reader.blind.findData(blind))
        desk.settle()


def test_two_read_a_folder_and_a_third_settles_it(desk, tmp_path, told, choose):
    out = tmp_path / "out"
    for name, rhythm, noise in (("a", "sinus", 10), ("b", "sinus", 10), ("c", "fibrillation", 200)):
        made = na.simulate(rhythm=rhythm, duration_s=8, fs=128, leads=2, seed=ord(name), noise_uv=noise)
        na.write_signal(made.ecg, tmp_path / "in" / f"{name}.hea")
    again(tmp_path)
    panel, worklist = show_dock(desk.workspace, "Cohort"), desk.workspace.worklist
    panel.load(out)
    desk.settle()
    header = panel.table.horizontalHeader()
    assert [panel.table.rows.headerData(column, Qt.Orientation.Horizontal) for column in (2, 3)] == [
        "p",
        "Notes",
    ]
    assert header.sectionPosition(4) <= panel.table.viewport().width()

    count = {name: len(na.load_reading(out / name).beats) for name in "ab"}
    for name in "ab":  # Somebody else saves the open record, and the one that has been got ready.
        na.save_reading(less_a_beat(na.load_reading(out / name), 3), out / name)
    desk.key("C")
    assert "changed elsewhere" in told[-1]
    assert len(desk.analysis.beats) == count["b"] - 1
    desk.key("C")
    assert [int(row["beats"]) for row in rows(tmp_path)[:2]] == [count["a"] - 1, count["b"] - 1]

    sign_in(desk, panel, "AB", "program")
    assert (remembered_reader().name, desk.analysis.ecg.name) == ("AB", "a")
    assert (list(desk.analysis.episodes.label), len(desk.analysis.beats)) == (["undetermined"], count["a"])
    assert (desk.analysis.waves, desk.analysis.summary) == (None, {})
    assert not any(entry.row or entry.others for entry in worklist.entries)
    desk.click(desk.at(4, "episodes"))
    for _ in range(3):
        desk.key("U")
    assert (list(desk.analysis.episodes.label), desk.analysis.waves) == (["regular"], None)
    desk.key("1")
    desk.key("C")
    theirs = called(less_a_beat(na.load_reading(out / "a", "CD"), 2), "flutter", 5)
    na.save_reading(theirs, out / "a", "CD")

    sign_in(desk, panel, "EF", "")
    desk.trigger(panel.comparisons, "Settle AB and CD")
    assert [entry.name for entry in worklist.entries] == ["a"]
    assert panel.settling.sides[1].text() == "(D)  CD: none"
    desk.key("D")
    assert len(desk.analysis.beats) == count["a"] - 1
    for _ in range(int(worklist.settling.question.split(":")[0].split()[-1]) - 1):
        desk.key("A")
    row = rows(tmp_path)[0]
    assert [row[key] for key in ("reader", "review", "other_tags", "flutter_burden_percent", "beats")] == [
        "EF (third reader)",
        "reviewed",
        "sinus",
        "0.0",
        str(count["a"] - 1),
    ]

    desk.trigger(panel.comparisons, "Stop settling")
    panel.doubtful_first.trigger()
    desk.settle()
    assert desk.analysis.ecg.name == "c"

    desk.workspace.document.compare_with(na.Beats([100], fs=128))
    path = choose(tmp_path / "own.atrial")
    desk.workspace.worklist.keep()
    desk.workspace.close(desk.workspace.document)
    desk.settle()
    na.save_analysis(na.load_reading(out / "c", "EF"), path)
    desk.press(desk.bench.open)
    assert desk.workspace.document.reference.samples.tolist() == [100]
    na.save_analysis(theirs, path)
    desk.key("S", CONTROL)
    assert len(na.load_analysis(tmp_path / "edited-1-own.atrial").corrections) == 2
    assert na.load_analysis(path).reference["beats"].samples.tolist() == [100]
