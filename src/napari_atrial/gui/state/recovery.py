"""Edits are written to disk as they are made, and offered back if they were never saved."""

from __future__ import annotations

import hashlib
import os
import shutil
import uuid
from pathlib import Path

import numpy as np
import platformdirs

from ...model import Recording
from ...storage import load_corrections, load_settings, save_corrections, save_settings
from ..messages import reporting
from .document import Document

_CORRECTIONS, _SETTINGS = "corrections.json", "settings.json"


class Recovery:
    """One document's unsaved edits. `offered` is a folder that an earlier one left, if any.

    Each document writes to a folder of its own, so that new edits never overwrite those on offer.
    """

    def __init__(self, document: Document) -> None:
        self._document = document
        home = Path(
            os.environ.get("NAPARI_ATRIAL_HOME") or platformdirs.user_data_dir("napari-atrial", False)
        )
        self._shelf = home / "unsaved" / _fingerprint(document.ecg)
        self._folder = self._shelf / uuid.uuid4().hex
        self.offered = self._newest()
        document.edited.connect(self._write)

    def restore(self) -> list[str]:
        """Put the edits on offer back, and name the kinds of mark that they touch."""
        assert self.offered is not None
        corrections = load_corrections(self.offered / _CORRECTIONS)
        self._document.configure(load_settings(self.offered / _SETTINGS))
        for changes in corrections.values():
            self._document.correct(changes)
        self.decline()
        return list(corrections)

    def decline(self) -> None:
        if self.offered:
            shutil.rmtree(self.offered, ignore_errors=True)
        self.offered = None
        self._document.changed.emit()

    def forget(self) -> None:
        """The edits are safe elsewhere."""
        shutil.rmtree(self._folder, ignore_errors=True)

    def _newest(self) -> Path | None:
        files = self._shelf.glob(f"*/{_CORRECTIONS}")
        newest = max(files, key=lambda file: file.stat().st_mtime, default=None)
        return newest and newest.parent

    def _write(self) -> None:
        analysis = self._document.analysis
        if not analysis.corrections:
            self.forget()
            return
        with reporting():
            self._folder.mkdir(parents=True, exist_ok=True)
            save_settings(analysis.settings, self._folder / _SETTINGS)
            save_corrections(analysis.corrections, self._folder / _CORRECTIONS)


def _fingerprint(ecg: Recording) -> str:
    """Names a recording by its content, so that its edits are found wherever its file has gone."""
    middle = len(ecg) // 2
    digest = hashlib.sha256(repr((ecg.signal.shape, ecg.fs)).encode())
    for part in (ecg.signal[:2000], ecg.signal[middle : middle + 2000]):
        digest.update(np.nan_to_num(part).astype("<f4").tobytes())
    return digest.hexdigest()[:24]
