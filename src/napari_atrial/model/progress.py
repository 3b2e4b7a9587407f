"""Reporting how far a job has got."""

from collections.abc import Callable, Sequence

Progress = Callable[[float], None]
"""Called with the fraction done. It stops the work by raising `Cancelled`."""


def split_progress(progress: Progress | None, weights: Sequence[float]) -> list[Progress]:
    """A callback for each of several jobs that are done in turn, and that together make `progress`."""

    def part(index: int) -> Progress:
        if progress is None:
            return lambda fraction: None
        return lambda fraction: progress((sum(weights[:index]) + fraction * weights[index]) / sum(weights))

    return [part(index) for index in range(len(weights))]
