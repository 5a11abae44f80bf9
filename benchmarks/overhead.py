"""The optimizer's own time per evaluation, beside the peers' in the same run.

    python -m benchmarks.overhead [--rounds N] [--only NAME ...]

Each entrant minimises a shifted sphere with a population of 100 (if it has one). The time is
processor time less the objective's, the least of several interleaved rounds. The exit status is 1
if a target is missed. A peer that is not installed is reported as missing.
"""

from __future__ import annotations

import argparse
import inspect
import math
import os
import sys
import time
from collections.abc import Callable
from functools import partial

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

import numpy as np  # noqa: E402

import askde  # noqa: E402
from askde._base.kernels import compiled  # noqa: E402
from askde.parts import DifferentialEvolution, ParticleSwarm  # noqa: E402

POPULATION = 100
#: The evaluations of a round, by dimension: few enough that no run has converged.
EVALUATIONS = {20: 10_000, 1000: 10_000}
#: A round of an entrant that can be interrupted ends after this many seconds.
PATIENCE = 0.5


class Sphere:
    """The objective, which keeps count of its evaluations and its time."""

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension
        self.centre = np.random.default_rng(0).uniform(-4, 4, dimension)
        self.bounds = [(-5.0, 5.0)] * dimension
        self.budget = EVALUATIONS[dimension]
        self.buffer = np.empty((0, dimension))
        self.begin()

    def begin(self) -> None:
        """Start the clock, so that setting an optimizer up is left out."""
        self.evaluations, self.seconds, self.began = 0, 0.0, time.process_time()

    def __call__(self, points: np.ndarray) -> np.ndarray:
        began = time.process_time()
        rows = np.atleast_2d(points)
        if len(rows) > len(self.buffer):
            self.buffer = np.empty(rows.shape)
        offsets = np.subtract(rows, self.centre, out=self.buffer[: len(rows)])
        values = np.einsum("ij,ij->i", offsets, offsets)
        self.evaluations += len(rows)
        self.now = time.process_time()
        self.seconds += self.now - began
        return values

    @property
    def open(self) -> bool:
        """Whether the round goes on."""
        if not self.evaluations:
            return True
        return self.evaluations < self.budget and self.now - self.began < PATIENCE

    def microseconds(self) -> float:
        return 1e6 * (time.process_time() - self.began - self.seconds) / self.evaluations


def _optimizer(name: str, sphere: Sphere) -> askde.Optimizer:
    try:
        algorithm = askde.get_algorithm(name, population=POPULATION)
    except ValueError:  # it has no population
        algorithm = askde.get_algorithm(name)
    optimizer = askde.Optimizer(sphere.bounds, algorithm, budget=1000 * sphere.budget, seed=1)
    sphere.begin()
    return optimizer


def askde_batch(name: str, sphere: Sphere) -> None:
    optimizer = _optimizer(name, sphere)
    while sphere.open:
        batch = optimizer.ask_batch()
        optimizer.tell_batch(batch, sphere(batch.x))


def askde_single(name: str, sphere: Sphere) -> None:
    optimizer = _optimizer(name, sphere)
    while sphere.open:
        trial = optimizer.ask()
        optimizer.tell(trial, sphere(trial.x)[0])


def fcmaes_de(sphere: Sphere) -> None:
    from fcmaes.decpp import DE_C
    from scipy.optimize import Bounds

    bounds = Bounds(*np.array(sphere.bounds).T)
    optimizer = DE_C(sphere.dimension, bounds, POPULATION, rg=np.random.default_rng(1))
    sphere.begin()
    while sphere.open:
        optimizer.tell(sphere(optimizer.ask()))


def minionpy_jade(sphere: Sphere) -> None:
    import minionpy

    options = {"population_size": POPULATION, "minimum_population_size": POPULATION}
    minimizer = minionpy.Minimizer(
        lambda points: sphere(points).tolist(),
        sphere.bounds,
        algo="JADE",
        maxevals=sphere.budget,
        seed=1,
        options={**options, "x_tol": -1.0, "f_tol": -1.0},
    )
    sphere.begin()
    minimizer.optimize()


def scipy_de(sphere: Sphere) -> None:
    from scipy.optimize import differential_evolution

    rng = np.random.default_rng(1)
    random = "rng" if "rng" in inspect.signature(differential_evolution).parameters else "seed"
    start = rng.uniform(-5, 5, (POPULATION, sphere.dimension))
    sphere.begin()
    differential_evolution(
        lambda columns: sphere(columns.T),
        sphere.bounds,
        init=start,
        maxiter=sphere.budget // POPULATION - 1,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        **{random: rng},
    )


