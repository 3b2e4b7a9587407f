import pytest
from desk import CONTROL, LEFT, NO_BUTTON, NONE
from qtpy.QtCore import QEvent, QPointF
from qtpy.QtGui import QMouseEvent
from qtpy.QtWidgets import QApplication

from napari_atrial.gui import files

pytestmark = pytest.mark.both_bindings


def drag(desk, plot, start_ms, stop_ms, before_release):
    def send(kind, ms, button, held):
        point = QPointF(plot.getViewBox().mapViewToScene(QPointF(ms, 0)).x(), plot.height() / 2)
        event = QMouseEvent(kind, point, plot.viewport().mapToGlobal(point), button, held, NONE)
        QApplication.sendEvent(plot.viewport(), event)
        desk.pause(0.03)

    desk.paint()
    send(QEvent.Type.MouseMove, start_ms, NO_BUTTON, NO_BUTTON)
    send(QEvent.Type.MouseButtonPress, start_ms, LEFT, LEFT)
    for ms in ((start_ms + stop_ms) / 2, stop_ms):
        send(QEvent.Type.MouseMove, ms, NO_BUTTON, LEFT)
    seen = before_release()
    send(QEvent.Type.MouseButtonRelease, stop_ms, LEFT, NO_BUTTON)
    desk.settle()
    return seen


def test_a_dragged_marker_moves_the_measures_and_can_be_undone(desk, sinus, choose, told, tmp_path):
    desk.open(sinus.ecg, analyse=True)
    assert desk.viewer.layers["waves"].features["pr_interval_ms"].between(120, 200).all()
    beside = desk.bench.summary.rows["pr_interval_ms"][2]
    while desk.workspace.jobs.of(desk.bench.summary):
        desk.pause(0.01)
    low, high = desk.analysis.intervals["pr_interval_ms"]
    assert beside.text() == f"{low:.0f}–{high:.0f}"
    assert f"P wave on {desk.analysis.summary['p_waves_averaged']} waves" in desk.bench.summary.basis.text()
    desk.press(desk.bench.tools["Measures"])
    panel, before = desk.widget("Measures"), desk.analysis.summary["p_duration_ms"]
    view, offset = panel.wave, desk.analysis.measures.p_wave.offset_ms
    words = view.numbers.text()
    assert drag(desk, view.plot, offset, offset + 24, view.numbers.text) == view.numbers.text() != words
    assert desk.analysis.summary["p_duration_ms"] == pytest.approx(before + 24, abs=2)
    assert view.reset.isEnabled()
    desk.key("Z", CONTROL)
    assert desk.analysis.summary["p_duration_ms"] == before
    assert view.markers["offset_ms"].value() == offset

    drag(desk, view.plot, offset, -90, lambda: None)
    assert "after its onset" in told[-1]
    assert view.markers["offset_ms"].value() == offset

    for tab, plot in ((1, panel.bars[0]), (2, panel.planes[2]), (3, panel.trends[0])):
        panel.tabs.setCurrentIndex(tab)
        desk.settle()
        desk.paint()
        assert plot.isVisible()
        assert plot.getPlotItem().items
    choose(tmp_path / "leads.csv")
    desk.press(panel.exports["leads"])
    assert (tmp_path / "leads.csv").read_text().startswith("lead,p_duration_ms")
    choose(tmp_path / "methods.txt")
    files.export(desk.workspace, desk.page, "methods")
    desk.settle()
    assert "was analysed with napari-atrial" in (tmp_path / "methods.txt").read_text("utf-8")
    assert (desk.window.width(), desk.window.height()) == (1366, 768)
