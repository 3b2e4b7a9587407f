"""magicgui forms, made from the signatures of the methods."""
