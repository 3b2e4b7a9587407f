"""Open a paroxysmal AF in napari, already analysed. Click the strip at the bottom to go to an episode."""

import napari

import napari_atrial as na

ecg = na.simulate(rhythm="paroxysmal", duration_s=120, ectopic_percent=3).ecg
viewer = na.view(na.analyze(ecg))

if __name__ == "__main__":
    napari.run()
