"""The one loop of differential evolution."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field

import numpy as np

from askde._base.checks import check_number
from askde.algorithms.base import Algorithm, Context, Proposals, Results, Search
from askde.algorithms.common.dispersion import dispersion
from askde.algorithms.common.options import check_part
from askde.algorithms.common.outcomes import succeeded
from askde.algorithms.de.control.controls import FixedControl
from askde.algorithms.de.crossover.crossovers import Binomial
from askde.algorithms.de.mutation.donors import UniformDonors
from askde.algorithms.de.mutation.mutations import Rand
from askde.algorithms.de.part import (
    Control,
    Crossover,
    Donors,
    Feedback,
    Generation,
    Jump,
    Mutation,
    Part,
)
from askde.algorithms.population.population import Population
from askde.algorithms.population.repairs import MidpointRepair, Repair
from askde.algorithms.population.sizes import PerVariable, Sizing, check_size, initial_size
from askde.algorithms.population.slots import copy_rows, one_to_one
from askde.algorithms.population.starts import Start, UniformStart
from askde.algorithms.population.stopping import Converged, NeverRestart, RestartRule, Stall

#: Five members a variable, bounded so that memory is linear in the variables.
DEFAULT_SIZE = PerVariable(5, least=20, most=100)

_KINDS = {
    "mutation": Mutation,
    "crossover": Crossover,
    "control": Control,
    "donors": Donors,
    "init": Start,
    "repair": Repair,
    "restart": RestartRule,
}


@dataclass(frozen=True, kw_only=True)
class DifferentialEvolution(Algorithm):
    """Differential evolution as a choice of parts; the defaults make DE/rand/1/bin.

    Each generation makes one trial for each member, which it replaces unless it is worse.

    Parameters
    ----------
    population : int or Sizing
    mutation : Mutation
    crossover : Crossover
    control : Control
    donors : Donors
    archive : float
        How many beaten parents are kept as donors, as a share of the population.
    jump : Jump, optional
    init : Start
    repair : Repair
    restart : RestartRule
    """

    population: int | Sizing = DEFAULT_SIZE
    mutation: Mutation = field(default_factory=Rand)
    crossover: Crossover = field(default_factory=Binomial)
    control: Control = field(default_factory=FixedControl)
    donors: Donors = field(default_factory=UniformDonors)
    archive: float = 0.0
    jump: Jump | None = None
    init: Start = field(default_factory=UniformStart)
    repair: Repair = field(default_factory=MidpointRepair)
    restart: RestartRule = field(default_factory=Converged)

    def __post_init__(self) -> None:
        for option, kind in _KINDS.items():
            check_part(option, getattr(self, option), kind)
        if self.jump is not None:
            check_part("jump", self.jump, Jump)
        checked = vars(self)
        checked["population"] = check_size(self.population, self.mutation.members_needed)
        checked["archive"] = check_number("archive", self.archive, 0.0, 100.0)

    def start(self, context: Context) -> Search:
        size = max(initial_size(self.population, context), self.mutation.members_needed)
        # Random points stand in for members whose results are late or never come.
        population = Population.of(context.domain.uniform(size, context.rng), self.archive)
        run = Evolution(copy.deepcopy(self), population, size)
        for part in run.learners():
            part.begin(population, context)
        return run


@dataclass(eq=False, slots=True)
class Evolution(Search):
    """One run of differential evolution.

    A trial notes the slot that it challenges, and meets whoever holds the slot when its result
    comes. Every other point (start, jump, outside result) displaces the worst member.
    """

    parts: DifferentialEvolution
    population: Population
    initial_size: int
    stall: Stall = field(default_factory=Stall)
    #: Whether start points were proposed, and how many results for the start have come.
    started: bool = False
    answered: int = 0
    breeding: bool = False
    #: Results that the parts have not been shown, for want of a whole generation.
    unreported: Feedback | None = None

    def learners(self) -> list[Part]:
        parts = self.parts
        always = [parts.control, parts.donors, parts.mutation, parts.crossover]
        return always if parts.jump is None else [*always, parts.jump]

    def propose(self, context: Context) -> Proposals:
        parts, population = self.parts, self.population
        if not self.breeding:
            if missing := self._missing():
                self.started = True
                return Proposals(parts.init.draw(missing, context))
            self.breeding = True
        self._report(context)
        if not isinstance(parts.population, int):
            size = parts.population.current(self.initial_size, context)
            if size < population.size > parts.mutation.members_needed:
                population.shrink(max(size, parts.mutation.members_needed))
        if parts.jump is not None:
            points = parts.jump.points(population, context)
            if points is not None:
                return Proposals(points)
        return self._breed(context)

    def _missing(self) -> int:
        """Count the start points to draw: none once half have come back and one succeeded."""
        size = self.population.size
        known = int(np.count_nonzero(succeeded(self.population.outcomes)))
        if self.started and known and 2 * self.answered >= size:
            return 0
        return size - known

    def _breed(self, context: Context) -> Proposals:
        parts, population = self.parts, self.population
        slots, parents = np.arange(population.size), population.x
        notes = {"slot": slots}
        generation = Generation(population, context, parts.donors, slots, parents, notes)
        notes["f"] = parts.control.scale_factors(generation)
        mutants = parts.mutation.mutate(generation)
        if mutants.shape != parents.shape:
            name = type(parts.mutation).__name__
            raise ValueError(f"{name} made mutants of shape {mutants.shape}, not {parents.shape}")
        notes["cr"] = parts.control.crossover_rates(generation)
        trials = parts.crossover.cross(mutants, generation)
        parts.repair.apply(trials, parents, context)
        return Proposals(trials, notes)

    def learn(self, results: Results, context: Context) -> None:
        x, outcomes, notes = results.x, results.outcomes, results.notes
        if "slot" not in notes:
            self._admit(x, outcomes)
            return
        if notes["slot"][-1] >= self.population.size:
            # The population shrank while these were out.
            housed = notes["slot"] < self.population.size
            self._admit(x[~housed], outcomes[~housed])
            if not housed.any():
                return
            x, outcomes = x[housed], outcomes[housed]
            notes = {name: note[housed] for name, note in notes.items()}
        feedback = self._select(x, outcomes, notes, context)
        self.unreported = self.unreported.joined(feedback) if self.unreported else feedback
        if len(self.unreported.x) >= self.population.size:
            self._report(context)

    def _select(
        self, x: np.ndarray, outcomes: np.ndarray, notes: dict[str, np.ndarray], context: Context
    ) -> Feedback:
        population = self.population
        parent_outcomes, improved, beaten, winners, won = one_to_one(
            population.outcomes, notes["slot"], outcomes
        )
        population.archive(beaten, context.rng)
        copy_rows(population.pool, won, x, winners)
        for name, trait in population.traits.items():
            if name in notes:
                trait[won] = notes[name][winners]
        self.stall.observe(outcomes, len(beaten) > 0)
        return Feedback(x, outcomes, parent_outcomes, improved, notes)

    def _admit(self, x: np.ndarray, outcomes: np.ndarray) -> None:
        self.answered += len(x)
        self.stall.observe(outcomes, self.population.admit(x, outcomes))

    def _report(self, context: Context) -> None:
        feedback, self.unreported = self.unreported, None
        if feedback is not None:
            for part in self.learners():
                part.learn(feedback, self.population, context)

    def adopt(self, results: Results, context: Context) -> None:
        population = self.population
        # Those that cannot get in are dropped first: they are no sign that this run has stalled.
        good = (results.outcomes < population.outcomes.max()).nonzero()[0]
        if len(good) and len(rows := good[population.strangers(results.x[good])]):
            self._admit(results.x[rows], results.outcomes[rows])

    def finished(self, context: Context) -> bool:
        sizing, rule, population = self.parts.population, self.parts.restart, self.population
        if not self.breeding:
            return False
        if isinstance(sizing, int) or not sizing.outlived(
            self.initial_size, population.size, context
        ):
            return rule.due(population.x, population.outcomes, self.stall)
        return type(rule) is not NeverRestart

    def diagnostics(self, context: Context) -> dict[str, float]:
        population = self.population
        report = {"population": population.size, "dispersion": dispersion(population.x)}
        for part in self.learners():
            report.update(part.diagnostics(population))
        return report
