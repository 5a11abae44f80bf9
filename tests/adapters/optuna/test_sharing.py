"""The storage as the truth: reopening, several workers, and damage."""

import json
import pickle
import random
import time

import optuna
import pytest
from optuna.storages import InMemoryStorage
from optuna.trial import TrialState

import askde
from askde_optuna import AskDESampler, _format, _log, _sampler, _search
from tests.adapters.optuna.studies import (
    SMALL_JADE,
    has_no_repeats,
    inner,
    open_study,
    points,
    run,
    sphere,
)

CHECKPOINT = "askde:checkpoint:0"


@pytest.fixture(autouse=True)
def untimed(monkeypatch):
    """Keep the machine's load from deciding when checkpoints are written."""
    monkeypatch.setattr(_search, "_REPLAY_SECONDS", 1e9)
    monkeypatch.setattr(_search, "_FRESH_REPLAY_SECONDS", 1e9)


@pytest.fixture
def storage():
    return InMemoryStorage()


@pytest.fixture
def calls(monkeypatch):
    """Count the optimizers' asks and adds, and check that each result is of its own point."""
    counts = {"ask": 0, "add": 0}
    ask, tell, add = askde.Optimizer.ask, askde.Optimizer.tell, askde.Optimizer.add

    def check(point, value):
        assert value is None or value == pytest.approx(sphere(optuna.trial.FixedTrial(point)))

    def counted_ask(self):
        counts["ask"] += 1
        return ask(self)

    def checked_tell(self, trial, value, constraints=None, **options):
        check(next(t for t in self.pending if t.id == getattr(trial, "id", trial)).params, value)
        tell(self, trial, value, constraints, **options)

    def checked_add(self, point, value, constraints=None, **options):
        counts["add"] += 1
        check(point, value)
        add(self, point, value, constraints, **options)

    monkeypatch.setattr(askde.Optimizer, "ask", counted_ask)
    monkeypatch.setattr(askde.Optimizer, "tell", checked_tell)
    monkeypatch.setattr(askde.Optimizer, "add", checked_add)
    return counts


def interleave(studies, count, seed=0):
    """Let each study act as a worker that has one trial out, and finish them in random order."""
    rng, out = random.Random(seed), {}
    for _ in range(count):
        study = rng.choice(studies)
        if study in out:
            study.tell(*out[study])
        trial = study.ask()
        out[study] = trial, sphere(trial)
    for study, result in out.items():
        study.tell(*result)


@pytest.mark.parametrize("algorithm", ["auto", "pso", "cma", SMALL_JADE], ids=lambda a: str(a)[:4])
def test_a_reopened_study_is_the_uninterrupted_one(algorithm, storage):
    for count in (1, 1, 13, 95, 10):
        study = run(open_study(algorithm, storage, budget=120), count)
    assert points(study) == points(run(open_study(algorithm, budget=120), 120))
    assert points(study)[:5] != points(run(open_study(algorithm, seed=2, budget=120), 5))


def test_reopening_replays_only_from_the_checkpoint(storage, calls, monkeypatch):
    monkeypatch.setattr(_format, "_PIECE", 500)
    run(open_study(storage=storage), 205)
    calls.update(ask=0, add=0)
    run(open_study(storage=storage), 1)
    assert calls == {"ask": 6, "add": 0}


def test_each_finished_trial_is_read_once(monkeypatch):
    numbers, read = [], _log.Log._read_result
    monkeypatch.setattr(
        _log.Log, "_read_result", lambda s, t: numbers.append(t.number) or read(s, t)
    )
    run(open_study(), 120)
    assert numbers == list(range(119))


def test_stored_attributes_are_small_versioned_json(storage):
    study = open_study("jade", storage)
    for trial in [study.ask() for _ in range(60)]:
        study.tell(trial, sphere(trial))
    entries = [trial.system_attrs for trial in run(study, 50).trials]
    assert max(len(json.dumps(each, allow_nan=False)) for each in entries) < 160
    assert {each["askde:entry"]["version"] for each in entries} == {1}
    (checkpoint,) = storage.get_study_system_attrs(0).values()
    assert checkpoint["version"] == 1 and len(json.dumps(checkpoint)) < 30_000


