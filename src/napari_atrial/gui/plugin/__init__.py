"""What napari.yaml points to. Each module imports the rest only when it is called."""
