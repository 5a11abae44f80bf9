"""The repairs with the optimum on a bound, beside one, and inside, for each listed DE and swarm."""

from __future__ import annotations

import itertools
from argparse import Namespace
from collections.abc import Callable

import numpy as np

import askde
from benchmarks.bbob import run
from benchmarks.overhead import population_algorithms
from benchmarks.papers.tables import header, row

DIMENSION, BUDGET, SEEDS, TARGET = 6, 30_000, 3, 1e-6
REPAIRS = ("midpoint", "clip", "landing")
PLACES = ("in a corner", "on three bounds", "0.1% from every bound", "inside")
#: The BBOB functions whose optimum is inside, and their instances by the number of variables.
INTERIOR = [function for function in range(1, 25) if function != 5]
BBOB = {5: range(1, 16), 20: range(1, 4)}


def problem(place: str, seed: int) -> Callable[[np.ndarray], np.ndarray]:
    """Make a slope, or a rotated bowl of condition 10, whose least value in [-5, 5] is 0."""
    rng = np.random.default_rng(seed)
    signs, weights = rng.choice([-1, 1], DIMENSION), np.logspace(0, 1, DIMENSION)
    turn = np.linalg.qr(rng.normal(size=(DIMENSION, DIMENSION)))[0]
    centre, slope = rng.uniform(-4, 4, DIMENSION), np.zeros(DIMENSION)
    if place == "in a corner":
        return lambda x: (5 - x * signs) @ weights
    if place == "on three bounds":
        centre[:3], slope[:3] = 5 * signs[:3], -5 * signs[:3]
    elif place != "inside":
        centre = 4.99 * signs
    return lambda x: ((x - centre) @ turn) ** 2 @ weights + (x - centre) @ slope


def evaluations(name: str, repair: str, place: str, seed: int) -> int:
    algorithm, objective = askde.get_algorithm(name, repair=repair), problem(place, seed)
    space = [(-5, 5)] * DIMENSION
    optimizer = askde.Optimizer(space, algorithm, budget=BUDGET, seed=seed, target=TARGET)
    while not optimizer.done:
        batch = optimizer.ask_batch()
        optimizer.tell_batch(batch, objective(batch.x))
    return optimizer.evaluations


def main(options: Namespace) -> None:
    names = population_algorithms()
    print(f"{len(names)} names.")
    header("the optimum is", *(f"`{repair}`" for repair in REPAIRS))
    for place in PLACES:
        counts = np.array(
            [
                [
                    [evaluations(name, repair, place, seed) for seed in range(SEEDS)]
                    for name in names
                ]
                for repair in REPAIRS
            ]
        )
        means, missed = (
            np.exp(np.log(counts).mean(axis=(1, 2))),
            (counts >= BUDGET).sum(axis=(1, 2)),
        )
        row(place, *(f"{mean:,.0f} ({miss})" for mean, miss in zip(means, missed, strict=True)))

    header("share of BBOB's targets, without f5", *(f"`{repair}`" for repair in REPAIRS))
    for name, (dimension, instances) in itertools.product(("jade", "jso", "pso"), BBOB.items()):
        settings = {"dimension": dimension, "functions": INTERIOR, "instances": instances}
        algorithms = (askde.get_algorithm(name, repair=repair) for repair in REPAIRS)
        shares = (run(each, budget=1000 * dimension, **settings).share() for each in algorithms)
        row(f"`{name}`, {dimension} variables", *(f"{share:.3f}" for share in shares))
