"""The worklist, and the ways in which work or the traces could be lost."""

import csv
import weakref

import numpy as np
import pytest
from desk import CONTROL, SHIFT
from napari._qt.qt_viewer import QtViewer
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QApplication

import napari_atrial as na
from napari_atrial.cli import main
from napari_atrial.gui.canvas.spectrum import _about_trend
from napari_atrial.gui.docks.placement import napari_panels, show_dock
from napari_atrial.gui.forms.figure import FigureDialog, figure_of_view
from napari_atrial.gui.state.document import Document
from napari_atrial.gui.state.recovery import Recovery


def summary_in(folder):
    with (folder / "summary.csv").open(encoding="utf-8-sig") as file:
        return {row["record"]: row for row in csv.DictReader(file)}


def delete_beat(desk, row):
    desk.click(desk.at(desk.analysis.beats.time[row], "beats"))
    desk.key("Delete")


@pytest.mark.both_bindings
def test_a_folder_is_reviewed_at_one_key_a_record(desk, sinus, af, tmp_path, told):
    folder, out = tmp_path / "in", tmp_path / "in" / "atrial-results"
    folder.mkdir()
    two_leads = na.Recording(sinus.ecg.signal[::2, [1, 6]], 250, ["II", "V1"])
    for name, ecg in (("a", sinus.ecg), ("b", af.ecg), ("d", two_leads)):
        na.write_signal(ecg, folder / f"{name}.hea")
    (folder / "c.hea").write_text("c 2 500 100\n")
    panel, worklist = show_dock(desk.workspace, "Cohort"), desk.workspace.worklist
    panel.load(folder)
    desk.settle()
    assert panel.window() is desk.window, "it floats over the traces"
    for listed in (False, True):
        desk.press(desk.bench.layers)
        assert (panel.isVisible(), napari_panels(desk.viewer)[0].isVisible()) == (listed, not listed)
        assert desk.window.height() == 768
    layers, first = list(desk.viewer.layers), weakref.ref(desk.page.document)

    def states():
        return [panel.table.rows.index(row, 1).data() for row in range(4)]

    desk.bench.forms["cancel"].method.value = "abs"
    desk.settle()
    delete_beat(desk, 4)
    assert states() == ["edited", "unread", "unread", "unread"]
    desk.key("C")
    assert (summary_in(out)["a"]["beats"], summary_in(out)["a"]["review"]) == (
        str(len(sinus.beats) - 1),
        "reviewed",
    )
    assert desk.analysis.summary["rhythm"] == "fibrillation"
    assert desk.analysis.atrial.history[-1].method == "abs"
    assert list(desk.viewer.layers) == layers
    np.testing.assert_allclose(desk.viewer.layers["b"].data, af.ecg.signal, atol=1e-3)
    assert desk.viewer.layers["ladder"].data.size < 20, "the last record's ladder is still there"
    desk.paint()
    assert first() is None, "the last record is still in memory"

    delete_beat(desk, 2)
    desk.key("S", CONTROL)
    assert (summary_in(out)["b"]["beats"], summary_in(out)["b"]["review"]) == (
        str(len(af.beats) - 1),
        "edited",
    )
    desk.key("C")
    assert desk.analysis.ecg.name == "d"
    assert desk.viewer.layers["d"].scale[0] == 1 / 250
    assert states() == ["reviewed", "reviewed", "failed", "unread"]
    assert [message[:2] for message in told] == ["c:"]
    delete_beat(desk, 1)
    desk.key("C", SHIFT)
    assert len(desk.analysis.beats) == len(af.beats) - 1
    assert not desk.bench.offer.isVisible()

    worklist.load(out)
    desk.settle()
    assert [entry.review for entry in worklist.entries] == ["reviewed", "reviewed", "edited"]
    assert (desk.analysis.ecg.name, len(desk.sheet.pages)) == ("d", 1)

    (out / "summary.csv").write_text("someone's own table")
    delete_beat(desk, 5)
    desk.key("C", SHIFT)
    assert told[-1].startswith("d: Your work is saved, but")
    panel.table.selectRow(2)
    desk.settle()
    assert len(desk.analysis.beats) == len(sinus.beats) - 2

    (out / "d" / "readers").rename(tmp_path / "readers")
    (out / "d" / "readers").write_text("in the way")
    delete_beat(desk, 6)
    desk.key("C", SHIFT)
    assert "d was not saved" in told[-1]
    panel.table.selectRow(2)
    desk.settle()
    desk.press(desk.bench.restore)
    assert len(desk.analysis.beats) == len(sinus.beats) - 3


