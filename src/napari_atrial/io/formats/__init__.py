"""The formats that can be read. To add one, write a module with a `FORMAT` and list it here."""

from . import (
    bard,
    cardiolab,
    dicom,
    edf,
    hl7,
    ishne,
    matlab,
    muse,
    npy,
    opensignals,
    philips,
    signal_csv,
    table,
    wfdb,
)

_BINARY = (wfdb, edf, ishne, dicom, matlab, npy)
_TEXT = (muse, hl7, philips, bard, cardiolab, opensignals, signal_csv, table)

FORMATS = tuple(module.FORMAT for module in (*_BINARY, *_TEXT))
"""In the order in which they are tried, so the least particular comes last."""

SUFFIXES = tuple(dict.fromkeys(suffix for found in FORMATS for suffix in found.suffixes))
