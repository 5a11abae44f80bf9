"""What an algorithm is: a frozen configuration that starts a state machine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.common.domain import Domain, _unchanged  # noqa: F401 - for pickles
from askde.algorithms.common.evaluations import Evaluations
from askde.algorithms.common.messages import Proposals, Results
from askde.algorithms.common.outcomes import FAILED

__all__ = ["Algorithm", "Context", "Domain", "ProblemSpec", "Proposals", "Results", "Search"]

#: A schedule with no budget to follow spans this many evaluations per coordinate.
_UNPLANNED_HORIZON = 2000


@dataclass(frozen=True)
class ProblemSpec:
    """What is known of the problem besides its domain. The defaults describe a plain one.

    Attributes
    ----------
    objectives : int
        With more than one, results have `Results.values`.
    noisy : bool
        Whether the user declared that a point's value varies, so that repeats are allowed.
    expensive : bool or None
        Whether time is better spent on models than on evaluations; None if not declared.
    inequalities : int or None
        The first columns of `Results.constraints`; None until a result has shown their number.
    equalities : int
        With residuals h, the last columns are all ``h - tolerance``, then all ``-h - tolerance``.
    known : callable or None
        Gives the values (n, k) of the known inequalities at points (n, d), at no cost. A proposal
        that breaks a known constraint is moved to a near point that does not.
    active : callable or None
        Tells which coordinates (n, d) of some points have an effect; None if all always do.
    reference : tuple of float, or None
        The worst of `Results.values` that is of interest, for each objective; it may be infinite.
    """

    objectives: int = 1
    noisy: bool = False
    expensive: bool | None = None
    inequalities: int | None = None
    equalities: int = 0
    known: Callable[[np.ndarray], np.ndarray] | None = None
    active: Callable[[np.ndarray], np.ndarray] | None = None
    reference: tuple[float, ...] | None = None

    @property
    def constrained(self) -> bool:
        """Whether there are constraints of any kind, as far as is known yet."""
        return bool(self.inequalities or self.equalities) or self.known is not None


class EngineView(Protocol):
    """What a context asks of the engine that made it."""

    legacy: bool

    def pending_points(self, route: tuple[int, ...]) -> np.ndarray: ...


@dataclass(slots=True)
class Context:
    """What a search is told on every call. A search must not keep it.

    Attributes
    ----------
    domain : Domain
    rng : numpy.random.Generator
        The only source of randomness.
    budget : int or None
        The evaluations planned for this run, that is, those left when it started. It may grow,
        and a run may go past it.
    evaluations : int
        The results that this run has been given.
    workers : int
        How many trials the user means to have out at once; a hint.
    restarts : int
        How many runs came before this one.
    record : numpy.complex128
        The incumbent's outcome: the best of all runs so far.
    problem : ProblemSpec
    archive : Evaluations or None
        The results of all runs, if `Algorithm.archive_size` asked for them. It is read only, and
        already holds the results that `learn` or `adopt` brings.
    """

    domain: Domain
    rng: np.random.Generator
    budget: int | None = None
    evaluations: int = 0
    workers: int = 1
    restarts: int = 0
    record: np.complex128 = FAILED
    problem: ProblemSpec = field(default_factory=ProblemSpec)
    archive: Evaluations | None = None
    _engine: EngineView | None = None
    _route: tuple[int, ...] = ()

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        Context.__init__(self, **state[1])  # a pickle of askde 0.1 lacks the later fields

    def child(self, budget: int | None, evaluations: int, restarts: int, tag: int) -> Context:
        """Make the context of a search held by this one, whose proposals get the route `tag`."""
        return Context(
            self.domain,
            self.rng,
            budget,
            evaluations,
            self.workers,
            restarts,
            self.record,
            self.problem,
            self.archive,
            self._engine,
            (*self._route, tag),
        )

    def pending(self) -> np.ndarray:
        """Return the points (n, d) whose results are expected, oldest first, whoever made them."""
        if self._engine is None:
            return np.empty((0, self.domain.dimension))
        return self._engine.pending_points(self._route if self.legacy else ())

    @property
    def legacy(self) -> bool:
        """Whether to propose as askde 0.1 did, because a journal that it left is being replayed.

        Such a journal holds results without their points, which only asking again gives back.
        """
        return self._engine is not None and self._engine.legacy

    @property
    def horizon(self) -> int:
        """The evaluations that a schedule spans: the budget, or a default that grows by run."""
        return self.budget or _UNPLANNED_HORIZON * self.domain.dimension * (1 + self.restarts)

    @property
    def progress(self) -> float:
        """The share of the horizon that is spent, at most 1."""
        return min(1.0, self.evaluations / self.horizon)


class Search(Saved, ABC):
    """One run of an algorithm: a state machine whose attributes are plain data."""

    @abstractmethod
    def propose(self, context: Context) -> Proposals:
        """Make the next generation, however many earlier proposals are still unanswered."""

    @abstractmethod
    def learn(self, results: Results, context: Context) -> None:
        """Take in results of this run's own proposals.

        Each call brings some rows of a single generation, in the order proposed. The others may
        come later, after results of newer generations, or never. When nothing is late, a whole
        generation comes in one call just before the next `propose`.
        """

    @abstractmethod
    def adopt(self, results: Results, context: Context) -> None:
        """Take in outside results. They have no notes, and may be failures or repeats."""

    def cancel(self, proposals: Proposals, context: Context) -> None:
        """Stop waiting for some rows of a generation: they were withdrawn, or are long overdue.

        The result of an overdue one may still come.
        """

    @abstractmethod
    def finished(self, context: Context) -> bool:
        """Tell whether to replace this run by a fresh one; asked before each `propose`.

        The answer must not depend on the objective's offset or scale.
        """

    def diagnostics(self, context: Context) -> dict[str, float]:
        """Report adapted quantities such as F, CR or the step size, changing nothing."""
        return {}


class Algorithm(Saved, ABC):
    """A frozen configuration, as `askde.get_algorithm` returns it."""

    @abstractmethod
    def start(self, context: Context) -> Search:
        """Begin a run: the first, or a restart if ``context.restarts`` is positive."""

    def supports(self, problem: ProblemSpec) -> bool:
        """Tell whether it can search such a problem; if not, `Optimizer` refuses at once.

        The engine deals with noise, equalities, known constraints and conditions for any search.
        """
        return problem.objectives == 1

    def archive_size(self, domain: Domain) -> int:
        """Ask for ``context.archive`` with room for this many results; 0 to do without.

        With an archive the engine also sees to it that no point is asked twice.
        """
        return 0
