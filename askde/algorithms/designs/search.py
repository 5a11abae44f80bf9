"""Hand out a design's samples in turn, as points of the domain."""

from __future__ import annotations

import zlib
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from askde.algorithms.base import (
    Algorithm,
    Context,
    Domain,
    ProblemSpec,
    Proposals,
    Results,
    Search,
)

#: Gives the next so many points of a sample, in the unit cube.
Sample = Callable[[int], np.ndarray]

#: A generation has this many points, a power of two as Sobol' points need, or fewer if it would
#: hold more than so many numbers.
GENERATION, _MOST_NUMBERS = 64, 2**20
#: After this many points in a row that are not wanted, the engine moves some instead.
_MOST_REJECTED = 2000
#: The latest discrete points that are remembered; the engine catches a repeat of an older one.
_MOST_CELLS = 1000


class Design(Algorithm):
    """Covers the start range with one sample after another."""

    @abstractmethod
    def sample_size(self, wanted: int | None, variables: int) -> int:
        """Size the next sample, given the points that the budget has room for."""

    @abstractmethod
    def sample(self, size: int, variables: int, seed: int, first: int) -> Sample:
        """Make a sample anew, from its point number `first` on."""

    def start(self, context: Context) -> Search:
        return DesignSearch(self, used=int(context.domain.start_asked and not context.restarts))

    def supports(self, problem: ProblemSpec) -> bool:
        return True


@dataclass(eq=False)
class DesignSearch(Search):
    """A sample is saved as its seed, so the state stays small however large the design."""

    design: Design
    #: The evaluations of the budget that are spoken for.
    used: int = 0
    seed: int = 0
    size: int = 0
    drawn: int = 0
    #: Digests of the points so far in which no continuous variable was active.
    cells: list[int] = field(default_factory=list)

    @cached_property
    def _samples(self) -> dict[int, Sample]:
        return {}

    def propose(self, context: Context) -> Proposals:
        rejected = 0
        while True:
            x = _coordinates(self._draw(context, rejected), context.domain)
            # Skipping a point keeps the rest uniform, where moving it would crowd the boundary.
            wanted = self._wanted(x, context)
            rejected += len(x)
            if wanted.any() or rejected >= _MOST_REJECTED:
                x = x[wanted] if wanted.any() else x
                self.used += len(x)
                return Proposals(x)

    def _wanted(self, x: np.ndarray, context: Context) -> np.ndarray:
        """Tell which points meet the known inequalities, and are no repeats."""
        domain, problem = context.domain, context.problem
        wanted = np.ones(len(x), dtype=bool)
        if problem.known is not None:
            wanted = np.asarray((problem.known(x) <= 0).all(axis=1))
        if problem.active is None or problem.noisy or domain.is_discrete:
            return wanted
        can_repeat = wanted & ~(problem.active(x) & (domain.step == 0)).any(axis=1)
        for row, cell in zip(np.flatnonzero(can_repeat), domain.snap(x)[can_repeat], strict=True):
            digest = zlib.crc32(cell.tobytes())
            wanted[row] = digest not in self.cells
            if wanted[row]:
                self.cells = [*self.cells[1 - _MOST_CELLS :], digest]
        return wanted

    def _draw(self, context: Context, rejected: int) -> np.ndarray:
        domain = context.domain
        if self.drawn == self.size:
            left = (context.budget or 0) - self.used
            wanted = max(left, rejected) if left > 0 else None
            self.size, self.drawn = self.design.sample_size(wanted, domain.variables), 0
            self.seed = int(context.rng.integers(2**63))
            self._samples.clear()
        if self.seed not in self._samples:
            sample = self.design.sample(self.size, domain.variables, self.seed, self.drawn)
            self._samples[self.seed] = sample
        room = 2 ** max(0, (_MOST_NUMBERS // domain.dimension).bit_length() - 1)
        count = min(GENERATION, room, self.size - self.drawn)
        self.drawn += count
        return self._samples[self.seed](count)

    def learn(self, results: Results, context: Context) -> None:
        self.used -= len(results.x) - results.cost

    def cancel(self, proposals: Proposals, context: Context) -> None:
        self.used -= len(proposals.x)

    def adopt(self, results: Results, context: Context) -> None:
        pass

    def finished(self, context: Context) -> bool:
        return False


def _coordinates(unit: np.ndarray, domain: Domain) -> np.ndarray:
    """Map one number for each variable to coordinates, so that a choice is stratified too."""
    if not domain.is_choice.any():
        return unit - 0.5
    _, first, variable, options = np.unique(
        domain.variable, return_index=True, return_inverse=True, return_counts=True
    )
    chosen = np.minimum(np.floor(unit * options), options - 1) + first
    is_chosen = chosen[:, variable] == np.arange(domain.dimension)
    return np.where(domain.is_choice, is_chosen, unit[:, variable]) - 0.5
