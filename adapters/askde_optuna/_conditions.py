"""Which of the parameters that a trial lacks were switched off.

One may also be missing because the objective did not have it yet, or the trial broke off before it.
"""

from __future__ import annotations

from optuna.trial import TrialState

from askde_optuna._log import Result

#: A trial that broke off is compared with this many of the latest sets of parameters.
_MOST_BRANCHES = 200


class Conditions:
    """A parameter is conditional once a trial has done without it after it was first seen."""

    def __init__(self) -> None:
        self.conditional: set[str] = set()
        self._seen: set[str] = set()
        #: The parameters that came later than the first result.
        self._late: set[str] = set()
        #: The latest trial that got all of its parameters, for each set of them.
        self._branches: dict[frozenset[str], Result] = {}

    def observe(self, result: Result) -> bool:
        """Take a finished trial into account; tell whether the search should begin anew.

        It should if earlier trials now have more inactive, and at the first condition, since an
        algorithm may choose its method by that.
        """
        names = frozenset(result.params)
        if self._seen:
            self._late |= names - self._seen
        self._seen |= names
        if not names or result.costs is None or self._continuation(result) is not None:
            return False
        self._branches.pop(names, None)
        self._branches[names] = result
        if len(self._branches) > _MOST_BRANCHES:
            del self._branches[next(iter(self._branches))]
        new = self._seen - names - self.conditional
        first = bool(new) and not self.conditional
        self.conditional |= new
        return first or bool(new & self._late)

    def inactive(self, result: Result) -> list[str]:
        """Name the parameters that a trial did without, or would have had it gone on."""
        return sorted(self.conditional - (self._continuation(result) or result).params.keys())

    def _continuation(self, result: Result) -> Result | None:
        """Return the most similar trial that has more parameters, if this one may have been cut."""
        names = frozenset(result.params)
        if result.state == TrialState.COMPLETE or names in self._branches:
            return None
        longer = [other for used, other in self._branches.items() if names < used]
        return max(longer, key=lambda other: _agreement(result, other), default=None)


def _agreement(one: Result, other: Result) -> int:
    # A choice may be an array, or NaN.
    return sum(repr(value) == repr(other.params[name]) for name, value in one.params.items())
