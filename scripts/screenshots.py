"""Remake the README's screenshots from the simulator's signals. It needs a screen of 1366 × 768 or more."""

import os
import tempfile
import time
from pathlib import Path

from qtpy.QtWidgets import QApplication

import napari_atrial as na
from napari_atrial.gui.workspace import workspace_of

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "images"


def shoot(name, analysis, theme, tab=0, start_s=0.0):
    viewer = na.view(analysis)
    viewer.theme = theme
    viewer.window.set_geometry(0, 0, 1366, 768)
    workbench = viewer.window.dock_widgets["Workbench (napari-atrial)"]
    workbench.tabs.setCurrentIndex(tab)
    workspace_of(viewer).sheet.go_to(start_s, at=0)
    end = time.monotonic() + 3
    while time.monotonic() < end:
        QApplication.processEvents()
        time.sleep(0.01)
    workbench.window().grab().save(str(FOLDER / name))
    viewer.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["NAPARI_ATRIAL_HOME"] = home
        af = na.simulate(rhythm="fibrillation", duration_s=60, ectopic_percent=6, seed=3)
        shoot("workbench.png", na.analyze(af.ecg), "dark")
        shoot("hidden-waves.png", na.analyze(na.simulate(rhythm="block", seed=2).ecg), "light", tab=1)
