name: napari-atrial
display_name: Atrial
