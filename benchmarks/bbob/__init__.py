"""One harness for askde and its peers on the BBOB functions (Hansen et al. 2009).

>>> runs = run("jade", functions=[1, 2], dimension=5, budget=10_000)
>>> runs.share(), runs.share(500), runs.select(1).ert(1e-7)  # doctest: +SKIP

A solver is a name, an askde configuration, or any function ``solver(problem, budget, seed)``.
The function evaluates ``problem(points)`` or ``problem.one(point)`` until that raises `Finished`.
To add noise or failures, pass a solver a `Distorted` problem: the true values are still scored.
"""

from benchmarks.bbob.coco import post_process, write_coco
from benchmarks.bbob.experiment import run
from benchmarks.bbob.measures import Runs
from benchmarks.bbob.plots import plot_ecdf
from benchmarks.bbob.problem import TARGETS, Distorted, Finished, Problem, Run
from benchmarks.bbob.solvers import PEERS, Solver, as_solver, askde_solver

__all__ = [
    "PEERS",
    "TARGETS",
    "Distorted",
    "Finished",
    "Problem",
    "Run",
    "Runs",
    "Solver",
    "as_solver",
    "askde_solver",
    "plot_ecdf",
    "post_process",
    "run",
    "write_coco",
]
