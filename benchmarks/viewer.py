"""Time the viewer, and print the rows as Markdown. It needs a display and an idle machine.

python benchmarks/viewer.py --day FILE

Each time runs until the canvas has been painted. mne-qt-browser's rows need the "benchmarks" extra.
"""

import argparse
import gc
import os
import statistics
import tempfile
import threading
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
from qtpy.QtWidgets import QApplication

import napari_atrial as na
from napari_atrial.gui.canvas.envelope import envelope_of
from napari_atrial.gui.canvas.surface import surface_of
from napari_atrial.gui.files import open_file
from napari_atrial.gui.state import editing
from napari_atrial.gui.state.document import Document
from napari_atrial.gui.workspace import workspace_of
from napari_atrial.pipeline.catalog import STEPS

WINDOW = (1366, 768)
PAGES = 15
SHORT_S = 200
MNE_S = 3600


def wait(until):
    while not until():
        QApplication.processEvents()
        time.sleep(0.001)


def row(work, seconds, against=None, target=""):
    ratio = f"{seconds / against:.2f} ×" if against else ""
    print(f"| {work} | {1000 * seconds:.0f} ms | {ratio} | {target} |", flush=True)


class Window:
    def __init__(self):
        self.viewer = na.view()
        self.viewer.window.set_geometry(0, 0, *WINDOW)
        self.workspace, self.surface = workspace_of(self.viewer), surface_of(self.viewer)
        self.sheet = self.workspace.sheet
        self.bench = self.viewer.window.dock_widgets["Workbench (napari-atrial)"]
        self.frames = 0
        self.surface.frameSwapped.connect(self._count)
        wait(lambda: not any("warm-up" in thread.name for thread in threading.enumerate()))

    def _count(self):
        self.frames += 1

    def rest(self):
        wait(lambda: self.sheet.settled and not self.workspace.busy)
        end = time.perf_counter() + 0.05
        wait(lambda: time.perf_counter() > end)

    def timed(self, action, is_shown=lambda: True):
        """Seconds from an action until the sheet has drawn its effect and the canvas is painted."""
        self.rest()
        drawn_at = []

        def on_drawn():
            if is_shown():
                drawn_at.append(self.frames)

        self.sheet.drawn.connect(on_drawn)
        began = time.perf_counter()
        action()
        wait(lambda: drawn_at and self.frames > drawn_at[0])
        took = time.perf_counter() - began
        self.sheet.drawn.disconnect(on_drawn)
        return took

    def clear(self):
        self.viewer.layers.clear()
        gc.collect()

    def first_page(self, path):
        self.clear()
        return self.timed(lambda: open_file(self.workspace, path))

    def paging(self, start):
        self.sheet.go_to(start, at=0)
        return statistics.median(self.timed(lambda: self.sheet.turn(1)) for _ in range(PAGES))


def opening_and_paging(window, day, folder):
    ecg = na.read(day)
    for name, seconds in (("ten", 10), ("short", SHORT_S)):
        na.write_signal(ecg.crop(0, seconds), folder / f"{name}.hea")
    ten = statistics.median(window.first_page(folder / "ten.hea") for _ in range(5))
    row("first page, 10 s file", ten)
    row(
        f"first page, {ecg.duration / 3600:g} h file",
        statistics.median(window.first_page(day) for _ in range(5)),
        ten,
        "2 ×",
    )
    late = ecg.duration * 23 / 24
    began, envelope = time.perf_counter(), envelope_of(window.workspace.document.ecg)
    wait(lambda: envelope.complete)
    row("reading it through, in the background", time.perf_counter() - began)
    in_day = window.paging(late)
    whole = window.timed(lambda: window.sheet.show(window.sheet.view.zoomed(1e-9)))
    window.first_page(folder / "short.hea")
    short = window.paging(0)
    row(f"paging, {SHORT_S} s file", short)
    row(f"paging at hour {late / 3600:.3g}", in_day, short, "1.3 ×")
    row("zooming out to all of it", whole, short)
    return short


def mne_paging(day, against):
    import mne

    mne.set_log_level("error")
    ecg = na.read(day).crop(0, MNE_S)
    mne.viz.set_browser_backend("qt", verbose="error")
    raw = mne.io.RawArray(ecg.signal.T / 1000, mne.create_info(ecg.leads, ecg.fs, "ecg"), verbose="error")
    browser = raw.plot(
        duration=10, n_channels=len(ecg.leads), precompute=False, use_opengl=False, verbose="error"
    )
    browser.resize(*WINDOW)
    times = []
    for _ in range(PAGES):
        began = time.perf_counter()
        browser.hscroll("+full")
        for _ in range(3):
            QApplication.processEvents()
        times.append(time.perf_counter() - began)
    browser.close()
    row(f"paging in mne-qt-browser, {ecg.duration / 3600:.3g} h in memory", statistics.median(times), against)


def edits(window, day):
    ecg, times = na.read(day), []
    for count in (100, 100_000):
        window.clear()
        spacing = min(round(0.8 * ecg.fs), len(ecg) // 100_001)
        peaks = len(ecg) - spacing * np.arange(1, count + 1)
        document = Document(na.Analysis(ecg, waves=na.Waves(peaks - 5, peaks, peaks + 5, fs=ecg.fs)))
        window.workspace.open(document)
        wait(lambda: envelope_of(ecg).complete)
        window.sheet.go_to(peaks[20] / ecg.fs)
        document.select("waves", [peaks[20]])
        times.append(
            statistics.median(window.timed(lambda d=document: editing.nudge(d, 1)) for _ in range(PAGES))
        )
    row("moving one of 100 marks", times[0])
    row("moving one of 100,000 marks", times[1], times[0])


def sliders(window):
    window.clear()
    page = window.workspace.open(Document(na.Analysis(na.simulate().ecg)))
    window.workspace.analyse(page)
    form = window.bench.forms["cancel"]
    for method in STEPS["cancel"].methods:
        form.method.value = method.name
        field = next(form.fields[name] for name, option in method.options.items() if option.type is float)
        times = []
        for step in (1, -1) * 3:
            window.rest()
            before = page.document.analysis.atrial

            def slide(field=field, step=step):
                field.slider.value += step

            def is_new(before=before):
                return page.document.analysis.atrial is not before or "cancel" in page.document.errors

            times.append(window.timed(slide, is_new))
        row(f"a slider of `{method.name}`, 10 s of 12 leads", statistics.median(times), target="200 ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--day", type=Path, required=True, metavar="FILE", help="a day-long record")
    day = parser.parse_args().day
    print("| work | time | ratio | target |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NAPARI_ATRIAL_HOME"] = folder
        window = Window()
        sliders(window)
        paging = opening_and_paging(window, day, Path(folder))
        edits(window, day)
        memory = psutil.Process().memory_info().rss / 1e9
        print(f"| memory of the viewer after all that | {memory:.2f} GB | | 2 GB |")
        window.viewer.close()
        if find_spec("mne_qt_browser"):
            mne_paging(day, paging)


if __name__ == "__main__":
    main()
