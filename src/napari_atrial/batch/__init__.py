"""Many records at once: a folder of results for each, and tables of them all.

One rule keeps work safe. A person's work is a file of its own, which no run changes. All else is made from
the recording, the recipe and that work, and replaces only what the program is known to have written.
"""

from ..storage.readings import REVIEW_STATES
from .cohort import analyze_cohort
from .review import Entry, Reader, is_cohort, list_records, load_reading, save_corrected, save_reading

__all__ = [
    "REVIEW_STATES",
    "Entry",
    "Reader",
    "analyze_cohort",
    "is_cohort",
    "list_records",
    "load_reading",
    "save_corrected",
    "save_reading",
]
