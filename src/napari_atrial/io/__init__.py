"""Reading and writing files, one module for each format."""

from pathlib import Path

from ..model import Recording


def read(path: str | Path) -> Recording:
    import wfdb

    record = wfdb.rdrecord(str(Path(path).with_suffix("")))
    spelt = {"avr": "aVR", "avl": "aVL", "avf": "aVF", "mlii": "II"}
    names = [spelt.get(name.lower(), name.upper()) for name in record.sig_name]
    names = [f"{name} {i + 1}" if names.count(name) > 1 else name for i, name in enumerate(names)]
    return Recording(record.p_signal, record.fs, names, name=Path(path).stem)
