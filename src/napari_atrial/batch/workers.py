"""Running jobs in this process, or on Dask: in several processes on this machine, or on a cluster.

Each way calls `done` once for each job, in the caller's thread, with the job and its outcome.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any

from ..model import AtrialError, AtrialWarning, ParameterError, Progress
from .record import Job, Outcome, explained, process

Done = Callable[[Job, Outcome], None]

_DIED = "The worker died on this record, perhaps for lack of memory."
_CONNECT_S = 20
_SUBMITTED = 1000
"""The most jobs that a cluster holds at a time, so that the scheduler's memory has a bound too."""


def run_here(jobs: Sequence[Job], done: Done, progress: Progress) -> None:
    """`progress` is called with the fraction done of the job at hand."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AtrialWarning)  # Each goes in its record's row.
        for job in jobs:
            done(job, process(job, progress))


def run_in_processes(jobs: Sequence[Job], done: Done, processes: int) -> None:
    """The death of one process ends them all, so the jobs that were running are then tried one by one."""
    import dask.multiprocessing

    left = {str(job.source): job for job in jobs}
    running: set[str] = set()

    def finished(key: str, outcome: Outcome, *state: Any) -> None:
        running.remove(key)
        done(left.pop(key), outcome)

    while left:
        graph = {key: (partial(process, job),) for key, job in left.items()}
        callbacks = [(None, None, lambda key, *state: running.add(key), finished, None)]
        with _pool(min(processes, len(left))) as pool, suppress(BrokenProcessPool):
            dask.multiprocessing.get(graph, list(graph), pool=pool, chunksize=1, callbacks=callbacks)
        suspects = [left.pop(running.pop()) for _ in range(len(running))]
        if processes > 1:
            run_in_processes(suspects, done, 1)
        elif suspects:
            done(suspects[0], Outcome(_DIED))


def _as_completed(executor: Executor, jobs: Iterable[Job], most: int) -> Iterator[tuple[Job, Future]]:
    """Submit the jobs in order, at `most` so many at a time, and give each one when it has ended."""
    waiting = iter(jobs)
    running = {executor.submit(process, job): job for job in islice(waiting, most)}
    while running:
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future
        running |= {executor.submit(process, job): job for job in islice(waiting, most - len(running))}


@contextmanager
def _pool(processes: int) -> Iterator[ProcessPoolExecutor]:
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(processes, context, _start_worker, (lifeline,))
    try:
        try:
            for started in [pool.submit(int) for _ in range(processes)]:
                started.result()
        except BrokenProcessPool:
            raise AtrialError(
                'The workers could not start: in a script, call this under `if __name__ == "__main__":`.'
            ) from None
        yield pool
        pool.shutdown()
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _start_worker(lifeline: Any) -> None:
    """A worker ends when its parent lets go of the lifeline, by choice or by being killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore", AtrialWarning)


def run_on_cluster(jobs: Sequence[Job], done: Done, address: str) -> None:
    """The scheduler gives a dead worker's jobs to another, which starts them afresh."""
    try:
        import distributed
    except ImportError:
        raise ParameterError("A cluster needs dask.distributed: run pip install distributed.") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ParameterError(f"No Dask scheduler answers at {address}.") from error
    with client:
        for job, future in _as_completed(client.get_executor(pure=False), jobs, _SUBMITTED):
            if future.cancelled():
                raise AtrialError(f"The scheduler at {address} was lost: run this again to go on.")
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = Outcome(_DIED)
            except Exception as error:
                outcome = Outcome(explained(error))
            done(job, outcome)
