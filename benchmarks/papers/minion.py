"""Our L-SHADE and jSO beside minionpy's compiled ones, as shares of the BBOB targets reached.

minionpy redraws a coordinate that leaves the box, where the papers take the midpoint, so ours are
run both ways.
"""

from __future__ import annotations

from askde import get_algorithm
from benchmarks.bbob import run
from benchmarks.papers.tables import header, row

EVALUATIONS_PER_VARIABLE = 1000
#: The instances of each function, by the number of variables.
INSTANCES = {5: range(1, 6), 20: range(1, 3)}


def main() -> None:
    header("algorithm", "variables", "askde", 'with `repair="redraw"`', "minionpy")
    for name in ("lshade", "jso"):
        for dimension, instances in INSTANCES.items():
            budget = EVALUATIONS_PER_VARIABLE * dimension
            shares = (
                run(solver, dimension=dimension, budget=budget, instances=instances).share()
                for solver in (name, get_algorithm(name, repair="redraw"), f"minionpy-{name}")
            )
            row(f"`{name}`", dimension, *(f"{share:.3f}" for share in shares))
