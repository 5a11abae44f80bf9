"""The parts that algorithms are made of, for composing and writing your own.

See docs/guide/extending.md.
"""

from askde._base.saved import Saved
from askde.algorithms.base import (
    Algorithm,
    Context,
    Domain,
    ProblemSpec,
    Proposals,
    Results,
    Search,
)
from askde.algorithms.catalogue.legacy import legacy_form
from askde.algorithms.common.dispersion import dispersion
from askde.algorithms.common.evaluations import Evaluations
from askde.algorithms.common.outcomes import FAILED, gains, make_outcomes, succeeded
from askde.algorithms.de.control.controls import (
    FixedControl,
    JadeControl,
    JdeControl,
    LogNormalControl,
    ScaledLogNormalControl,
)
from askde.algorithms.de.control.sade import SadeControl, SuccessRates
from askde.algorithms.de.control.shade import JsoControl, LShadeControl, ShadeControl
from askde.algorithms.de.crossover.crossovers import (
    Binomial,
    CrossoverWrapper,
    Exponential,
    NoCrossover,
)
from askde.algorithms.de.crossover.encoding import AdaptiveEncoding
from askde.algorithms.de.crossover.orientation import AdaptiveOriented, Oriented
from askde.algorithms.de.jumps import OppositionJump
from askde.algorithms.de.loop import DifferentialEvolution
from askde.algorithms.de.mutation.degl import Degl
from askde.algorithms.de.mutation.donors import (
    AnyDonors,
    ExponentialRanking,
    LinearRanking,
    RankedDonors,
    Tournament,
    UniformDonors,
)
from askde.algorithms.de.mutation.mutations import (
    BestBase,
    BestDirection,
    Current,
    CurrentToRand,
    Directed,
    Nsde,
    Rand,
    RandToBest,
    SadeCurrentToRand,
    TargetToBest,
)
from askde.algorithms.de.mutation.pbest import CurrentToPBest, JsoPBest, ShadePBest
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
from askde.algorithms.de.selection.pareto import ParetoSelection
from askde.algorithms.de.selection.replacement import Generational, Immediate, Replacement
from askde.algorithms.de.selection.survivors import OldestOut, OneToOne
from askde.algorithms.de.srtde import EliteGuided, RealisedRate, SuccessRateControl
from askde.algorithms.de.strategy.bandit import AucBandit
from askde.algorithms.de.strategy.choices import ProbabilityMatching, StrategyChoice, UniformChoice
from askde.algorithms.de.strategy.pool import StrategyPool
from askde.algorithms.population.population import Population
from askde.algorithms.population.repairs import (
    ClipRepair,
    LandingRepair,
    MidpointRepair,
    RedrawRepair,
    ReflectRepair,
    Repair,
)
from askde.algorithms.population.sizes import (
    JsoSize,
    LinearReduction,
    PerVariable,
    Sizing,
    WithinBudget,
)
from askde.algorithms.population.starts import (
    LatinHypercubeStart,
    OppositionStart,
    SobolStart,
    Start,
    UniformStart,
)
from askde.algorithms.population.stopping import (
    Converged,
    NeverRestart,
    RestartRule,
    Stall,
    Stalled,
)
from askde.algorithms.pso.flight import Flight
from askde.algorithms.pso.learning import ComprehensiveLearning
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
    "FAILED",
    "AdaptiveEncoding",
    "AdaptiveOriented",
    "Algorithm",
    "AnyDonors",
    "AucBandit",
    "BareBones",
    "BestBase",
    "BestDirection",
    "Binomial",
    "ClipRepair",
    "ComprehensiveLearning",
    "Context",
    "Control",
    "Converged",
    "Crossover",
    "CrossoverWrapper",
    "Current",
    "CurrentToPBest",
    "CurrentToRand",
    "DecreasingInertia",
    "DecreasingTopology",
    "Degl",
    "DifferentialEvolution",
    "Directed",
    "Domain",
    "Donors",
    "EliteGuided",
    "Evaluations",
    "Exponential",
    "ExponentialRanking",
    "Feedback",
    "FixedControl",
    "Flight",
    "FullyInformed",
    "Generation",
    "Generational",
    "GlobalTopology",
    "Immediate",
    "IncreasingTopology",
    "Inertia",
    "JadeControl",
    "JdeControl",
    "JsoControl",
    "JsoPBest",
    "JsoSize",
    "Jump",
    "LShadeControl",
    "LandingRepair",
    "LatinHypercubeStart",
    "LimitedVelocity",
    "LinearRanking",
    "LinearReduction",
    "LogNormalControl",
    "MidpointRepair",
    "MultiSwarmTopology",
    "Mutation",
    "NeverRestart",
    "NoCrossover",
    "Nsde",
    "OldestOut",
    "OneToOne",
    "OppositionJump",
    "OppositionStart",
    "Oriented",
    "ParetoSelection",
    "Part",
    "ParticleSwarm",
    "PerVariable",
    "Population",
    "ProbabilityMatching",
    "ProblemSpec",
    "Proposals",
    "Rand",
    "RandToBest",
    "RandomTopology",
    "RankedDonors",
    "RealisedRate",
    "RedrawRepair",
    "ReflectRepair",
    "Repair",
    "Replacement",
    "RestartRule",
    "Results",
    "RingTopology",
    "SadeControl",
    "SadeCurrentToRand",
    "Saved",
    "ScaledLogNormalControl",
    "Search",
    "Selection",
    "ShadeControl",
    "ShadePBest",
    "Sizing",
    "SobolStart",
    "Stall",
    "Stalled",
    "Start",
    "StrategyChoice",
    "StrategyPool",
    "SuccessRateControl",
    "SuccessRates",
    "TargetToBest",
    "Topology",
    "Tournament",
    "UniformChoice",
    "UniformDonors",
    "UniformStart",
    "VelocityRule",
    "VonNeumannTopology",
    "WheelTopology",
    "WithinBudget",
    "dispersion",
    "gains",
    "legacy_form",
    "make_outcomes",
    "succeeded",
]
