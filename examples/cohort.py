"""Analyse a folder of records. Run it again, and the finished ones are not redone."""

from pathlib import Path

import pandas as pd

import napari_atrial as na

if __name__ == "__main__":
    folder = Path("records")
    if not folder.exists():
        for seed, rhythm in enumerate(["fibrillation", "flutter", "sinus"] * 2):
            na.write_signal(na.simulate(rhythm=rhythm, seed=seed).ecg, folder / f"{seed}-{rhythm}.hea")

    na.analyze_cohort([folder], "results")  # jobs=2 uses two processes
    print(pd.read_csv("results/summary.csv")[["record", "rhythm", "ventricular_rate_bpm", "atrial_rate_bpm"]])
