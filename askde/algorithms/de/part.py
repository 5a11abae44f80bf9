"""The kinds of part in the loop, and what the loop shows them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Context, ProblemSpec, Results
from askde.algorithms.common.outcomes import gains
from askde.algorithms.population.population import Population


@dataclass(eq=False)
class Generation:
    """The trials being made, one for each of `slots`. A part must not keep it.

    Attributes
    ----------
    population : Population
    context : Context
    donor_selection : Donors
    slots : ndarray of int, shape (n,)
        The members that the trials will challenge.
    parents : ndarray of shape (n, d)
        Their points; not to be changed.
    notes : dict of ndarray
        One row a trial, returned in the `Feedback`. A mutation finds "f" here and a crossover
        "cr"; a part may add its own.
    """

    population: Population
    context: Context
    donor_selection: Donors
    slots: np.ndarray
    parents: np.ndarray
    notes: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The number of trials, n."""
        return len(self.slots)

    @property
    def rng(self) -> np.random.Generator:
        """The only source of randomness."""
        return self.context.rng

    @property
    def f(self) -> np.ndarray:
        """The scale factors as a column, of shape (n, 1)."""
        return self.notes["f"][:, None]

    @property
    def best(self) -> np.ndarray:
        """The best member's point; not to be changed."""
        return self.population.pool[self.population.outcomes.argmin()]

    def donors(self, count: int) -> np.ndarray:
        """Draw `count` members for each trial, as a new array of shape (count, n, d).

        They differ from each other and from the parent. If there is an archive, the last may
        come from it.
        """
        return self.population.pool.take(donor_rows(self, count), axis=0)

    def subset(self, rows: np.ndarray) -> Generation:
        """Return some of the trials as a generation of their own."""
        notes = {name: note[rows] for name, note in self.notes.items()}
        slots, parents = self.slots[rows], self.parents.take(rows, axis=0)
        return Generation(
            self.population, self.context, self.donor_selection, slots, parents, notes
        )


def donor_rows(generation: Generation, count: int) -> list[np.ndarray]:
    """Draw the donors of `Generation.donors`, as rows of the pool rather than copies of them."""
    rows = generation.donor_selection.draw(generation, count, generation.population.archived)
    # Iterating over an array is slower than indexing it.
    return [rows[k] for k in range(count)]


@dataclass(eq=False)
class Feedback(Saved):
    """How about a generation's worth of trials fared, late ones included.

    Attributes
    ----------
    x : ndarray of shape (n, d)
    outcomes, rivals : ndarray of complex, shape (n,)
        The outcomes of the trials, and of the members that they challenged.
    improved : ndarray of bool, shape (n,)
        Which trials were strictly better.
    notes : dict of ndarray
        As in the `Generation`.
    """

    x: np.ndarray
    outcomes: np.ndarray
    rivals: np.ndarray
    improved: np.ndarray
    notes: dict[str, np.ndarray]

    def gains(self) -> np.ndarray:
        """Return by how much each improved trial won."""
        return gains(self.rivals[self.improved], self.outcomes[self.improved])

    def weights(self) -> np.ndarray:
        """Return the gains as shares that sum to 1; there must be an improved trial.

        Gains in violation and in value have different units, so each kind shares out weight in
        proportion to its number of trials.
        """
        weights = self.gains()
        infeasible = self.rivals.real[self.improved] > self.outcomes.real[self.improved]
        for kind in (infeasible, ~infeasible) if np.count_nonzero(infeasible) else (slice(None),):
            sizes = weights[kind]
            total = sizes.sum()
            weights[kind] = sizes / total * len(sizes) if total else 1.0
        return weights / len(weights)

    def subset(self, rows: np.ndarray) -> Feedback:
        """Return the feedback on some of the trials."""
        notes = {name: note[rows] for name, note in self.notes.items()}
        return Feedback(
            self.x[rows], self.outcomes[rows], self.rivals[rows], self.improved[rows], notes
        )

    def joined(self, other: Feedback) -> Feedback:
        """Return this feedback followed by `other`; a note that one lacks is zero there."""
        notes = {
            name: np.concatenate([self._note(name, like), other._note(name, like)])
            for name, like in {**self.notes, **other.notes}.items()
        }
        return Feedback(
            np.concatenate([self.x, other.x]),
            np.concatenate([self.outcomes, other.outcomes]),
            np.concatenate([self.rivals, other.rivals]),
            np.concatenate([self.improved, other.improved]),
            notes,
        )

    def _note(self, name: str, like: np.ndarray) -> np.ndarray:
        if name in self.notes:
            return self.notes[name]
        return np.zeros((len(self.x), *like.shape[1:]), like.dtype)


class Part(Saved):
    """A part of differential evolution that may learn.

    Each run works on a copy of its own, so a part keeps what it learns in its attributes, and
    they are saved with the optimizer.
    """

    def begin(self, population: Population, context: Context) -> None:
        """Set up for a run, before any member has a result."""

    def learn(self, feedback: Feedback, population: Population, context: Context) -> None:
        """Adapt, about once a generation, after the winners have taken their slots."""

    def diagnostics(self, population: Population) -> dict[str, float]:
        """Report what has been adapted."""
        return {}


class Control(Part, ABC):
    """Sets the scale factor F and the crossover rate CR of each trial."""

    @abstractmethod
    def scale_factors(self, generation: Generation) -> np.ndarray:
        """Return F, of shape (n,); called before the mutation."""

    @abstractmethod
    def crossover_rates(self, generation: Generation) -> np.ndarray:
        """Return CR, of shape (n,); called after the mutation."""


class Donors(Part, ABC):
    """Chooses the members whose differences make a mutant."""

    @abstractmethod
    def draw(self, generation: Generation, count: int, archived: int = 0) -> np.ndarray:
        """Return rows of the pool, of shape (count, n), distinct in a column and from its slot.

        The last of each column may be one of the `archived` points that follow the members.
        """


class Mutation(Part, ABC):
    """Makes a mutant for each trial."""

    @property
    def members_needed(self) -> int:
        """The smallest population that it works with: its donors and the parent."""
        return 4

    @abstractmethod
    def mutate(self, generation: Generation) -> np.ndarray:
        """Return the mutants as a new array of shape (n, d); they may lie beyond the bounds."""


class Crossover(Part, ABC):
    """Mixes each mutant with its parent."""

    @abstractmethod
    def cross(self, mutants: np.ndarray, generation: Generation) -> np.ndarray:
        """Return the trials, of shape (n, d); `mutants` may be overwritten."""


class Selection(Part, ABC):
    """Decides which trials become members, and whom they displace."""

    def supports(self, problem: ProblemSpec) -> bool:
        """Tell whether it can compare the results of such a problem."""
        return problem.objectives == 1

    def parents(self, slots: np.ndarray, population: Population, context: Context) -> np.ndarray:
        """Return the slots to breed from, in rising order, when it is the turn of `slots`."""
        return slots

    @abstractmethod
    def select(self, results: Results, population: Population, context: Context) -> Feedback:
        """Put the survivors into the population; each trial's note "slot" is its parent's."""

    def admit(self, results: Results, population: Population, context: Context) -> bool:
        """Take in points that have no parent, such as the start; tell whether any got in."""
        return population.admit(results.x, results.outcomes)


class Jump(Part, ABC):
    """Now and then replaces a generation by points that compete with the whole population."""

    @abstractmethod
    def points(self, population: Population, context: Context) -> np.ndarray | None:
        """Return new points within the bounds, or None for an ordinary generation."""
