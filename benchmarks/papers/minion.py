"""Our L-SHADE, jSO and L-SRTDE beside minionpy's compiled ones, as shares of the BBOB targets.

minionpy redraws a coordinate that leaves the box and evaluates whole generations, so ours are
also run that way.
"""

from __future__ import annotations

from argparse import Namespace

from askde import get_algorithm
from benchmarks.bbob import run
from benchmarks.papers.tables import header, row

EVALUATIONS_PER_VARIABLE = 2000
#: The instances of each function, by the number of variables.
INSTANCES = {5: range(1, 6), 20: range(1, 3)}


def main(options: Namespace) -> None:
    header("algorithm", "variables", "askde", "under minionpy's rules", "minionpy")
    for name in ("lshade", "jso", "lsrtde"):
        alike = get_algorithm(name, repair="redraw", replacement="generational")
        for dimension, instances in INSTANCES.items():
            budget = EVALUATIONS_PER_VARIABLE * dimension
            shares = (
                run(solver, dimension=dimension, budget=budget, instances=instances).share()
                for solver in (name, alike, f"minionpy-{name}")
            )
            row(f"`{name}`", dimension, *(f"{share:.3f}" for share in shares))
