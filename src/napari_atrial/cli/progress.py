"""The progress bar."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from ..model import Progress

_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed}, {remaining} to go"
_STEPS = 10_000
_LOG_INTERVAL_S = 30


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A callback that draws a bar on the standard error. In a log file, it is redrawn seldom."""
    with tqdm(total=_STEPS, bar_format=_FORMAT, smoothing=0.05, miniters=0, delay=0.5) as bar:

        def advance(fraction: float) -> None:
            if bar.update(round(fraction * _STEPS) - bar.n) and not sys.stderr.isatty():
                bar.mininterval = bar.maxinterval = _LOG_INTERVAL_S

        yield advance
