"""A second try for what broke off once: a failure or a pruning may have been chance."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from optuna.distributions import CategoricalDistribution
from optuna.trial import TrialState

from askde_optuna._distributions import Distribution
from askde_optuna._history import History
from askde_optuna._space import Point

#: At most one trial in this many is a second try, which bounds the cost of real failures.
RETRY_INTERVAL = 10
#: Only the latest results are looked at, so that a long study's trials cost no more.
_WINDOW = 200


def retries(history: History) -> Iterator[Point]:
    """Yield settings that deserve a second try, each next to the best point.

    They are the best point with a choice whose only trial broke off, and a neighbour of the best
    point on the grid whose only trial failed.
    """
    space, results = history.space, history.results[-_WINDOW:]
    if history.best is None or all(result.state == TrialState.COMPLETE for result in results):
        return
    distributions = space.distributions
    if not any(map(_is_discrete, distributions.values())):
        return
    if (best := space.locate(history.best)) is None:
        return
    located = [(point, result) for result in results if (point := space.locate(result))]
    setting_uses = Counter(setting for point, _ in located for setting in point.items())
    point_uses = Counter(tuple(point.items()) for point, _ in located)
    for point, result in located:
        if result.state == TrialState.COMPLETE or not result.sampled:
            continue
        differing = [name for name in point if name in best and point[name] != best[name]]
        for name in differing:
            is_choice = isinstance(distributions[name], CategoricalDistribution)
            if is_choice and setting_uses[name, point[name]] == 1:
                yield {**point, **best, name: point[name]}
        failed_once = history.outcome(result)[0] is None and point_uses[tuple(point.items())] == 1
        if failed_once and len(differing) == 1 and point.keys() == best.keys():
            (name,) = differing
            if _are_adjacent(distributions[name], point[name], best[name]):
                yield point


def _is_discrete(distribution: Distribution) -> bool:
    return isinstance(distribution, CategoricalDistribution) or distribution.step is not None


def _are_adjacent(distribution: Distribution, one: float, other: float) -> bool:
    if isinstance(distribution, CategoricalDistribution):
        return True
    return round(abs(one - other) / distribution.step) == 1 if distribution.step else False
