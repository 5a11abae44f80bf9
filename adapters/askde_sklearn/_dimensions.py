"""One entry of ``param_distributions`` as an askde parameter."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

import askde

#: Quantiles stay this far from 0 and 1, where they are infinite or outside the support.
_EDGE = 1e-12
#: Searches try the ends of a range, so a continuous distribution loses this share of each tail:
#: at most the first, and the second divided by `n_iter`, a tenth of what random search reaches.
_LARGEST_TAIL, _TAIL_DRAWS = 1e-3, 0.1
#: A distribution that is searched by its draws has at least this many.
_DRAWS = 1000
#: Unordered draws are a choice up to this many distinct ones; each costs a coordinate.
_MOST_DRAWN_CHOICES = 32


@dataclass(frozen=True)
class Dimension:
    """What the optimizer searches, and how that becomes the estimator's value."""

    parameter: askde.Real | askde.Integer | askde.Categorical
    value: Callable[[Any], Any]
    #: The number of distinct values, and a way to list one setting of `parameter` for each.
    size: float = math.inf
    settings: Callable[[], Iterable[Any]] = tuple


def read_dimension(name: str, entry: Any, n_iter: int, rng: np.random.RandomState) -> Dimension:
    """Read a list, a distribution or an askde parameter."""
    if isinstance(entry, askde.Real | askde.Integer | askde.Categorical) and entry.when:
        raise ValueError(
            f"parameter {name!r} has when=; give conditions as a list of dicts, one for each case"
        )
    if isinstance(entry, askde.Categorical):
        return _unordered(_distinct(entry.choices))
    if isinstance(entry, askde.Real | askde.Integer):
        return _own(entry)
    if hasattr(entry, "ppf") or hasattr(entry, "icdf"):
        dimension = _quantiles(name, entry, n_iter, rng)
        if dimension is not None:
            return dimension
    if hasattr(entry, "rvs"):
        draws = [entry.rvs(random_state=rng) for _ in range(_draw_count(n_iter))]
        if _all_numbers(draws):
            return _empirical(draws)
        draws = _distinct(draws)
        return _ordered(draws) if len(draws) > _MOST_DRAWN_CHOICES else _unordered(draws)
    if isinstance(entry, str | bytes | Mapping | Set) or not hasattr(entry, "__len__"):
        raise TypeError(
            f"parameter {name!r} needs a list, a distribution or an askde parameter, "
            f"not {type(entry).__name__} {entry!r:.60}; put a single value in a list"
        )
    if not len(entry):
        raise ValueError(f"parameter {name!r} has an empty list of values")
    return _ordered(entry) if isinstance(entry, range) else _listed(_distinct(entry))


def identity(value: Any) -> Hashable:
    """Return a key that is equal for equal settings; to an estimator 1, 1.0 and True differ."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return type(value).__name__, tuple(map(identity, value))
    if isinstance(value, dict):
        return "dict", frozenset((key, identity(item)) for key, item in value.items())
    if isinstance(value, float) and math.isnan(value):
        return "nan"
    try:
        hash(value)
    except TypeError:
        return id(value)
    return type(value).__name__, value


def _distinct(values: Iterable[Any]) -> list[Any]:
    return list({identity(value): value for value in values}.values())


def _all_numbers(values: list[Any]) -> bool:
    return all(
        isinstance(value, numbers.Real) and not isinstance(value, bool) and not math.isnan(value)
        for value in values
    )


def _listed(values: list[Any]) -> Dimension:
    return _ordered(sorted(values)) if _all_numbers(values) else _unordered(values)


def _ordered(values: Sequence[Any]) -> Dimension:
    indices = range(len(values))
    return Dimension(
        askde.Integer(0, indices[-1]), values.__getitem__, len(values), lambda: indices
    )


def _unordered(values: Sequence[Any]) -> Dimension:
    indices = range(len(values))
    return Dimension(askde.Categorical(indices), values.__getitem__, len(values), lambda: indices)


def _own(parameter: askde.Real | askde.Integer) -> Dimension:
    def optimizer() -> askde.Optimizer:
        return askde.Optimizer({"x": parameter}, "jade", seed=0)

    # With no budget, `remaining` is the size of a grid, and asking that often lists it exactly.
    size = optimizer().remaining
    if size is None:
        return Dimension(parameter, lambda x: x)
    return Dimension(
        parameter, lambda x: x, size, lambda: [t.params["x"] for t in optimizer().ask_batch(size)]
    )


def _draw_count(n_iter: int) -> int:
    return max(_DRAWS, 2 * n_iter)


def _empirical(draws: list[Any]) -> Dimension:
    """Search numbers by their quantile among the draws, so that a frequent one has more room."""
    values, count = sorted(draws), len(draws)
    shares = {identity(value): (index + 0.5) / count for index, value in enumerate(values)}
    return Dimension(
        askde.Real(0, 1),
        lambda u: values[min(int(u * count), count - 1)],
        len(shares),
        shares.values,
    )


def _quantiles(
    name: str, distribution: Any, n_iter: int, rng: np.random.RandomState
) -> Dimension | None:
    """Search a distribution by its quantile, so that an even search follows it."""
    quantile = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
    family = getattr(distribution, "dist", distribution)
    # A discrete quantile may sum over every smaller value, which a heavy tail makes endless.
    discrete = isinstance(family, stats.rv_discrete)
    probe = distribution.support()[0] if discrete else quantile(0.5)
    if np.ndim(probe):
        return None
    if math.isnan(probe):
        raise ValueError(f"the distribution of parameter {name!r} has invalid arguments")
    if discrete or (hasattr(distribution, "pmf") and distribution.pmf(probe) > 0):
        return _discrete(distribution, quantile, n_iter, rng)
    tail = min(_LARGEST_TAIL, _TAIL_DRAWS / n_iter)
    return Dimension(askde.Real(tail, 1 - tail), lambda u: float(quantile(u)))


def _discrete(
    distribution: Any, quantile: Callable[[float], Any], n_iter: int, rng: np.random.RandomState
) -> Dimension:
    family = getattr(distribution, "dist", distribution)
    low, high = distribution.support()
    if isinstance(family, type(stats.randint)):
        return _ordered(range(int(low), int(high) + 1))
    if hasattr(family, "xk"):  # rv_discrete(values=...), whose values need not be whole
        points = family.xk[family.pk > 0] + (low - family.xk[0])
        cast: Callable[[Any], Any] = int if np.all(points % 1 == 0) else float
    elif high - low < n_iter:  # few enough to try them all
        points, cast = range(int(quantile(_EDGE)), int(quantile(1 - _EDGE)) + 1), int
    else:
        count = _draw_count(n_iter)
        if hasattr(distribution, "rvs"):
            return _empirical([int(k) for k in distribution.rvs(size=count, random_state=rng)])
        return _empirical([int(k) for k in distribution.sample(count, rng=rng.randint(2**31 - 1))])

    def settings() -> list[float]:
        middles = distribution.cdf(points) - distribution.pmf(points) / 2
        return list(np.clip(middles, _EDGE, 1 - _EDGE))

    share = askde.Real(_EDGE, 1 - _EDGE)
    return Dimension(share, lambda u: cast(quantile(u)), len(points), settings)
