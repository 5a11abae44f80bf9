"""The swarms by name, and the 64 codes of Boks (2019)."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial

from askde.algorithms.base import Algorithm
from askde.algorithms.common.options import as_part
from askde.algorithms.de import names as de
from askde.algorithms.de.loop import DifferentialEvolution
from askde.algorithms.population.repairs import Repair, as_repair
from askde.algorithms.population.sizes import PerVariable, Sizing
from askde.algorithms.population.starts import Start, as_start
from askde.algorithms.population.stopping import RestartRule, Stalled, as_restart_rule
from askde.algorithms.pso.learning import ComprehensiveLearning
from askde.algorithms.pso.loop import ParticleSwarm
from askde.algorithms.pso.topologies import Topology, as_topology
from askde.algorithms.pso.velocities import (
    BareBones,
    DecreasingInertia,
    FullyInformed,
    Inertia,
    LimitedVelocity,
    VelocityRule,
)

#: The names carry settings for real use; the classes default to those of their papers.
VELOCITY_RULES: dict[str, Callable[[], VelocityRule]] = {
    "original": LimitedVelocity,
    "inertia": partial(Inertia, 0.6, 1.7, scalar_share=0.5),
    "decreasing-inertia": partial(DecreasingInertia, scalar_share=0.5),
    "fips": partial(FullyInformed, scalar_share=0.9),
    "bare-bones": BareBones,
    "comprehensive-learning": ComprehensiveLearning,
}


def pso(
    *,
    population: int | Sizing | None = None,
    velocity: str | VelocityRule = "inertia",
    topology: str | Topology = "von-neumann",
    synchronous: bool = True,
    launch: float = 0.25,
    de_step: str | Algorithm | None = None,
    init: str | Start = "uniform",
    repair: str | Repair = "landing",
    restart: bool | str | RestartRule = True,
) -> Algorithm:
    """A particle swarm with inertia: each particle is drawn to its own and its neighbours' best."""
    if de_step is not None:
        de_step = as_part("de_step", de_step, DifferentialEvolution, de.LISTED)
    return ParticleSwarm(
        population=population,
        velocity=as_part("velocity", velocity, VelocityRule, VELOCITY_RULES),
        topology=as_topology(topology),
        synchronous=synchronous,
        launch=launch,
        de_step=de_step,  # type: ignore[arg-type]
        init=as_start(init),
        repair=as_repair(repair),
        restart=as_restart_rule(restart),
    )


def _variant(summary: str, **defaults: object) -> Callable[..., Algorithm]:
    make = partial(pso, **defaults)  # type: ignore[arg-type]
    make.__doc__ = summary
    return make


LISTED: dict[str, Callable[..., Algorithm]] = {
    "pso": pso,
    "fips": _variant(
        "The fully informed swarm: each particle is drawn to all its neighbours' best points.",
        velocity="fips",
    ),
    "bare-bones": _variant(
        "A swarm without velocities, which samples between best points; for separable problems.",
        velocity="bare-bones",
        topology="global",
    ),
    "clpso": _variant(
        "A swarm that learns each coordinate from another particle; for rugged problems.",
        velocity="comprehensive-learning",
        topology="global",
    ),
}

# Boks's code draws one scalar for each pull, whatever the text says.
_VELOCITIES = {
    "B": BareBones(include_own=True),
    "F": FullyInformed(scalar_share=1.0),
    "I": Inertia(scalar_share=1.0),
    "D": DecreasingInertia(scalar_share=1.0),
}
_TOPOLOGIES = {
    "L": "ring",
    "G": "global",
    "R": "random",
    "N": "von-neumann",
    "W": "wheel",
    "I": "increasing",
    "D": "decreasing",
    "M": "multi-swarm",
}

LABELS: dict[str, Callable[..., Algorithm]] = {
    f"{prefix}_{velocity}_{topology}_{timing}": partial(
        pso,
        population=PerVariable(6),
        velocity=_VELOCITIES[velocity],
        topology=_TOPOLOGIES[topology],
        synchronous=timing == "S",
        launch=0.0,
        repair="midpoint",
        restart=Stalled(100),
    )
    for prefix, velocity, topology, timing in itertools.product(
        ("PS", "PSO"), _VELOCITIES, _TOPOLOGIES, "SA"
    )
}
