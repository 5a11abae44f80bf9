"""Equalities, known constraints, conditions and patience, as a user of `Optimizer` meets them."""

import copy
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import askde
from askde import Categorical, Integer, Real
from tests.problems import box, reloaded, run_singly, sphere, state_text

SVM = {
    "kernel": Categorical(["linear", "rbf", "poly"]),
    "gamma": Real(1e-3, 1, log=True, when={"kernel": ["rbf", "poly"]}),
    "degree": Integer(2, 5, when={"kernel": "poly"}),
}


@pytest.mark.parametrize(
    ("residuals", "feasible"),
    [([1e-16, 0.1], True), ([-1e-6, -0.1], True), ([2e-6, 0], False), ([0, -0.11], False)],
)
def test_each_equality_has_its_tolerance(residuals, feasible):
    optimizer = askde.Optimizer(box(1), tolerance=[1e-6, 0.1], target=1)
    optimizer.tell_batch(optimizer.ask_batch(2), [0.0, None], equalities=[residuals, None])
    assert optimizer.best.feasible == optimizer.done == feasible
    assert reloaded(optimizer).best.equalities.tolist() == residuals


def test_a_nan_residual_is_a_failure():
    optimizer = askde.Optimizer(box(1))
    optimizer.add([0], 1.0, equalities=np.nan)
    assert optimizer.best is None


@pytest.mark.parametrize(
    ("message", "result"),
    [
        ("number of equalities changed", {}),
        ("2 tolerances, but the result has 3", {"equalities": [0, 0, 0]}),
        ("number of constraints changed", {"equalities": [0, 0], "constraints": [0]}),
        ("unknown inactive parameter 'x9'", {"equalities": [0, 0], "inactive": ["x9"]}),
    ],
)
def test_a_result_of_another_form_is_refused_and_changes_nothing(message, result):
    optimizer = askde.Optimizer(box(2), tolerance=[1, 1])
    optimizer.tell(optimizer.ask(), 1.0, equalities=[0, 0])
    trial, before = optimizer.ask(), state_text(optimizer)
    with pytest.raises(ValueError, match=message):
        optimizer.tell(trial, 0.0, **result)
    assert state_text(optimizer) == before


@pytest.mark.parametrize(
    "bad",
    [{"tolerance": -1}, {"tolerance": []}, {"patience": 0}, {"expensive": "yes"}, {"noisy": 0.1}],
    ids=str,
)
def test_a_bad_declaration_is_named(bad):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        askde.Optimizer(box(1), **bad)


@pytest.mark.parametrize(
    ("message", "when"),
    [
        ("cycle: '[ab]' needs '[ab]' needs", {"b": [1]}),
        ("cycle: 'a' needs 'a'", {"a": [1]}),
        ("'a': unknown parent 'kernal'; did you mean 'kernel'", {"kernal": ["rbf"]}),
        ("'a': kernel = 'rfb' is not one of", {"kernel": ["rfb"]}),
        ("'a': degree = 9.0 is outside", {"degree": [9]}),
        ("parent 'gamma' is continuous", {"gamma": [0.5]}),
        ("no value of 'kernel'", {"kernel": []}),
        ("when must be a dict", ["kernel"]),
    ],
)
def test_a_bad_condition_is_named(message, when):
    with pytest.raises((TypeError, ValueError), match=message):
        askde.Optimizer({**SVM, "a": Integer(0, 1, when=when), "b": Integer(0, 1, when={"a": 1})})


def test_a_given_point_needs_only_its_active_parameters():
    optimizer = askde.Optimizer(SVM, x0={"kernel": "linear"})
    optimizer.enqueue({"kernel": "rbf", "gamma": 0.5, "degree": None})
    assert [trial.params for trial in optimizer.ask_batch(2)] == [
        {"kernel": "linear"},
        {"kernel": "rbf", "gamma": 0.5},
    ]
    with pytest.raises(ValueError, match="missing a value for 'degree'"):
        optimizer.add({"kernel": "poly", "gamma": 0.5}, 1.0)


def test_conditions_are_saved_and_compared():
    space = {
        "y": Real(0, 1, when={"f": [max], "step": [0.3]}),
        "f": Categorical([min, max]),
        "step": Real(0, 1, step=0.1),
    }
    optimizer = askde.Optimizer(space, "jade", seed=1)
    for trial in copy.deepcopy(optimizer).ask_batch(200):
        params = trial.params
        assert ("y" in params) == (params["f"] is max and params["step"] == 0.3)
    with pytest.raises(askde.StateError, match="differs"):
        askde.Optimizer.from_state_dict(optimizer.state_dict(), space={**space, "y": (0, 1)})
    assert reloaded(askde.Optimizer(SVM)).space == SVM


