"""Repeat each paper's main experiment, and print the tables of docs/reproduction.md.

python benchmarks/papers.py --data DIR [--figures DIR] [PAPER ...]
"""

import argparse
import warnings
from pathlib import Path

from reproduction import alcaraz, dai, kodituwakku, perlman, stridh

import napari_atrial as na

PAPERS = {"kodituwakku": kodituwakku, "alcaraz": alcaraz, "dai": dai, "stridh": stridh, "perlman": perlman}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="the folder of real recordings")
    parser.add_argument("--figures", type=Path, help="a folder to draw the figures in")
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"{', '.join(PAPERS)} (default: all)")
    arguments = parser.parse_args()
    if unknown := set(arguments.papers) - set(PAPERS):
        parser.error(f"there is no paper {min(unknown)!r}: choose from {', '.join(PAPERS)}")
    if not arguments.data.is_dir():
        parser.error(f"there is no folder {arguments.data}")
    warnings.simplefilter("ignore", na.AtrialWarning)
    for name in arguments.papers or PAPERS:
        print(f"## {name.capitalize()}\n")
        PAPERS[name].run(arguments.data)
    if arguments.figures:
        arguments.figures.mkdir(parents=True, exist_ok=True)
        kodituwakku.draw(arguments.figures / "reproduction-bessel.png")


if __name__ == "__main__":
    main()
