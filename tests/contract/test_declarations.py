"""Every algorithm honours what the user declares, also with late results and across a reload."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import askde
from tests.problems import box, sphere, state_text

SVM = {
    "kernel": askde.Categorical(["linear", "rbf", "poly"]),
    "gamma": askde.Real(1e-3, 1, log=True, when={"kernel": ["rbf", "poly"]}),
    "degree": askde.Integer(2, 5, when={"kernel": ["poly"]}),
    "offset": askde.Real(-1, 1, when={"degree": [4, 5]}),
}


def rough_run(optimizer, tell, evaluations=60, **supplied):
    """Tell in random order, with failures; a copy that is reloaded must ask the same points."""
    pair = [optimizer, askde.Optimizer.from_state_dict(optimizer.state_dict(), **supplied)]
    luck, pending, asked = np.random.default_rng(0), [], []
    for count in range(evaluations):
        trial, same = (each.ask() for each in pair)
        assert trial.x.tobytes() == same.x.tobytes()
        asked.append(trial)
        pending.append(trial)
        if len(pending) > 3:
            told, failed = pending.pop(luck.integers(len(pending))), luck.random() < 0.1
            for each in pair:
                each.tell(told.id, None) if failed else tell(each, told)
        if count % 20 == 10:
            pair[1] = askde.Optimizer.from_state_dict(pair[1].state_dict(), **supplied)
    assert state_text(pair[0]) == state_text(pair[1])
    return asked


def test_an_equality_holds_within_its_tolerance(name):
    optimizer, feasible = askde.Optimizer(box(2), name, seed=1, tolerance=1.5), []

    def tell(each, trial):
        each.tell(trial.id, sphere(trial.x), [trial.x[0] - 4], equalities=[trial.x.sum()])
        if abs(trial.x.sum()) <= 1.5 and trial.x[0] <= 4:
            feasible.append(sphere(trial.x))

    rough_run(optimizer, tell)
    best = optimizer.best
    assert best.feasible and best.value == min(feasible)
    assert (best.equalities, best.constraints) == ([best.x.sum()], [best.x[0] - 4])


def test_no_point_breaks_a_known_constraint(name):
    known = [LinearConstraint(np.ones(4), 1, 1), lambda x: x[0] ** 2 - x[1]]
    optimizer = askde.Optimizer([(0, 1)] * 4, name, seed=1, known_constraints=known)
    asked = rough_run(
        optimizer, lambda each, t: each.tell(t.id, sphere(t.x)), 40, known_constraints=known
    )
    x = np.array([trial.x for trial in asked])
    assert np.abs(x.sum(axis=1) - 1).max() < 1e-12 and (x[:, 0] ** 2 <= x[:, 1]).all()
    assert x.min() >= 0 and len(np.unique(x, axis=0)) == len(x)


def test_inactive_parameters_are_absent_and_make_no_new_point(name):
    optimizer = askde.Optimizer(SVM, name, seed=1)
    # The best is the one point with nothing to tune, which a search would ask over and over.
    asked = rough_run(optimizer, lambda each, t: each.tell(t.id, len(t.params) + t.x[1]))
    for params in (trial.params for trial in asked):
        assert ("gamma" in params) == (params["kernel"] != "linear")
        assert ("degree" in params) == (params["kernel"] == "poly")
        assert ("offset" in params) == (params.get("degree", 0) >= 4)
    assert len({repr(trial.params) for trial in asked}) == len(asked)


def test_what_was_told_as_inactive_makes_no_new_point(name):
    optimizer = askde.Optimizer({"on": askde.Categorical([0, 1]), "y": (0, 1)}, name, seed=1)
    times_off = 0
    for _ in range(30):
        trial = optimizer.ask()
        on, y = trial.x
        optimizer.tell(trial, on * (1 + y), inactive=[] if on else ["y"])
        times_off += not on
    assert times_off == 1


def test_a_discrete_space_ends_with_its_distinct_allowed_points(name):
    space = {
        "a": askde.Integer(0, 4),
        "b": askde.Integer(0, 4, when={"a": [0, 3]}),
        "c": askde.Categorical(["x", "y", "z"], when={"b": [2]}),
    }
    optimizer = askde.Optimizer(
        space, name, seed=1, known_constraints=lambda p: p["a"] + p.get("b", 0) - 5.0
    )
    asked = []
    while not optimizer.done:
        batch = optimizer.ask_batch(min(3, optimizer.remaining))
        asked += [tuple(trial.params.values()) for trial in batch]
        optimizer.tell_batch(batch, sphere(batch.x))
    pairs = [(0, 0), (0, 1), (0, 3), (0, 4), (3, 0), (3, 1)]
    assert optimizer.stop_reason == "exhausted"
    assert sorted(asked) == sorted(
        [(1,), (2,), (4,), *pairs, *((a, 2, c) for a in (0, 3) for c in "xyz")]
    )


def test_constraints_of_failures_never_make_a_best(name):
    optimizer = askde.Optimizer(box(2), name, seed=1)
    rough_run(optimizer, lambda each, t: each.tell(t.id, None, [1 + sphere(t.x)]), 30)
    assert optimizer.best is None
    trial = optimizer.ask()
    optimizer.tell(trial, 2.0, [100.0])
    assert (optimizer.best.id, optimizer.best.feasible) == (trial.id, False)
    rough_run(optimizer, lambda each, t: each.tell(t.id, sphere(t.x), [-1.0]), 15)
    assert optimizer.best.feasible


@pytest.mark.parametrize("expensive", [True, False])
def test_patience_counts_from_the_last_better_result(name, expensive):
    optimizer = askde.Optimizer(box(2), name, seed=1, patience=9, expensive=expensive)
    while not optimizer.done:
        trial = optimizer.ask()
        optimizer.tell(trial, None if trial.id % 4 == 3 else float(max(5 - trial.id, 0)))
    assert (optimizer.stop_reason, optimizer.evaluations) == ("patience", 6 + 9)
