"""JADE, its three ablations and DE-F-AUC against Tables 1 and 2 of Pošík and Klemš (2012).

As there: instances 1-15, a budget of 50,000 a variable, and the expected evaluations to come
within 1e-7 of the optimum. The tables give them as multiples of the best of BBOB 2009.
"""

from __future__ import annotations

import askde
from benchmarks.bbob import run
from benchmarks.papers.tables import beside, header, row

REFERENCE = {
    5: {1: 12, 2: 94, 3: 1654, 6: 1332, 8: 422, 10: 880, 13: 2255, 14: 476},
    20: {1: 43, 2: 393, 3: 7651, 6: 8409, 8: 4484, 13: 30201, 14: 15661},
}
PUBLISHED = {
    ("JADEctpb", 5): {1: 154, 2: 31, 3: 3.4, 6: 3.7, 8: 14, 13: 2.6, 14: 8.2},
    ("JADEctpb", 20): {1: 437, 2: 71, 3: 11, 6: 7.4, 8: 18},
    ("JADEb", 5): {1: 104, 2: 22, 8: 14},
    ("JADEb", 20): {1: 346, 2: 57},
    ("DEctpb", 5): {1: 183, 2: 35, 6: 5.8},
    ("DEctpb", 20): {1: 803},
    ("DEb", 5): {1: 164, 2: 31, 6: 6.7},
    ("DEb", 20): {1: 717},
    ("de-f-auc", 5): {1: 266, 2: 50, 6: 5.4, 8: 14, 10: 5.3, 13: 3.1, 14: 8.2},
    ("de-f-auc", 20): {1: 763, 2: 123, 13: 2.5, 14: 2.8},
}


def main() -> None:
    header("algorithm", "variables", *(f"f{function}" for function in REFERENCE[5]))
    for (name, dimension), multiples in PUBLISHED.items():
        cells = dict.fromkeys(REFERENCE[5], "")
        for function, multiple in multiples.items():
            runs = run(
                askde.get_algorithm(name),
                dimension=dimension,
                budget=50_000 * dimension,
                functions=[function],
                instances=range(1, 16),
                last_target=1e-7,
            )
            cells[function] = beside(runs, multiple * REFERENCE[dimension][function])
        row(f"`{name}`", dimension, *cells.values())
