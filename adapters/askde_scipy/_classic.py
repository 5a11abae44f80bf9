"""The differential evolution that SciPy's `strategy`, `mutation` and `recombination` describe."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from askde import parts
from askde_scipy._box import Box
from askde_scipy._objective import Members, Objective
from askde_scipy._tolerance import Tolerance

_MUTATIONS: dict[str, parts.Mutation] = {
    "best1": parts.BestBase(1),
    "best2": parts.BestBase(2),
    "rand1": parts.Rand(1),
    "rand2": parts.Rand(2),
    "randtobest1": parts.RandToBest(1),
    "currenttobest1": parts.TargetToBest(1),
}
_CROSSOVERS: dict[str, parts.Crossover] = {"bin": parts.Binomial(), "exp": parts.Exponential()}
_STRATEGIES = {
    base + suffix: (mutation, crossover)
    for base, mutation in _MUTATIONS.items()
    for suffix, crossover in _CROSSOVERS.items()
}


class Recipe:
    """How trials are bred; None stands for SciPy's default."""

    def __init__(self, strategy: Any, mutation: Any, recombination: Any, members: int) -> None:
        self.custom: Callable[..., Any] | None = strategy if callable(strategy) else None
        name = "best1bin" if strategy is None or self.custom else strategy
        if name not in _STRATEGIES:
            raise ValueError(
                f"Please select a valid mutation strategy: {', '.join(_STRATEGIES)}, or a callable"
            )
        self.mutation, self.crossover = _STRATEGIES[name]
        self.f = np.sort(np.asarray((0.5, 1) if mutation is None else mutation, float), axis=None)
        if self.f.size not in (1, 2) or not (self.f[0] >= 0 and self.f[-1] < 2):
            raise ValueError(
                f"The mutation constant must be a number or a pair in [0, 2), not {mutation!r}"
            )
        self.cr = float(np.clip(0.7 if recombination is None else recombination, 0, 1))
        if np.isnan(self.cr):
            raise ValueError("recombination must be a number from 0 to 1, not NaN")
        if name.startswith("rand2") and members < self.mutation.members_needed:
            raise ValueError(f"{name} needs 6 members or more, not {members}; raise popsize")


class ClassicSearch:
    """One population, bred by askde's parts. As in SciPy, the best member is the first."""

    def __init__(
        self,
        first: Members,
        recipe: Recipe,
        immediate: bool,
        box: Box,
        objective: Objective,
        tolerance: Tolerance,
        rng: np.random.Generator,
    ) -> None:
        self.members = first
        self._recipe, self._box, self._objective = recipe, box, objective
        self._tolerance, self._rng = tolerance, rng
        self._context = parts.Context(parts.Domain.box(box.size), rng)
        self._donors, self._repair = parts.UniformDonors(), parts.RedrawRepair()
        # The parts read only the order of outcomes, and of that only which member is best.
        self._population = parts.Population.of(box.to_unit(first.x))
        self._population.outcomes[0] = 0
        slots = np.arange(len(first.x))
        self._turns = list(slots[:, None]) if immediate else [slots]
        self._promote()

    def step(self) -> None:
        """Challenge each member once."""
        count = len(self._turns[0])
        f = self._rng.uniform(self._recipe.f[0], self._recipe.f[-1])
        notes = {"f": np.full(count, f), "cr": np.full(count, self._recipe.cr)}
        for slots in self._turns:
            unit = self._breed(slots, notes)
            trials = self._objective.evaluate(self._box.from_unit(unit))
            won = self._wins(trials, slots).nonzero()[0]
            if len(won):
                self._population.pool[slots[won]] = unit[won]
                self.members.put(slots[won], trials if len(won) == count else trials.take(won))
                self._promote()

    def convergence(self, last: bool) -> float:
        return self._tolerance.convergence(self.members.energies)

    def _breed(self, slots: np.ndarray, notes: dict[str, np.ndarray]) -> np.ndarray:
        recipe, population = self._recipe, self._population
        parents = population.pool.take(slots, axis=0)
        if recipe.custom:
            trials = self._box.to_unit(self._ask(recipe.custom, slots))
        else:
            generation = parts.Generation(
                population, self._context, self._donors, slots, parents, notes
            )
            trials = recipe.crossover.cross(recipe.mutation.mutate(generation), generation)
        self._repair.apply(trials, parents, self._context)
        return trials

    def _ask(self, strategy: Callable[..., Any], slots: np.ndarray) -> np.ndarray:
        x = self.members.x.copy()
        trials = [np.array(strategy(int(slot), x, rng=self._rng), dtype=float) for slot in slots]
        if any(trial.shape != (self._box.size,) for trial in trials):
            raise RuntimeError(
                "strategy must have signature f(candidate, population, rng=None), and return an "
                f"array of shape ({self._box.size},)"
            )
        return np.array(trials)

    def _wins(self, trials: Members, slots: np.ndarray) -> np.ndarray:
        """Select as Lampinen (2002): an infeasible trial must be no worse in any constraint."""
        members = self.members
        no_worse = trials.energies <= members.energies[slots]
        if members.values.size:
            no_worse &= (trials.violations <= members.violations[slots]).all(axis=1)
        return no_worse

    def _promote(self) -> None:
        members = self.members
        best = int(members.ranking()[0] if members.values.size else members.energies.argmin())
        if best:
            members.put([0, best], members.take([best, 0]))
            self._population.pool[[0, best]] = self._population.pool[[best, 0]]
