import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QApplication

import napari_atrial as na
from napari_atrial.gui.forms.questions import MissingDialog
from napari_atrial.gui.plugin.reader import get_reader

CRASH = """
import os, signal, sys
import napari, napari_atrial as na
from desk import Desk

desk = Desk(napari.Viewer())
desk.open(na.read(sys.argv[1]))
desk.hover(desk.at(4.5))
desk.key("W")
print(desk.analysis.waves.peak[0], flush=True)
os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
"""


@pytest.fixture
def record(sinus, tmp_path):
    na.write_signal(sinus.ecg, tmp_path / "sinus.hea")
    return tmp_path / "sinus.hea"


def open_with_button(desk, choose, path):
    choose(path)
    desk.press(desk.bench.open)


def test_edits_are_offered_back_after_the_process_is_killed(desk, record, choose):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    killed = subprocess.run(
        [sys.executable, "-c", CRASH, record], env=environment, capture_output=True, text=True
    )
    assert killed.returncode != 0
    assert killed.stdout, killed.stderr

    open_with_button(desk, choose, record)
    assert desk.bench.offer.isVisible()
    desk.press(desk.bench.restore)
    waves = desk.analysis.waves
    assert waves.peak[waves.manual].tolist() == [int(killed.stdout.split()[-1])]
    assert len(waves) > 8
    assert not desk.bench.offer.isVisible()


@pytest.mark.both_bindings
def test_save_reopen_export_and_copy_as_python(desk, record, choose, tmp_path):
    open_with_button(desk, choose, record)
    desk.press(desk.bench.analyse)
    desk.bench.forms["cancel"].method.value = "wabs"
    desk.settle()
    desk.click(desk.at(desk.analysis.waves.time[2]))
    desk.key("U")
    before = desk.analysis
    choose(tmp_path / "work.atrial")
    desk.press(desk.bench.save)
    desk.viewer.layers.clear()

    desk.viewer.open(tmp_path / "work.atrial", plugin="napari-atrial")
    desk.settle()
    assert not desk.bench.offer.isVisible()
    assert desk.bench.forms["cancel"].method.value == "wabs"
    assert desk.analysis.summary == before.summary
    assert list(desk.viewer.layers["waves"].features["label"][:4]) == ["P", "P", "F", "P"]

    names = {"report": "r.html", "figure": "f.svg", "atrial": "a.edf", "waves": "w.csv", "settings": "s.json"}
    for what, name in names.items():
        choose(tmp_path / name)
        desk.bench.exports[what].trigger()
        desk.settle()
    assert "wabs" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<svg" in (tmp_path / "f.svg").read_text(encoding="utf-8")
    np.testing.assert_allclose(na.read(tmp_path / "a.edf").signal, before.atrial.signal, atol=1e-3)
    np.testing.assert_array_equal(na.read_marks(tmp_path / "w.csv", fs=500).label, before.waves.label)
    assert na.load_settings(tmp_path / "s.json") == before.settings

    desk.trigger(desk.bench.export, "Copy as Python")
    script = {}
    exec(QApplication.clipboard().text(), script)
    np.testing.assert_array_equal(script["analysis"].atrial.signal, before.atrial.signal)
    np.testing.assert_array_equal(script["analysis"].waves.label, before.waves.label)


def test_no_export_overwrites_the_source(desk, record, choose, told):
    open_with_button(desk, choose, record)
    desk.press(desk.bench.analyse)
    original = record.read_bytes()
    for action in desk.bench.exports.values():
        action.trigger()
        desk.settle()
        assert record.read_bytes() == original
    assert len(told) == len(desk.bench.exports)
    assert not any(message.startswith("Wrote") for message in told)


def test_save_selected_layers_writes_the_whole_result(desk, holter, tmp_path):
    desk.open(holter.ecg, analyse=True)
    layers = desk.viewer.layers
    for name in ("beats", "waves", "episodes"):
        layers[name].save(str(tmp_path / f"{name}.csv"), plugin="napari-atrial")
        written = na.read_marks(tmp_path / f"{name}.csv", fs=200)
        np.testing.assert_array_equal(written.anchor, getattr(desk.analysis, name).anchor)
    layers["atrial traces"].save(str(tmp_path / "atrial.hea"), plugin="napari-atrial")
    np.testing.assert_allclose(
        na.read(tmp_path / "atrial.hea").signal, desk.analysis.atrial.signal, atol=1e-3
    )

    theirs = desk.viewer.add_points([[1, 2]], units=("s", "pixel"))
    theirs.save(str(tmp_path / "theirs.csv"), plugin="napari-atrial")
    assert (tmp_path / "theirs.csv").read_text().splitlines()[1] == "0,1,2"