@pytest.mark.both_bindings
def test_a_long_record_follows_an_edit_and_ctrl_s_saves_all_of_it(
    desk, holter, tmp_path, choose, told, monkeypatch
):
    monkeypatch.setattr(QtViewer, "_save_layers_dialog", lambda *_, **__: told.append("napari's dialog"))
    na.write_signal(holter.ecg.crop(0, 190), choose(tmp_path / "long.hea"))
    desk.press(desk.bench.open)
    assert not desk.bench.saved_offer.isVisible()
    desk.press(desk.bench.analyse)
    count, said = desk.analysis.summary["beats"], []

    def read_headline():
        said.append(desk.bench.summary.words.text())

    desk.workspace.changed.connect(read_headline)
    delete_beat(desk, 3)
    desk.workspace.changed.disconnect(read_headline)
    assert {words.split()[0] for words in said} == {"Paroxysmal"}, "it was out of date for a moment"
    assert (desk.analysis.summary["beats"], desk.analysis.stale) == (count - 1, frozenset())

    assert desk.viewer.layers.selection.active.name == "beats"
    choose(tmp_path / "long.atrial")
    desk.window.activateWindow()
    desk.key("S", CONTROL)
    assert told == ["Saved long.atrial."]
    assert len(na.load_analysis(tmp_path / "long.atrial").beats) == count - 1
    desk.viewer.window.file_menu.aboutToShow.emit()
    next(a for a in desk.viewer.window.file_menu.actions() if a.text().startswith("Save Selected")).trigger()
    assert "only the part" in told[-1]
    desk.key("Z", CONTROL)
    assert desk.analysis.summary["beats"] == count

    desk.workspace.open(Document(na.Analysis(holter.ecg)), desk.page)
    choose(tmp_path / "long.hea")
    desk.press(desk.bench.open)
    desk.press(desk.bench.open_saved)
    assert desk.analysis.summary["beats"] == count - 1
    assert len(desk.sheet.pages) == 2


def test_twelve_leads_look_like_an_ecg_and_the_figure_like_the_view(desk, sinus, tmp_path, choose):
    desk.press(desk.bench.layers)
    assert [dock.isVisible() for dock in napari_panels(desk.viewer)] == [False, False]
    desk.open(sinus.ecg, analyse=True)
    assert desk.canvas.width() > 0.7 * desk.window.width()
    assert desk.navigator.parent().height() < desk.navigator.height() + 8, "its title bar is on top"
    assert desk.page.panels[-1].bottom <= desk.sheet.view.height
    assert f"automatic ({desk.analysis.trend.lead})" == desk.bench.forms["frequency"].lead.current_choice
    for rows, under_mouse in ((4, "V2"), (7, "V2"), (12, "II")):
        assert len(desk.page.panel("ecg").columns) == 12
        assert desk.page.panel("ecg").cells[-1].row == rows - 1
        desk.hover(desk.at(6, row=1))
        assert desk.navigator.readout.text().split("   ")[1] == under_mouse
        desk.key("O")

    for name in ("time-frequency", "Hz axis and trend", "beats"):
        desk.viewer.layers[name].visible = False
    desk.settle()
    request = figure_of_view(desk.page)
    assert (request.panels, request.layout) == (["ecg", "atrial", "ladder"], "3x4")
    assert request.marks == ["waves", "episodes"]

    def choose_the_spectrum():
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, FigureDialog):
            dialog.panels["atrial"].setChecked(False)
            dialog.panels["spectrum"].setChecked(True)
            if not dialog.preview.pixmap().isNull():
                dialog.accept()

    timer = QTimer()
    timer.timeout.connect(choose_the_spectrum)
    timer.start(20)
    choose(tmp_path / "f.svg")
    desk.bench.compose.trigger()
    timer.stop()
    desk.settle()
    words = (tmp_path / "f.svg").read_text(encoding="utf-8")
    drawn = ("aVL", "Ladder", "Spectrum of", "Atrial signal", "Time-frequency", "dominant beat")
    assert [word in words for word in drawn] == [True] * 3 + [False] * 3

    show_dock(desk.workspace, "Compare methods")
    desk.settle()
    assert desk.widget("Compare methods").window() is desk.window
    assert (desk.window.width(), desk.window.height()) == (1366, 768)
    desk.bench.layers.click()
    desk.settle()
    assert all(dock.isVisible() and dock.height() > 200 for dock in napari_panels(desk.viewer))


