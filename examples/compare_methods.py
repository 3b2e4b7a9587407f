"""Rank the cancellation methods on a simulated AF with ectopic beats, whose atrial signal is known."""

import napari_atrial as na

truth = na.simulate(rhythm="fibrillation", duration_s=30, ectopic_percent=10, seed=1)
results = na.compare_methods(truth.ecg, lead="V1", truth=truth.atrial)

print("method  correlation  residue")
for result in sorted(results, key=lambda result: -(result.correlation or 0)):
    print(f"{result.method:7}", result.error or f"{result.correlation:11.3f} {result.residue:8.2f}")
