"""The `napari-atrial` command. Each subcommand imports what it needs only when it is run."""

from .command import main

__all__ = ["main"]
