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


@pytest.mark.parametrize(("workers", "most"), [(8, 120), (64, 192)])
def test_many_workers_solve_a_quadratic_in_few_rounds(workers, most):
    assert evaluations_needed(steep_valley, box(5), workers=workers, budget=400) <= most


def test_spare_workers_go_to_later_stages_though_they_were_not_declared():
    optimizer = askde.Optimizer(box(5), budget=400, target=1e-8, seed=0)
    assert len(run_in_rounds(optimizer, steep_valley, 32)) <= 192


@pytest.mark.parametrize(("algorithm", "workers"), [("auto", 1), ("auto", 8), ("lq-cma", 1)])
def test_a_huge_penalty_does_no_more_harm_than_nan(algorithm, workers):
    def needed(invalid):
        def func(x):
            return invalid if x @ x > 16 else valley(x)

        return evaluations_needed(func, box(4), algorithm, workers=workers, target=1e-6, budget=400)

    assert needed(1e10) <= 2 * min(needed(math.nan), 100)


def penalised(x):
    """A linear cost under three curved limits, which all hold with equality at the optimum 3."""
    limits = 1 - x * np.roll(x, 1)
    return float(x.sum() + 20 * np.maximum(limits, 0).sum())


@pytest.mark.parametrize(("digits", "error"), [(17, 1e-6), (7, 1e-3)])
def test_limits_folded_into_a_penalty_are_followed_to_their_corner(digits, error):
    def printed(x):
        return float(f"{penalised(x):.{digits}g}")

    space = [(0.1, 3), (0.1, 5), (0.1, 8)]
    assert evaluations_needed(printed, space, target=3 + error, budget=300) <= 200


def test_without_a_start_the_first_points_cover_the_box_and_follow_the_seed():
    first, second = (askde.Optimizer(box(6), seed=seed).ask_batch(5).x for seed in (0, 1))
    assert (np.ptp(first, axis=0) >= 5).all()
    assert (first[1:] != second[1:]).all()


@pytest.mark.parametrize("added", [False, True])
def test_a_basin_in_a_plateau_is_found(added):
    def stepped(x):
        return min(np.ceil(4 * np.linalg.norm(x - [3.5, -3])), 10.0)

    for seed in range(4):
        optimizer = askde.Optimizer(box(2), budget=50, seed=seed)
        if added:  # as a host's first trial is
            optimizer.add([-3, 2], 10.0)
        run_in_rounds(optimizer, stepped, 1)
        assert optimizer.best.value <= 1  # a five-hundredth of the box


@pytest.mark.filterwarnings("ignore:.*noisy=True")
def test_a_basin_in_a_noisy_plateau_is_found():
    def regret(seed):
        rng, optimizer = np.random.default_rng(seed), askde.Optimizer(box(3), budget=45, seed=seed)
        run_in_rounds(optimizer, lambda x: score(x) + 0.03 * rng.normal(), 1)
        return score(optimizer.best.x)

    def score(x):
        return 1 - math.exp(-np.sum((x - [3, -2.5, 2]) ** 2) / 10)

    assert median(map(regret, range(5))) < 0.1  # random search gets 0.3


def test_a_narrow_bent_valley_in_many_variables_takes_few_evaluations():
    def bent(x):
        z = np.cumsum(x - 1)
        return float((z**2 + np.log(np.cosh(z))) @ np.geomspace(1, 1e4, len(x)))

    assert evaluations_needed(bent, box(12), target=1e-6, budget=1200) <= 900


@pytest.mark.parametrize(("dimension", "workers"), [(2, 2), (6, 4), (12, 16), (20, 64)])
def test_a_symmetric_bowl_is_not_taken_for_a_plateau(dimension, workers):
    budget = (2 * dimension + 8) * 2 + 10 * workers
    optimizer = askde.Optimizer(box(dimension), budget=budget, target=1e-8, workers=workers, seed=1)
    run_in_rounds(optimizer, lambda x: float(np.sum((x - 1) ** 2)), workers)
    assert optimizer.best.value <= 1e-8
