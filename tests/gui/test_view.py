import runpy
from pathlib import Path

import pytest

import napari_atrial as na
from napari_atrial.gui import app


def test_the_tour_opens_an_analysed_record(desk, monkeypatch):
    monkeypatch.setattr(app, "_new_viewer", lambda: desk.viewer)
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "tour.py")).clear()
    desk.settle()
    assert {"fibrillation", "regular"} <= set(desk.analysis.episodes.label)
    assert {"atrial traces", "time-frequency", "episodes"} <= {layer.name for layer in desk.viewer.layers}
    with pytest.raises(na.ParameterError, match="not list"):
        na.view([1, 2])
