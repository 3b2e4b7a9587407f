"""One voice for whatever goes wrong while a file is read."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..model import AtrialError, Cancelled, ReadError


@contextmanager
def reading(called: str, kind: str) -> Iterator[None]:
    """Turn any failure into a `ReadError` that names the file, `called`, and the cause.

    Parsers and libraries fail in many ways on damaged input. Their own messages are not passed on,
    since they may quote a part of the file that names the patient.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except (AtrialError, Cancelled) as error:
        if type(error) is not ReadError:
            raise
        raise ReadError(f"Cannot read {called}: {str(error).rstrip('.')}.") from None
    except MemoryError:
        raise ReadError(f"Cannot read {called}: there is not enough memory to hold it.") from None
    except Warning:
        raise
    except Exception as error:
        refused = isinstance(error, OSError) and error.filename and error.strerror
        cause = refused.lower() if refused else f"it is damaged, or is not {kind} ({type(error).__name__})"
        raise ReadError(f"Cannot read {called}: {cause}.") from None
