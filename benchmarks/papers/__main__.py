"""Reproduce the papers' tables and findings, as Markdown.

    python -m benchmarks.papers [SECTION ...]

With no section, all are run. Every run is seeded, so one machine always prints the same figures.
"""

from __future__ import annotations

import argparse
import importlib
import os

SECTIONS = {
    "jade": "JADE, its ablations and DE-F-AUC (Pošík and Klemš 2012)",
    "modular": "Modular DE (Boks 2019)",
    "swarms": "Modular swarms (Boks 2019)",
    "pressure": "Selective pressure (Sutton, Lunacek and Whitley 2007)",
    "rotation": "Black-box DE under rotation (Vodopija, Tušar and Filipič 2018)",
    "strategies": "Evolution strategies (the moDE thesis)",
    "findings": "The papers' findings over all of BBOB",
    "minion": "L-SHADE and jSO beside minionpy",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    sections = parser.parse_args().sections or list(SECTIONS)
    if wrong := [section for section in sections if section not in SECTIONS]:
        parser.error(f"unknown section {wrong[0]!r}; choose from {', '.join(SECTIONS)}")
    # Before NumPy loads: the matrices are small, and threads would only change their last bits.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for section in sections:
        print(f"\n## {SECTIONS[section]}\n", flush=True)
        importlib.import_module(f"benchmarks.papers.{section}").main()


if __name__ == "__main__":
    main()
