"""Pruned and failed trials: what they teach, and that they ban nothing."""

from collections import Counter

import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState, create_trial

import askde
from askde_optuna import AskDESampler
from tests.adapters.optuna.studies import inner, open_study, run


def studies(objective, trials, algorithm="auto", seeds=5, **options):
    for seed in range(seeds):
        study = open_study(algorithm, seed=seed, **options)
        study.optimize(objective, n_trials=trials, catch=OSError)
        yield study


def earlier_params(trial):
    return [each.params for each in trial.study.get_trials(deepcopy=False)[: trial.number]]


def distance(trial):
    return sum((trial.suggest_float(f"x{i}", 0, 1) - 0.8) ** 2 for i in range(4))


def count_with_a_complete_trial(studies):
    return sum(bool(study.get_trials(states=[TrialState.COMPLETE])) for study in studies)


def test_the_constraints_of_pruned_trials_lead_to_a_feasible_one():
    def objective(trial):
        trial.set_user_attr("excess", excess := distance(trial) - 0.04)
        if excess > 0:
            raise optuna.TrialPruned
        return sum(trial.params.values())

    def study(seed):
        sampler = AskDESampler(seed=seed, constraints_func=lambda t: [t.user_attrs["excess"]])
        return run(optuna.create_study(sampler=sampler), 60, objective)

    assert count_with_a_complete_trial(map(study, range(5))) >= 4


def test_the_values_of_pruned_trials_lead_to_a_complete_one():
    def objective(trial):
        trial.report(loss := distance(trial), 0)
        if trial.should_prune():
            raise optuna.TrialPruned
        return loss

    pruner = optuna.pruners.ThresholdPruner(upper=0.04)
    assert count_with_a_complete_trial(studies(objective, 60, pruner=pruner)) >= 4


def add(study, x, reports, state):
    study.add_trial(
        create_trial(
            params={"x": x},
            distributions={"x": FloatDistribution(0, 1)},
            intermediate_values=dict(enumerate(reports)),
            value=reports[-1],
            state=state,
        )
    )


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_pruned_value_is_carried_along_the_learning_curves(direction, sign, monkeypatch):
    told = []
    monkeypatch.setattr(
        askde.Optimizer, "add", lambda self, point, cost, _, **options: told.append(cost)
    )
    study = open_study(direction=direction)
    for x, curve in enumerate([(11, 3, 1), (12, 4, 2), (13, 5, 3), (17,), (13, 9), (5,)]):
        state = TrialState.COMPLETE if len(curve) == 3 else TrialState.PRUNED
        add(study, x / 10, [sign * value for value in curve], state)
    inner(study)
    assert told == pytest.approx([1, 2, 3, 7, 7, 2])


def test_a_flattering_early_value_gives_way_to_the_first_complete_trial():
    study = open_study()
    add(study, 0.1, [0.0], TrialState.PRUNED)
    assert inner(study).best.value == 0
    add(study, 0.2, [1.0, 5.0], TrialState.COMPLETE)
    assert inner(study).best.params == {"x": 0.2}


@pytest.mark.parametrize("how", ["pruned", "pruned with a value", "failed"])
def test_a_choice_that_broke_off_once_is_tried_again(how):
    def objective(trial):
        model = trial.suggest_categorical("model", ["a", "b", "c", "d"])
        if model == "c" and all(each["model"] != "c" for each in earlier_params(trial)):
            if "value" in how:
                trial.report(9.0, 0)
            raise OSError if how == "failed" else optuna.TrialPruned
        return {"a": 1, "b": 2, "c": 0, "d": 3}[model] + (trial.suggest_float("x", 0, 1) - 0.3) ** 2

    assert [study.best_params["model"] for study in studies(objective, 40, seeds=3)] == ["c"] * 3


def grid(trial):
    return (trial.suggest_int("depth", 0, 9) - 7) ** 2 + (trial.suggest_int("width", 0, 9) - 2) ** 2


def test_the_best_grid_point_is_tried_again_after_one_failure():
    def objective(trial):
        if (loss := grid(trial)) == 0 and trial.params not in earlier_params(trial):
            raise OSError("the disk was full for a moment")
        return loss

    assert [study.best_value for study in studies(objective, 60, seeds=3)] == [0] * 3


def test_points_that_always_fail_get_few_second_tries_and_no_third():
    def objective(trial):
        loss = grid(trial)
        if trial.params["depth"] >= 7:
            raise OSError("out of memory")
        return loss

    (study,) = studies(objective, 80, "cma", seeds=1)
    uses = Counter(tuple(trial.params.values()) for trial in study.trials)
    assert uses[7, 2] == max(uses.values()) == 2 and len(uses) >= 77
