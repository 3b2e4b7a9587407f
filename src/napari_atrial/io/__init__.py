"""Reading and writing files. Each format's own library is imported on first use."""

from .export import read_trend, write_signal, write_trend
from .folders import find_records
from .formats import SUFFIXES
from .marks import read_marks, write_marks
from .reader import from_array, read, read_physionet
from .recognition import main_file, recognises

__all__ = [
    "SUFFIXES",
    "find_records",
    "from_array",
    "main_file",
    "read",
    "read_marks",
    "read_physionet",
    "read_trend",
    "recognises",
    "write_marks",
    "write_signal",
    "write_trend",
]
