"""The evolution strategies by name."""

from __future__ import annotations

from collections.abc import Callable

from askde.algorithms.base import Algorithm
from askde.algorithms.es.cma import cma, lq_cma
from askde.algorithms.es.dr2 import DerandomisedStrategy
from askde.algorithms.es.one_plus_one import OnePlusOne, OnePlusOneActive, OnePlusOneCholesky
from askde.algorithms.es.self_adaptive import SelfAdaptiveStrategy


def es(
    *,
    population: int | None = None,
    parents: int | None = None,
    plus: bool = False,
    recombine: bool = True,
    step_size: float = 0.2,
    restart: bool = True,
) -> Algorithm:
    """The classic (μ, λ) or (μ + λ) evolution strategy with a self-adaptive step size."""
    return SelfAdaptiveStrategy(
        population=population,
        parents=parents,
        plus=plus,
        recombine=recombine,
        step_size=step_size,
        restart=restart,
    )


def one_plus_one(*, step_size: float = 0.2, restart: bool = True) -> Algorithm:
    """The (1+1) strategy with the one-fifth rule: quick on well-scaled, smooth problems."""
    return OnePlusOne(step_size=step_size, restart=restart)


def cholesky_cma(*, step_size: float = 0.2, restart: bool = True) -> Algorithm:
    """The (1+1)-Cholesky-CMA-ES: a local search that learns how the variables interact."""
    return OnePlusOneCholesky(step_size=step_size, restart=restart)


def active_cma(*, step_size: float = 0.2, restart: bool = True) -> Algorithm:
    """The (1+1)-CMA-ES that also learns from especially bad steps."""
    return OnePlusOneActive(step_size=step_size, restart=restart)


def dr2(
    *, population: int | None = None, step_size: float = 0.2, restart: bool = True
) -> Algorithm:
    """A (1, λ) strategy that learns a scale for each variable, in linear time and memory."""
    return DerandomisedStrategy(population=population, step_size=step_size, restart=restart)


LISTED: dict[str, Callable[..., Algorithm]] = {
    "es": es,
    "one-plus-one": one_plus_one,
    "cholesky-cma": cholesky_cma,
    "active-cma": active_cma,
    "dr2": dr2,
    "cma": cma,
    "lq-cma": lq_cma,
}
