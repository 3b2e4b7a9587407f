"""Work off the GUI thread, with progress and cancelling."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from psygnal import Signal
from qtpy.QtCore import QTimer

from ...model import AtrialError, Cancelled, Progress
from ..messages import complain
from .lifetime import is_open

_POLL_MS = 8


class Job:
    """One call in a thread of its own. It touches nothing of Qt, so windows may close under it."""

    def __init__(self, title: str, work: Callable[[Progress], Any], quiet: bool) -> None:
        self.title = title
        self.quiet = quiet
        self.fraction = 0.0
        self.cancelled = False
        self.outcome: Future[Any] = Future()
        threading.Thread(target=self._run, args=(work,), name=f"napari-atrial: {title}").start()

    def cancel(self) -> None:
        """Stop at the next report of progress. Whatever it has made by then is dropped."""
        self.cancelled = True

    def _report(self, fraction: float) -> None:
        if self.cancelled or not threading.main_thread().is_alive():
            raise Cancelled
        self.fraction = fraction

    def _run(self, work: Callable[[Progress], Any]) -> None:
        try:
            self.outcome.set_result(work(self._report))
        except Exception as error:
            self.outcome.set_exception(error)


class _Callbacks(NamedTuple):
    done: Callable[[Any], object] | None
    failed: Callable[[str], None] | None
    owner: Any


class Jobs:
    """The jobs of one viewer. Their results and errors are handed over on the GUI thread."""

    progressed = Signal()

    def __init__(self) -> None:
        self._running: dict[Job, _Callbacks] = {}
        self._timer = QTimer()
        self._timer.setInterval(_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self._shown: object = None

    @property
    def running(self) -> list[Job]:
        return [job for job in self._running if not job.cancelled and not job.quiet]

    def start(
        self,
        title: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object] | None = None,
        failed: Callable[[str], None] | None = None,
        *,
        quiet: bool = False,
        owner: Any = None,
    ) -> Job:
        """Run `work`, then call `done` with its result or `failed` with the reason ("" if cancelled).

        With no `failed`, the reason is shown as a notification. A `quiet` job is housekeeping, which
        nobody waits for and Cancel does not stop. If the widget `owner` has closed by the end,
        neither is called.
        """
        job = Job(title, work, quiet)
        self._running[job] = _Callbacks(done, failed, owner)
        self._timer.start()
        return job

    def cancel(self) -> None:
        for job in self.running:
            job.cancel()

    def abandon(self) -> None:
        """Cancel everything, and call nobody back."""
        for job in self._running:
            job.cancel()
        self._running.clear()
        self._timer.stop()

    def _poll(self) -> None:
        for job in [job for job in self._running if job.outcome.done()]:
            callbacks, self._shown = self._running.pop(job, None), None
            if callbacks and (callbacks.owner is None or is_open(callbacks.owner)):
                self._finish(job, callbacks.done, callbacks.failed)
        if not self._running:
            self._timer.stop()
        state = [(job.title, round(job.fraction, 2)) for job in self.running]
        if state != self._shown:
            self._shown = state
            self.progressed.emit()

    @staticmethod
    def _finish(job: Job, done: Callable[[Any], object] | None, failed: Callable[[str], None] | None) -> None:
        error = job.outcome.exception()
        if error is None and not job.cancelled:
            if done:
                done(job.outcome.result())
            return
        expected = job.cancelled or isinstance(error, AtrialError | OSError | Cancelled)
        reason = "" if job.cancelled else str(error) if expected else f"{job.title} failed: {error!r}"
        if failed:
            failed(reason)
        elif reason and expected:
            complain(reason)
        if error and not expected:
            raise error  # a fault of the program, whose traceback is worth having