def test_many_branches_are_counted_without_multiplying_them():
    children = {f"p{k}": Integer(1, 10, when={"model": [k]}) for k in range(12)}
    optimizer = askde.Optimizer({"model": Categorical(range(12)), **children}, "jade", seed=1)
    assert optimizer.remaining == 120
    assert len({repr(trial.params) for trial in optimizer.ask_batch(120)}) == 120


@pytest.mark.parametrize("name", ["lq-cma", "coordinate-search"])
def test_new_points_are_found_when_only_a_rare_branch_has_any_left(name):
    space = {
        "kind": Categorical(list("abcd")),
        "n": Integer(0, 3, when={"kind": "a"}),
        "y": Real(0, 1, when={"n": 1}),
    }
    points = run_singly(askde.Optimizer(space, name, seed=1), lambda x: -x[0], 30)
    assert len(np.unique(points, axis=0)) == 30


def test_told_inactive_parameters_shorten_a_discrete_space():
    optimizer = askde.Optimizer({"on": Integer(0, 1), "n": Integer(1, 10)}, "jade", seed=1)
    optimizer.add({"on": 0}, 1.0, inactive=["n"])
    assert reloaded(optimizer).remaining == 10
    assert optimizer.ask_batch(10).x[:, 0].all()


def test_models_learn_from_inactive_what_switches_what():
    space = {"kind": Categorical(["a", "b", "c"]), "n": Integer(1, 9), "y": (0, 1), "z": (0, 1)}
    optimizer = askde.Optimizer(space, "jade", seed=1)
    batch = optimizer.ask_batch(20)
    idle = [[["y", "z"], ["z"], ["y"]][int(kind)] for kind in batch.x[:, 0]]
    optimizer.tell_batch(batch, np.arange(20.0), inactive=idle)
    engine = reloaded(optimizer)._engine
    points = np.array([[0, 5, 0.1, 0.1], [1, 5, 0.1, 0.1], [2, 5, 0.1, 0.1]])
    snapped = engine.space.decode(engine.domain.snap(engine.space.encode(points)))
    np.testing.assert_allclose(snapped[:, 2:], [[0.5, 0.5], [0.1, 0.5], [0.5, 0.1]])


def disc(x):
    return x @ x - 1


def test_linear_known_constraints_are_saved_and_a_callable_is_given_again(tmp_path):
    linear = askde.Optimizer(box(2), seed=1, known_constraints=LinearConstraint([1, 1], 3, 3))
    np.testing.assert_allclose(run_singly(reloaded(linear), sphere, 9).sum(axis=1), 3)
    optimizer = askde.Optimizer(box(2), seed=1, known_constraints=disc)
    optimizer.save(path := tmp_path / "state.json")
    with pytest.raises(askde.StateError, match="pass known_constraints= again"):
        askde.Optimizer.load(path)
    others = [
        askde.Optimizer.load(path, known_constraints=disc),
        pickle.loads(pickle.dumps(optimizer)),
    ]
    expected = run_singly(optimizer, sphere, 12)
    for other in others:
        np.testing.assert_array_equal(run_singly(other, sphere, 12), expected)


def test_a_point_that_breaks_a_known_constraint_is_not_asked_nor_feasible():
    optimizer = askde.Optimizer(box(2), seed=1, known_constraints=disc)
    with pytest.raises(ValueError, match="breaks known_constraints by 7"):
        optimizer.enqueue([2, 2])
    optimizer.add([2, 2], -100.0)
    assert not optimizer.best.feasible
    assert max(map(disc, run_singly(optimizer, sphere, 20))) <= 0 < optimizer.best.value


def test_constraints_that_nothing_meets_are_refused():
    with pytest.raises(ValueError, match="known_constraints"):
        askde.Optimizer([(0, 1)] * 3, known_constraints=LinearConstraint(np.ones(3), 4, 4))


def test_a_linear_constraint_on_a_conditional_parameter_is_refused():
    with pytest.raises(ValueError, match="'gamma', which has no value while it is inactive"):
        askde.Optimizer(SVM, known_constraints=LinearConstraint([0, 1, 0], 0, 0.5))


@pytest.mark.parametrize("name", ["auto", "cma", "jade", "pso"])
def test_constraints_lead_to_where_the_objective_is_defined(name):
    optimizer = askde.Optimizer(box(5), name, budget=2000, seed=0)
    while optimizer.best is None and not optimizer.done:  # by chance, one point in 250,000
        trial = optimizer.ask()
        outside = sphere(trial.x) - 0.36
        optimizer.tell(trial, trial.x.sum() if outside <= 0 else None, [outside])
    assert optimizer.best.feasible


def test_patience_counts_within_a_batch_and_can_be_raised():
    optimizer = askde.Optimizer(box(2), "jade", patience=3)
    optimizer.tell_batch(optimizer.ask_batch(5), [3, 1, 2, 1, 4])
    assert optimizer.stop_reason == "patience"
    optimizer.patience = 4
    assert not reloaded(optimizer).done