def pymoo_de(sphere: Sphere) -> None:
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.core.problem import Problem

    class Wrapped(Problem):
        def _evaluate(self, x: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
            out["F"] = sphere(x)

    problem = Wrapped(n_var=sphere.dimension, xl=-5.0, xu=5.0)
    algorithm = DE(pop_size=POPULATION).setup(problem, seed=1, termination=("n_gen", 10**9))
    sphere.begin()
    while sphere.open:
        algorithm.next()


def pycma(sphere: Sphere) -> None:
    import cma

    options = {"popsize": POPULATION, "bounds": [-5, 5], "seed": 1, "verbose": -9, "verb_log": 0}
    strategy = cma.CMAEvolutionStrategy(np.zeros(sphere.dimension), 2.0, options)
    sphere.begin()
    while sphere.open:
        points = strategy.ask()
        strategy.tell(points, sphere(points).tolist())


def nevergrad_de(sphere: Sphere) -> None:
    import nevergrad as ng

    space = ng.p.Array(shape=(sphere.dimension,), lower=-5, upper=5)
    space.random_state.seed(1)
    make = ng.families.DifferentialEvolution(crossover="twopoints", popsize=POPULATION)
    optimizer = make(space, budget=sphere.budget)
    sphere.begin()
    while sphere.open:
        candidate = optimizer.ask()
        optimizer.tell(candidate, sphere(candidate.value)[0])


SINGLE = "jade, one at a time"
ENTRANTS: dict[str, Callable[[Sphere], None]] = {
    "fcmaes DE_C": fcmaes_de,
    "minionpy JADE": minionpy_jade,
    "SciPy DE": scipy_de,
    "pymoo DE": pymoo_de,
    "pycma": pycma,
    "Nevergrad TwoPointsDE": nevergrad_de,
    SINGLE: partial(askde_single, "jade"),
    **{name: partial(askde_batch, name) for name in askde.list_algorithms()},
}


def population_algorithms() -> list[str]:
    """Name the listed differential evolutions and swarms."""
    kinds = DifferentialEvolution | ParticleSwarm
    return [
        name for name in askde.list_algorithms() if isinstance(askde.get_algorithm(name), kinds)
    ]


def targets() -> list[tuple[str, str, int, float]]:
    """List an entrant, its yardstick, the dimension, and the largest ratio allowed."""
    return [
        ("jade", "fcmaes DE_C", 20, 3.0),
        ("jade", "fcmaes DE_C", 1000, 1.0),
        ("jade", "SciPy DE", 20, 1 / 4),
        *((SINGLE, "Nevergrad TwoPointsDE", dimension, 1 / 40) for dimension in EVALUATIONS),
        *(("cma", "pycma", dimension, 1 / 5) for dimension in EVALUATIONS),
        *((name, "jade", 20, 3.0) for name in population_algorithms() if name != "jade"),
    ]


def measure(names: list[str], dimension: int, rounds: int) -> dict[str, float]:
    """Return each entrant's microseconds per evaluation; infinite for a missing peer."""
    times = dict.fromkeys(names, math.inf)
    for _ in range(rounds):
        for name in names:
            sphere = Sphere(dimension)
            try:
                ENTRANTS[name](sphere)
            except ModuleNotFoundError:
                continue
            times[name] = min(times[name], sphere.microseconds())
    return times


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=ENTRANTS, metavar="NAME")
    options = parser.parse_args(arguments)
    names = options.only or list(ENTRANTS)
    times = {dimension: measure(names, dimension, options.rounds) for dimension in EVALUATIONS}

    print("askde's kernels:", "NumPy" if compiled is None else "compiled", end="\n\n")
    print("| µs per evaluation | 20 variables | 1,000 variables |\n|---|---|---|")
    for name in names:
        cells = (times[dimension][name] for dimension in EVALUATIONS)
        print(f"| {name} |", *(f"{t:,.2f} |" if t < math.inf else "missing |" for t in cells))

    print("\n| entrant | against | variables | ratio | at most | |\n|---|---|---|---|---|---|")
    missed = False
    for name, yardstick, dimension, most in targets():
        if name in names and yardstick in names:
            ratio = times[dimension][name] / times[dimension][yardstick] or math.nan
            verdict = "met" if ratio <= most else "MISSED" if ratio > most else "NOT MEASURED"
            missed |= verdict != "met"
            print(f"| {name} | {yardstick} | {dimension} | {ratio:.3f} | {most:.3g} | {verdict} |")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
