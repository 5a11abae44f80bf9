"""The named algorithms of differential evolution."""

from __future__ import annotations

from collections.abc import Callable

from askde.algorithms.base import Algorithm
from askde.algorithms.de.controls import FixedControl, JadeControl
from askde.algorithms.de.crossovers import as_crossover
from askde.algorithms.de.loop import DEFAULT_SIZE, DifferentialEvolution
from askde.algorithms.de.mutations import CurrentToPBest, as_mutation
from askde.algorithms.de.sizes import PerVariable, Sizing
from askde.algorithms.repairs import as_repair
from askde.algorithms.starts import as_start
from askde.algorithms.stopping import Stalled, as_restart_rule


def de(
    *,
    population: int | Sizing = DEFAULT_SIZE,
    f: float | tuple[float, float] = (0.5, 1.0),
    cr: float = 0.9,
    mutation: str = "rand/1",
    crossover: str = "binomial",
    init: str = "uniform",
    repair: str = "midpoint",
    restart: bool | str = True,
) -> Algorithm:
    """Classic differential evolution (Storn and Price 1997)."""
    return DifferentialEvolution(
        population=population,
        mutation=as_mutation(mutation),
        crossover=as_crossover(crossover),
        control=FixedControl(f, cr),
        init=as_start(init),
        repair=as_repair(repair),
        restart=as_restart_rule(restart),
    )


def jade(
    *,
    population: int | Sizing = DEFAULT_SIZE,
    f: float = 0.5,
    cr: float = 0.5,
    p: float = 0.1,
    archive: float = 1.0,
    init: str = "uniform",
    repair: str = "midpoint",
    restart: bool | str = True,
) -> Algorithm:
    """DE that adapts F and CR and moves towards its best members (Zhang and Sanderson 2009)."""
    return DifferentialEvolution(
        population=population,
        mutation=CurrentToPBest(p),
        control=JadeControl(f, cr),
        archive=archive,
        init=as_start(init),
        repair=as_repair(repair),
        restart=as_restart_rule(restart),
    )


def _jade_ctpb() -> Algorithm:
    return jade(population=PerVariable(5), archive=0.1, restart=Stalled(30, 1e-6))  # type: ignore[arg-type]


LISTED: dict[str, Callable[..., Algorithm]] = {"de": de, "jade": jade}
LABELS: dict[str, Callable[..., Algorithm]] = {"JADEctpb": _jade_ctpb}
