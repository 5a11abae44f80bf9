"""What the small strategies share: bounds, discrete variables, failures and restarts."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_flag, check_number
from askde.algorithms.base import Algorithm, Context, Proposals, Results, Search
from askde.algorithms.common.outcomes import FAILED, succeeded
from askde.algorithms.es.box_transformation import from_box, into_box

#: A run has collapsed once no coordinate's standard deviation is above this.
_COLLAPSED = 1e-12
#: No standard deviation falls below this, even in a run that never restarts.
SMALLEST_STEP = 1e-30
#: After this many failures and no success, the start is given up for uniform draws.
_BAD_START = 10
#: The share of trials in which one discrete variable that has stopped moving is moved.
_JUMP_RATE = 0.15


@dataclass(frozen=True, kw_only=True)
class GaussianStrategy(Algorithm):
    """The options of every small strategy.

    Attributes
    ----------
    step_size : float
        The first standard deviation, as a share of the start range.
    restart : bool
        Whether to start afresh, from a random point, once a run has collapsed or stalled.
    """

    step_size: float = 0.2
    restart: bool = True

    def __post_init__(self) -> None:
        step_size = check_number("step_size", self.step_size, high=1e6, above=0)
        vars(self).update(step_size=step_size, restart=check_flag("restart", self.restart))


class GaussianSearch(Search):
    """A run that samples around `mean`, in the unbounded space that `into_box` maps from."""

    def __init__(self, strategy: GaussianStrategy, context: Context) -> None:
        domain = context.domain
        start = domain.uniform(1, context.rng)[0] if context.restarts else domain.start
        self.mean = from_box(start, domain)
        self.first_step_size = self.step_size = strategy.step_size
        self.restart = strategy.restart
        self.discrete = bool(domain.step.any())
        #: The standard deviation beyond which samples are uniform anyway.
        self.longest_step = float(np.max(domain.upper - domain.lower)) / 2
        self.best = FAILED
        #: Successes since `best` last improved, and failures since the last success.
        self.stalled = self.failing = 0

    @property
    def spread(self) -> float | np.ndarray:
        """The standard deviation of each coordinate."""
        return self.step_size

    @property
    def widest(self) -> float:
        """The largest standard deviation of a coordinate."""
        spread = self.spread
        return spread if isinstance(spread, float) else float(spread.max())

    @abstractmethod
    def patience(self, context: Context) -> float:
        """Return how many successes without a new best end the run."""

    @abstractmethod
    def move_to(self, y: np.ndarray, outcome: np.complex128) -> None:
        """Go on from an outside point, with the present `step_size`."""

    def adopt(self, results: Results, context: Context) -> None:
        row = results.outcomes.argmin()
        if results.outcomes[row] < self.best:
            y = from_box(results.x[row], context.domain)
            # Steps tuned to the old place may be far too short for the new one.
            offset = results.x[row] - into_box(self.mean[None], context.domain)
            wanted = min(self.first_step_size, float(np.sqrt(np.mean(offset**2))) / 10)
            self.step_size *= max(1.0, wanted / self.widest)
            self.best, self.stalled, self.failing = results.outcomes[row], 0, 0
            self.move_to(y, self.best)

    def finished(self, context: Context) -> bool:
        if not self.restart or self.failing:
            return False
        return self.stalled > self.patience(context) or self.widest < _COLLAPSED

    def diagnostics(self, context: Context) -> dict[str, float]:
        return {"step_size": float(np.sqrt(np.mean(np.square(self.spread))))}

    def send(self, y: np.ndarray, notes: dict[str, np.ndarray], context: Context) -> Proposals:
        """Make proposals of samples, which may be changed in place.

        The note "regular" is false for a row that is no longer a sample of the distribution.
        """
        domain, regular = context.domain, np.ones(len(y), dtype=bool)
        if self.best == FAILED and self.failing >= _BAD_START:
            y, regular = from_box(domain.uniform(len(y), context.rng), domain), ~regular
        elif self.discrete:
            regular[self._jump(y, context)] = False
        return Proposals(into_box(y, domain), {**notes, "y": y, "regular": regular})

    def receive(self, results: Results, context: Context) -> np.ndarray:
        """Count the results, and return their points in the unbounded space."""
        outcomes, y = results.outcomes, results.notes["y"]
        successes = np.count_nonzero(succeeded(outcomes))
        self.failing = 0 if successes else self.failing + len(outcomes)
        self.stalled += int(successes)
        if (best := outcomes.min()) < self.best:
            self.best, self.stalled = best, 0
        if self.discrete or context.problem.known:
            moved = results.x != into_box(y, context.domain)
            if moved.any():
                return np.where(moved, from_box(results.x, context.domain), y)
        return y

    def _jump(self, y: np.ndarray, context: Context) -> np.ndarray:
        """Move some rows by a cell in a coordinate whose steps are too short to leave one."""
        domain, rng = context.domain, context.rng
        frozen = np.flatnonzero(self.spread < domain.step / 3)
        rows = np.flatnonzero(rng.random(len(y)) < _JUMP_RATE * bool(len(frozen)))
        if len(rows):
            chosen = frozen[rng.integers(len(frozen), size=len(rows))]
            x = into_box(y[rows], domain)
            cells = domain.snap(x)
            # A choice changes when an option is raised above the snapped winner's level.
            options = domain.is_choice & (domain.variable == domain.variable[chosen, None])
            y[rows] = np.where(options, cells / 2, y[rows])
            each = np.arange(len(rows))
            shift = domain.step[chosen] * rng.choice([-1.0, 1.0], len(rows))
            beyond = cells[each, chosen] + shift
            shift[(beyond < domain.lower[chosen]) | (beyond > domain.upper[chosen])] *= -1
            x[each, chosen] = np.where(domain.is_choice[chosen], 0.4, cells[each, chosen] + shift)
            y[rows, chosen] = from_box(domain.clip(x), domain)[each, chosen]
        return rows
