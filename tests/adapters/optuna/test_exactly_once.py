"""Each result reaches the optimizer once, however the workers' replays differ."""

import multiprocessing
import random

import optuna
import pytest
from optuna.storages import InMemoryStorage
from optuna.trial import TrialState

import askde
from askde_optuna import _sampler, _search
from tests.adapters.optuna.studies import has_no_repeats, inner, journal, open_study, run, sphere

pytestmark = pytest.mark.filterwarnings("error:askde cannot")


def trace_results(patch):
    """Have each optimizer list the results that it is given, and keep the list in its state."""
    cls = askde.Optimizer
    tell, add, save, load = cls.tell, cls.add, cls.state_dict, cls.from_state_dict

    def note(optimizer, point, value):
        assert value == pytest.approx(sphere(optuna.trial.FixedTrial(point)), abs=1e-9)
        optimizer.received = [*optimizer.received, value]

    def traced_tell(self, id, value, constraints=None, **options):
        # A trial object is a proposal that repeats a known point, and is answered without a run.
        if not isinstance(id, askde.Trial):
            note(self, next(trial for trial in self.pending if trial.id == id).params, value)
        tell(self, id, value, constraints, **options)

    def traced_add(self, point, value, constraints=None, **options):
        note(self, point, value)
        add(self, point, value, constraints, **options)

    def traced_load(state):
        optimizer = load({key: item for key, item in state.items() if key != "received"})
        optimizer.received = state["received"]
        return optimizer

    patch.setattr(cls, "received", [], raising=False)
    patch.setattr(cls, "tell", traced_tell)
    patch.setattr(cls, "add", traced_add)
    patch.setattr(cls, "state_dict", lambda self: {**save(self), "received": self.received})
    patch.setattr(cls, "from_state_dict", traced_load)


@pytest.fixture(autouse=True)
def traced(monkeypatch):
    trace_results(monkeypatch)


def propose_other_points(patch):
    """Stand in for another release or processor, by passing over every other proposal."""
    ask = askde.Optimizer.ask

    def other_ask(self):
        trial = ask(self)
        self.cancel(trial)
        return ask(self)

    patch.setattr(askde.Optimizer, "ask", other_ask)


def assert_each_received_once(study, count):
    values = [trial.value for trial in study.get_trials(states=[TrialState.COMPLETE])]
    assert len(values) == count
    assert sorted(inner(study).received) == sorted(values)


def work(address, algorithm, barrier, count):
    trace_results(pytest.MonkeyPatch())
    storage = address if address.startswith("sqlite") else journal(address)
    study = open_study(algorithm, storage, seed=None)
    barrier.wait()
    run(study, count)


def run_processes(address, algorithm, processes, count):
    context = multiprocessing.get_context("spawn")
    arguments = (address, algorithm, context.Barrier(processes), count)
    workers = [context.Process(target=work, args=arguments) for _ in range(processes)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert [worker.exitcode for worker in workers] == [0] * processes


@pytest.mark.parametrize("kind", ["journal", "sqlite"])
def test_processes(tmp_path, kind):
    address = f"sqlite:///{tmp_path}/study.db" if kind == "sqlite" else str(tmp_path / "study.log")
    study = run(open_study(storage=address if kind == "sqlite" else journal(address)), 2)
    run_processes(address, "cma", 3, 12)
    assert [trial.state for trial in study.trials] == [TrialState.COMPLETE] * 38
    assert has_no_repeats(study)
    assert_each_received_once(study, 38)
    # All but the first are told as proposals, unless a worker stalls for seconds.
    assert inner(study).evaluations > 19


def test_a_study_goes_to_another_processor_and_back(tmp_path, monkeypatch):
    address = str(tmp_path / "study.log")
    run(open_study("auto", journal(address)), 30)
    monkeypatch.setenv("OPENBLAS_CORETYPE", "SandyBridge")
    run_processes(address, "auto", 1, 15)
    assert_each_received_once(run(open_study("auto", journal(address)), 5), 50)


@pytest.mark.parametrize("count", [25, 55], ids=["before-a-checkpoint", "after-one"])
@pytest.mark.parametrize("algorithm", ["auto", "jade", "cma", "trust-region"])
def test_a_later_release_proposes_other_points(algorithm, count, monkeypatch):
    monkeypatch.setattr(_search, "_USUAL_GAP", 40)
    monkeypatch.setattr(_search, "_REPLAY_SECONDS", 1e9)
    monkeypatch.setattr(_search, "_FRESH_REPLAY_SECONDS", 1e9)
    storage = InMemoryStorage()
    earlier = run(open_study(algorithm, storage), count)
    running = earlier.ask()
    value = sphere(running)
    propose_other_points(monkeypatch)
    study = run(open_study(algorithm, storage), 5)
    study.tell(running.number, value)
    assert has_no_repeats(run(study, 15))
    assert_each_received_once(study, count + 21)
    assert_each_received_once(open_study(algorithm, storage), count + 21)


@pytest.mark.parametrize("algorithm", ["auto", "jade", "cma"])
def test_unlike_workers_that_come_and_go(algorithm, monkeypatch):
    monkeypatch.setattr(_search, "_FRESH_REPLAY_SECONDS", 0)
    storage, rng, running = InMemoryStorage(), random.Random(1), {}
    studies = [open_study(algorithm, storage) for _ in range(4)]
    for _ in range(70):
        worker = rng.randrange(4)
        if worker in running:
            studies[worker].tell(*running[worker])
        if rng.random() < 0.2:
            studies[worker] = open_study(algorithm, storage)
        with monkeypatch.context() as patch:
            if worker % 2:
                propose_other_points(patch)
            trial = studies[worker].ask()
            running[worker] = trial, sphere(trial)
    for worker, result in running.items():
        studies[worker].tell(*result)
    for study in studies:
        assert_each_received_once(study, 70)


@pytest.mark.parametrize("enqueued", [False, True], ids=["proposed", "enqueued"])
def test_an_entry_that_came_too_late_for_the_checkpoint(enqueued, monkeypatch):
    monkeypatch.setattr(_sampler, "PATIENCE", 0)
    monkeypatch.setattr(_search, "_USUAL_GAP", 20)
    monkeypatch.setattr(_search, "_FRESH_REPLAY_SECONDS", 1e9)
    storage = InMemoryStorage()
    quick = run(open_study("jade", storage), 10)
    if enqueued:
        quick.enqueue_trial({"x": 1.0, "y": 1.0})
    long = quick.ask()
    value = sphere(long)
    stalled = storage.create_new_trial(0)
    run(quick, 10)
    quick.tell(long.number, value)
    # Only this entry has seen the long trial finished, and the checkpoint has passed it by.
    slow = open_study("jade", storage)
    trial = optuna.Trial(slow, stalled)
    slow.tell(trial, sphere(trial))
    for study in (open_study("jade", storage), slow, quick):
        assert_each_received_once(study, 22)
