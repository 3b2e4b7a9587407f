"""See and measure what the atria do in an ECG. For research, not diagnosis.

The names listed here are the public interface. Each is imported on first use, so that importing
the package costs next to nothing.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

_MODULES = {
    "model": "AtrialError AtrialWarning Beats Cancelled Corrections Episodes Recording Waves __version__",
    "io": "read",
    "simulation": "simulate",
    "pipeline.settings": "Settings",
    "pipeline.analysis": "Analysis",
    "pipeline.api": "analyze cancel detect_waves filter_ecg find_beats time_frequency track_frequency",
    "pipeline.compare": "compare_methods",
    "pipeline.script": "as_python",
    "storage": "load_analysis load_settings save_analysis save_settings",
    "report": "save_figure write_report",
    "batch": "analyze_cohort",
}
_MODULE_OF = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
