import numpy as np
from desk import CONTROL, SHIFT
from qtpy.QtCore import QPointF

import napari_atrial as na
from napari_atrial.gui import files
from napari_atrial.gui.docks.placement import show_dock


def on_ladder(desk, sample, depth):
    panel, view = desk.page.panel("ladder"), desk.sheet.view
    y = panel.body_top + depth * panel.body_height - view.scroll
    return QPointF(round(view.x(sample / desk.analysis.ecg.fs)), round(y))


def test_relinking_on_the_ladder_and_unmasking(desk, choose, tmp_path):
    desk.open(na.simulate(rhythm="block", conduction_ratio=2, fs=250, leads=3).ecg, analyse=True)
    found, drawn = desk.analysis.conduction, desk.page.layers["ladder"].data
    row = np.flatnonzero(found.linked)[2]
    rung = on_ladder(desk, desk.analysis.waves.onset[row - 1], 0.15)

    desk.drag(rung, on_ladder(desk, found.beat[row], 0.9))
    assert desk.analysis.conduction.beat[[row - 1, row]].tolist() == [found.beat[row], -1]
    assert desk.analysis.summary["av_pattern"] != "fixed ratio"
    assert (desk.page.layers["ladder"].data != drawn).any()
    choose(tmp_path / "links.csv")
    files.export(desk.workspace, desk.page, "conduction")
    desk.settle()
    assert na.read_marks(tmp_path / "links.csv", fs=250).manual[row - 1]
    desk.key("Z", CONTROL)
    np.testing.assert_array_equal(desk.analysis.conduction.beat, found.beat)
    assert desk.analysis.summary["av_pattern"] == "fixed ratio"

    desk.hover(on_ladder(desk, found.beat[row - 2], 0.9))
    desk.key("Q", SHIFT)
    assert desk.analysis.conduction.label[row - 1] == "retrograde"
    for label, manual in (("blocked", True), ("unrelated", True), ("blocked", False)):
        desk.key("U", SHIFT)
        links = desk.analysis.conduction
        assert (links.label[row - 1], links.manual[row - 1]) == (label, manual)

    trends = show_dock(desk.workspace, "Trends")
    desk.pause(0.05)
    desk.paint()
    np.testing.assert_allclose(trends.curves["PR"].getData()[1], found.interval_ms[found.linked])
    assert [name for name, plot in trends.plots.items() if plot.isVisible()] == ["PR", "PP"]
    assert trends.plots["PR"].viewRange()[0] == [0, desk.analysis.ecg.duration]

    dock = show_dock(desk.workspace, "Wave in the QRS")
    desk.pause(0.05)
    desk.press(dock.subtract)
    assert "no regular run" in dock.status.text()
    made = na.simulate(rhythm="short-rp", rp_ms=20, onset_s=5, fs=250, leads=3)
    desk.open(made.ecg, analyse=True)
    desk.press(dock.subtract)
    desk.press(dock.adopt)
    assert set(desk.analysis.conduction.between(1600, 2200).label) == {"retrograde"}
