"""Particle swarms: one loop, with a velocity rule and a topology as its parts."""

from askde.algorithms.pso.flight import Flight
from askde.algorithms.pso.loop import ParticleSwarm
from askde.algorithms.pso.topologies import (
    DecreasingTopology,
    GlobalTopology,
    IncreasingTopology,
    MultiSwarmTopology,
    RandomTopology,
    RingTopology,
    Topology,
    VonNeumannTopology,
    WheelTopology,
)
from askde.algorithms.pso.velocities import (
    BareBones,
    DecreasingInertia,
    FullyInformed,
    Inertia,
    LimitedVelocity,
    VelocityRule,
)

__all__ = [
    "BareBones",
    "DecreasingInertia",
    "DecreasingTopology",
    "Flight",
    "FullyInformed",
    "GlobalTopology",
    "IncreasingTopology",
    "Inertia",
    "LimitedVelocity",
    "MultiSwarmTopology",
    "ParticleSwarm",
    "RandomTopology",
    "RingTopology",
    "Topology",
    "VelocityRule",
    "VonNeumannTopology",
    "WheelTopology",
]
