"""Everything that needs Qt or napari."""
