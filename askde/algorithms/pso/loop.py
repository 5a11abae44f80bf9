"""The one loop of the particle swarms."""

from __future__ import annotations

import copy
import dataclasses
from dataclasses import dataclass, field

import numpy as np

from askde._base.checks import check_flag, check_number
from askde.algorithms.base import Algorithm, Context, Proposals, Results, Search
from askde.algorithms.common.dispersion import dispersion
from askde.algorithms.common.options import check_part
from askde.algorithms.common.outcomes import succeeded
from askde.algorithms.de.loop import DifferentialEvolution, Evolution
from askde.algorithms.population.population import Population
from askde.algorithms.population.repairs import MidpointRepair, Repair
from askde.algorithms.population.sizes import PerVariable, Sizing, check_size, initial_size
from askde.algorithms.population.starts import Start, UniformStart
from askde.algorithms.population.stopping import Converged, RestartRule, Stall
from askde.algorithms.pso.flight import Flight
from askde.algorithms.pso.topologies import Topology, VonNeumannTopology
from askde.algorithms.pso.velocities import Inertia, VelocityRule

#: Bounded, so that memory is linear in the variables.
SWARM_SIZE = PerVariable(4, least=20, most=48)
_FEWEST = 3
_DE_STEP = 0
_KINDS = {
    "velocity": VelocityRule,
    "topology": Topology,
    "init": Start,
    "repair": Repair,
    "restart": RestartRule,
}


@dataclass(frozen=True, kw_only=True)
class ParticleSwarm(Algorithm):
    """A particle swarm as a choice of parts.

    Parameters
    ----------
    population : int or Sizing, optional
        A swarm keeps its first size. By default that grows with the variables from 20 to 48, and
        is no less than the number of workers.
    velocity : VelocityRule
    topology : Topology
    synchronous : bool
        If true, the particles move once all have been evaluated. If false, each moves straight
        after its own evaluation, so it sees the new results of earlier particles only. Either
        way a whole generation can be evaluated at once.
    launch : float
        The first velocity, as a share of the way to a random point.
    de_step : DifferentialEvolution, optional
        Makes every other generation, with the particles' best points as its population.
    init : Start
    repair : Repair
    restart : RestartRule
    """

    population: int | Sizing | None = None
    velocity: VelocityRule = field(default_factory=Inertia)
    topology: Topology = field(default_factory=VonNeumannTopology)
    synchronous: bool = True
    launch: float = 0.25
    de_step: DifferentialEvolution | None = None
    init: Start = field(default_factory=UniformStart)
    repair: Repair = field(default_factory=MidpointRepair)
    restart: RestartRule = field(default_factory=Converged)

    def __post_init__(self) -> None:
        for option, kind in _KINDS.items():
            check_part(option, getattr(self, option), kind)
        if self.de_step is not None:
            check_part("de_step", self.de_step, DifferentialEvolution)
        checked = vars(self)
        if self.population is not None:
            checked["population"] = check_size(self.population, self._fewest)
        checked["synchronous"] = check_flag("synchronous", self.synchronous)
        checked["launch"] = check_number("launch", self.launch, 0.0, 1.0)

    @property
    def _fewest(self) -> int:
        return max(_FEWEST, self.de_step.mutation.members_needed if self.de_step else 0)

    def start(self, context: Context) -> Search:
        size = max(initial_size(self.population or SWARM_SIZE, context), self._fewest)
        if self.population is None:
            size = max(size, context.workers)
        keeper: Population | Search
        if self.de_step is None:
            keeper = Population.of(context.domain.uniform(size, context.rng))
        else:
            keeper = dataclasses.replace(self.de_step, population=size).start(context)
        assert isinstance(keeper, Population | Evolution)
        parts = copy.deepcopy(self)
        parts.velocity.begin(size, context.domain.dimension)
        return Swarm(parts, keeper, parts.topology.connect(size, context))


