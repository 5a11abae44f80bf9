"""Conditional spaces, ranges that depend on other parameters, and noise."""

import numpy as np
import optuna
import pytest
from optuna.samplers import RandomSampler

import askde
from askde_optuna import AskDESampler
from tests.adapters.optuna.studies import (
    has_no_repeats,
    inner,
    journal,
    open_study,
    points,
    run,
    sphere,
)

pytestmark = pytest.mark.filterwarnings("error:askde cannot", "error:the objective seems noisy")


def mean_best(sampler, objective, trials, seeds):
    studies = (optuna.create_study(sampler=sampler(seed=seed)) for seed in range(seeds))
    return np.mean([run(study, trials, objective).best_value for study in studies])


def eight_models(trial):
    model = trial.suggest_categorical("model", list(range(8)))
    x = np.array([trial.suggest_float(f"m{model}_{i}", 0, 1) for i in range(5)])
    best = 0.15 + 0.175 * ((model + 3 * np.arange(5)) % 5)
    return 0.1 * ((3 * model + 2) % 8) + float(np.sum((x - best) ** 2))


def layers(trial):
    def loss(i):
        units = np.log2(trial.suggest_int(f"units{i}", 4, 256, log=True))
        wrong = trial.suggest_categorical(f"activation{i}", list("abc")) != "b"
        dropout = trial.suggest_float(f"dropout{i}", 0, 1)
        return (units - 7 + i / 2) ** 2 / 16 + (dropout - 0.2) ** 2 + 0.2 * wrong

    count, rate = trial.suggest_int("layers", 1, 12), trial.suggest_float("rate", -5, 0)
    return 0.05 * abs(count - 5) + (rate + 3) ** 2 / 8 + np.mean([loss(i) for i in range(count)])


def windows(trial):
    loss = 0.0
    for i, best in enumerate((70, 20)):
        start = trial.suggest_float(f"start{i}", 0, 100)
        end = trial.suggest_float(f"end{i}", start, start + 1)
        loss += ((start - best) / 50) ** 2 + (end - start - 0.3) ** 2
    return loss


def whole_windows(trial):
    start, count = trial.suggest_int("start", 0, 100), trial.suggest_int("count", 1, 12)
    width = trial.suggest_int("end", start, start + 6) - start
    kept = trial.suggest_int("kept", 1, count)
    return float(
        np.sum(np.divide([start - 70, width - 2, count - 8, kept - 3], [30, 4, 6, 4]) ** 2)
    )


@pytest.mark.parametrize(
    ("objective", "seeds", "share"),
    [(eight_models, 5, 1), (layers, 2, 1), (windows, 3, 0.3), (whole_windows, 3, 0.3)],
)
def test_it_is_ahead_of_random_search(objective, seeds, share):
    ours, chance = (mean_best(each, objective, 80, seeds) for each in (AskDESampler, RandomSampler))
    assert ours < share * chance


@pytest.fixture
def inactive(monkeypatch):
    """Record what each optimizer was told to be inactive, by the value told."""
    told = {}

    def recording(method):
        def recorded(self, trial, value, constraints=None, *, inactive=None):
            told.setdefault(self, {})[value] = inactive
            method(self, trial, value, constraints, inactive=inactive)

        return recorded

    for name in ("tell", "add"):
        monkeypatch.setattr(askde.Optimizer, name, recording(getattr(askde.Optimizer, name)))
    return told


def finish(study, value, **params):
    study.enqueue_trial(params)
    trial = study.ask()
    for name in params:
        trial.suggest_int(name, 0, 9)
    study.tell(trial, value, state=None if value else optuna.trial.TrialState.FAIL)


def test_a_new_parameter_is_inactive_in_earlier_trials_only_once_it_proves_conditional(inactive):
    study = open_study()
    finish(study, 1.0, deep=0)
    finish(study, 2.0, deep=1, layers=3)
    assert inactive[inner(study)] == {1.0: None, 2.0: None}
    finish(study, 3.0, deep=2)
    assert inactive[inner(study)] == {1.0: ["layers"], 2.0: None, 3.0: ["layers"]}


def reporting(trial):
    if trial.number >= 2:
        trial.report(1.0, 0)
    return sphere(trial)


