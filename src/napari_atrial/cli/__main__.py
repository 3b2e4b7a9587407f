"""`python -m napari_atrial.cli`, for where the command is not on the path."""

import sys

from .command import main

if __name__ == "__main__":
    sys.exit(main())
