"""Find the P waves of a complete AV block, many of which lie inside a QRS or a T wave."""

import napari_atrial as na

truth = na.simulate(rhythm="block", seed=2)

# The wave that lies furthest from any beat stands in for the one that a person would mark.
clearest = abs(truth.waves.time[:, None] - truth.beats.time - 0.15).min(axis=1)[1:-1].argmax() + 1
seed = (truth.waves.onset[clearest] / truth.ecg.fs, truth.waves.offset[clearest] / truth.ecg.fs)

for name, waves in {
    "no mark": na.detect_waves(truth.ecg),
    "one mark": na.detect_waves(truth.ecg, seed=seed),
    "one mark, linear combiner": na.detect_waves(truth.ecg, "combiner", seed=seed),
}.items():
    agreement = na.match_marks(truth.waves, waves)
    print(f"{name}: found {len(agreement.hits)} of {len(truth.waves)}, and {len(agreement.false)} false")
