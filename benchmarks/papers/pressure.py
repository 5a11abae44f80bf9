"""Rank-based DE against Table 1 of Sutton, Lunacek and Whitley (2007).

As there: CEC 2005 F9 (Rastrigin) and F10 (the same, rotated) in 30 variables, 30 members,
F = CR = 0.9, 100,000 evaluations and 25 runs. The contest's shift and matrix come from the package
optproblems. The paper does not say what happens at the bounds, and it matters, so two repairs are
run.
"""

from __future__ import annotations

import numpy as np
from optproblems.cec2005 import F10

import askde
from benchmarks.papers.tables import header, row

DIMENSION, RUNS = 30, 25
REPAIRS = ("reflect", "redraw")
SHIFT = np.array(F10.offsets[:DIMENSION])
MATRICES = {"F9": np.eye(DIMENSION), "F10": F10.matrix30D}
#: The median error for each pressure; 1 is classic DE.
PUBLISHED = {1.0: {"F9": 42.2, "F10": 229.1}, 3.0: {"F9": 60.7, "F10": 65.7}}


def solve(matrix: np.ndarray, pressure: float, repair: str, seed: int) -> tuple[float, float]:
    """Return the final error, and the dispersion after a tenth of the run."""
    donors = {"pressure": pressure} if pressure > 1 else {"donors": "uniform"}
    algorithm = askde.get_algorithm("rank-de", repair=repair, restart=False, **donors)
    optimizer = askde.Optimizer([(-5, 5)] * DIMENSION, algorithm, budget=100_000, seed=seed)
    dispersion = None
    while not optimizer.done:
        batch = optimizer.ask_batch()
        z = (batch.x - SHIFT) @ matrix
        optimizer.tell_batch(batch, (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1))
        if dispersion is None and optimizer.evaluations >= 10_000:
            dispersion = optimizer.diagnostics["dispersion"]
    return optimizer.best.value, dispersion


def main() -> None:
    header("pressure", "function", "published", *REPAIRS, "dispersion at 10,000 (redraw)")
    for pressure, medians in PUBLISHED.items():
        for function, published in medians.items():
            cells = []
            for repair in REPAIRS:
                results = [solve(MATRICES[function], pressure, repair, s) for s in range(RUNS)]
                error, dispersion = np.median(results, axis=0)
                cells.append(f"{error:.1f} ({error / published - 1:+.0%})")
            row(f"{pressure:g}", function, published, *cells, f"{dispersion:.2f}")
