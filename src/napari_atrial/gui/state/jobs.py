"""Work off the GUI thread, with progress and cancelling."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from time import monotonic, sleep
from typing import Any, NamedTuple

from psygnal import Signal
from qtpy.QtCore import QTimer

from ...model import AtrialError, Cancelled, Progress
from ..messages import show_error
from .lifetime import is_open

_POLL_MS = 5
_UNNOTICED_S = 0.2


class Job:
    """One call in a thread of its own. It touches nothing of Qt, so windows may close under it."""

    def __init__(self, title: str, work: Callable[[Progress], Any], quiet: bool, lasting: bool) -> None:
        self.title = title
        self.quiet, self.lasting = quiet, lasting
        self.fraction = 0.0
        self.cancelled = False
        self.outcome: Future[Any] = Future()
        threading.Thread(target=self._run, args=(work,), name=f"napari-atrial: {title}").start()

    def cancel(self) -> None:
        """Stop at the next report of progress. Whatever it has made by then is dropped."""
        self.cancelled = not self.lasting

    def awaited(self, progress: Progress) -> Any:
        """Its result, as the work of another job, with which it is cancelled."""
        try:
            while not wait([self.outcome], _POLL_MS / 1000).done:
                progress(self.fraction)
        except Cancelled:
            self.cancel()
            raise
        return self.outcome.result()

    def _report(self, fraction: float) -> None:
        if self.cancelled or not (self.lasting or threading.main_thread().is_alive()):
            raise Cancelled
        self.fraction = fraction

    def _run(self, work: Callable[[Progress], Any]) -> None:
        try:
            self.outcome.set_result(work(self._report))
        except Exception as error:
            self.outcome.set_exception(error)


def after(seconds: float, work: Callable[[Progress], Any]) -> Callable[[Progress], Any]:
    """The work, put off so that the canvas is painted first. It can be cancelled while it waits."""

    def later(progress: Progress) -> Any:
        for _ in range(round(seconds * 1000 / _POLL_MS)):
            sleep(_POLL_MS / 1000)
            progress(0)
        return work(progress)

    return later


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
        self._busy_since = 0.0
        self._handing_over = False

    @property
    def running(self) -> list[Job]:
        return [job for job in self._running if not job.cancelled and not job.quiet]

    @property
    def noticeable(self) -> bool:
        """Whether the work has gone on long enough to need a sign. One that only flickered would slow it."""
        return bool(self.running) and monotonic() - self._busy_since > _UNNOTICED_S

    def start(
        self,
        title: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object] | None = None,
        failed: Callable[[str], None] | None = None,
        *,
        quiet: bool = False,
        lasting: bool = False,
        owner: Any = None,
    ) -> Job:
        """Run `work`, then call `done` with its result or `failed` with the reason ("" if cancelled).

        With no `failed`, the reason is shown as a notification. A `quiet` job is housekeeping, which
        nobody waits for and Cancel does not stop. A `lasting` one saves work, and nothing stops it.
        An `owner` has one job at a time, so its last is dropped. If it is a widget that has closed by
        the end, it is not called back.
        """
        if owner is not None:
            self.drop(owner)
        if not self.running and not self._handing_over:
            self._busy_since = monotonic()
        job = Job(title, work, quiet, lasting)
        self._running[job] = _Callbacks(done, failed, owner)
        self._timer.start()
        return job

    def drop(self, owner: object) -> None:
        """Cancel an owner's job, if it has one, and do not call it back."""
        if job := self.of(owner):
            job.cancel()
            del self._running[job]

    def of(self, owner: object) -> Job | None:
        return next((job for job, callbacks in self._running.items() if callbacks.owner is owner), None)

    def cancel(self) -> None:
        for job in self.running:
            job.cancel()

    def abandon(self) -> None:
        """Cancel everything that can be, and call nobody back for it."""
        for job in [job for job in self._running if not job.lasting]:
            job.cancel()
            del self._running[job]
        if not self._running:
            self._timer.stop()

    def finish_saving(self) -> None:
        """Wait for the lasting jobs, and hand their results over."""
        wait([job.outcome for job in self._running if job.lasting])
        self._poll()

    def close(self) -> None:
        """As `abandon`, when the window has gone. What is being saved still is."""
        self.abandon()
        self._running.clear()
        self._timer.stop()

    def _poll(self) -> None:
        for job in [job for job in self._running if job.outcome.done()]:
            callbacks, self._shown = self._running.pop(job, None), None
            if callbacks and is_open(callbacks.owner):
                self._handing_over = True  # a job that this one starts is more of the same work
                try:
                    self._finish(job, callbacks.done, callbacks.failed)
                finally:
                    self._handing_over = False
        if not self._running:
            self._timer.stop()
        state = [(job.title, round(job.fraction, 2)) for job in self.running if self.noticeable]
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
            show_error(reason)
        if error and not expected:
            raise error  # a fault of the program, whose traceback is worth having
