"""QRST cancellation, one module for each method."""
