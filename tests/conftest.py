import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings. Where ATRIAL_DATA names it, a missing record is a failure."""
    if "ATRIAL_DATA" in os.environ:
        return Path(os.environ["ATRIAL_DATA"]).resolve()
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("no real recordings: set ATRIAL_DATA to their folder")
    return folder
