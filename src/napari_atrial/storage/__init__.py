"""Saving and loading analyses, settings and corrections. docs/saved-files.md describes the formats."""

from .analysis import SUFFIX, load_analysis, save_analysis
from .corrections import load_corrections, save_corrections
from .settings import load_settings, save_settings
from .sources import SourceError

__all__ = [
    "SUFFIX",
    "SourceError",
    "load_analysis",
    "load_corrections",
    "load_settings",
    "save_analysis",
    "save_corrections",
    "save_settings",
]