@dataclass(eq=False)
class Swarm(Search):
    """One run of a swarm.

    Particles never wait: a result improves its particle's memory whenever it comes. Start points
    and outside results displace the worst memories.
    """

    parts: ParticleSwarm
    #: The particles' best points, or the run of differential evolution that holds them.
    keeper: Population | Evolution
    neighbours: np.ndarray
    stall: Stall = field(default_factory=Stall)
    #: The results that have come for the start, or -1 before it is proposed.
    answered: int = -1
    #: Positions and velocities, from the first move on.
    motion: tuple[np.ndarray, np.ndarray] | None = None
    moves: int = 0
    de_turn: bool = False
    #: The memories and their outcomes at the last move of an asynchronous swarm.
    earlier: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def memory(self) -> Population:
        return self.keeper.population if isinstance(self.keeper, Evolution) else self.keeper

    def propose(self, context: Context) -> Proposals:
        if self.motion is None:
            if missing := self._missing():
                self.answered = max(self.answered, 0)
                return Proposals(self.parts.init.draw(missing, context))
            x = self.memory.x.copy()
            self.motion = x, self.parts.launch * (context.domain.uniform(len(x), context.rng) - x)
        if self.de_turn and isinstance(self.keeper, Evolution):
            proposals = self.keeper.propose(context)
            self.de_turn = self.keeper.turn > 0
            proposals.route = (_DE_STEP, *proposals.route)
            return proposals
        self.de_turn = True
        return self._move(*self.motion, context)

    def _missing(self) -> int:
        """Count the start points to draw: none once half have come back and one succeeded."""
        size = self.memory.size
        known = int(np.count_nonzero(succeeded(self.memory.outcomes)))
        return 0 if known and 2 * self.answered >= size else size - known

    def _move(self, x: np.ndarray, velocity: np.ndarray, context: Context) -> Proposals:
        parts = self.parts
        self.neighbours = parts.topology.rewire(self.neighbours, self.moves, context)
        moved = parts.velocity.velocities(self._flight(x, velocity, context))
        if moved.shape != x.shape:
            name = type(parts.velocity).__name__
            raise ValueError(f"{name} made velocities of shape {moved.shape}, not {x.shape}")
        moved += x
        parts.repair.apply(moved, x, context)
        self.motion, self.moves = (moved, moved - x), self.moves + 1
        return Proposals(moved, {"particle": np.arange(len(x))})

    def _flight(self, x: np.ndarray, velocity: np.ndarray, context: Context) -> Flight:
        memories, outcomes, neighbours = self.memory.x, self.memory.outcomes, self.neighbours
        if not self.parts.synchronous:
            now = memories.copy(), outcomes.copy()
            if self.earlier is not None:
                memories, outcomes = map(np.concatenate, zip(now, self.earlier, strict=True))
                neighbours = neighbours + len(x) * (neighbours > np.arange(len(x))[:, None])
            self.earlier = now
        if not (known := succeeded(outcomes)).all():
            # A particle with no success yet has nothing to return to, and passes on the best.
            memories = np.where(known[:, None], memories, np.resize(x, memories.shape))
            neighbours = np.where(known[neighbours], neighbours, outcomes.argmin())
        return Flight(x, velocity, memories, outcomes, neighbours, context)

    def learn(self, results: Results, context: Context) -> None:
        memory, outcomes = self.memory, results.outcomes
        if results.route and isinstance(self.keeper, Evolution):
            before = np.sort(memory.outcomes)
            results.route = results.route[1:]
            self.keeper.learn(results, context)
            self.stall.observe(outcomes, bool((np.sort(memory.outcomes) < before).any()))
        elif "particle" in results.notes:
            particles = results.notes["particle"]
            better = (outcomes < memory.outcomes[particles]).nonzero()[0]
            memory.replace(particles[better], results.x.take(better, axis=0), outcomes[better])
            self.stall.observe(outcomes, len(better) > 0)
        else:
            self.answered += len(outcomes)
            self.stall.observe(outcomes, memory.admit(results.x, outcomes))

    def adopt(self, results: Results, context: Context) -> None:
        memory = self.memory
        good = (results.outcomes < memory.outcomes.max()).nonzero()[0]
        if len(good) and len(rows := good[memory.strangers(results.x[good])]):
            outcomes = results.outcomes[rows]
            self.stall.observe(outcomes, memory.admit(results.x[rows], outcomes))

    def finished(self, context: Context) -> bool:
        memory = self.memory
        return self.moves > 0 and self.parts.restart.due(memory.x, memory.outcomes, self.stall)

    def diagnostics(self, context: Context) -> dict[str, float]:
        report = {"population": self.memory.size, "dispersion": dispersion(self.memory.x)}
        if self.motion is not None:
            x, velocity = self.motion
            report.update(dispersion=dispersion(x), step_size=float(np.sqrt(np.mean(velocity**2))))
        if isinstance(self.keeper, Evolution):
            report = {**self.keeper.diagnostics(context), **report}
        return {**report, **self.parts.velocity.diagnostics(context.progress)}
