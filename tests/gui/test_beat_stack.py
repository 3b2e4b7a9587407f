"""The beat stack and the means of triage, driven in a window."""

import numpy as np
import pytest
from desk import CONTROL, LEFT, NONE
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtTest import QTest

import napari_atrial as na
from napari_atrial.gui.state.document import Document
from napari_atrial.model import LazySignal

pytestmark = pytest.mark.both_bindings


def show_tab(desk, title):
    tabs = desk.bench.tabs
    tabs.setCurrentIndex([tabs.tabText(index) for index in range(tabs.count())].index(title))
    desk.settle()
    desk.paint()


def pick(desk, box, text):
    box.setCurrentIndex(box.findText(text, Qt.MatchFlag.MatchContains))
    box.activated.emit(box.currentIndex())
    desk.settle()


def on_stack(desk, offset_s, row):
    frame = desk.workspace.stack.frame
    return QPointF(round(desk.sheet.view.width + float(frame.x(offset_s))), round(float(frame.y(row))))


def shown_at(desk, point):
    """The value that napari has under a point of the canvas, in the stack's Image layer."""
    view = desk.sheet.view
    return desk.viewer.layers["beat stack"].get_value(view.world(view.time(point.x()), point.y()), world=True)


def test_the_stack_shows_each_beat_and_edits_all_under_a_shape(desk, sinus, tmp_path, choose):
    desk.open(sinus.ecg, analyse=True)
    found, panel, width = desk.analysis, desk.bench.stack, desk.sheet.view.width
    show_tab(desk, "Stack")
    assert desk.viewer.layers["beat stack"].data.shape[1] == len(found.beats)
    lag = found.waves.time[4] - found.beats.time[4]
    p_wave, qrs, between = (shown_at(desk, on_stack(desk, at, 4.5)) for at in (lag, 0, lag - 0.12))
    assert qrs > p_wave > between + 0.05
    desk.click(on_stack(desk, 0.1, 7.5))
    assert desk.workspace.document.selected_marks().samples.tolist() == [found.beats.samples[7]]

    desk.drag(on_stack(desk, lag - 0.06, 2), on_stack(desk, lag + 0.06, 6))
    desk.press(panel.buttons["waves", "delete"])
    np.testing.assert_array_equal(desk.analysis.waves.peak, np.delete(found.waves.peak, range(2, 6)))
    desk.press(panel.line)
    desk.drag(on_stack(desk, lag + 0.01, 2), on_stack(desk, lag - 0.01, 5))
    desk.press(panel.buttons["waves", "mark"])
    np.testing.assert_allclose(desk.analysis.waves.time, np.delete(found.waves.time, 5), atol=0.02)
    assert np.flatnonzero(desk.analysis.waves.manual).tolist() == [2, 3, 4]
    desk.key("Z", CONTROL)
    desk.key("Z", CONTROL)
    np.testing.assert_array_equal(desk.analysis.waves.peak, found.waves.peak)

    desk.press(panel.buttons["beats", "paced"])
    assert np.flatnonzero(desk.analysis.beats.label == "paced").tolist() == [2, 3, 4]
    desk.key("Z", CONTROL)
    desk.press(panel.buttons["episodes", "flutter"])
    episodes, beats = desk.analysis.episodes, found.beats.samples
    assert episodes.label.tolist() == ["regular", "flutter", "regular"]
    assert beats[1] < episodes.start[1] < beats[2]
    assert beats[4] < episodes.stop[1] < beats[5]

    reference = na.Episodes([0, 3500], [3500, 5000], fs=500, label=["regular", "fibrillation"])
    na.write_marks(reference, choose(tmp_path / "rhythm.csv"))
    desk.trigger(panel.reference, "Reference rhythm")
    wrong = 1500 + episodes.stop[1] - episodes.start[1]
    assert f"{1 - wrong / 5000:.1%}" in panel.agreement.figures.text()
    assert desk.page.panels[0].strips[:2] == ["episodes", "reference"]
    pick(desk, panel.order, "reference")
    # A busy machine gets a drag with no moves in it, and the next click before it has drawn anything.
    QTest.mousePress(desk.canvas, LEFT, NONE, on_stack(desk, -0.3, 0).toPoint())
    QTest.mouseRelease(
        desk.canvas, LEFT, NONE, on_stack(desk, 0.3, np.count_nonzero(beats >= 3500)).toPoint()
    )
    desk.press(panel.buttons["episodes", "fibrillation"])
    assert desk.analysis.episodes.label[-1] == "fibrillation"
    assert desk.analysis.episodes.time[-1] == pytest.approx(7, abs=0.6)

    desk.viewer.layers.selection.active = desk.viewer.layers["beat stack"]
    for _ in range(2):
        desk.key("Equal")
    desk.key("Home")
    desk.key("X")
    assert desk.sheet.view.start + desk.sheet.view.span / 4 == pytest.approx(episodes.time[1])
    desk.key("B")
    assert "beat stack" not in desk.viewer.layers
    assert desk.sheet.view.width == width
    desk.key("B")
    desk.workspace.close(desk.workspace.document)
    assert not len(desk.viewer.layers)


