"""One worker: kinds of parameter, spaces that change, and kinds of trial."""

import math
import statistics

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution
from optuna.trial import TrialState, create_trial

import askde
from askde_optuna import AskDESampler
from tests.adapters.optuna.studies import (
    SMALL_JADE,
    has_no_repeats,
    inner,
    journal,
    open_study,
    run,
    sphere,
)

BOX = {"x": FloatDistribution(-5, 5), "y": FloatDistribution(-5, 5)}
needs_constraints = pytest.mark.skipif(
    not hasattr(optuna.Trial, "set_constraint"), reason="new in Optuna 5"
)


def lately(study, name, count=20):
    values = [trial.params.get(name) for trial in study.get_trials(deepcopy=False)[-count:]]
    return statistics.median(value for value in values if value is not None)


def mixed(trial):
    return (
        (trial.suggest_float("x", -5, 5) - 1) ** 2 / 10
        + (math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 4) ** 2 / 4
        + abs(trial.suggest_float("share", 0.1, 0.9, step=0.1) - 0.3)
        + abs(trial.suggest_int("even", -10, 10, step=2) - 6) / 10
        + abs(math.log(trial.suggest_int("width", 1, 1000, log=True) / 8)) / 4
        + (trial.suggest_categorical("kind", ["a", None, 2.5, True]) is not None)
    )


@pytest.mark.parametrize("name", askde.list_algorithms())
def test_every_algorithm_is_told_the_results_of_its_own_proposals(name):
    study = run(open_study(name, budget=30), 30, mixed)
    assert has_no_repeats(study)
    optimizer = inner(study)
    assert optimizer.evaluations >= 29  # the first trial came before the space was known
    assert optimizer.best.value == study.best_value


def test_every_kind_of_parameter_is_searched():
    best = run(open_study(), 600, mixed).best_params
    assert best.pop("kind") is None
    expected = {"x": 1, "rate": 1e-4, "share": 0.3, "even": 6, "width": 8}
    assert best == pytest.approx(expected, rel=0.2)


def test_maximize():
    study = run(open_study(direction="maximize"), 150, lambda trial: -sphere(trial))
    assert study.best_value > -1e-3


def test_conditional_parameters_are_searched():
    def objective(trial):
        if trial.suggest_categorical("model", ["linear", "tree", "none"]) == "tree":
            return sphere(trial) / 50
        return 1 + (trial.params["model"] == "linear" and trial.suggest_float("z", 0, 1))

    study = run(open_study(), 250, objective)
    assert study.best_value < 1e-5
    assert (lately(study, "x"), lately(study, "y")) == pytest.approx((1, -2), abs=0.1)


def test_points_that_differ_only_in_unused_parameters_are_not_repeated():
    def objective(trial):
        branch = trial.suggest_categorical("branch", ["a", "b"])
        return abs(trial.suggest_int(branch, 0, 24) - 7) + (branch == "b")

    study = open_study()
    study.enqueue_trial({"branch": "a"})
    study.enqueue_trial({"branch": "b"})
    run(study, 40, objective)
    assert len({tuple(trial.params.items()) for trial in study.trials[1:]}) == 39


def test_an_optimum_on_a_bound_is_not_repeated():
    assert has_no_repeats(run(open_study("pso"), 150, lambda t: t.suggest_float("x", 0, 1)))


def test_a_finite_space_is_covered_before_any_repeat_and_the_study_goes_on():
    def objective(trial):
        return trial.suggest_int("n", 1, 5) + trial.suggest_categorical("c", [0, 1, 2])

    study = run(open_study(), 15, objective)
    assert has_no_repeats(study)
    assert len(run(study, 5, objective).trials) == 20


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_choices_that_json_cannot_hold_survive_a_checkpoint():
    def objective(trial):
        return sphere(trial) + (trial.suggest_categorical("f", [min, (1, 2), math.nan]) is not min)

    storage = optuna.storages.InMemoryStorage()
    run(open_study(storage=storage), 110, objective)
    assert run(open_study(storage=storage), 10, objective).best_params["f"] is min


