import numpy as np
import pytest
from desk import CONTROL, LEFT, NONE, SHIFT
from qtpy.QtCore import QPointF
from qtpy.QtTest import QTest

import napari_atrial as na
from napari_atrial.gui.state.document import Document
from napari_atrial.model import LazySignal

pytestmark = pytest.mark.both_bindings


def tool(desk, kind, name):
    panel = desk.bench.marks
    desk.bench.tabs.setCurrentWidget(panel)
    panel.kinds.setCurrentIndex(("beats", "waves", "episodes").index(kind))
    desk.press(getattr(panel, name))


def test_beats_by_naparis_tools_feed_the_next_step(desk, sinus):
    desk.open(sinus.ecg, analyse=True)
    found = desk.analysis.beats
    tool(desk, "beats", "move_tool")
    desk.click(desk.at(found.time[4], "beats"))
    desk.key("Delete")
    assert found.samples[4] not in desk.analysis.beats.samples
    assert len(desk.analysis.atrial.beats) == len(found) - 1
    assert not desk.analysis.stale

    tool(desk, "beats", "add")
    desk.click(desk.at(found.time[4], "beats"))
    assert desk.analysis.beats.time[4] == pytest.approx(found.time[4], abs=0.02)
    tool(desk, "beats", "move_tool")
    desk.drag(desk.at(found.time[6], "beats"), desk.at(found.time[6] + 0.3, "beats"))
    assert desk.analysis.beats.time[6] == pytest.approx(found.time[6] + 0.3, abs=0.02)
    assert np.flatnonzero(desk.analysis.beats.manual).tolist() == [4, 6]
    assert list(desk.viewer.layers["beats"].features["made_by"][3:5]) == ["method", "person"]

    for _ in range(3):
        desk.key("Z", CONTROL)
    np.testing.assert_array_equal(desk.analysis.beats.samples, found.samples)
    assert not desk.analysis.beats.manual.any()
    desk.key("Z", CONTROL | SHIFT)
    assert len(desk.analysis.beats) == len(found) - 1


def test_waves_by_naparis_tools(desk, sinus):
    desk.open(sinus.ecg, analyse=True)
    found = desk.analysis.waves
    desk.key("Equal")
    desk.key("Equal")
    desk.sheet.go_to(found.time[3])
    tool(desk, "waves", "move_tool")
    middle, above = (found.onset[3] + found.offset[3]) / 1000, QPointF(0, -30)
    desk.drag(desk.at(middle, "waves") + above, desk.at(middle + 0.2, "waves") + above)
    moved = desk.analysis.waves.take([3])
    assert moved.peak[0] - found.peak[3] == pytest.approx(100, abs=3)
    assert moved.offset[0] - moved.onset[0] == pytest.approx(found.offset[3] - found.onset[3], abs=1)

    end = moved.offset[0] / 500
    desk.drag(desk.at(end, "waves"), desk.at(end + 0.1, "waves"))
    assert desk.analysis.waves.onset[3] == moved.onset[0]
    assert desk.analysis.waves.offset[3] - moved.offset[0] == pytest.approx(50, abs=4)

    tool(desk, "waves", "add")
    desk.drag(desk.at(middle + 0.6), desk.at(middle + 0.7, row=1))
    assert len(desk.analysis.waves) == len(found) + 1
    assert desk.analysis.waves.time[4] == pytest.approx(middle + 0.65, abs=0.01)
    assert desk.analysis.waves.label[4] == "P"


