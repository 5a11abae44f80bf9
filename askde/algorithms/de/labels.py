"""The papers' own labels, with the papers' own settings."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial

from askde.algorithms.base import Algorithm
from askde.algorithms.de.control.controls import FixedControl, JadeControl
from askde.algorithms.de.crossover.crossovers import Binomial, Exponential
from askde.algorithms.de.jumps import OppositionJump
from askde.algorithms.de.loop import DifferentialEvolution
from askde.algorithms.de.mutation.degl import Degl
from askde.algorithms.de.mutation.mutations import BestBase, Directed, Nsde, Rand, TargetToBest
from askde.algorithms.de.mutation.pbest import CurrentToPBest
from askde.algorithms.de.options import with_options
from askde.algorithms.de.part import Mutation
from askde.algorithms.population.sizes import PerVariable
from askde.algorithms.population.starts import OppositionStart, UniformStart
from askde.algorithms.population.stopping import Stalled

_BOKS_MUTATIONS: dict[str, Callable[[], Mutation]] = {
    "R1": Rand,
    "B1": BestBase,
    "TTB1": TargetToBest,
    "B2": partial(BestBase, 2),
    "R2": partial(Rand, 2),
    "R2D": Directed,
    "TOP": partial(Degl, 3),
    "NS": Nsde,
}


def _posik(control: str, mutation: str) -> DifferentialEvolution:
    """JADE and its three ablations (Pošík and Klemš 2012)."""
    return DifferentialEvolution(
        population=PerVariable(5),
        mutation=CurrentToPBest(0.1) if mutation == "ctpb" else BestBase(),
        # The authors' own code for plain DE forces no coordinate.
        crossover=Binomial(forced=control == "JADE"),
        control=JadeControl() if control == "JADE" else FixedControl((0.5, 1.0), 0.5),
        archive=0.1 if mutation == "ctpb" else 0.0,
        # Their mean variance of 1e-10, in a box that is 10 wide.
        restart=Stalled(30, spread=1e-6),
    )


def _boks(init: str, mutation: str, crossover: str, jumping: str) -> DifferentialEvolution:
    """One of the 64 modular instances of Boks (2019)."""
    return DifferentialEvolution(
        population=PerVariable(8),
        mutation=_BOKS_MUTATIONS[mutation](),
        crossover=Binomial() if crossover == "BIN" else Exponential(),
        control=FixedControl(0.5, 0.7),
        jump=OppositionJump(0.3) if jumping == "1" else None,
        init=OppositionStart() if init == "O" else UniformStart(),
        restart=Stalled(100),
    )


LABELS: dict[str, Callable[..., Algorithm]] = {
    **{
        "".join(label): with_options(partial(_posik, *label))
        for label in itertools.product(("JADE", "DE"), ("ctpb", "b"))
    },
    **{
        "_".join(("DE", *code)): with_options(partial(_boks, *code))
        for code in itertools.product("RO", _BOKS_MUTATIONS, ("BIN", "EXP"), "01")
    },
}
