"""QRST cancellation as inference in a Gaussian model."""

from .method import bayes

__all__ = ["bayes"]
