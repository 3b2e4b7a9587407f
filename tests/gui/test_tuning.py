import threading

import numpy as np
import pytest
from desk import CONTROL
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QKeyEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QSlider

import napari_atrial as na
from napari_atrial.gui.canvas.detection import Threshold
from napari_atrial.gui.canvas.methods import disagreements
from napari_atrial.gui.state import runner
from napari_atrial.gui.state.jobs import Jobs
from napari_atrial.gui.state.lifetime import is_open
from napari_atrial.pipeline import run


@pytest.fixture
def gate(monkeypatch):
    """While it is clear, each step waits in its thread, reporting progress as long work does."""
    gate, real = threading.Event(), runner.run
    gate.set()

    def held(analysis, steps, progress):
        made = real(analysis, steps, progress)
        while not gate.wait(0.005):
            progress(0.5)
        return made

    monkeypatch.setattr(runner, "run", held)
    yield gate
    gate.set()


@pytest.mark.both_bindings
def test_a_slider_recomputes_all_that_depends_on_it_and_reset_undoes_that(desk, af):
    desk.open(af.ecg, analyse=True)
    first, form = desk.analysis, desk.form("filter")
    slider = form.fields["baseline_hz"].slider.native.findChild(QSlider)
    for _ in range(3):
        QTest.keyClick(slider, Qt.Key.Key_PageUp)
    desk.settle()
    value = form.fields.values["baseline_hz"]
    assert value > 0.5
    assert not desk.analysis.stale
    expected = na.cancel(na.filter_ecg(af.ecg, baseline_hz=value))
    # OpenBLAS can round the last bits otherwise in a worker thread than in this one.
    np.testing.assert_allclose(desk.viewer.layers["atrial"].data, expected.signal, rtol=0, atol=1e-12)
    desk.press(form.reset)
    np.testing.assert_array_equal(desk.analysis.atrial.signal, first.atrial.signal)


def test_an_old_result_never_lands(desk, af, gate):
    desk.open(af.ecg, analyse=True)
    document, landed = desk.page.document, []
    document.changed.connect(lambda: landed.append(document.analysis.atrial.history[-1].method))
    gate.clear()
    desk.bench.forms["cancel"].method.value = "abs"
    desk.pause(0.3)
    desk.bench.forms["cancel"].method.value = "wabs"
    gate.set()
    desk.settle()
    assert "abs" not in landed
    assert landed[-1] == "wabs"


def test_only_an_owners_last_job_calls_back(qtbot):
    jobs, owner, heard = Jobs(), object(), []
    for result in ("first", "last"):
        jobs.start("Work", lambda _, result=result: result, heard.append, heard.append, owner=owner)
    qtbot.waitUntil(lambda: not jobs.of(owner))
    assert heard == ["last"]


def test_a_long_record_previews_the_view_and_says_what_is_out_of_date(desk, holter, told, choose, tmp_path):
    desk.open(holter.ecg, analyse=True)
    whole, form = desk.analysis.atrial, desk.bench.forms["cancel"]
    desk.sheet.go_to(200)
    form.method.value = "abs"
    desk.settle()
    assert desk.analysis.atrial is whole
    shown = desk.page.document.shown("cancel")
    assert np.isfinite(shown.signal[199 * 200 : 201 * 200]).all()
    assert np.isnan(shown.signal[:200]).all()
    desk.key("Home")
    assert np.isfinite(desk.page.document.shown("cancel").signal[:200]).all()
    assert desk.bench.summary.words.text().startswith("Out of date")
    choose(tmp_path / "atrial.csv")
    desk.bench.exports["atrial"].trigger()
    assert "out of date" in told[-1]
    assert not (tmp_path / "atrial.csv").exists()

    desk.press(desk.bench.analyse)
    assert desk.analysis.atrial.history[-1].method == "abs"
    assert not desk.analysis.stale
    assert not desk.page.document.previews


@pytest.mark.both_bindings
def test_cancel_and_closing_in_the_middle_of_work(desk, af, gate, told):
    desk.open(af.ecg)
    gate.clear()
    desk.press(desk.bench.analyse, settle=False)
    desk.pause(0.5)
    assert desk.bench.progress.isVisible()
    desk.press(desk.bench.cancel)
    assert desk.analysis.beats is None
    assert desk.bench.summary.words.text().endswith("Press Analyse.")

    desk.press(desk.bench.analyse, settle=False)
    desk.viewer.window.remove_dock_widget(desk.bench)
    kept_by_python, desk.bench = desk.bench.marks, desk.bench.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not is_open(kept_by_python)
    gate.set()
    desk.settle()
    assert desk.analysis.summary["rhythm"] == "fibrillation"

    gate.clear()
    desk.press(desk.widget("Cancel the QRST: abs").run, settle=False)
    desk.viewer.layers.clear()  # as napari does when its window closes
    for thread in threading.enumerate():
        if thread.name.startswith("napari-atrial: Cancel"):
            thread.join(60)
            assert not thread.is_alive()
    assert told == []


def test_a_long_record_is_walked_as_often_as_by_analyze(desk, holter, monkeypatch):
    walks, walk = [], run.walk
    monkeypatch.setattr(run, "walk", lambda *arguments: walks.append(1) or walk(*arguments))
    ecg = holter.ecg.crop(0, 190)
    expected, by_analyze = na.analyze(ecg), len(walks)
    desk.open(ecg, analyse=True)
    assert len(walks) == 2 * by_analyze > 0
    assert desk.analysis.summary == pytest.approx(expected.summary)

    desk.form("cancel")
    button = desk.form("waves").draw_wave.native
    assert button.visibleRegion().boundingRect() == button.rect(), "the opened form is out of sight"


