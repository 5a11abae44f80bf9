"""askde's default, seen as SciPy sees a run: a population, iterations and convergence."""

from __future__ import annotations

import functools

import numpy as np

import askde
from askde_scipy._box import Box
from askde_scipy._limits import EQUALITY_TOLERANCE
from askde_scipy._objective import Members, Objective
from askde_scipy._tolerance import Tolerance

#: The best of the first population that the optimizer is shown. Each costs as much time as ten
#: evaluations, and the search starts from the best alone.
_SHOWN = 5
#: The best points of a fast local search are level long before a population would be. So a run goes
#: on without a gain for as long as its last gain took, and at least so many iterations for each
#: variable, within these limits. Set on BBOB instances 4 and 5: fewer lose to SciPy on rugged
#: functions, and more take longer than it does.
_WAIT_PER_VARIABLE, _LEAST_WAITS = 5, (10, 20)
#: Near a minimum of 0 a relative tolerance is never met. That many more iterations end such a run.
_FURTHER_WAIT = 30
#: The least cost of an infeasible point: above any value, and far enough from overflow.
_INFEASIBLE = 1e100
#: A first population within this share of a variable's range says where to search.
_NARROW = 0.1


class AutomaticSearch:
    """Runs ``auto``. Its `members` are the best points so far, the best first."""

    def __init__(
        self,
        first: Members,
        box: Box,
        objective: Objective,
        tolerance: Tolerance,
        rng: np.random.Generator,
    ) -> None:
        self.members = first.take(first.ranking())
        self._objective, self._tolerance, self._size = objective, tolerance, len(first.x)
        # No budget, so that `maxiter` only cuts a run short; no models, as SciPy's users expect a
        # cheap objective to be quick. `workers` makes a generation fill an iteration.
        make = functools.partial(
            askde.Optimizer,
            _space(box, first.x),
            seed=rng,
            workers=self._size,
            expensive=False,
            tolerance=EQUALITY_TOLERANCE,
        )
        # Only projection can meet an equality.
        equalities = [c for c in objective.limits.given if np.any(np.equal(c.lb, c.ub))]
        try:
            self._optimizer = make(known_constraints=equalities)
        except ValueError:  # nothing meets them: seek the least infeasible point, as SciPy does
            self._optimizer = make()
        shown = self.members.take(slice(_SHOWN))
        for x, cost in zip(shown.x, _costs(shown), strict=True):
            self._optimizer.add(x, cost)
        self._held: askde.Batch | None = None
        self._iterations = self._gained_at = 0
        self._least_wait = int(np.clip(_WAIT_PER_VARIABLE * box.size, *_LEAST_WAITS))
        self._mark = self.members.violation[0], self.members.energies[0]

    def step(self) -> None:
        """Evaluate at most a population's worth of points.

        Asking beyond the optimizer's own batch is slow, so one that does not fit waits its turn.
        """
        room = self._size
        while room and (batch := self._held or self._optimizer.ask_batch()):
            if room < min(len(batch), self._size):
                self._held = batch
                break
            batch, self._held = batch[:room], batch[room:]
            room -= len(batch)
            trials = self._objective.evaluate(batch.x)
            self._optimizer.tell_batch(batch, _costs(trials))
            both = self.members.joined(trials)
            self.members = both.take(both.ranking()[: self._size])
        self._iterations += 1
        violation, energy = float(self.members.violation[0]), float(self.members.energies[0])
        if (violation, energy + max(0.0, self._tolerance.at(energy))) < self._mark:
            self._mark, self._gained_at = (violation, energy), self._iterations

    def convergence(self, last: bool) -> float:
        """Return how near the run is to its end, at 1. The `last` iteration cannot wait."""
        if self._optimizer.stop_reason == "exhausted":
            return 1.0
        energy = float(self.members.energies[0])
        if energy == np.inf or self._tolerance.at(energy) < 0:
            return 0.0
        level = self._tolerance.convergence(self.members.energies)
        if last and level >= 1:
            return level
        quiet, wait = self._iterations - self._gained_at, max(self._least_wait, self._gained_at)
        return max(min(level, quiet / wait), quiet / (wait + _FURTHER_WAIT))


def _costs(members: Members) -> np.ndarray:
    """Rank infeasible points after feasible ones, by violation (Deb 2000).

    They have no value, since the objective is not called there. Told as failures with constraint
    values, they would not be ranked once a feasible point is known.
    """
    if not members.violation.any():
        return members.energies
    return np.where(
        members.violation, _INFEASIBLE * (1 + np.log1p(members.violation)), members.energies
    )


def _space(box: Box, first: np.ndarray) -> list[askde.Real | askde.Integer]:
    space: list[askde.Real | askde.Integer] = []
    for low, high, whole, column in zip(box.low, box.high, box.whole, first.T, strict=True):
        middle, spread = np.median(column), np.ptp(column)
        if whole:
            space.append(askde.Integer(int(low), int(high)))
        elif middle < middle + spread and spread < _NARROW * (high - low):
            space.append(askde.Real(low, high, start=middle, scale=spread))
        else:
            space.append(askde.Real(low, high))
    return space
