"""The plain records that every other part passes around."""

from .annotations import Annotations
from .classes import BeatClasses
from .conduction import Conduction
from .corrections import Corrections
from .doubts import Doubt, has_doubt
from .errors import (
    AtrialError,
    AtrialWarning,
    Cancelled,
    MissingInformationError,
    ParameterError,
    ReadError,
    SignalError,
    WriteError,
)
from .history import Applied, Source
from .markers import Markers
from .marks import Beats, Episodes, Marks
from .measure import Measure, Value
from .parameters import Option, Parameter, checked_options, options_of
from .progress import Progress
from .recording import LEADS_BY_ATRIAL_CONTENT, STANDARD_LEADS, Recording
from .signal import LazySignal, Signal
from .spectra import TimeFrequency, Trend
from .version import __version__
from .waves import SLOWEST_FLUTTER_BPM, Example, Waves

MARK_TYPES: dict[str, type[Marks]] = {table.KIND: table for table in (Beats, Waves, Episodes)}
"""The tables that are drawn, edited and exported as marks on the trace."""
TABLE_TYPES: dict[str, type[Marks]] = MARK_TYPES | {
    t.KIND: t for t in (BeatClasses, Conduction, Markers, Annotations)
}
"""Every kind of table that a person can correct."""

__all__ = [
    "LEADS_BY_ATRIAL_CONTENT",
    "MARK_TYPES",
    "SLOWEST_FLUTTER_BPM",
    "STANDARD_LEADS",
    "TABLE_TYPES",
    "Annotations",
    "Applied",
    "AtrialError",
    "AtrialWarning",
    "BeatClasses",
    "Beats",
    "Cancelled",
    "Conduction",
    "Corrections",
    "Doubt",
    "Episodes",
    "Example",
    "LazySignal",
    "Markers",
    "Marks",
    "Measure",
    "MissingInformationError",
    "Option",
    "Parameter",
    "ParameterError",
    "Progress",
    "ReadError",
    "Recording",
    "Signal",
    "SignalError",
    "Source",
    "TimeFrequency",
    "Trend",
    "Value",
    "Waves",
    "WriteError",
    "__version__",
    "checked_options",
    "has_doubt",
    "options_of",
]
