"""The options of `askde.get_algorithm`, the same for every name: each changes one part."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from askde.algorithms.base import Algorithm
from askde.algorithms.common.options import as_part
from askde.algorithms.de import srtde
from askde.algorithms.de.control import controls, sade, shade
from askde.algorithms.de.crossover import crossovers
from askde.algorithms.de.jumps import OppositionJump
from askde.algorithms.de.loop import DifferentialEvolution
from askde.algorithms.de.mutation import donors, mutations
from askde.algorithms.de.mutation.degl import Degl
from askde.algorithms.de.mutation.pbest import CurrentToPBest
from askde.algorithms.de.part import Control, Crossover, Donors, Jump, Mutation, Selection
from askde.algorithms.de.selection import pareto, replacement, survivors
from askde.algorithms.de.strategy import bandit, choices, pool
from askde.algorithms.population.repairs import as_repair
from askde.algorithms.population.sizes import LinearReduction, Sizing, check_size
from askde.algorithms.population.starts import as_start
from askde.algorithms.population.stopping import as_restart_rule

MUTATIONS: dict[str, Callable[[], Mutation]] = {
    "rand/1": mutations.Rand,
    "rand/2": partial(mutations.Rand, 2),
    "best/1": mutations.BestBase,
    "best/2": partial(mutations.BestBase, 2),
    "target-to-best/1": mutations.TargetToBest,
    "current/1": mutations.Current,
    "current/2": partial(mutations.Current, 2),
    "current-to-pbest/1": CurrentToPBest,
    "current-to-rand/1": mutations.CurrentToRand,
    "rand-to-best/2": mutations.RandToBest,
    "rand/2/dir": mutations.Directed,
    "elite-guided": srtde.EliteGuided,
    "degl": Degl,
    "nsde": mutations.Nsde,
}
CROSSOVERS: dict[str, Callable[[], Crossover]] = {
    "binomial": crossovers.Binomial,
    "exponential": crossovers.Exponential,
    "none": crossovers.NoCrossover,
}
CONTROLS: dict[str, Callable[[], Control]] = {
    "fixed": controls.FixedControl,
    "jade": controls.JadeControl,
    "jde": controls.JdeControl,
    "sade": sade.SadeControl,
    "shade": shade.ShadeControl,
    "lshade": shade.LShadeControl,
    "jso": shade.JsoControl,
    "success-rate": srtde.SuccessRateControl,
    "log-normal": controls.LogNormalControl,
    "scaled-log-normal": controls.ScaledLogNormalControl,
}
DONORS: dict[str, Callable[[], Donors]] = {
    "uniform": donors.UniformDonors,
    "any": donors.AnyDonors,
    "ranking": donors.LinearRanking,
    "exponential-ranking": donors.ExponentialRanking,
    "tournament": donors.Tournament,
}
STRATEGIES: dict[str, Callable[[], choices.StrategyChoice]] = {
    "auc": bandit.AucBandit,
    "probability-matching": choices.ProbabilityMatching,
    "uniform": choices.UniformChoice,
    "success-rates": sade.SuccessRates,
}
SELECTIONS: dict[str, Callable[[], Selection]] = {
    "one-to-one": survivors.OneToOne,
    "oldest-out": survivors.OldestOut,
    "pareto": pareto.ParetoSelection,
}
REPLACEMENTS: dict[str, Callable[[], replacement.Replacement]] = {
    "generational": replacement.Generational,
    "immediate": replacement.Immediate,
}

Parts = dict[str, Any]


def _population(parts: Parts, value: Any) -> None:
    if isinstance(parts["population"], LinearReduction) and not isinstance(value, Sizing):
        first = check_size(value, parts["mutation"].members_needed)
        value = dataclasses.replace(parts["population"], first=first)
    parts["population"] = value


def _mutation(parts: Parts, value: Any) -> None:
    if not isinstance(value, list | tuple):
        parts["mutation"] = as_part("mutation", value, Mutation, MUTATIONS)
        return
    members = [as_part("mutation", each, Mutation, MUTATIONS) for each in value]
    parts["mutation"] = dataclasses.replace(_pool_of(parts), mutations=members)


def _strategy(parts: Parts, value: Any) -> None:
    choice = as_part("strategy", value, choices.StrategyChoice, STRATEGIES)
    parts["mutation"] = dataclasses.replace(_pool_of(parts), choice=choice)


def _pool_of(parts: Parts) -> pool.StrategyPool:
    mutation = parts["mutation"]
    return mutation if isinstance(mutation, pool.StrategyPool) else pool.StrategyPool()


def _crossover(parts: Parts, value: Any) -> None:
    old, new = parts["crossover"], as_part("crossover", value, Crossover, CROSSOVERS)
    wrapper = crossovers.CrossoverWrapper
    if isinstance(old, wrapper) and not isinstance(new, wrapper):
        new = dataclasses.replace(old, crossover=new)
    parts["crossover"] = new


def _pressure(parts: Parts, value: Any) -> None:
    parts["donors"] = donors.LinearRanking(value)


def _jumping(parts: Parts, value: Any) -> None:
    if isinstance(value, bool | np.bool_):
        parts["jump"] = OppositionJump() if value else None
    else:
        parts["jump"] = value if isinstance(value, Jump) else OppositionJump(value)


def _swap(slot: str, read: Callable[[Any], Any]) -> Callable[[Parts, Any], None]:
    return lambda parts, value: parts.update({slot: read(value)})


def _choose(slot: str, kind: type, names: dict[str, Any]) -> Callable[[Parts, Any], None]:
    return _swap(slot, lambda value: as_part(slot, value, kind, names))


def _tune(slot: str, option: str) -> Callable[[Parts, Any], None]:
    def change(parts: Parts, value: Any) -> None:
        part = parts[slot]
        if option not in getattr(part, "__dataclass_fields__", ()):
            raise ValueError(f"{option} is not a setting of the {slot} {type(part).__name__}")
        parts[slot] = dataclasses.replace(part, **{option: value})

    return change


#: In the order applied: parts are swapped before their settings are changed.
_OPTIONS: dict[str, Callable[[Parts, Any], None]] = {
    "mutation": _mutation,
    "strategy": _strategy,
    "crossover": _crossover,
    "control": _choose("control", Control, CONTROLS),
    "donors": _choose("donors", Donors, DONORS),
    "selection": _choose("selection", Selection, SELECTIONS),
    "replacement": _choose("replacement", replacement.Replacement, REPLACEMENTS),
    "population": _population,
    "f": _tune("control", "f"),
    "cr": _tune("control", "cr"),
    "p": _tune("mutation", "p"),
    "cooling": _tune("crossover", "cooling"),
    "pressure": _pressure,
    "archive": _swap("archive", lambda value: value),
    "jumping": _jumping,
    "init": _swap("init", as_start),
    "repair": _swap("repair", as_repair),
    "restart": _swap("restart", as_restart_rule),
}


def _refuse_idle(options: dict[str, Any], parts: Parts) -> None:
    """Refuse an option that another choice would silently override."""
    if "f" in options and isinstance(parts["mutation"], mutations.Nsde):
        raise ValueError("f has no effect with the nsde mutation, which draws its own factor")
    if "cr" in options and isinstance(parts["crossover"], crossovers.NoCrossover):
        raise ValueError('cr has no effect without a crossover; add crossover="binomial"')
    if "pressure" in options and options.get("donors", "ranking") != "ranking":
        raise ValueError("pressure belongs to ranking; give either pressure or donors")
    if "strategy" in options and not isinstance(
        options.get("mutation", []), list | tuple | pool.StrategyPool
    ):
        raise ValueError("strategy chooses among several mutations; give mutation as a list")


def with_options(make: Callable[[], DifferentialEvolution]) -> Callable[..., Algorithm]:
    """Give a named choice of parts the options as keyword arguments; None changes nothing."""

    @functools.wraps(make)
    def configured(**options: Any) -> Algorithm:
        signature.bind(**options)
        options = {name: value for name, value in options.items() if value is not None}
        parts = dict(vars(make()))
        for name, change in _OPTIONS.items():
            if name in options:
                change(parts, options[name])
        _refuse_idle(options, parts)
        return DifferentialEvolution(**parts)

    keyword = inspect.Parameter.KEYWORD_ONLY
    signature = inspect.Signature([inspect.Parameter(n, keyword, default=None) for n in _OPTIONS])
    vars(configured)["__signature__"] = signature
    return configured
