"""The one loop of differential evolution."""

from __future__ import annotations

import copy
import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from askde._base.checks import check_number
from askde.algorithms.base import Algorithm, Context, ProblemSpec, Proposals, Results, Search
from askde.algorithms.common.dispersion import dispersion
from askde.algorithms.common.options import check_part
from askde.algorithms.common.outcomes import FAILED, succeeded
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
    Selection,
)
from askde.algorithms.de.selection.replacement import Generational, Replacement
from askde.algorithms.de.selection.survivors import OneToOne
from askde.algorithms.population.population import Population
from askde.algorithms.population.repairs import MidpointRepair, Repair
from askde.algorithms.population.sizes import PerVariable, Sizing, check_size, initial_size
from askde.algorithms.population.starts import Start, UniformStart
from askde.algorithms.population.stopping import Converged, NeverRestart, RestartRule, Stall

#: Five members a variable, bounded so that memory is linear in the variables.
DEFAULT_SIZE = PerVariable(5, least=20, most=100)

_KINDS = {
    "mutation": Mutation,
    "crossover": Crossover,
    "control": Control,
    "donors": Donors,
    "selection": Selection,
    "replacement": Replacement,
    "init": Start,
    "repair": Repair,
    "restart": RestartRule,
}


@dataclass(frozen=True, kw_only=True)
class DifferentialEvolution(Algorithm):
    """Differential evolution as a choice of parts; the defaults make DE/rand/1/bin.

    Each generation makes one trial for each member, and by default the better one stays.

    Parameters
    ----------
    population : int or Sizing
    mutation : Mutation
    crossover : Crossover
    control : Control
    donors : Donors
    selection : Selection
    replacement : Replacement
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
    selection: Selection = field(default_factory=OneToOne)
    replacement: Replacement = field(default_factory=Generational)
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of askde 0.1 lacks these two.
        vars(self).update({"selection": OneToOne(), "replacement": Generational(), **state})

    def supports(self, problem: ProblemSpec) -> bool:
        return self.selection.supports(problem)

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
    #: The first slot of the next group of trials; 0 between generations.
    turn: int = 0

    def learners(self) -> list[Part]:
        parts = self.parts
        always = [parts.control, parts.donors, parts.mutation, parts.crossover, parts.selection]
        return always if parts.jump is None else [*always, parts.jump]

    def propose(self, context: Context) -> Proposals:
        parts, population = self.parts, self.population
        if self.turn:
            return self._breed(context)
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
        size, first = population.size, self.turn
        end = min(first + parts.replacement.group_size(size, context), size)
        self.turn, in_turn = end % size, np.arange(first, end)
        slots = parts.selection.parents(in_turn, population, context)
        pool = population.pool
        parents = pool[first:end] if slots is in_turn else pool.take(slots, axis=0)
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
        population = self.population
        if "slot" not in results.notes:
            self._admit(results, context)
            return
        if results.notes["slot"].item(-1) >= population.size:
            # The population shrank while these were out.
            housed = results.notes["slot"] < population.size
            self._admit(results.take(~housed), context)
            if not housed.any():
                return
            notes = {name: note[housed] for name, note in results.notes.items()}
            results = dataclasses.replace(results.take(housed), notes=notes)
        feedback = self.parts.selection.select(results, population, context)
        self._observe(results, True in feedback.improved.tobytes())
        self.unreported = self.unreported.joined(feedback) if self.unreported else feedback
        if len(self.unreported.x) >= population.size:
            self._report(context)

    def _admit(self, results: Results, context: Context) -> None:
        self.answered += len(results.x)
        self._observe(results, self.parts.selection.admit(results, self.population, context))

    def _observe(self, results: Results, gained: bool) -> None:
        self.stall.observe(results.outcomes, gained)
        if gained and results.values is not None:
            self.stall.since_best = 0  # a front has no one best

    def _report(self, context: Context) -> None:
        feedback, self.unreported = self.unreported, None
        if feedback is not None:
            for part in self.learners():
                part.learn(feedback, self.population, context)

    def adopt(self, results: Results, context: Context) -> None:
        population = self.population
        # Those that cannot get in are dropped first: they are no sign that this run has stalled.
        worst = population.outcomes.max() if results.values is None else FAILED
        good = (results.outcomes < worst).nonzero()[0]
        if len(good) and len(rows := good[population.strangers(results.x[good])]):
            self._admit(results.take(rows), context)

    def finished(self, context: Context) -> bool:
        sizing, rule, population = self.parts.population, self.parts.restart, self.population
        if self.turn or not self.breeding:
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
