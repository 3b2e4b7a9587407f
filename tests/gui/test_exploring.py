import numpy as np
import pytest
from desk import CONTROL, LEFT, NONE, SHIFT
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtTest import QTest

import napari_atrial as na
from napari_atrial.gui.canvas import images

pytestmark = pytest.mark.both_bindings


def ink(desk):
    """Where the canvas is as bright as a trace of the dark theme."""
    desk.paint()
    return desk.viewer.screenshot(canvas_only=True, flash=False)[..., :3].min(axis=2) > 120


def test_the_scale_on_screen_is_true(desk):
    """A pulse of 1 mV from 2 to 3 s is 10 mm high and 25 mm wide, wherever the view and whatever the gain."""
    pulse = np.zeros(10_000)
    pulse[1000:1500] = 1
    desk.open(na.Recording(pulse, 500, ["II"]))
    desk.page.document.display.gain["ecg"] = 10.0
    for key, mm_per_s, mm_per_mv in (("Home", 25, 10), ("Up", 25, 20), ("Equal", 50, 20)):
        desk.key(key)
        desk.sheet.go_to(1, at=0)
        desk.settle()
        view, panel = desk.sheet.view, desk.page.panel("ecg")
        baseline = round(panel.row_middle(0))
        rows, columns = np.nonzero(ink(desk)[panel.body_top : baseline - 4, 60:])
        assert baseline - panel.body_top - rows.min() == pytest.approx(mm_per_mv * view.mm, abs=1.5)
        assert np.ptp(columns) == pytest.approx(mm_per_s * view.mm, abs=2)
        assert columns.min() + 60 == pytest.approx(view.x(2), abs=1.5)


def test_moving_about(desk, holter):
    desk.open(holter.ecg)
    span = desk.sheet.view.span
    assert desk.window.height() <= 768
    assert desk.window.width() <= 1366

    desk.key("PageDown")
    assert desk.sheet.view.start == pytest.approx(span)
    desk.wheel(-1)
    assert desk.sheet.view.start == pytest.approx(1.2 * span)
    desk.drag(QPointF(400, 200), QPointF(300, 200))
    assert desk.sheet.view.start == pytest.approx(1.2 * span + 100 / desk.sheet.view.zoom)
    under_mouse = desk.sheet.view.time(300)
    desk.wheel(2, CONTROL)
    assert desk.sheet.view.speed > 25
    assert desk.sheet.view.time(300) == pytest.approx(under_mouse)
    desk.key("End")
    assert desk.sheet.view.stop == pytest.approx(300)

    QTest.keyClicks(desk.navigator.time, "1:15")
    QTest.keyClick(desk.navigator.time, Qt.Key.Key_Return)
    assert desk.sheet.view.start == 75
    strip = desk.navigator.overview
    QTest.mouseClick(strip, LEFT, NONE, QPoint(strip.width() // 2, 30))
    assert desk.sheet.view.start + desk.sheet.view.span / 2 == pytest.approx(150, abs=0.5)
    desk.settle()
    desk.viewer.reset_view()
    desk.settle()
    assert desk.sheet.view.span > 250


def test_the_next_page_is_painted_in_advance_and_never_shown_stale(desk, holter, monkeypatch):
    desk.open(holter.ecg.crop(0, 60))
    layer, painted = desk.viewer.layers["ECG traces"], []
    paint = images.paint_traces
    monkeypatch.setattr(images, "paint_traces", lambda paper, *more: paint(paper, *more) or painted.append(1))
    for gain, paintings in ((None, 0), (2.5, 1)):
        desk.key("PageDown")
        painted.clear()
        desk.page.document.display.gain["ecg"] = gain
        desk.sheet.turn(1)
        desk.sheet.draw()
        assert len(painted) == paintings
        start, turned_to = desk.sheet.view.start, layer.data
        for time in (0, start):
            desk.sheet.go_to(time, at=0)
            desk.settle()
        assert layer.data is not turned_to
        np.testing.assert_array_equal(layer.data, turned_to)


def test_no_spike_drops_out_of_the_whole_record(desk):
    signal = np.zeros(2_000_000)
    spikes = np.array([123_457, 999_999, 1_765_433])
    signal[spikes] = 1
    desk.open(na.Recording(signal, 1000, ["II"]))
    desk.navigator.speed.activated.emit(0)
    desk.settle()
    panel = desk.page.panel("ecg")
    columns = 60 + np.flatnonzero(ink(desk)[panel.body_top : round(panel.row_middle(0)) - 6, 60:].any(axis=0))
    distance = np.abs(columns[:, None] - desk.sheet.view.x(spikes / 1000))
    assert distance.min(axis=0).max() < 2
    assert distance.min(axis=1).max() < 3


def test_readout_and_calipers(desk):
    desk.open(na.Recording(np.column_stack([np.zeros(5000), np.linspace(0, 1, 5000)]), 500, ["I", "V1"]))
    desk.hover(desk.at(4, row=1))
    time, lead, size = desk.navigator.readout.text().split("   ")
    assert (float(time[:-2]), lead, float(size[:-3])) == (
        pytest.approx(4, abs=0.02),
        "V1",
        pytest.approx(0.4, abs=0.003),
    )

    desk.drag(desk.at(2, row=1), desk.at(3, row=1), SHIFT)
    calipers = desk.sheet.calipers
    interval, rate, rise = calipers.reading(desk.page.panel("ecg")).split("  ")
    assert float(interval[:-3]) == pytest.approx(1000, abs=20)
    assert rate in ("59/min", "60/min", "61/min")
    assert float(rise[:-3]) == pytest.approx(0.1, abs=0.003)
    desk.key("Period")
    assert desk.sheet.calipers.first == calipers.second


def test_any_layer_can_be_hidden_renamed_or_deleted(desk, sinus, told):
    desk.open(sinus.ecg, analyse=True)
    layers = desk.viewer.layers
    count = len(layers)
    assert sum(role != "ladder" for role in desk.page.layers) <= 9
    for layer in layers:
        layer.visible = not layer.visible
        layer.name += " of mine"
        desk.key("Equal")
    desk.paint()
    for role in list(desk.page.layers)[::-1]:
        if role != "ecg":
            layers.remove(desk.page.layers[role])
            desk.key("Minus")
            desk.paint()
    desk.press(desk.bench.analyse)
    assert len(layers) == count
    layers.remove(desk.page.layers["ecg"])
    desk.press(desk.widget("Cancel the QRST: abs").run)
    assert desk.analysis.atrial.history[-1].method == "abs"
    assert told == []


def test_someone_elses_image_keeps_the_camera(desk, sinus):
    desk.open(sinus.ecg)
    desk.viewer.add_image(np.ones((500, 500)), units=("s", "pixel"))
    desk.viewer.scene.camera.center, desk.viewer.scene.camera.zoom = (0, 250, 250), 1
    desk.settle()
    assert desk.viewer.scene.camera.center[1:] == pytest.approx((250, 250))