def answer_the_dialog(seen, rate, unit):
    def answer():
        dialog = QApplication.activeModalWidget()
        if not isinstance(dialog, MissingDialog):
            return
        timer.stop()
        ok = dialog.buttons.button(dialog.buttons.StandardButton.Ok)
        seen.append(ok.isEnabled())
        dialog.rate.setValue(rate)
        dialog.units.setCurrentText(unit)
        ok.click()

    timer = QTimer()
    timer.timeout.connect(answer)
    timer.start(20)
    return timer


@pytest.mark.filterwarnings("ignore:The leads have no names")
@pytest.mark.parametrize("way", [pytest.param("button", marks=pytest.mark.both_bindings), "drop", "layer"])
def test_it_asks_for_what_a_file_does_not_say(desk, sinus, tmp_path, choose, way):
    path, microvolts, enabled_unanswered = tmp_path / "bare.csv", np.round(sinus.ecg.signal * 1000), []
    np.savetxt(path, microvolts, "%d", ",")
    timer = answer_the_dialog(enabled_unanswered, 500, "µV")
    if way == "button":
        open_with_button(desk, choose, path)
    elif way == "drop":
        desk.viewer.open(path, plugin="napari-atrial")
    else:
        desk.viewer.add_image(microvolts.T, units=("s", "pixel"), metadata={"fs": None})
        desk.press(desk.widget("Find beats").run)
    desk.settle()
    assert not timer.isActive()
    assert enabled_unanswered == [False]
    assert desk.analysis.ecg.fs == 500
    assert "usual order" in desk.bench.summary.notes.text()
    np.testing.assert_allclose(desk.analysis.ecg.signal, sinus.ecg.signal, atol=1e-3)


def test_the_reader_declines_what_is_not_an_ecg(tmp_path):
    (tmp_path / "points.csv").write_text("index,axis-0,axis-1\n0,1,2\n1,3,4\n")
    np.save(tmp_path / "image.npy", np.random.default_rng(0).random((256, 256)))
    (tmp_path / "page.xml").write_text("<html><body/></html>")
    assert [get_reader(str(path)) for path in tmp_path.glob("*.*")] == [None] * 3


def test_names_stay_text(desk, sinus):
    desk.open(na.Recording(sinus.ecg.signal[:, 1], 500, ["<b>II</b>"], name="<h1>x</h1>"), analyse=True)
    desk.hover(desk.at(3))
    for label in (desk.navigator.readout, desk.bench.summary.rows["lead"][1]):
        assert "<b>II</b>" in label.text()
        assert label.textFormat() == Qt.TextFormat.PlainText


def test_a_cohort_opens_as_a_table_that_sorts_and_opens_records(desk, sinus, af, tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    na.write_signal(sinus.ecg, folder / "-slow.hea")
    na.write_signal(af.ecg, folder / "fast.hea")
    (folder / "broken.hea").write_text("broken 2 500 100\n")
    na.analyze_cohort([folder], tmp_path / "out")
    desk.viewer.open(tmp_path / "out" / "summary.csv", plugin="napari-atrial")
    table = desk.widget("Cohort").table
    headers = [table.rows.headerData(c, Qt.Orientation.Horizontal) for c in range(table.rows.columnCount())]
    for order, rhythm in (
        (Qt.SortOrder.DescendingOrder, "fibrillation"),
        (Qt.SortOrder.AscendingOrder, "regular"),
    ):
        table.sortByColumn(headers.index("Ventricular rate (/min)"), order)
        table.selectRow(0)
        desk.settle()
        assert desk.analysis.summary["rhythm"] == rhythm
        assert len(desk.sheet.pages) == 1
    table.selectRow(2)
    assert "broken" in desk.widget("Cohort").status.text()
