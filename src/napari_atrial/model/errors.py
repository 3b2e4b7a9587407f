"""What can go wrong. Each message is one sentence that names the cause, fit to show to a user."""

from __future__ import annotations

import numpy as np


class AtrialError(ValueError):
    """The base of every error that input, rather than a fault of the program, can cause."""


class ParameterError(AtrialError):
    """An argument is unknown, of the wrong type or out of range."""


class SignalError(AtrialError):
    """The signal cannot support the answer: it is too short, or has too few beats or leads."""


class ReadError(AtrialError):
    """A file is missing, damaged or of an unknown format."""


class WriteError(AtrialError):
    """A result cannot be written where, or in the format that, it was asked for."""


class MissingInformationError(ReadError):
    """A file does not say something that must not be guessed.

    Parameters
    ----------
    message : str
        What is missing, and how to give it.
    needs : tuple of str
        The arguments of `read` to pass: "fs", "units" or "exam". It is also an attribute.
    preview : ndarray, shape (time, lead), optional
        The first samples as stored, for showing to whoever is asked. It is also an attribute.
    """

    def __init__(self, message: str, needs: tuple[str, ...] = (), preview: np.ndarray | None = None) -> None:
        super().__init__(message)
        self.needs = needs
        self.preview = preview


class Cancelled(Exception):
    """Raised by a progress callback to stop the work."""


class AtrialWarning(UserWarning):
    """A result was produced, with a reason to doubt it."""
