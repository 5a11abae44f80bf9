"""No evaluation is spent on a point that was asked, added or is known to fail."""

from statistics import median

import numpy as np
import pytest

import askde
from askde import parts
from askde.space.digests import CAPACITY, Digests, digests_of
from tests.problems import box, run_singly, sphere

GUARDED = ["auto", "bayes", "trust-region", "lq-cma", "coordinate-search", "large-scale"]
CORNER = [(-5, 5), *[askde.Integer(-5, 5)] * 3]


def repeats(points):
    return len(points) - len(np.unique(points, axis=0))


def oldest_first(optimizer, objective, workers):
    asked = []
    while not optimizer.done:
        asked += [
            trial.x
            for trial in optimizer.ask_batch(
                min(workers - len(optimizer.pending), optimizer.remaining)
            )
        ]
        oldest = optimizer.pending[0]
        optimizer.tell(oldest, objective(oldest.x))
    return np.array(asked)


@pytest.mark.parametrize("workers", [1, 8, 64])
@pytest.mark.parametrize("space", [CORNER, [(0, 1)] * 3], ids=["mixed", "box"])
@pytest.mark.parametrize("name", GUARDED)
def test_an_optimum_in_a_corner_brings_no_repeats(name, space, workers):
    budget = 40 + workers if name == "bayes" else 200
    optimizer = askde.Optimizer(space, name, budget=budget, workers=workers, seed=1)
    assert repeats(oldest_first(optimizer, np.sum, workers)) == 0


@pytest.mark.parametrize("value", [None, 3.0])
@pytest.mark.parametrize("name", GUARDED)
def test_an_added_centre_is_not_asked(name, value):
    optimizer = askde.Optimizer(box(3), name, budget=400, seed=1)
    optimizer.add([0, 0, 0], value)
    assert run_singly(optimizer, sphere, 20).any(axis=1).all()
    assert optimizer.evaluations == 20


@pytest.mark.parametrize("give", ["add", "enqueue"])
def test_a_point_that_waits_to_be_asked_makes_way_for_the_users(give):
    optimizer, ahead = (askde.Optimizer(box(3), "trust-region", seed=1) for _ in range(2))
    waiting = ahead.ask_batch(3).x[2]
    optimizer.ask()
    optimizer.add(waiting, 1.0) if give == "add" else optimizer.enqueue(waiting)
    assert (optimizer.ask_batch(8).x == waiting).all(axis=1).sum() == (give == "enqueue")


class Stuck(parts.Search, parts.Algorithm):
    """Proposes the centre for ever."""

    def start(self, context):
        return self

    def archive_size(self, domain):
        return 10

    def propose(self, context):
        return parts.Proposals(np.zeros((1, 2)))

    def learn(self, results, context):
        pass

    adopt = learn

    def finished(self, context):
        return False


def test_a_point_is_asked_again_only_if_it_was_cancelled():
    optimizer = askde.Optimizer(box(2), Stuck(), seed=1)
    optimizer.cancel(optimizer.ask())
    points = [optimizer.ask().x, *run_singly(optimizer, sphere, 30)]
    assert not points[0].any() and repeats(points) == 0


@pytest.mark.parametrize(("name", "seed"), [("large-scale", 0), ("mojade", 10)])
def test_an_imported_point_is_not_evaluated_again(name, seed):
    def cost(x):
        return float((x - 1.52) ** 2 @ np.arange(1, 5))

    known = np.full(4, 1.5)
    optimizer = askde.Optimizer([(-6, 6)] * 4, name, budget=1500, seed=seed)
    for _ in range(150):
        optimizer.add(known, cost(known))
    assert repeats([known, *run_singly(optimizer, cost, 300)]) == 0


@pytest.mark.parametrize("name", ["de", "pso"])
def test_an_expensive_objective_is_spared_repeats_by_any_algorithm(name):
    algorithm = askde.get_algorithm(name, repair="clip")
    plain, expensive = (
        run_singly(askde.Optimizer([(0, 1)] * 2, algorithm, expensive=flag, seed=1), np.sum, 400)
        for flag in (None, True)
    )
    assert repeats(plain) > 0 == repeats(expensive)


def test_a_cheap_run_keeps_no_archive():
    optimizer = askde.Optimizer(box(3), "jade", seed=1)
    run_singly(optimizer, sphere, 100)
    state = optimizer.state_dict()["state"]
    assert state["archive"] is state["asked"] is None


def test_coordinate_search_waits_for_its_many_pending_trials():
    values = []
    for seed in range(3):
        optimizer = askde.Optimizer(
            [(-6, 6)] * 3, "coordinate-search", budget=4000, target=1e-4, seed=seed
        )
        while not optimizer.done:
            batch = optimizer.ask_batch(250)
            optimizer.tell_batch(batch, sphere(batch.x))
        values.append(optimizer.best.value)
    assert median(values) < 1e-3


def test_digests_tell_signs_and_order_apart_but_not_the_two_zeros():
    rows = np.array([[1.0, 2.0], [-1.0, -2.0], [2.0, 1.0], [0.5, 4.0], [0.0, 1.0], [-0.0, 1.0]])
    digests = digests_of(rows).tolist()
    assert len(set(digests)) == 5 and digests[-1] == digests[-2]


def test_the_memory_of_points_is_bounded_and_keeps_the_latest():
    memory, points = Digests(), np.arange(3.0 * CAPACITY)[:, None]
    for part in np.split(points, 30):
        memory.make_room()
        assert memory.claim(part) == []
    assert memory.claim(points[[0, -CAPACITY, -1]]) == [1, 2]


class Drifting(parts.Algorithm, parts.Search):
    """Proposes one infeasible point again and again, but for rounding."""

    def start(self, context):
        return self

    def propose(self, context):
        return parts.Proposals(np.array([[0.4, -0.1]]) + 2e-16 * context.rng.integers(-4, 5, 2))

    def learn(self, results, context):
        pass

    adopt = learn

    def finished(self, context):
        return False


def test_repairs_that_differ_only_by_rounding_are_one_point():
    optimizer = askde.Optimizer(box(2), Drifting(), seed=1, known_constraints=lambda x: x[0] - 3)
    x = run_singly(optimizer, sphere, 5)
    assert (np.abs(x[:, None] - x).max(axis=2) + np.eye(5)).min() > 1e-13