def test_pickling_the_sampler_or_the_study():
    study = run(open_study(seed=None), 20)
    copy = pickle.loads(pickle.dumps(study))
    study.sampler = pickle.loads(pickle.dumps(study.sampler))
    assert points(run(copy, 20)) == points(run(study, 20))


def test_one_sampler_serves_one_study_after_another(tmp_path):
    sampler, seen = AskDESampler("cma", seed=1), []
    database = optuna.storages.get_storage(f"sqlite:///{tmp_path}/study.db")
    for storage in (None, None, database, database):
        study = optuna.create_study(storage=storage, sampler=sampler, study_name="same")
        seen.append(points(run(study, 4)))
        optuna.delete_study(study_name="same", storage=study._storage)
    assert seen == [seen[0]] * 4


@pytest.mark.parametrize("algorithm", ["auto", "jade", "pso", "cma"])
def test_workers_with_different_seeds_are_told_each_others_results(algorithm, storage, calls):
    studies = [open_study(algorithm, storage, seed=seed, budget=60) for seed in (1, 1, 2, None)]
    interleave(studies, 60)
    assert has_no_repeats(studies[0])
    for study in studies:
        optimizer = inner(study)
        assert optimizer.evaluations >= 52
        assert optimizer.best.value == study.best_value


def test_threads(calls):
    def slow(trial):
        time.sleep(0.001 * (trial.number % 4))
        return sphere(trial)

    study = open_study()
    study.optimize(slow, n_trials=120, n_jobs=4)
    assert has_no_repeats(study)
    assert inner(study).evaluations + calls["add"] == 120
    assert calls["add"] <= 12


def test_killed_workers_do_not_stall_the_others(storage, calls, monkeypatch):
    slept = []
    monkeypatch.setattr(_sampler.time, "sleep", slept.append)
    study = run(open_study(storage=storage), 10)
    sphere(open_study(storage=storage).ask())  # killed while evaluating
    run(study, 5)
    assert not slept
    storage.create_new_trial(0)  # killed before it could write its entry
    assert run(study, 130).best_value < 1e-3
    assert sum(slept) < _log.PATIENCE + 0.2
    assert has_no_repeats(study)
    assert points(run(open_study(storage=storage), 3)) and calls["add"] == 2


def test_a_worker_too_slow_to_be_waited_for_repeats_no_point(storage, calls, monkeypatch):
    monkeypatch.setattr(_sampler, "PATIENCE", 0)
    quick, slow = run(open_study("jade", storage), 10), open_study("jade", storage)
    late = storage.create_new_trial(0)
    run(quick, 3)
    trial = optuna.Trial(slow, late)
    slow.tell(trial, sphere(trial))
    assert has_no_repeats(run(quick, 3))
    assert inner(quick).evaluations == 16


@pytest.mark.filterwarnings(
    "ignore::optuna.exceptions.ExperimentalWarning", "ignore::FutureWarning"
)
def test_a_retried_trial_counts_once(storage, calls):
    study = run(open_study(storage=storage), 10)
    lost = study.ask()
    sphere(lost)
    storage.set_trial_state_values(lost._trial_id, TrialState.FAIL)
    optuna.storages.RetryFailedTrialCallback()(study, study.trials[-1])
    optimizer = inner(run(study, 3))
    assert study.trials[11].params == lost.params
    assert (optimizer.evaluations, len(optimizer.pending), calls["add"]) == (12, 1, 2)