def wider(trial):
    return (trial.suggest_float("x", -9, 9) - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2


def moved(trial):
    return (trial.suggest_float("x", 6, 8) - 7) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2


CHANGES = {
    "appears": (lambda t: sphere(t) + (t.suggest_float("z", 0, 1) - 0.8) ** 2, "z", 0.8),
    "vanishes": (lambda t: (t.suggest_float("y", -5, 5) + 2) ** 2, "y", -2),
    "widens": (wider, "x", 1),
    "moves": (moved, "x", 7),
}


@pytest.mark.parametrize("algorithm", ["cma", SMALL_JADE], ids=["cma", "jade"])
@pytest.mark.parametrize(("objective", "name", "goal"), CHANGES.values(), ids=CHANGES)
def test_a_changed_space_keeps_what_was_learnt(algorithm, objective, name, goal):
    study = run(run(open_study(algorithm), 100), 20, objective)
    assert lately(study, "y") == pytest.approx(-2, abs=0.3)
    best = min(run(study, 130, objective).trials[100:], key=lambda trial: trial.value)
    assert best.params[name] == pytest.approx(goal, abs=0.1)


def test_a_restart_after_a_change_covers_the_whole_range_again():
    study = run(open_study(), 100)
    run(study, 400, lambda trial: round(wider(trial)))
    ys = [trial.params["y"] for trial in study.get_trials(deepcopy=False)]
    assert max(ys[100:120]) < -1 and max(ys[120:]) > 1


def test_a_range_that_depends_on_another_parameter():
    def objective(trial):
        x = trial.suggest_float("x", 0, 10)
        return (x - 4) ** 2 + (trial.suggest_float("y", 0, x) - 3) ** 2

    study = run(open_study(), 200, objective)
    assert study.best_value < 1e-3
    assert inner(study).evaluations > 100


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_parameter_fixed_by_a_wrapper_leaves_the_search_and_comes_back():
    study = open_study()
    sampler = study.sampler
    study.sampler = optuna.samplers.PartialFixedSampler({"y": 0.0}, sampler)
    assert run(study, 80).best_params == pytest.approx({"x": 1, "y": 0}, abs=0.05)
    study.sampler = sampler
    assert inner(study).evaluations == 79
    assert run(study, 120).best_value < 0.01


def test_failures_before_and_after_the_suggestions():
    def objective(trial):
        if trial.number < 5 or trial.number % 7 == 0:
            raise RuntimeError
        value = sphere(trial)
        return value if trial.params["x"] > 0 else (math.nan, math.inf)[trial.number % 2]

    study = open_study()
    study.optimize(objective, n_trials=200, catch=RuntimeError)
    assert study.best_value < 1e-2


@pytest.mark.parametrize("pruner", [optuna.pruners.MedianPruner, optuna.pruners.HyperbandPruner])
def test_pruned_trials_guide_the_search_but_never_lead_it(pruner):
    def objective(trial):
        value = sphere(trial)
        for step in range(9):
            trial.report(value + step, step)  # early values flatter
            if trial.should_prune():
                raise optuna.TrialPruned
        return value + 8

    study = run(open_study(pruner=pruner()), 120, objective)
    assert len(study.get_trials(states=[TrialState.PRUNED])) > 5
    assert study.best_value < 8.05
    optimizer = inner(study)
    assert (optimizer.evaluations, optimizer.best.value) == (119, study.best_value)


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_enqueued_trials_count_as_what_they_are():
    study = run(open_study(), 10)
    for params in ({"x": 1.0, "y": -2.0}, {"x": 1.5}, {"x": 1.5}, {"x": 99.0, "y": 0.0}):
        study.enqueue_trial(params)
    optimizer = inner(run(study, 4))
    assert has_no_repeats(study)
    assert (optimizer.evaluations, len(optimizer.pending)) == (9, 1)
    assert (optimizer.best.id, optimizer.best.params) == (None, {"x": 1.0, "y": -2.0})


def test_added_trials_are_learnt_from_even_with_other_choices():
    def objective(trial):
        return sphere(trial) + (trial.suggest_categorical("c", ["a", "b", "c"]) == "a")

    study = open_study()
    distributions = {**BOX, "c": CategoricalDistribution(["b", "z"])}
    params = {"x": 1.0, "y": -2.0, "c": "b"}
    study.add_trial(create_trial(params=params, distributions=distributions, value=0.0))
    assert inner(run(study, 20, objective)).best.value == 0


def test_a_study_begun_by_another_sampler_or_algorithm():
    study = run(optuna.create_study(sampler=optuna.samplers.RandomSampler(1)), 40)
    for algorithm in ("jade", "de", "cma", "jade"):
        study.sampler = AskDESampler(algorithm, seed=1)
        best = study.best_value
        run(study, 15)
        assert study.sampler._search._replica._optimizer.best.value <= best
    assert has_no_repeats(study)


@needs_constraints
def test_constraints_also_one_that_comes_later():
    def objective(trial):
        value = sphere(trial)
        trial.set_constraint("right", 2 - trial.params["x"])
        if trial.number > 3:
            trial.set_constraint("up", -1 - trial.params["y"])
        return value + 50 * (trial.number <= 3)

    study = run(open_study(), 250, objective)
    assert study.best_params == pytest.approx({"x": 2, "y": -1}, abs=0.05)


def test_the_optimizer_gets_the_budget_and_the_size_of_a_batch():
    study = open_study(budget=50)
    for _ in range(4):
        for trial in [study.ask(BOX) for _ in range(6)]:
            study.tell(trial, sphere(trial))
    optimizer = inner(study)
    assert (optimizer.workers, optimizer.budget) == (6, 44)
    assert inner(run(study, 60)).workers == 1


@pytest.mark.parametrize(
    "suggest",
    [
        lambda t: t.suggest_float("x", -1e308, 1e308) / 1e308,
        lambda t: t.suggest_float("x", 1e-300, 1e300, log=True),
        lambda t: t.suggest_float("x", 1, 1 + 1e-15),
        lambda t: t.suggest_int("x", 0, 2**63 - 1),
        lambda t: t.suggest_float(f"new{t.number}", 0, 1),
        lambda t: t.suggest_int("x", t.number % 3, 30, step=1 + t.number % 2),
        lambda t: t.suggest_float("x", 2, 2),
        lambda t: 1.0,
    ],
)
@pytest.mark.filterwarnings("ignore:The distribution is specified")
def test_odd_spaces(suggest):
    for trial in run(open_study(), 25, suggest).trials:
        assert trial.state == TrialState.COMPLETE
        assert all(d._contains(trial.params[name]) for name, d in trial.distributions.items())


def test_refusals():
    with pytest.raises(ValueError, match="did you mean 'jade'"):
        AskDESampler("jaed")
    with pytest.raises(ValueError, match="budget must be at least 1"):
        AskDESampler(budget=0)
    with pytest.raises(TypeError, match="seed"):
        AskDESampler(seed="1")


def test_constraints_func_sees_the_value_and_is_obeyed(tmp_path):
    def constraints(trial):
        assert trial.value == sphere(optuna.trial.FixedTrial(trial.params))
        return np.array([2 - trial.params["x"], -1 - trial.params["y"]], dtype=np.float32)

    sampler = AskDESampler(seed=1, constraints_func=constraints)
    study = run(optuna.create_study(sampler=sampler, storage=journal(tmp_path / "log")), 60)
    assert 2 - 1e-6 < study.best_value < 2.3  # the least feasible value is 2, at (2, -1)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ([0.0], "must be a function"),
        (lambda trial: 0.5, "must return a sequence of numbers, not 0.5"),
        (lambda trial: [math.nan], "returned NaN"),
    ],
)
def test_a_bad_constraints_func_is_named(function, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(optuna.create_study(sampler=AskDESampler(constraints_func=function)), 1)
