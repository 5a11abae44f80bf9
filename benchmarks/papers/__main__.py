"""Reproduce the papers' tables and findings, as Markdown.

    python -m benchmarks.papers [SECTION ...] [--cap EVALUATIONS] [--pictures FOLDER]

With no section, all are run. Every run is seeded, so one machine always prints the same figures.
The long sections keep finished runs in benchmarks/.cache and go on from there; empty it after
changing an algorithm.
"""

from __future__ import annotations

import argparse
import importlib
import os
from pathlib import Path

SECTIONS = {
    "ert": "The tables of Pošík and Klemš (2012) and of Boks (2019)",
    "ranking": "The ranking of the 128 codes (Boks 2019)",
    "pressure": "Selective pressure (Sutton, Lunacek and Whitley 2007)",
    "rotation": "Black-box DE under rotation (Vodopija, Tušar and Filipič 2018)",
    "strategies": "Evolution strategies (the moDE thesis)",
    "findings": "The papers' findings over all of BBOB",
    "minion": "L-SHADE, jSO and L-SRTDE beside minionpy",
    "gde3": "GDE3 beside pymoo",
    "bounds": "An optimum on a bound",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument(
        "--cap", type=float, default=4e6, help="the most evaluations for a row of a table, or inf"
    )
    parser.add_argument("--pictures", type=Path, default=Path("benchmarks/.cache/pictures"))
    options = parser.parse_args()
    sections = options.sections or list(SECTIONS)
    if wrong := [section for section in sections if section not in SECTIONS]:
        parser.error(f"unknown section {wrong[0]!r}; choose from {', '.join(SECTIONS)}")
    # Before NumPy loads: the matrices are small, and threads would only change their last bits.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for section in sections:
        print(f"\n## {SECTIONS[section]}\n", flush=True)
        importlib.import_module(f"benchmarks.papers.{section}").main(options)


if __name__ == "__main__":
    main()
