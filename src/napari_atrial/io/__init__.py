"""Reading and writing files. Each format's own library is imported on first use."""

from .formats import SUFFIXES
from .reader import find_records, from_array, read, read_physionet, recognises
from .units import UNITS

__all__ = ["SUFFIXES", "UNITS", "find_records", "from_array", "read", "read_physionet", "recognises"]