def test_layers_that_are_added_ahead_stay_empty_until_they_are_needed(desk, sinus, qtbot):
    desk.sheet.preloads_layers = True
    desk.open(sinus.ecg)
    qtbot.waitUntil(lambda: "waves" in desk.viewer.layers, timeout=120_000)
    assert [(panel.role, panel.strips) for panel in desk.page.panels] == [("ecg", [])]
    desk.paint()
    waiting = list(desk.viewer.layers)
    assert not desk.viewer.layers["beats"].editable
    desk.press(desk.bench.analyse)
    assert [layer.name for layer in desk.viewer.layers if layer not in waiting] == ["atrial"]
    assert len(desk.viewer.layers["beats"].data) == len(sinus.beats)
    assert desk.viewer.layers["beats"].editable


def test_restoring_keeps_the_edits_made_while_it_was_on_offer():
    ecg, found = na.Recording(np.zeros(5000), 500), na.Beats([500, 1000, 1500, 2000], fs=500)
    saved = na.Corrections.none(found).edited(add=na.Beats([4500], fs=500))

    def session():
        document = Document(na.Analysis(ecg, beats=saved.apply(found), corrections={"beats": saved}))
        return document, Recovery(document)

    lost, _ = session()
    lost.configure(na.Settings(seeds=((1, 1.1),)).using("cancel", "abs"))
    lost.edit(lost.analysis.beats.take([0, 4]), na.Beats([3000], fs=500))
    lost.edit(found.take([1]), found.take([1]).replace(label="ectopic"))

    document, recovery = session()
    document.configure(na.Settings(seeds=((2, 2.1),)).using("beats", "hilbert"))
    document.edit(found.take([1]), na.Beats([3500], fs=500))
    document.edit(add=na.Waves([10], [20], [30], fs=500))
    recovery.restore()
    assert document.analysis.beats.samples.tolist() == [1500, 2000, 3000, 3500]
    assert document.analysis.waves.peak.tolist() == [20]
    expected = na.Settings(seeds=((1, 1.1), (2, 2.1))).using("cancel", "abs").using("beats", "hilbert")
    assert document.analysis.settings == expected


def test_the_images_title_follows_the_episodes():
    assert "f waves are too faint" in _about_trend({"fibrillation"}, has_line=False)
    assert "flutter waves" in _about_trend({"flutter", "regular"}, has_line=True)
    assert _about_trend({"regular"}, has_line=False).startswith("regular rhythm")
    assert "f waves" not in _about_trend({"regular"}, has_line=True)


def test_edits_reach_the_summary_unasked_and_outlast_a_new_run(
    desk, sinus, tmp_path, home, qtbot, monkeypatch
):
    folder, out = tmp_path / "in", tmp_path / "out"
    folder.mkdir()
    na.write_signal(sinus.ecg, folder / "a.hea")
    command = ["analyze", str(folder), "--out", str(out), "--jobs", "1"]
    assert main(command) == 0

    def row():
        found = summary_in(out)["a"]
        return len(sinus.beats) - int(found["beats"]), found["review"]

    desk.workspace.worklist.load(out)
    desk.settle()
    assert row() == (0, "unread")
    delete_beat(desk, 4)
    qtbot.waitUntil(lambda: row() == (1, "edited"), timeout=60_000)
    desk.settle()

    desk.workspace.document.edit(remove=desk.analysis.beats.take([2]))
    desk.workspace.close(desk.workspace.document)
    desk.settle()
    assert row() == (2, "edited")

    desk.workspace.worklist.open(0)
    desk.settle()
    desk.workspace.document.edit(remove=desk.analysis.beats.take([5]))
    with monkeypatch.context() as patch:  # napari's fixture needs the window, so it is only asked to close
        patch.setattr(type(desk.window), "closeEvent", lambda _, event: event.ignore())
        desk.window.close()
    assert row() == (3, "edited")
    assert not list(home.rglob("*.json")), "saved edits would be offered back as unsaved"

    assert main([*command, "--cancel", "abs"]) == 0
    assert row() == (3, "edited")
    assert na.load_analysis(out / "a" / "analysis.atrial").atrial.history[-1].method == "abs"