def test_keys_edit_marks_and_a_new_detection_keeps_the_edits(desk, sinus):
    desk.open(sinus.ecg, analyse=True)
    found = desk.analysis.waves
    desk.click(desk.at(found.time[2]))
    desk.key("Delete")
    desk.hover(desk.at(found.time[2] + 0.04))
    desk.key("W")
    assert desk.analysis.waves.time[2] == pytest.approx(found.time[2], abs=0.035), "it did not snap"
    peak = desk.analysis.waves.peak[2]
    desk.key("Right", SHIFT)
    desk.key("U")
    desk.hover(desk.at(found.time[2] + 0.15))
    desk.key("BracketRight")
    desk.key("K")
    desk.key("Delete")

    desk.bench.forms["filter"].fields["baseline_hz"].value = 0.8
    desk.settle()
    waves = desk.analysis.waves
    assert next(a for a in waves.history if a.step == "filter").parameters["baseline_hz"] == 0.8
    assert (waves.peak[2], waves.label[2], waves.manual[2]) == (peak + 1, "F", True)
    assert waves.offset[2] / 500 == pytest.approx(found.time[2] + 0.15, abs=0.02)
    assert np.abs(waves.peak - found.peak[3]).min() > 100
    assert len(waves) == len(found) - 1

    desk.hover(desk.at(3))
    desk.key("H")
    assert desk.analysis.episodes.label.tolist() == ["regular", "fibrillation", "regular"]
    assert desk.analysis.summary["af_burden_percent"] == pytest.approx(50, abs=1)


def test_a_click_and_delete_work_straight_after_marking_an_example(desk, sinus):
    desk.open(sinus.ecg)
    desk.press(desk.form("waves").draw_wave)
    desk.drag(desk.at(sinus.waves.onset[3] / 500), desk.at(sinus.waves.offset[3] / 500, row=1))
    found = desk.analysis.waves
    desk.click(desk.at(found.time[5]))
    desk.key("Delete")
    np.testing.assert_array_equal(desk.analysis.waves.peak, np.delete(found.peak, 5))


def test_the_table_and_the_canvas_select_each_other(desk, holter):
    peaks = np.arange(1, 290) * 200
    confidence = np.where(peaks == 40_000, 0.2, 0.9)
    waves = na.Waves(peaks - 10, peaks, peaks + 10, fs=200, confidence=confidence)
    desk.workspace.open(Document(na.Analysis(holter.ecg, waves=waves)))
    desk.bench.tabs.setCurrentWidget(desk.bench.marks)
    desk.settle()
    table, layer = desk.bench.marks.table, desk.viewer.layers["waves"]

    desk.click(desk.at(3))
    assert table.selected_rows() == [2]
    desk.key("N")
    assert desk.sheet.view.start < 200 < desk.sheet.view.stop
    assert table.selected_rows() == [199]
    QTest.mouseClick(table.viewport(), LEFT, NONE, table.visualRect(table.rows.index(192, 0)).center())
    desk.settle()
    assert layer.features["sample"][list(layer.selected_data)].tolist() == [peaks[192]]


class Silence(LazySignal):
    def read(self, start, stop):
        return np.zeros((stop - start, 1))


def test_edits_are_exact_to_the_sample_at_hour_23(desk):
    samples = np.arange(100_000) * 863 + 401
    day = na.Recording(Silence((86_400_000, 1)), 1000, ["II"])
    desk.workspace.open(Document(na.Analysis(day, beats=na.Beats(samples, fs=1000))))
    row = 97_000
    for _ in range(4):
        desk.key("Equal")
    desk.sheet.go_to(samples[row] / 1000)
    tool(desk, "beats", "move_tool")
    assert len(desk.viewer.layers["beats"].data) < 5

    start = desk.at(samples[row] / 1000, "beats")
    desk.drag(start, start + QPointF(50, 0))
    desk.key("Left", SHIFT)
    samples[row] += round(50 / desk.sheet.view.zoom * 1000) - 1
    np.testing.assert_array_equal(desk.analysis.beats.samples, samples)


def test_comparing_with_reference_marks(desk, sinus, tmp_path, choose):
    desk.open(sinus.ecg, analyse=True)
    waves = desk.analysis.waves
    reference = waves.take(slice(2, None)).joined(waves.take([4]).shifted(200))
    na.write_marks(reference, choose(tmp_path / "reference.csv"))
    panel = desk.bench.marks
    desk.trigger(panel.reference, "waves")
    desk.paint()
    labels, hits = list(desk.viewer.layers["comparison"].features["label"]), len(waves) - 2
    assert [labels.count(label) for label in ("hit", "false", "missed")] == [hits, 2, 1]
    assert (
        f"Sensitivity {hits / (hits + 1):.1%}, precision {hits / (hits + 2):.1%}"
        in panel.agreement.figures.text()
    )