def test_workers_that_came_to_disagree_meet_again_at_a_checkpoint(storage, calls):
    studies = [open_study(SMALL_JADE, storage) for _ in range(3)]
    interleave(studies, 20)
    studies[0].sampler._search._replica._optimizer._engine.rng.random()
    interleave(studies, 80, seed=1)
    assert calls["add"] > 10
    calls["add"] = 0
    interleave(studies, 40, seed=2)
    assert calls["add"] == 0
    assert has_no_repeats(studies[0])


@pytest.mark.parametrize("count", [40, 130])
def test_a_changed_algorithm_never_gets_a_result_of_another_point(storage, calls, count):
    run(open_study("jade", storage), count)
    study = open_study("jade", storage)
    settings = study.sampler._settings
    study.sampler._settings = _search.Settings(
        askde.get_algorithm("de"), "jade", 1, settings.budget
    )
    storage.get_study_system_attrs(0).clear()
    assert has_no_repeats(run(study, 30))
    assert inner(study).best.value == study.best_value


def test_a_long_study_with_no_checkpoint_is_not_replayed(storage, calls, monkeypatch):
    monkeypatch.setattr(_search, "_LONGEST_REPLAY", 30)
    run(open_study(storage=storage), 50)
    storage.get_study_system_attrs(0).clear()
    calls.update(ask=0, add=0)
    run(open_study(storage=storage), 1)
    assert calls == {"ask": 1, "add": 50}


def test_an_interrupt_inside_the_sampler_loses_nothing(monkeypatch):
    def interrupt(*args, **options):
        raise KeyboardInterrupt

    study = run(open_study(), 10)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(askde.Optimizer, "tell", interrupt)
        run(study, 1)
    assert inner(run(study, 5)).evaluations == 14


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 2}, "from a newer askde"), ({"text": "{}"}, "checksum does not match")],
)
def test_an_unreadable_checkpoint_is_reported_and_replayed_past(storage, change, message):
    run(open_study(storage=storage), 105)
    storage.get_study_system_attrs(0)[CHECKPOINT].update(change)
    with pytest.warns(UserWarning, match=message):
        study = run(open_study(storage=storage), 5)
    assert points(study) == points(run(open_study(), 110))


@pytest.mark.filterwarnings("ignore:askde cannot")
def test_any_damage_to_what_is_stored_loses_no_result(storage, calls, monkeypatch):
    monkeypatch.setattr(_search, "_USUAL_GAP", 10)
    monkeypatch.setattr(_sampler, "PATIENCE", 0)
    run(open_study(SMALL_JADE, storage, budget=30), 15)
    saved, rng = pickle.dumps(storage), random.Random(1)
    junk = [None, -1, 0, 3, 12, 10**30, 1.5, "x", [], ["x"], [[0, 10**18]], [[9, 2]], {}, True]
    for _ in range(120):
        storage = pickle.loads(saved)
        checkpoint = storage.get_study_system_attrs(0)[CHECKPOINT]
        entries = [t.system_attrs["askde:entry"] for t in storage.get_all_trials(0, deepcopy=False)]
        for attribute in (rng.choice(entries), rng.choice([checkpoint, rng.choice(entries)])):
            attribute[rng.choice(list(attribute))] = rng.choice(junk)
        study = run(open_study(SMALL_JADE, storage, budget=30), 2)
        assert has_no_repeats(study)
        assert inner(study).best.value == study.best_value


def test_a_fresh_sampler_for_each_trial_replays_next_to_nothing(storage, calls, monkeypatch):
    monkeypatch.setattr(_search, "_FRESH_REPLAY_SECONDS", 0)
    for _ in range(30):
        study = run(open_study(storage=storage), 1)
    assert calls == {"ask": 29, "add": 1}
    assert points(study) == points(run(open_study(), 30))


def test_trials_added_from_another_study_leave_the_seed_in_force():
    earlier = run(open_study(), 8)

    def continued(seed):
        study = optuna.create_study(sampler=AskDESampler("cma", seed=seed))
        study.add_trials(earlier.trials)
        return points(run(study, 5))[8:]

    assert continued(5) == continued(5) != continued(6)
