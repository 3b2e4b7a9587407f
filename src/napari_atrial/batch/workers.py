"""Running jobs in this process, in several on this machine, or on a Dask cluster.

Each way calls `done` once for each job, in the caller's thread, with the job's index and outcome.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any

from ..model import AtrialError, AtrialWarning, ParameterError, Progress
from .record import Job, Outcome, explained, process

Done = Callable[[int, Outcome], None]

_DIED = "The worker died on this record, perhaps for lack of memory."
_CONNECT_S = 20
_SUBMITTED = 1000
"""The most jobs that a cluster holds at a time, so that the scheduler's memory has a bound too."""


def run_here(jobs: Sequence[Job], done: Done, progress: Progress) -> None:
    """`progress` is called with the fraction done of the job at hand."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AtrialWarning)  # Each goes in its record's row.
        for index, job in enumerate(jobs):
            done(index, process(job, progress))


def run_in_processes(jobs: Sequence[Job], done: Done, processes: int) -> None:
    left = dict(enumerate(jobs))
    while left:
        # The death of one process ends them all, so the jobs that were running are tried one by one.
        suspects = {index: left.pop(index) for index in _compute(left, done, min(processes, len(left)))}
        while suspects:
            for culprit in _compute(suspects, done, 1):
                del suspects[culprit]
                done(culprit, Outcome(_DIED))


def _compute(left: dict[int, Job], done: Done, processes: int) -> set[int]:
    """Run the jobs and take each out of `left`. If a process dies, return those that were running."""
    import dask.multiprocessing
    from dask.callbacks import Callback

    running: set[int] = set()

    def started(key: tuple[str, int], *state: Any) -> None:
        running.add(key[1])

    def finished(key: tuple[str, int], outcome: Outcome, *state: Any) -> None:
        running.remove(key[1])
        del left[key[1]]
        done(key[1], outcome)

    graph = {("record", index): (partial(process, job),) for index, job in left.items()}
    callbacks = [Callback(pretask=started, posttask=finished)._callback]
    with _pool(processes) as pool, suppress(BrokenProcessPool):
        dask.multiprocessing.get(graph, list(graph), pool=pool, chunksize=1, callbacks=callbacks)
    return running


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
        waiting, index_of = enumerate(jobs), {}
        running = distributed.as_completed(loop=client.loop)

        def submit(number: int) -> None:
            for index, job in islice(waiting, number):
                future = client.submit(process, job, pure=False)
                index_of[future.key] = index
                running.add(future)

        submit(_SUBMITTED)
        for future in running:
            if future.cancelled():
                raise AtrialError(f"The scheduler at {address} was lost: run this again to go on.")
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = Outcome(_DIED)
            except Exception as error:
                outcome = Outcome(explained(error))
            done(index_of.pop(future.key), outcome)
            future.release()
            submit(1)
