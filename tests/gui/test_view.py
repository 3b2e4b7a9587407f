import runpy
from pathlib import Path

import pytest

import napari_atrial as na
from napari_atrial.gui import app
from napari_atrial.gui.clock import clock, parse_clock


def test_the_tour_opens_an_analysed_record(desk, monkeypatch):
    monkeypatch.setattr(app, "_new_viewer", lambda: desk.viewer)
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "tour.py")).clear()
    desk.settle()
    assert {"fibrillation", "regular"} <= set(desk.analysis.episodes.label)
    assert {"atrial traces", "time-frequency", "episodes"} <= {layer.name for layer in desk.viewer.layers}
    with pytest.raises(na.ParameterError, match="not list"):
        na.view([1, 2])


@pytest.mark.parametrize(
    ("seconds", "decimals", "text"),
    [(12.5, 1, "12.5 s"), (59.9996, 3, "1:00.000"), (75, 0, "1:15"), (3675, 0, "1:01:15")],
)
def test_clock_times(seconds, decimals, text):
    assert clock(seconds, decimals) == text
    assert parse_clock(text) == round(seconds, decimals)


@pytest.mark.parametrize("text", ["", "soon", "-5", "nan", "1:2:3:4"])
def test_what_is_not_a_time(text):
    with pytest.raises(na.ParameterError, match="not a time"):
        parse_clock(text)
