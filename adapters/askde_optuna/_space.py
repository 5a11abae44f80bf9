"""The search space, as the finished trials reveal it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from askde_optuna._distributions import (
    Distribution,
    at_share,
    carry_over,
    covering,
    has_moved,
    pinned,
    positions_in,
    same_setting,
    setting_of,
    share_of,
)
from askde_optuna._log import Result

#: A setting for each parameter.
Point = dict[str, float]

#: A range that changes twice within this many uses depends on other parameters; an edit of the
#: objective changes it once.
_DEPENDENT_WITHIN = 10
#: It takes at least this many equal ranges in a row to end that, since a search that has settled
#: on an integer gives many.
_INDEPENDENT_AFTER = 50


@dataclass
class _Uses:
    """What the trials have asked of one parameter lately."""

    #: The evidence that it has moved to another range for good.
    distribution: Distribution | None = None
    uses: int = 0
    #: Doubles each time, so that the space cannot keep changing.
    needed: int = 10
    #: The range of the search's latest trial, and its trials since that last changed.
    latest: Distribution | None = None
    steady: int = _DEPENDENT_WITHIN

    def varies(self, asked: Distribution) -> bool:
        """Note the range of one of the search's trials; tell whether it has changed again."""
        moved = self.latest is not None and has_moved(self.latest, asked)
        again = moved and self.steady < _DEPENDENT_WITHIN
        self.latest, self.steady = asked, 0 if moved else self.steady + 1
        return again


class Space:
    """Every parameter seen, conditional ones too, each with a range that covers its uses.

    A range widens at once, and narrows when one smaller range has been asked for many times. One
    that keeps changing is `dependent`: its setting is a position in whichever range is asked for.
    """

    def __init__(self) -> None:
        self.distributions: dict[str, Distribution] = {}
        self.dependent: set[str] = set()
        self.constraints: list[str] = []
        self._uses: dict[str, _Uses] = {}
        #: The ranges of the latest trials, if they change nothing, and how many are yet to count.
        self._usual: tuple[list[Any], ...] | None = None
        self._usual_trials = 0

    def observe(self, result: Result, legacy: bool) -> bool:
        """Take a finished trial into account, and tell whether the space changed."""
        new = sorted(result.constraints.keys() - self.constraints) if result.constraints else []
        self.constraints += new
        # The common case is kept quick, since a fresh sampler goes through every trial.
        own = result.sampled and not legacy
        ranges = _described(result.distributions) if own and not result.overridden else None
        if ranges is not None and ranges == self._usual:
            self._usual_trials += 1
            return bool(new)
        for name in self._usual[0] if self._usual else ():
            self._uses[name].steady += self._usual_trials
        # Sorted, because storages do not agree on the order of a trial's parameters.
        changed = [self._observe_one(name, result, own) for name in sorted(result.distributions)]
        settled = ranges is not None and all(map(self._is_settled, result.distributions))
        self._usual, self._usual_trials = ranges if settled else None, 0
        return any(changed) or bool(new)

    def _observe_one(self, name: str, result: Result, own: bool) -> bool:
        asked, held = result.distributions[name], self.distributions.get(name)
        if name in result.overridden:
            asked, own = pinned(asked, result.params[name]), False
        if held is not None and self._is_settled(name) and _is_copy(asked, held):
            self._uses[name].steady += own
            return False
        before = held, name in self.dependent
        self.distributions[name] = self._range_after(name, asked, own)
        return before != (self.distributions[name], name in self.dependent)

    def _is_settled(self, name: str) -> bool:
        """Tell whether the latest trial asked for the very range that is searched."""
        uses = self._uses[name]
        same = uses.latest is self.distributions[name] and not uses.uses
        return same and name not in self.dependent

    def _range_after(self, name: str, asked: Distribution, own: bool) -> Distribution:
        held, uses = self.distributions.get(name), self._uses.setdefault(name, _Uses())
        varies, dependent = own and uses.varies(asked), name in self.dependent
        if held is None or (not dependent and not varies and asked == held):
            uses.uses = 0
            return asked
        uses.uses = uses.uses + 1 if asked == uses.distribution else 1
        uses.distribution = asked
        if uses.uses >= uses.needed:
            uses.needed *= 2
            self.dependent.discard(name)
            return asked
        if dependent:
            return covering(held, positions_in(asked)) if own else held
        if varies:
            uses.needed = max(uses.needed, _INDEPENDENT_AFTER)
            self.dependent.add(name)
            return positions_in(asked)
        return covering(held, asked)

    def locate(self, result: Result) -> Point | None:
        """Return the settings of the parameters that a trial used; None if it lies outside."""
        point = {}
        for name, held in self.distributions.items():
            if name in result.params:
                asked = result.distributions[name] if name in self.dependent else held
                if (setting := setting_of(asked, result.params[name])) is None:
                    return None
                point[name] = setting if asked is held else at_share(held, share_of(asked, setting))
        return point or None

    def carry_over(self, name: str, setting: float, asked: Distribution) -> float | None:
        """Return the setting of `asked` that stands for one of the space, if there is one."""
        held = self.distributions[name]
        if name in self.dependent:
            return at_share(asked, share_of(held, setting))
        return carry_over(held, setting, asked)

    def differing(self, proposed: Point, used: Point, result: Result) -> list[str]:
        """Name the parameters for which a trial, located at `used`, did not follow a proposal."""

        def follows(name: str) -> bool:
            held, asked = self.distributions[name], result.distributions[name]
            if name not in self.dependent:
                return same_setting(held, used[name], proposed[name])
            setting = setting_of(asked, result.params[name])
            expected = at_share(asked, share_of(held, proposed[name]))
            return setting is not None and same_setting(asked, setting, expected)

        return [name for name in used if not follows(name)]

    def free_names(self) -> set[str]:
        return {name for name, each in self.distributions.items() if not each.single()}


def _described(distributions: dict[str, Distribution]) -> tuple[list[Any], ...]:
    ranges = distributions.values()
    return list(distributions), list(map(type, ranges)), list(map(vars, ranges))


def _is_copy(one: Distribution, other: Distribution) -> bool:
    """Tell equal distributions sooner than Optuna does; it may miss some with NaN as a choice."""
    return type(one) is type(other) and vars(one) == vars(other)
