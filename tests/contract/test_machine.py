"""Any sequence of calls keeps the books right, and saving in the middle of it changes nothing."""

import math

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import askde
from tests.problems import reloaded

SPACES = [
    [(0, 3), (0, 2)],
    [askde.Integer(0, 3), askde.Categorical(["a", "b", "c"])],
    [askde.Real(0, None, start=1, scale=2), askde.Integer(0, 2)],
]
points = st.tuples(st.integers(0, 3), st.integers(0, 2))
values = st.one_of(st.none(), st.floats(-1e3, 1e3), st.just(math.nan))
limits = st.floats(-1, 1)
picks = st.integers(0, 1000)


class Books(RuleBasedStateMachine):
    """Two optimizers get the same calls, one is also reloaded, and a plain model checks both."""

    def __init__(self, name):
        super().__init__()
        self.name = name
        self.pending, self.queue, self.outcomes, self.told = {}, [], [], 0

    @initialize(space=st.sampled_from(SPACES), budget=st.sampled_from([None, 5, 300]))
    def start(self, space, budget):
        self.pair = [askde.Optimizer(space, self.name, budget=budget, seed=3) for _ in range(2)]

    def note(self, value, limit):
        if value is not None and not math.isnan(value):
            self.outcomes.append((max(limit, 0), value))

    @rule(count=st.sampled_from([1, 1, 2, 7, 30]))
    def ask(self, count):
        batch = self.pair[0].ask_batch(count)
        for trial in batch:
            twin = self.pair[1].ask()
            assert (twin.id, twin.x.tobytes()) == (trial.id, trial.x.tobytes())
            assert trial.id not in self.pending
            assert trial.x[0] >= 0 and 0 <= trial.x[1] <= 2
            if self.queue:
                assert tuple(trial.x) == self.queue.pop(0)
            self.pending[trial.id] = trial.x.tolist()

    @precondition(lambda self: self.pending)
    @rule(results=st.lists(st.tuples(picks, values, limits), min_size=1, max_size=30))
    def tell(self, results):
        ids, results = [], results[: len(self.pending)]
        for pick, value, limit in results:
            ids.append(list(self.pending)[pick % len(self.pending)])
            del self.pending[ids[-1]]
            self.pair[1].tell(ids[-1], value, [limit])
            self.note(value, limit)
        self.pair[0].tell_batch(ids, [r[1] for r in results], [[r[2]] for r in results])
        self.told += len(ids)

    @precondition(lambda self: self.pending)
    @rule(pick=picks)
    def cancel(self, pick):
        id = list(self.pending)[pick % len(self.pending)]
        del self.pending[id]
        for optimizer in self.pair:
            optimizer.cancel(id)

    @rule(point=points, value=values, limit=limits)
    def add(self, point, value, limit):
        for optimizer in self.pair:
            optimizer.add(point, value, [limit])
        self.note(value, limit)

    @rule(point=points)
    def enqueue(self, point):
        for optimizer in self.pair:
            optimizer.enqueue(np.array(point))
        self.queue.append(point)

    @rule()
    def save_and_load(self):
        self.pair[1] = reloaded(self.pair[1])

    @invariant()
    def books_agree(self):
        for optimizer in self.pair:
            assert {trial.id: trial.x.tolist() for trial in optimizer.pending} == self.pending
            assert optimizer.evaluations == self.told
            best = optimizer.best
            found = best and (max(best.constraints[0], 0), best.value)
            assert found == min(self.outcomes, default=None)


def test_any_sequence_of_calls(name):
    quick = settings(
        max_examples=8,
        stateful_step_count=30,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Books(name), settings=quick)
