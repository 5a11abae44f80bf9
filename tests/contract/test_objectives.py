"""With several objectives a name is refused at once, or keeps the guarantees."""

import numpy as np
import pytest

import askde
from tests.objectives import SEVERAL, TWO, bowls, excess, undominated
from tests.problems import (
    DESIGNS,
    MIXED,
    assert_in_mixed_space,
    box,
    reloaded,
    run,
    state_text,
)

several = pytest.mark.parametrize("name", SEVERAL)


def test_the_other_names_are_refused_with_those_that_work():
    assert {"auto", *DESIGNS} <= set(SEVERAL)
    for name in set(askde.list_algorithms()) - set(SEVERAL):
        with pytest.raises(ValueError, match=f"those that do are {', '.join(SEVERAL)}"):
            askde.Optimizer(box(2), name, direction=TWO)


@several
def test_the_front_is_exact_in_any_order_with_failures_and_constraints(name):
    signs = np.array([1, -1, 1])
    directions = ["minimize", "maximize", "minimize"]
    optimizer = askde.Optimizer(box(3), name, seed=1, workers=8, direction=directions)
    rng, trials, feasible = np.random.default_rng(0), list(optimizer.ask_batch(8)), {}
    for _ in range(90):
        trial = trials.pop(rng.integers(len(trials)))
        values, limit = signs * bowls(trial.x, 3), trial.x[0] - 1
        if (luck := rng.random()) < 0.1:
            optimizer.cancel(trial)
        elif luck < 0.2:
            optimizer.tell(trial, [values[0], np.nan, values[2]], [limit])
        else:
            optimizer.tell(trial, values, [limit])
            feasible |= {trial.id: values} if limit <= 0 else {}
        trials.append(optimizer.ask())
    ids = [list(feasible)[row] for row in undominated(signs * list(feasible.values()))]
    found = {best.id: best.values.tolist() for best in optimizer.front}
    assert len(found) > 3 and found == {id: feasible[id].tolist() for id in ids}


@several
@pytest.mark.parametrize("space", [box(3), MIXED], ids=["box", "mixed"])
def test_loading_at_any_moment_changes_nothing(name, space):
    def step(optimizer):
        batch = optimizer.ask_batch(2)
        optimizer.tell(batch[1], bowls(batch.x[1]))
        oldest = optimizer.pending[0]
        optimizer.tell(oldest, None if oldest.id % 7 == 0 else bowls(oldest.x))
        if space is MIXED:
            assert_in_mixed_space(batch[0].params)
        return batch.x.tobytes()

    straight, resumed = (
        askde.Optimizer(space, name, budget=2000, seed=1, direction=TWO) for _ in range(2)
    )
    straight.ask_batch(3), resumed.ask_batch(3)
    for count in range(40):
        if count % 7 == 0:
            resumed = reloaded(resumed)
        assert step(resumed) == step(straight)
    assert state_text(resumed) == state_text(straight)


@several
def test_the_front_is_found_whatever_the_objectives_sizes(name):
    def points(scales):
        optimizer = askde.Optimizer(box(3), name, seed=1, direction=TWO, expensive=False)
        run(optimizer, lambda x: scales * bowls(x), 600)
        return np.array([best.x for best in optimizer.front])

    plain = points(1)
    np.testing.assert_array_equal(points([2.0**-60, 2.0**60]), plain)
    assert name in DESIGNS or np.median(excess(plain)) < 0.3


@several
def test_extreme_values_do_no_harm(name):
    optimizer, rng = askde.Optimizer(box(2), name, seed=1, direction=TWO), np.random.default_rng(0)
    extremes = [1.7e308, -1.7e308, 5e-324, 0.0, 1.0, -np.inf, np.nan]
    points = run(optimizer, lambda x: rng.choice(extremes, (len(x), 2)), 80)
    assert (np.abs(points) <= 5).all()
    assert (optimizer.front[0].values < -1e308).all()


@several
def test_conditions_and_known_constraints_hold_without_repeats(name):
    space = {
        "x": (-5, 5),
        "kind": askde.Categorical(["a", "b", "c"]),
        "y": askde.Real(-5, 5, when={"kind": ["a"]}),
    }
    optimizer = askde.Optimizer(
        space, name, seed=1, direction=TWO, known_constraints=lambda params: params["x"] - 1
    )
    points = run(optimizer, bowls, 60)
    assert (points[:, 0] <= 1).all() and len(np.unique(points, axis=0)) == len(points)


@several
def test_a_small_discrete_space_is_exhausted(name):
    optimizer = askde.Optimizer([askde.Integer(-3, 3)] * 2, name, seed=1, direction=TWO)
    points = run(optimizer, bowls, 49)
    assert optimizer.stop_reason == "exhausted"
    assert sorted(best.id for best in optimizer.front) == undominated(bowls(points))
