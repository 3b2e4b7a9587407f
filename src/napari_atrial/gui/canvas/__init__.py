"""Drawing open recordings as napari layers, and the mouse and keys that act on them."""
