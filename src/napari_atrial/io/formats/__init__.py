"""The formats that can be read. To add one, write a module with a `FORMAT` and list it here."""

from . import wfdb

FORMATS = tuple(module.FORMAT for module in (wfdb,))
"""In the order in which they are tried, so the less particular come last."""

SUFFIXES = tuple(dict.fromkeys(suffix for found in FORMATS for suffix in found.suffixes))