class Day(LazySignal):
    """A beat each 0.8 s at 250 Hz, with a P wave 0.16 s before it in the first half of the day."""

    longest = 0

    def read(self, start, stop):
        self.longest = max(self.longest, stop - start)
        cycles = np.zeros((2, 200))
        cycles[:, 98:103], cycles[0, 52:68] = 1.0, 0.1
        at = np.arange(start, stop)
        return cycles[(at >= len(self) // 2).astype(int), at % 200][:, None]


def test_the_stack_of_100_000_beats_from_a_lazy_signal(desk):
    samples, day = np.arange(100_000) * 200 + 100, Day((20_000_000, 1))
    ecg = na.Recording(day, 250, ["II"])
    desk.workspace.open(Document(na.Analysis(ecg, beats=na.Beats(samples, fs=250))))
    show_tab(desk, "Stack")
    assert day.longest <= 2**20
    assert shown_at(desk, on_stack(desk, -0.16, 49_000)) == pytest.approx(0.1)
    assert shown_at(desk, on_stack(desk, -0.16, 51_000)) == 0

    desk.drag(on_stack(desk, -0.24, 0), on_stack(desk, -0.08, 50_000))
    desk.press(desk.bench.stack.buttons["waves", "mark"])
    waves = desk.analysis.waves
    assert len(waves) == pytest.approx(50_000, abs=200)
    assert np.abs(waves.peak - (samples[: len(waves)] - 40))[:49_000].max() <= 8
    desk.key("Z", CONTROL)
    assert not len(desk.analysis.waves)

    desk.wheel(20, CONTROL, on_stack(desk, 0, 97_000))
    frame = desk.workspace.stack.frame
    assert frame.first == pytest.approx(97_000, abs=200)
    assert desk.viewer.layers["beat stack"].data.shape[1] == frame.last - frame.first < 50
    desk.click(on_stack(desk, 0, frame.first + 10.5))
    assert desk.sheet.view.start + desk.sheet.view.span / 2 == pytest.approx(samples[frame.first + 10] / 250)
    assert shown_at(desk, on_stack(desk, 0, frame.first + 10.5)) == pytest.approx(1)


def test_tables_sort_filter_and_follow_and_a_key_accepts(desk, holter):
    peaks = np.arange(1, 290) * 200
    confidence = np.full(len(peaks), 0.9)
    confidence[[50, 120, 200]] = 0.4, 0.1, 0.3
    waves = na.Waves(peaks - 10, peaks, peaks + 10, fs=200, confidence=confidence)
    beats = na.Beats(np.cumsum([200] * 150 + [100] * 290), fs=200)
    desk.workspace.open(Document(na.Analysis(holter.ecg, beats=beats, waves=waves)))
    show_tab(desk, "Marks")
    panel, table = desk.bench.marks, desk.bench.marks.table

    def column(number):
        return [table.rows.data(table.rows.index(row, number)) for row in range(table.rows.rowCount())]

    desk.paint()
    slowest, fastest = desk.navigator.overview.rates
    assert 40 <= slowest <= 60 < 120 <= fastest <= 140
    desk.sheet.go_to(150.5, at=0)
    desk.settle()
    assert column(0)[table.rowAt(0)] == "2:31.000"
    pick(desk, panel.only, "In view")
    desk.sheet.go_to(20.5, at=0)
    desk.settle()
    assert column(0) == [f"{second}.000 s" for second in range(21, 31)]

    pick(desk, panel.only, "Doubtful")
    header = table.horizontalHeader()
    QTest.mouseClick(header.viewport(), LEFT, NONE, QPoint(header.sectionViewportPosition(3) + 15, 8))
    assert column(3) == ["0.1", "0.3", "0.4"]
    QTest.mouseClick(table.viewport(), LEFT, NONE, table.visualRect(table.rows.index(0, 0)).center())
    desk.settle()
    desk.viewer.layers.selection.active = desk.viewer.layers["ECG traces"]
    desk.key("Y")
    assert np.flatnonzero(desk.analysis.waves.manual).tolist() == [120]
    assert desk.sheet.view.start < 201 < desk.sheet.view.stop
    assert (column(3), table.selected_rows()) == (["0.3", "0.4"], [0])

    start, grip = desk.sheet.view.start, desk.at(201)
    desk.drag(grip, grip + QPointF(20, 0))
    assert desk.sheet.view.start == start, "it panned"
    assert desk.analysis.waves.time[200] == pytest.approx(201 + 20 / desk.sheet.view.zoom, abs=0.006)
    assert len(desk.analysis.waves) == len(waves)
    desk.drag(desk.at(203), desk.at(202))
    assert desk.sheet.view.start == pytest.approx(start + 1, abs=0.02), "an unselected wave did not pan"


def test_the_gallery_relabels_a_shape_in_one_click(desk):
    made = na.simulate(rhythm="sinus", ectopic_percent=30, duration_s=20, leads=2, seed=4)
    desk.open(made.ecg, analyse=True)
    show_tab(desk, "Gallery")
    ectopic = np.flatnonzero(made.beats.label == "ectopic")
    usual, odd, p_waves, *_ = desk.bench.gallery.cards
    assert (usual.count.text(), odd.count.text()) == (
        f"{len(made.beats) - len(ectopic)} beats",
        f"{len(ectopic)} beats",
    )
    assert p_waves.shape.kind == "waves"
    desk.press(p_waves.buttons["F"])
    assert (
        desk.analysis.waves.peak[desk.analysis.waves.label == "F"].tolist() == p_waves.shape.anchors.tolist()
    )
    desk.press(desk.bench.gallery.cards[1].buttons["paced"])
    np.testing.assert_array_equal(np.flatnonzero(desk.analysis.beats.label == "paced"), ectopic)


def test_episodes_keep_whole_and_give_added_waves_their_label(desk):
    made = na.simulate(rhythm="flutter", leads=2, seed=5)
    desk.open(made.ecg, analyse=True)
    heights = np.ptp(np.array(desk.viewer.layers["waves"].data)[:, :, 1], axis=1) * desk.sheet.view.zoom
    assert heights.max() < 10, "flutter waves tint the sheet"
    desk.workspace.document.edit(add=na.Episodes([2500], [5000], fs=500, label="regular"))
    desk.settle()
    desk.hover(desk.at(5.02))
    desk.key("W")
    assert desk.workspace.document.selected_marks().label.tolist() == ["P"]

    for end in (4, 3):
        desk.click(desk.at(1, "episodes"))
        desk.hover(desk.at(end))
        desk.key("BracketRight")
        now = desk.analysis.episodes
        assert now.label.tolist() == ["flutter", "regular"]
        assert now.stop[0] == now.start[1] == pytest.approx(end * 500, abs=8)
        assert (now.start[0], now.stop[1]) == (0, 5000)


def test_intracardiac_channels_are_picked_and_adopted(desk, sinus, told):
    peaks = sinus.waves.peak + 20
    channels = np.random.default_rng(0).normal(0, 0.01, (len(sinus.ecg), 3))
    channels[peaks, 1], channels[peaks + 1, 1] = 2, -2
    desk.open(
        sinus.ecg.replace(references=na.Recording(channels, 500, ["His", "CS 1&2", "RV"])), analyse=True
    )
    found, button = desk.analysis.waves, desk.navigator.channels
    assert button.isVisible()
    button.choices.aboutToShow.emit()
    button.boxes["His"].click()
    desk.settle()
    assert desk.page.panel("references").columns == [1, 2]
    button.adopt["CS 1&2"].click()
    desk.settle()
    np.testing.assert_allclose(desk.analysis.waves.peak, peaks, atol=2)
    desk.key("Z", CONTROL)
    np.testing.assert_array_equal(desk.analysis.waves.peak, found.peak)
    assert not any("rhythm now follows" in message for message in told)
    desk.workspace.document.edit(add=na.Episodes([0], [5000], fs=500, label="flutter"))
    desk.settle()
    flutter_waves = desk.analysis.waves
    button.adopt["CS 1&2"].click()
    desk.settle()
    assert any("rhythm now follows" in message for message in told)
    assert (desk.analysis.summary["rhythm"], set(desk.analysis.waves.label)) == ("regular", {"P"})
    np.testing.assert_allclose(desk.analysis.waves.peak, peaks, atol=2)
    desk.key("Z", CONTROL)
    desk.settle()
    assert desk.analysis.summary["rhythm"] == "flutter"
    np.testing.assert_array_equal(desk.analysis.waves.peak, flutter_waves.peak)
    desk.trigger(button, "None")
    assert desk.page.panel("references") is None
