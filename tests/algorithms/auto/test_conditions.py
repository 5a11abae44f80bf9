"""The default under the conditions that real runs bring: workers, penalties and large budgets."""

import math
from statistics import median

import numpy as np
import pytest

import askde
from tests.problems import box


def valley(x):
    """A quadratic whose variables interact, with its minimum of 0 at all ones."""
    return float(np.sum(np.cumsum(x - 1) ** 2))


def steep_valley(x):
    return float(np.sum(np.cumsum(x - 1) ** 2 * 10.0 ** np.arange(len(x))))


def run_in_rounds(optimizer, func, size):
    """Ask `size` points, tell them all, and repeat to the end; return the points asked."""
    asked = []
    while not optimizer.done:
        batch = optimizer.ask_batch(min(size, optimizer.remaining))
        asked += [tuple(x) for x in batch.x]
        optimizer.tell_batch(batch, [func(x) for x in batch.x])
    return asked


def evaluations_needed(func, space, algorithm="auto", *, workers=1, target=1e-8, **options):
    optimizers = (
        askde.Optimizer(space, algorithm, seed=seed, workers=workers, target=target, **options)
        for seed in range(3)
    )
    return median(len(run_in_rounds(optimizer, func, workers)) for optimizer in optimizers)


@pytest.mark.parametrize("budget", [350, 351, 5001, 10_000, 10_001, 10**7])
def test_an_easy_problem_is_as_easy_at_any_budget(budget):
    assert evaluations_needed(valley, box(5), budget=budget) <= 70


def test_pinned_variables_cost_nothing():
    alone, beside = (
        evaluations_needed(lambda x: steep_valley(x[-5:]), space, budget=150, target=1e-10)
        for space in (box(5), [(1, 1)] * 250 + box(5))
    )
    assert alone == beside < 150


@pytest.mark.parametrize("workers", [4, 16, 64])
def test_workers_are_not_given_the_same_point(workers):
    optimizer = askde.Optimizer([(0, 1)] * 3, budget=320, workers=workers, seed=0)
    asked = run_in_rounds(optimizer, np.sum, workers)
    assert len(set(asked)) == len(asked)
    assert optimizer.best.value < 1e-3


@pytest.mark.parametrize("workers", [1, 16])
def test_a_failed_point_is_not_asked_again(workers):
    optimizer = askde.Optimizer([(0, 1)] * 3, budget=200, workers=workers, seed=1)
    asked = run_in_rounds(optimizer, lambda x: x.sum() if x.sum() > 0.2 else math.nan, workers)
    failed = [x for x in asked if sum(x) <= 0.2]
    assert len(set(failed)) == len(failed) > 0