@pytest.mark.parametrize(
    ("algorithm", "objective", "tuning"),
    [
        ("auto", sphere, False),
        ("auto", reporting, True),
        ("auto", layers, True),
        ("auto", lambda trial: trial.suggest_float("rate", 1e-3, 1, log=True), True),
        (askde.get_algorithm("auto"), layers, False),
    ],
)
def test_auto_is_told_of_the_signs_of_tuning(algorithm, objective, tuning):
    optimizer = inner(run(open_study(algorithm), 5, objective))
    assert optimizer.algorithm == askde.get_algorithm("auto", tuning=tuning)


def test_what_a_failed_trial_did_not_reach_is_not_inactive(inactive):
    study = open_study()
    finish(study, 1.0, model=0, a=1, b=1)
    finish(study, 2.0, model=1, c=1, d=1)
    finish(study, 3.0, model=0, a=2, b=1)
    finish(study, None, model=1)
    assert inactive[inner(study)] == {
        1.0: ["c", "d"],
        2.0: ["a", "b"],
        3.0: ["c", "d"],
        None: ["a", "b"],
    }


@pytest.mark.parametrize("objective", [windows, whole_windows])
def test_a_trial_in_a_dependent_range_answers_its_proposal(objective):
    optimizer = inner(run(open_study("jade"), 40, objective))
    assert optimizer.evaluations >= 30 and len(optimizer.pending) == 1


def test_a_range_that_is_edited_now_and_then_is_not_dependent():
    study = open_study()
    for high in (5, 6, 7, 8):
        run(study, 12, lambda trial: trial.suggest_float("x", 0, high))  # noqa: B023
    assert inner(study).space["x"].high == 8


def test_a_range_that_stops_changing_is_searched_as_it_is_again():
    def objective(trial):
        return trial.suggest_float("x", 0, 5 + min(trial.number, 4))

    study = open_study("jade")
    assert inner(run(study, 20, objective)).space["x"].high == 1
    assert inner(run(study, 50, objective)).space["x"].high == 9


@pytest.mark.parametrize("objective", [eight_models, whole_windows])
def test_a_fresh_sampler_for_each_trial_gives_the_same_study(objective):
    storage = optuna.storages.InMemoryStorage()
    for _ in range(30):
        study = run(open_study("auto", storage), 1, objective)
    assert points(study) == points(run(open_study("auto"), 30, objective))


def noisy_study(seed=1, storage=None, algorithm="cma", **options):
    sampler = AskDESampler(algorithm, seed=seed, budget=150, noisy=True)
    return optuna.create_study(
        sampler=sampler, storage=storage, study_name="study", load_if_exists=True, **options
    )


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_noisy_study_recommends_a_trial_with_a_fair_value(direction, sign):
    def truth(params):
        return sphere(optuna.trial.FixedTrial(params))

    def objective(trial):
        return sign * (5 + sphere(trial) + np.random.default_rng(trial.number).normal())

    study = run(noisy_study(direction=direction), 150, objective)
    best = study.sampler.recommend(study)
    assert best.params == study.trials[best.id].params and not has_no_repeats(study)
    assert truth(best.params) < 1.5 and 0 < best.std_error < 1
    luck = truth(study.best_params) + 5 - sign * study.best_value
    assert abs(truth(best.params) + 5 - sign * best.value) < luck


def test_a_noisy_search_is_reopened_whole_and_is_not_the_exact_one(tmp_path):
    def objective(trial):
        return whole_windows(trial) + np.random.default_rng(trial.number).normal()

    run(noisy_study(storage=journal(tmp_path / "log")), 105, objective)
    study = run(noisy_study(storage=journal(tmp_path / "log")), 10, objective)
    assert points(study) == points(run(noisy_study(), 115, objective))
    exact = AskDESampler("cma", seed=1)
    with pytest.warns(UserWarning, match="seems noisy"):
        best = exact.recommend(study)
    assert (best.id, best.value, best.std_error) == (
        study.best_trial.number,
        study.best_value,
        None,
    )


def test_there_is_nothing_to_recommend_before_a_trial_is_complete():
    study = noisy_study()
    assert study.sampler.recommend(study) is None
    assert study.sampler.recommend(run(study, 1)).params == study.best_params
    with pytest.raises(TypeError, match="noisy"):
        AskDESampler(noisy="yes")
