"""The evolution strategies against the moDE thesis.

The thesis shows its comparison only as plots, so it is the order of the algorithms that is checked.
DR2 is also set beside an independent implementation, on two quadratic functions.
"""

from __future__ import annotations

from argparse import Namespace

import numpy as np

import askde
from benchmarks.bbob import run

NAMES = ("cholesky-cma", "active-cma", "dr2", "one-plus-one", "es", "jade")
#: Variables, and the instances of each function.
SETTINGS = ((5, (1, 2)), (40, (1,)))
EVALUATIONS_PER_VARIABLE = 1000
#: The condition number, and the evaluations that five runs of the other implementation needed.
DR2_FIGURES = {"sphere": (1.0, "1,430-1,590"), "ellipsoid": (1e6, "2,760-3,540")}


def dr2_evaluations(condition: float, seed: int) -> int:
    """Count the evaluations to 1e-10 in 10 variables, from all ones with a step size of 1."""
    weights = condition ** np.linspace(0, 1, 10)
    space = [askde.Real(start=1.0, scale=0.5)] * 10
    algorithm = askde.get_algorithm("dr2", step_size=1.0, restart=False)
    optimizer = askde.Optimizer(space, algorithm, budget=100_000, seed=seed, target=1e-10)
    while not optimizer.done:
        batch = optimizer.ask_batch()
        optimizer.tell_batch(batch, batch.x**2 @ weights)
    return optimizer.evaluations


def main(options: Namespace) -> None:
    print("| `dr2` on | median of 15 runs | range | reference |\n|---|---|---|---|")
    for name, (condition, reference) in DR2_FIGURES.items():
        counts = sorted(dr2_evaluations(condition, seed) for seed in range(15))
        print(f"| {name} | {counts[7]:,} | {counts[0]:,}-{counts[-1]:,} | {reference} |")

    print("\n| variables | " + " | ".join(f"`{name}`" for name in NAMES) + " |")
    print("|---" * (1 + len(NAMES)) + "|")
    for dimension, instances in SETTINGS:
        budget = EVALUATIONS_PER_VARIABLE * dimension
        results = [run(n, dimension=dimension, budget=budget, instances=instances) for n in NAMES]
        shares = " | ".join(f"{runs.share():.2f}" for runs in results)
        print(f"| {dimension} | {shares} |", flush=True)
