"""Optuna's distributions as askde parameters. A setting is a number, or the index of a choice."""

from __future__ import annotations

import math
from typing import Any

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

import askde

Numeric = FloatDistribution | IntDistribution
Distribution = Numeric | CategoricalDistribution

#: A wider range overflows in an algorithm's arithmetic.
_FARTHEST = 4e299
#: Floats still tell this many cells of a grid apart.
_MOST_POSITIONS = 2**50


def as_parameter(
    distribution: Distribution, start: float | None = None
) -> askde.Real | askde.Categorical:
    if isinstance(distribution, CategoricalDistribution):
        return askde.Categorical(range(len(distribution.choices)))
    # An integer is a Real with a step, because that can have a start.
    low, high = _ends(distribution)
    return askde.Real(low, high, log=distribution.log, step=distribution.step, start=start)


def value_of(distribution: Distribution, setting: float) -> Any:
    """Return what the objective gets."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[int(setting)]
    if isinstance(distribution, IntDistribution):
        return min(max(round(setting), distribution.low), distribution.high)
    return float(setting)


def setting_of(distribution: Distribution, value: Any) -> float | None:
    """Invert `value_of`; None if the distribution cannot give that value."""
    try:
        setting = float(distribution.to_internal_repr(value))
    except (TypeError, ValueError):
        return None
    if isinstance(distribution, CategoricalDistribution):
        return setting
    low, high = _ends(distribution)
    if not low <= setting <= high:
        return None
    cells = (setting - low) / distribution.step if distribution.step else 0.0
    return setting if abs(cells - round(cells)) < 1e-8 else None


def same_setting(distribution: Distribution, one: float, other: float) -> bool:
    """Compare, allowing a real number the last digits that differ between machines."""
    if isinstance(distribution, CategoricalDistribution):
        return one == other
    if distribution.step:
        return abs(one - other) < 1e-6 * distribution.step
    low, high = _ends(distribution)
    slack = 0.0 if distribution.log else 1e-15 * (high - low)
    return math.isclose(one, other, rel_tol=1e-13, abs_tol=slack)


def at_share(distribution: Distribution, share: float) -> float:
    """Return the setting that lies a share from 0 to 1 along the range."""
    if isinstance(distribution, CategoricalDistribution):
        return min(int(share * len(distribution.choices)), len(distribution.choices) - 1)
    begin, end = _span(distribution)
    setting = begin + share * (end - begin)
    return _nearest(distribution, math.exp(setting) if distribution.log else setting)


def share_of(distribution: Distribution, setting: float) -> float:
    """Invert `at_share`; a value of a grid is in the middle of its cell."""
    if isinstance(distribution, CategoricalDistribution):
        return (setting + 0.5) / len(distribution.choices)
    begin, end = _span(distribution)
    scaled = math.log(setting) if distribution.log else setting
    return (scaled - begin) / (end - begin) if begin < end else 0.5


def carry_over(source: Distribution, setting: float, target: Distribution) -> float | None:
    """Return the setting of `target` that stands for one of `source`, if there is one."""
    if source is target or source == target:
        return setting
    if not _same_kind(source, target) or source.single():
        return None
    if isinstance(source, CategoricalDistribution) or isinstance(target, CategoricalDistribution):
        return setting_of(target, value_of(source, setting))
    if target.low <= setting <= target.high:
        return _nearest(target, setting)
    # Clipping would pile trials up on the bound.
    return at_share(target, share_of(source, setting))


def is_linear(distribution: Distribution) -> bool:
    """Tell a range of real numbers with no step and no log scale."""
    return isinstance(distribution, FloatDistribution) and not (
        distribution.log or distribution.step
    )


def has_moved(old: Distribution, new: Distribution) -> bool:
    """Tell whether two distributions are numeric and of one kind, but differ."""
    return old != new and isinstance(new, Numeric) and _same_kind(old, new)


def positions_in(distribution: Distribution) -> Distribution:
    """Return the positions in a range: the indices of an even grid, or else shares from 0 to 1."""
    if isinstance(distribution, Numeric) and distribution.step and not distribution.log:
        low, high = _ends(distribution)
        return IntDistribution(0, round(min((high - low) / distribution.step, _MOST_POSITIONS)))
    return FloatDistribution(0, 1)


def pinned(distribution: Distribution, value: Any) -> Distribution:
    """Return the distribution of the same kind that has only this value."""
    if isinstance(distribution, CategoricalDistribution):
        return CategoricalDistribution([value])
    if isinstance(distribution, IntDistribution):
        return IntDistribution(value, value, log=distribution.log)
    return FloatDistribution(value, value, log=distribution.log)


def covering(old: Distribution, new: Distribution) -> Distribution:
    """Return a distribution with the values of both, or `new` if they differ in kind."""
    if not _same_kind(old, new):
        return new
    if isinstance(old, CategoricalDistribution) or isinstance(new, CategoricalDistribution):
        assert isinstance(old, CategoricalDistribution) and isinstance(new, CategoricalDistribution)
        more = [choice for choice in new.choices if setting_of(old, choice) is None]
        return CategoricalDistribution([*old.choices, *more]) if more else old
    if new.single() and setting_of(old, new.low) is not None:
        return old
    low, high, step = min(old.low, new.low), max(old.high, new.high), old.step
    if step and (new.step != step or abs(math.remainder(new.low - old.low, step)) > 1e-8 * step):
        step = None
    if isinstance(old, IntDistribution):
        return IntDistribution(int(low), int(high), log=old.log, step=int(step or 1))
    return FloatDistribution(low, high, log=old.log, step=step)


def _same_kind(one: Distribution, other: Distribution) -> bool:
    def kind(distribution: Distribution) -> tuple[bool, bool | None]:
        return isinstance(distribution, IntDistribution), getattr(distribution, "log", None)

    return kind(one) == kind(other)


def _ends(distribution: Numeric) -> tuple[float, float]:
    low, high = float(distribution.low), float(distribution.high)
    return min(high, max(low, -_FARTHEST)), max(low, min(high, _FARTHEST))


def _span(distribution: Numeric) -> tuple[float, float]:
    """Return the ends on the scale that is searched, where each grid value has a whole cell."""
    low, high = _ends(distribution)
    margin = (distribution.step or 0) / 2
    if distribution.log:
        return math.log(low - margin), math.log(high + margin)
    return low - margin, high + margin


def _nearest(distribution: Numeric, setting: float) -> float:
    low, high = _ends(distribution)
    if step := distribution.step:
        setting = low + round((setting - low) / step) * step
    return min(max(setting, low), high)
