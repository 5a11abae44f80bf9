"""What a search is handed: the problem, the archive, pending points and cancellations."""

import numpy as np
import pytest

import askde
from askde import parts
from askde.algorithms.compose.portfolio import Portfolio
from askde.algorithms.compose.stage import Plan, Stage, StageStatistics
from tests.problems import box, reloaded, run_singly, sphere


class Listening(parts.Search):
    """Proposes one random point at a time, and notes what it is handed."""

    def __init__(self):
        self.learnt, self.adopted, self.cancelled, self.pending, self.archived = [], [], [], [], 0

    def propose(self, context):
        self.pending, self.archived = context.pending(), len(context.archive.latest(10**6).x)
        self.counts = context.problem.inequalities, context.problem.equalities
        return parts.Proposals(context.domain.uniform(1, context.rng))

    def learn(self, results, context):
        self.learnt += results.outcomes.tolist()

    def adopt(self, results, context):
        self.adopted += results.outcomes.tolist()

    def cancel(self, proposals, context):
        self.cancelled += proposals.x.tolist()

    def finished(self, context):
        return False


class Listener(parts.Algorithm):
    def start(self, context):
        return Listening()

    def archive_size(self, domain):
        return 1000


def listening(**options):
    """In this space a point and its coordinates are the same."""
    optimizer = askde.Optimizer([(-0.5, 0.5)] * 2, Listener(), seed=1, **options)
    return optimizer, optimizer._engine.search.search


def test_pending_points_are_those_asked_and_not_yet_told_or_cancelled():
    optimizer, search = listening(x0=[0.1, 0.2])
    batch = optimizer.ask_batch(4)
    optimizer.tell(batch[1], 1.0)
    optimizer.cancel(batch[2])
    optimizer.ask()
    np.testing.assert_array_equal(search.pending, batch.x[[0, 3]])
    assert search.cancelled == [batch.x[2].tolist()]


@pytest.mark.parametrize("workers", [1, 16])
def test_an_overdue_trial_is_given_up_once_and_may_still_be_told(workers):
    optimizer, search = listening(workers=workers)
    lost = optimizer.ask()
    run_singly(optimizer, sphere, 10 + 3 * workers)
    assert len(search.pending) == 1 and not search.cancelled
    run_singly(optimizer, sphere, 20)
    assert len(search.pending) == 0 and search.cancelled == [lost.x.tolist()]
    optimizer.tell(lost, -1.0)
    optimizer.ask()
    assert -1j in search.learnt


def test_a_stream_of_lost_trials_does_not_pile_up():
    optimizer, search = listening()
    for _ in range(900):
        optimizer.ask()
        run_singly(optimizer, sphere, 1)
    assert len(search.pending) < 800


def test_the_archive_holds_failures_and_outside_results_once():
    optimizer, search = listening()
    optimizer.tell(optimizer.ask(), None)
    for _ in range(5):
        optimizer.add([0, 0], 2.0)
    optimizer.ask()
    assert search.archived == 2


def test_a_full_archive_keeps_the_best_and_the_newest():
    archive = parts.Evaluations.empty(10, 1)
    for value in [*range(30), np.nan]:
        values = np.array([float(value)])
        archive.record(
            parts.Results(values[:, None], parts.make_outcomes(values), np.empty((1, 0)))
        )
    assert archive.best(5).x[:, 0].tolist() == [0, 1, 2, 3, 4]
    np.testing.assert_array_equal(archive.latest(5).x[:, 0], [26, 27, 28, 29, np.nan])
    assert (
        len(archive.latest(99).x) <= 12 and len(archive.best(99).x) == len(archive.latest(99).x) - 1
    )


def test_the_problem_tells_the_kinds_of_constraint_once_a_result_has():
    optimizer, search = listening()
    trial = optimizer.ask()
    assert search.counts == (None, 0)
    optimizer.tell(trial, 1.0, [0, 0, 0], equalities=[0])
    optimizer.ask()
    assert search.counts == (3, 1)


def test_an_algorithm_can_refuse_a_problem():
    class Exact(Listener):
        def supports(self, problem):
            return not problem.noisy

    with pytest.raises(ValueError, match=r"Exact does not support.*noisy=True"):
        askde.Optimizer(box(2), Exact(), noisy=True)


class Relay(Plan, parts.Algorithm):
    """Stages of two results each."""

    def __init__(self, start_from):
        self.start_from = start_from

    def next_stage(self, statistics, context):
        return Stage("listen", Listener(), self.start_from, limit=2)

    def start(self, context):
        return Portfolio(self, StageStatistics())

    def archive_size(self, domain):
        return 1000


@pytest.mark.parametrize(("start", "expected"), [("best", [5j, -1j]), ("anywhere", [-1j])])
def test_late_results_reach_the_running_stage(start, expected):
    """A restart is not dragged back by them, but does follow a new incumbent elsewhere."""
    optimizer = askde.Optimizer(box(2), Relay(start), seed=1)
    batch = optimizer.ask_batch(4)
    optimizer.tell_batch(batch[:2], [1.0, 2.0])
    for late, value in [(batch[2], 5.0), (batch[3], -1.0)]:
        optimizer.ask()
        optimizer.tell(late, value)
    optimizer.ask()
    running = optimizer._engine.search.search.running
    assert (running.number, running.search.adopted, running.search.archived) == (1, expected, 4)


@pytest.mark.parametrize("name", ["auto", "bayes"])
def test_a_search_that_reads_the_archive_can_be_driven_by_hand(name):
    context = parts.Context(parts.Domain.box(2), np.random.default_rng(0), budget=30)
    search, best = askde.get_algorithm(name).start(context), np.inf
    while context.evaluations < 30:
        out = search.propose(context)
        values = ((out.x - 0.1) ** 2).sum(axis=1)
        outcomes, best = parts.make_outcomes(values), min(best, values.min())
        context.evaluations += len(values)
        search.learn(parts.Results(out.x, outcomes, out.x[:, :0], out.notes, out.route), context)
    assert best < 1e-3


def test_placeholder_constraints_of_early_failures_do_not_bind_the_successes():
    optimizer = askde.Optimizer(box(2), budget=100, seed=1)
    for _ in range(7):
        optimizer.tell(optimizer.ask(), None, [1e6])
    while not optimizer.done:
        trial = optimizer.ask()
        optimizer.tell(trial, sphere(trial.x), trial.x)
        optimizer = reloaded(optimizer) if trial.id == 20 else optimizer
    assert optimizer.best.feasible and optimizer.best.value < 2 * 1.25**2 + 0.01
