"""The search space, as the finished trials reveal it."""

from __future__ import annotations

from dataclasses import dataclass

from askde_optuna._distributions import Distribution, covering, pinned, setting_of
from askde_optuna._log import Result

#: A setting for each parameter.
Point = dict[str, float]


@dataclass
class _Narrowing:
    """The evidence that a parameter has moved to a smaller range for good."""

    distribution: Distribution | None = None
    uses: int = 0
    #: Doubles each time, so that a range that depends on other parameters soon stays wide.
    needed: int = 10


class Space:
    """Every parameter seen, conditional ones too, each with a range that covers its uses.

    A range widens at once, and narrows when one smaller range has been asked for many times.
    """

    def __init__(self) -> None:
        self.distributions: dict[str, Distribution] = {}
        self.constraints: list[str] = []
        self._narrowings: dict[str, _Narrowing] = {}

    def observe(self, result: Result) -> bool:
        """Take a finished trial into account, and tell whether the space changed."""
        changed = False
        # Sorted, because storages do not agree on the order of a trial's parameters.
        for name in sorted(result.distributions):
            asked = result.distributions[name]
            if name in result.overridden:
                asked = pinned(asked, result.params[name])
            changed |= self._observe_range(name, asked)
        if new := sorted(result.constraints.keys() - self.constraints):
            self.constraints += new
        return changed or bool(new)

    def _observe_range(self, name: str, asked: Distribution) -> bool:
        held = self.distributions.get(name)
        if held is None:
            self.distributions[name], self._narrowings[name] = asked, _Narrowing()
            return True
        narrowing = self._narrowings[name]
        if asked == held:
            narrowing.uses = 0
            return False
        narrowing.uses = narrowing.uses + 1 if asked == narrowing.distribution else 1
        narrowing.distribution = asked
        if narrowing.uses >= narrowing.needed:
            narrowing.needed *= 2
            self.distributions[name] = asked
        else:
            self.distributions[name] = covering(held, asked)
        return self.distributions[name] != held

    def locate(self, result: Result) -> Point | None:
        """Return the settings of the parameters that a trial used; None if it lies outside."""
        point = {}
        for name, distribution in self.distributions.items():
            if name in result.params:
                if (setting := setting_of(distribution, result.params[name])) is None:
                    return None
                point[name] = setting
        return point or None

    def free_names(self) -> set[str]:
        return {name for name, each in self.distributions.items() if not each.single()}
