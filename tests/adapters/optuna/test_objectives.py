"""Studies with several objectives."""

import math

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from askde_optuna import AskDESampler, _search
from tests.adapters.optuna.studies import has_no_repeats, inner, journal, open_study, points, run

DIRECTIONS = {"directions": ["minimize", "maximize"]}

pytestmark = pytest.mark.filterwarnings("error:askde cannot", "error:the objective seems noisy")


def trade_off(trial):
    """The front has y = 1 and x from -1 to 1."""
    x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
    return (x + 1) ** 2 + (y - 1) ** 2, -1000 * ((x - 1) ** 2 + (y - 1) ** 2)


def mixed(trial):
    cost, gain = trade_off(trial)
    if trial.suggest_categorical("deep", [False, True]):
        cost += abs(trial.suggest_int("layers", 1, 8) - 3) - 1
    return (math.nan, gain) if trial.number % 9 == 5 else (cost, gain)


def fronts(study):
    """Return the values on the study's front, and on the optimizer's."""
    ours = {(cost, -loss) for cost, loss in (best.values for best in inner(study).front)}
    return {tuple(trial.values) for trial in study.best_trials}, ours


def test_it_seeks_the_front_in_each_objectives_direction():
    study = run(open_study("auto", budget=50, **DIRECTIONS), 50, trade_off)
    theirs, ours = fronts(study)
    assert theirs == ours and len(ours) > 5 and has_no_repeats(study)
    assert np.median([abs(trial.params["y"] - 1) for trial in study.best_trials]) < 0.4


def test_constraints_of_complete_and_pruned_trials_count():
    def objective(trial):
        values = trade_off(trial)
        trial.set_user_attr("excess", excess := 3 - trial.params["y"])
        if excess > 0 and trial.number % 2:
            raise optuna.TrialPruned
        return values

    sampler = AskDESampler(seed=1, budget=40, constraints_func=lambda t: [t.user_attrs["excess"]])
    study = run(optuna.create_study(sampler=sampler, **DIRECTIONS), 40, objective)
    assert study.get_trials(states=[TrialState.PRUNED])
    theirs, ours = fronts(study)
    assert theirs == ours and all(3 <= trial.params["y"] < 4.5 for trial in study.best_trials)


def test_a_pruned_trial_is_never_on_the_front():
    def objective(trial):
        values = trade_off(trial)
        if trial.number % 3 == 0:
            raise optuna.TrialPruned
        return values

    theirs, ours = fronts(run(open_study("auto", **DIRECTIONS), 15, objective))
    assert theirs == ours


def test_a_reopened_study_is_the_uninterrupted_one(tmp_path, monkeypatch):
    monkeypatch.setattr(_search, "_USUAL_GAP", 10)
    for count in (1, 16, 7, 6):
        study = run(open_study("auto", journal(tmp_path / "log"), **DIRECTIONS), count, mixed)
    assert points(study) == points(run(open_study("auto", **DIRECTIONS), 30, mixed))
    theirs, ours = fronts(study)
    assert theirs == ours


def test_trials_at_once_and_from_another_sampler():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1), **DIRECTIONS)
    run(study, 8, trade_off).sampler = AskDESampler(seed=1)
    for _ in range(4):
        asked = [(trial, trade_off(trial)) for trial in (study.ask() for _ in range(5))]
        for trial, values in reversed(asked):
            study.tell(trial, values)
    theirs, ours = fronts(study)
    assert theirs == ours and has_no_repeats(study)


@pytest.mark.parametrize(
    ("options", "words"), [({"algorithm": "cma"}, "auto"), ({"noisy": True}, "noisy")]
)
def test_what_cannot_take_them_is_refused_and_leaves_no_trial_running(options, words):
    study = optuna.create_study(sampler=AskDESampler(**options), **DIRECTIONS)
    with pytest.raises(ValueError, match=words):
        run(study, 1, trade_off)
    assert [trial.state for trial in study.trials] == [TrialState.FAIL]
    with pytest.raises(ValueError, match="best_trials"):
        study.sampler.recommend(study)
