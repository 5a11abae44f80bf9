"""The named algorithms of differential evolution, each a choice of parts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from askde.algorithms.base import Algorithm
from askde.algorithms.de.control.controls import (
    FixedControl,
    JadeControl,
    JdeControl,
    LogNormalControl,
    ScaledLogNormalControl,
)
from askde.algorithms.de.control.sade import SadeControl, SuccessRates
from askde.algorithms.de.control.shade import JsoControl, LShadeControl, ShadeControl
from askde.algorithms.de.crossover.crossovers import NoCrossover
from askde.algorithms.de.crossover.encoding import AdaptiveEncoding
from askde.algorithms.de.crossover.orientation import AdaptiveOriented, Oriented
from askde.algorithms.de.jumps import OppositionJump
from askde.algorithms.de.labels import LABELS
from askde.algorithms.de.loop import DifferentialEvolution
from askde.algorithms.de.mutation.degl import Degl
from askde.algorithms.de.mutation.donors import AnyDonors, ExponentialRanking, LinearRanking
from askde.algorithms.de.mutation.mutations import (
    BestBase,
    BestDirection,
    Current,
    Nsde,
    Rand,
    SadeCurrentToRand,
    TargetToBest,
)
from askde.algorithms.de.mutation.pbest import CurrentToPBest, JsoPBest, ShadePBest
from askde.algorithms.de.options import with_options
from askde.algorithms.de.part import Control, Mutation
from askde.algorithms.de.selection.pareto import ParetoSelection
from askde.algorithms.de.selection.replacement import Immediate
from askde.algorithms.de.selection.survivors import OldestOut
from askde.algorithms.de.srtde import EliteGuided, RealisedRate, SuccessRateControl
from askde.algorithms.de.strategy.bandit import AucBandit
from askde.algorithms.de.strategy.pool import StrategyPool
from askde.algorithms.population.repairs import LandingRepair
from askde.algorithms.population.sizes import JsoSize, LinearReduction, PerVariable, WithinBudget
from askde.algorithms.population.starts import OppositionStart

__all__ = ["LABELS", "LISTED"]

#: With a fixed F, a population needs more members to keep its spread.
_LARGER = PerVariable(10, least=20, most=200)
_CLASSIC = PerVariable(10, least=20, most=100)
#: Enough for DE-F-AUC's published figures. Each further group costs a generation's overhead.
_IN_HALVES = Immediate(groups=2)
#: The papers' repairs never reach a bound, where an engineering optimum often lies.
_listed = partial(DifferentialEvolution, repair=LandingRepair())


@with_options
def de() -> DifferentialEvolution:
    """Classic differential evolution, DE/rand/1/bin (Storn and Price 1997)."""
    return _listed(population=_CLASSIC, mutation=Rand(), control=FixedControl(0.5, 0.9))


@with_options
def degl() -> DifferentialEvolution:
    """DE that mixes a global with a neighbourhood mutation (Das et al. 2009)."""
    return _listed(
        population=_LARGER, mutation=Degl(), control=FixedControl(0.8), replacement=_IN_HALVES
    )


@with_options
def nsde() -> DifferentialEvolution:
    """DE with normal and Cauchy scale factors (Yang, Yao and He 2007)."""
    return _listed(mutation=Nsde())


@with_options
def ode() -> DifferentialEvolution:
    """DE that also tries the opposites of its members (Rahnamayan et al. 2008)."""
    return _listed(population=_CLASSIC, init=OppositionStart(), jump=OppositionJump(0.3))


@with_options
def rank_de() -> DifferentialEvolution:
    """DE that draws its donors from the better members (Sutton, Lunacek and Whitley 2007)."""
    return _listed(population=30, control=FixedControl(0.9, 0.9), donors=LinearRanking(3.0))


@with_options
def jade() -> DifferentialEvolution:
    """DE that adapts F and CR and moves towards its best members (Zhang and Sanderson 2009)."""
    return _listed(mutation=CurrentToPBest(0.1), control=JadeControl(), archive=1.0)


@with_options
def jde() -> DifferentialEvolution:
    """DE whose members carry their own F and CR (Brest et al. 2006)."""
    return _listed(control=JdeControl())


@with_options
def sade() -> DifferentialEvolution:
    """DE that learns which of four mutations to use, and a CR for each (Qin et al. 2009)."""
    mutations = Rand(), Rand(2), TargetToBest(2), SadeCurrentToRand()
    return _listed(
        population=PerVariable(5, least=20, most=50),
        mutation=StrategyPool(mutations, SuccessRates()),
        control=SadeControl(uncrossed=(3,)),
    )


@with_options
def shade() -> DifferentialEvolution:
    """JADE with a history of successful F and CR (Tanabe and Fukunaga 2013)."""
    return _listed(mutation=ShadePBest(), control=ShadeControl(), archive=1.0)


@with_options
def lshade() -> DifferentialEvolution:
    """SHADE with a population that shrinks over the budget (Tanabe and Fukunaga 2014)."""
    return _listed(
        population=LinearReduction(WithinBudget(PerVariable(18, most=1000))),
        mutation=CurrentToPBest(0.11, least=2),
        control=LShadeControl(),
        archive=2.6,
    )


@with_options
def jso() -> DifferentialEvolution:
    """L-SHADE with F, CR and greed scheduled over the budget (Brest et al. 2017)."""
    return _listed(
        population=LinearReduction(WithinBudget(JsoSize())),
        mutation=JsoPBest(),
        control=JsoControl(),
        archive=1.0,
    )


@with_options
def lsrtde() -> DifferentialEvolution:
    """DE whose F and greed follow its success rate, for long runs (Stanovov and Semenkin 2024)."""
    return _listed(
        population=LinearReduction(WithinBudget(PerVariable(20, most=1000))),
        mutation=EliteGuided(),
        crossover=RealisedRate(),
        control=SuccessRateControl(),
        donors=ExponentialRanking(),
        selection=OldestOut(),
        replacement=_IN_HALVES,
    )


@with_options
def gde3() -> DifferentialEvolution:
    """DE for one objective or several, which keeps a spread front (Kukkonen and Lampinen 2005)."""
    return _listed(
        population=WithinBudget(_CLASSIC),
        control=FixedControl(0.5, 0.9),
        selection=ParetoSelection(),
    )


@with_options
def de_f_auc() -> DifferentialEvolution:
    """DE with a bandit that chooses among four mutations (Fialho, Schoenauer and Sebag 2010)."""
    return _listed(
        population=_LARGER,
        mutation=StrategyPool(choice=AucBandit()),
        control=FixedControl(0.5, 1.0),
        replacement=_IN_HALVES,
    )


@with_options
def de_ae() -> DifferentialEvolution:
    """DE with crossover along learned axes, for rotated problems (Pošík and Klemš 2012)."""
    return _listed(
        mutation=BestBase(), crossover=AdaptiveEncoding(), control=FixedControl((0.5, 1.0), 0.5)
    )


def _black_box(mutation: Mutation, control: Control) -> DifferentialEvolution:
    return _listed(
        population=PerVariable(15, least=15, most=300),
        mutation=mutation,
        crossover=NoCrossover(),
        control=control,
        donors=AnyDonors(),
    )


@with_options
def bbde() -> DifferentialEvolution:
    """Black-box DE: no crossover and a random F, so no favoured axes (Price 2017)."""
    return _black_box(Current(), LogNormalControl())


@with_options
def bbde_n() -> DifferentialEvolution:
    """Black-box DE with F divided by the root of the dimension (Vodopija et al. 2018)."""
    return _black_box(Current(), ScaledLogNormalControl())


@with_options
def bbde_best() -> DifferentialEvolution:
    """Black-box DE around the best member (Vodopija et al. 2018)."""
    return _black_box(BestBase(), LogNormalControl())


@with_options
def bbde_target_to_best() -> DifferentialEvolution:
    """Black-box DE along the direction to the best member (Vodopija et al. 2018)."""
    return _black_box(BestDirection(), LogNormalControl())


def _oriented(mutation: Mutation) -> DifferentialEvolution:
    return _listed(
        population=PerVariable(6, least=20, most=120),
        mutation=mutation,
        crossover=Oriented(),
        control=FixedControl(0.4, 0.5),
    )


@with_options
def mode() -> DifferentialEvolution:
    """Mutation-oriented DE: steps are stretched along recent successes (the moDE thesis)."""
    return _oriented(Current())


@with_options
def mode_target_to_best() -> DifferentialEvolution:
    """Mutation-oriented DE that also moves towards the best member (the moDE thesis)."""
    return _oriented(TargetToBest())


@with_options
def mojade() -> DifferentialEvolution:
    """JADE with the stretched steps of mutation-oriented DE (the moDE thesis)."""
    return _listed(
        mutation=CurrentToPBest(0.1),
        crossover=AdaptiveOriented(),
        control=JadeControl(),
        archive=1.0,
    )


LISTED: dict[str, Callable[..., Algorithm]] = {
    make.__name__.replace("_", "-"): make
    for make in (
        *(de, degl, nsde, ode, rank_de),
        *(jade, jde, sade, shade, lshade, jso, lsrtde, de_f_auc, de_ae),
        gde3,
        *(bbde, bbde_n, bbde_best, bbde_target_to_best),
        *(mode, mode_target_to_best, mojade),
    )
}