def test_compare_gives_each_method_a_row_and_hands_one_over(desk, told):
    desk.viewer.open_sample("napari-atrial", "fibrillation")
    panel, document = desk.bench.compare, desk.page.document
    desk.bench.tabs.setCurrentIndex(1)
    desk.press(panel.methods["cancel"]["obe"])
    figures = {e.method: e.measured.correlation for e in document.contest.entries if e.method}
    assert list(figures) == ["bayes", "abs", "asvc", "obe"]
    assert figures["bayes"] > 0.85 > figures["obe"]
    ecg, rows = desk.page.panels
    assert [document.ecg.leads[column] for column in ecg.columns] == [document.contest.lead]
    assert (len(rows.cells), len(set(rows.gains)), len(panel.spectra.listDataItems())) == (5, 1, 5)
    desk.click(QPointF(300, rows.body_top + rows.row_height + 7))
    assert desk.analysis.atrial.history[-1].method == desk.bench.forms["cancel"].method.value == "abs"

    gone = desk.analysis.beats.take([3])
    document.edit(remove=gone)
    desk.settle()
    panel.step.setCurrentIndex(1)
    panel.step.activated.emit(1)
    desk.settle()
    first = disagreements(document)[0]
    assert (first.false.tolist(), first.missed.tolist()) == (gone.time.tolist(), [])
    desk.bench.tabs.setCurrentIndex(0)
    desk.settle()
    assert desk.page.panel("methods") is None
    assert told == []


def test_a_method_is_tuned_on_the_traces_and_each_change_can_be_undone(desk, af, told):
    desk.open(af.ecg, analyse=True)
    first, document, form = desk.analysis, desk.page.document, desk.form("cancel")
    gain, lead = desk.page.panel("atrial").gain, document.lead
    desk.press(form.pin)
    form.method.value = "abs"
    desk.settle()
    assert (desk.page.panel("atrial").gain, document.lead, document.pinned.atrial) == (
        gain,
        lead,
        first.atrial,
    )

    beat = first.beats.time[3]
    desk.drag(desk.at(beat - 0.1), desk.at(beat - 0.16))
    assert form.fields.values["before_ms"] == pytest.approx(160, abs=10)
    assert desk.analysis.atrial.history[-1].parameters["before_ms"] == form.fields.values["before_ms"]

    # The keys are typed at the list of methods, which was clicked last.
    desk.window.activateWindow()
    form.method.native.setFocus()
    desk.pause(0.1)
    assert form.method.native.hasFocus()
    desk.hover(desk.at(beat + 0.3, "atrial"))
    for key in (Qt.Key.Key_W, Qt.Key.Key_Up):
        QTest.keyClick(form.method.native, key)
    desk.settle()
    assert (form.method.value, desk.analysis.waves.manual.sum()) == ("abs", 1)
    assert desk.page.panel("atrial").gain > gain
    assert (desk.viewer.help, isinstance(desk.viewer.status, str)) == ("", True)

    # Windows reports AltGr+9 on a German keyboard like this.
    desk.hover(desk.at(beat + 0.5, "atrial"))
    altgr = CONTROL | Qt.KeyboardModifier.AltModifier
    QApplication.sendEvent(desk.canvas, QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_9, altgr, "]"))
    assert document.selected_marks().offset[0] / 500 == pytest.approx(beat + 0.5, abs=0.02)

    for _ in range(3):
        QTest.keyClick(form.method.native, Qt.Key.Key_Z, CONTROL)
    desk.settle()
    assert (form.method.value, form.fields.values["before_ms"]) == ("abs", 100)
    desk.key("Z", CONTROL)
    assert (desk.analysis.settings, document.can_undo) == (first.settings, False)

    form = desk.form("waves")
    line = Threshold.of(document, desk.page.panel("emphasised"))
    desk.drag(QPointF(300, round(line.y(line.level))), QPointF(300, round(line.y(0.8))))
    assert form.fields.values["min_confidence"] == pytest.approx(0.8, abs=0.02)

    atrial = desk.page.panel("atrial")
    title, height = QPointF(300, atrial.top + 8), atrial.body_height
    desk.drag(title, title - QPointF(0, 40))
    assert desk.page.panel("atrial").body_height == height + 40
    desk.click(title - QPointF(0, 40))
    assert desk.page.panel("atrial").folded
    assert told == []


def test_sources_can_be_overruled_and_projected(desk, af):
    desk.open(af.ecg)
    panel = desk.widget("Atrial sources (ICA)")
    desk.press(panel.separate)
    sources = desk.viewer.layers["sources"].data
    panel.table.clearSelection()
    panel.table.selectRow(1)
    desk.press(panel.project)
    projected = desk.viewer.layers["projected"].data
    assert projected.shape == (5000, 12)
    assert abs(np.corrcoef(projected[:, 6], sources[:, 1])[0, 1]) == pytest.approx(1)


def test_trends_follow_the_view(desk):
    form = desk.widget("Simulate")
    form.fields["duration_s"].value, form.fields["leads"].value = 40, 2
    desk.press(form.run)
    desk.press(form.run)
    assert len(desk.sheet.pages) == 1
    assert "true atrial" in desk.viewer.layers
    desk.press(desk.bench.tools["Trends"])
    panel = desk.widget("Trends")
    desk.press(desk.bench.analyse)
    desk.press(panel.track)
    panel.whole.setCurrentText("In view")
    desk.sheet.go_to(20, at=0)
    desk.settle()
    time, _ = panel.curves["frequency"].getData()
    assert 18 < time[0] <= 20 < 30 <= time[-1] < 32
    assert panel.profile.isVisible()
