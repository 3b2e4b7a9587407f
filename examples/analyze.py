"""Analyse one ECG with no window, and write a report.

python examples/analyze.py [FILE]
"""

import sys

import napari_atrial as na

ecg = na.read(sys.argv[1]) if len(sys.argv) > 1 else na.simulate(rhythm="fibrillation").ecg
analysis = na.analyze(ecg)

for name, value in analysis.summary.items():
    if value is not None:
        print(f"{name:28} {value:.4g}" if isinstance(value, float) else f"{name:28} {value}")

na.write_signal(analysis.atrial, "atrial.csv")
na.write_report(analysis, "report.html")
print("Wrote atrial.csv and report.html.")
