"""Driving a real napari window with mouse and key events."""

import time

from qtpy.QtCore import QEvent, QPoint, QPointF, Qt
from qtpy.QtGui import QMouseEvent, QWheelEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from napari_atrial.gui.app import open_workbench
from napari_atrial.gui.canvas.surface import surface_of, window_of
from napari_atrial.gui.state.document import Document
from napari_atrial.gui.workspace import workspace_of
from napari_atrial.pipeline.analysis import Analysis

NONE = Qt.KeyboardModifier.NoModifier
SHIFT = Qt.KeyboardModifier.ShiftModifier
CONTROL = Qt.KeyboardModifier.ControlModifier
LEFT, NO_BUTTON = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton


class Desk:
    """Software OpenGL is slow, so the window is painted only where a person would have to look at it."""

    def __init__(self, viewer):
        self.viewer = viewer
        self.window = window_of(viewer)
        self.window.setUpdatesEnabled(False)
        viewer.window.set_geometry(0, 0, 1366, 768)
        self.bench = open_workbench(viewer)
        self.workspace = workspace_of(viewer)
        self.sheet = self.workspace.sheet
        self.canvas = surface_of(viewer)
        self.navigator = self.widget("Navigator")
        self.settle()

    @property
    def page(self):
        return self.workspace.page

    @property
    def analysis(self):
        return self.workspace.document.analysis

    def widget(self, name):
        widget = self.viewer.window.add_plugin_dock_widget("napari-atrial", name)[1]
        self.pause(0.02)
        return widget

    def form(self, step):
        """Unfold a step of the workbench."""
        self.bench.tabs.setCurrentIndex(0)
        if not self.bench.folds[step].isExpanded():
            self.press(self.bench.folds[step].toggleButton())
            self.pause(0.1)
        return self.bench.forms[step]

    def open(self, ecg, analyse=False):
        self.workspace.open(Document(Analysis(ecg)))
        self.settle()
        if analyse:
            self.press(self.bench.analyse)

    def pause(self, seconds):
        """QTest.qWait would keep Python's lock from the worker threads under PySide6."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            QApplication.processEvents()
            time.sleep(0.002)
        QApplication.processEvents()  # On a busy machine, the last sleep may have passed a timer's end.

    def settle(self, limit_s=300):
        """Wait until no work is running and everything is drawn."""
        deadline, quiet = time.monotonic() + limit_s, 0
        while quiet < 3:
            assert time.monotonic() < deadline, "the work did not end"
            self.pause(0.005)
            quiet = quiet + 1 if self.sheet.settled and not self.workspace.busy else 0

    def paint(self, canvas=True):
        self.window.setUpdatesEnabled(True)
        self.canvas.setUpdatesEnabled(canvas)
        self.window.repaint()
        self.window.setUpdatesEnabled(False)

    def press(self, button, settle=True):
        button = getattr(button, "native", button)
        assert button.isEnabled()
        assert button.isVisible()
        assert button.height() > 8
        QTest.mouseClick(button, LEFT, NONE, QPoint(8, button.height() // 2))
        if settle:
            self.settle()

    def trigger(self, button, text):
        """Choose the first item of a button's menu that has the text."""
        button.menu().aboutToShow.emit()
        next(action for action in button.menu().actions() if text in action.text()).trigger()
        self.settle()

    def key(self, name, modifier=NONE):
        QTest.keyClick(self.canvas, getattr(Qt.Key, f"Key_{name}"), modifier)
        self.settle()

    def at(self, seconds, where="ecg", row=0):
        """The point of the canvas at a time: on a row of a panel, or in the band of a kind of mark."""
        panel, view = self.page.panel(where), self.sheet.view
        y = panel.row_middle(row) if panel else sum(self.page.band(where)) / 2
        return QPointF(round(view.x(seconds)), round(y - view.scroll))

    def hover(self, point):
        self._mouse(QEvent.Type.MouseMove, point, NO_BUTTON, NO_BUTTON, NONE)

    def click(self, point):
        self.drag(point)

    def drag(self, start, end=None, modifier=NONE):
        if self.workspace.tool != "pan_zoom":
            self.paint()  # napari's tools take the scale from the last painting
        self.hover(start)
        self._mouse(QEvent.Type.MouseButtonPress, start, LEFT, LEFT, modifier)
        for part in (0.3, 0.6, 1) if end is not None else ():
            self._mouse(QEvent.Type.MouseMove, start + (end - start) * part, NO_BUTTON, LEFT, modifier)
        self._mouse(QEvent.Type.MouseButtonRelease, start if end is None else end, LEFT, NO_BUTTON, modifier)
        self.settle()

    def wheel(self, notches, modifier=NONE, point=None):
        point, phase = point or QPointF(300, 200), Qt.ScrollPhase.NoScrollPhase
        turn = QPoint(0, 120 * notches)
        QApplication.sendEvent(
            self.canvas, QWheelEvent(point, point, QPoint(), turn, NO_BUTTON, modifier, phase, False)
        )
        self.settle()

    def _mouse(self, kind, point, button, held, modifier):
        event = QMouseEvent(kind, point, self.canvas.mapToGlobal(point), button, held, modifier)
        QApplication.sendEvent(self.canvas, event)
        is_move = kind == QEvent.Type.MouseMove
        self.pause(0.03 if is_move else 0.005)  # napari thins out mouse moves that come too fast
