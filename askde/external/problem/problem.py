"""What a problem file means: the space, the start, and how outputs are judged."""

from __future__ import annotations

import contextlib
import functools
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

import msgspec
import numpy as np

from askde.algorithms.base import Algorithm
from askde.algorithms.catalogue import get_algorithm, list_algorithms
from askde.algorithms.common.outcomes import LARGEST
from askde.external.errors import StudyError
from askde.external.parsing.names import Names, fold
from askde.external.problem.sections import (
    ConstraintSection,
    Document,
    OutputSection,
    ParameterSection,
)
from askde.space import Categorical, Integer, Parameter, Real, Space

MOST_PARAMETERS = 10_000
_LONGEST_NAME = 80


class Problem:
    """A problem whose sections are checked against each other.

    Attributes
    ----------
    objective : str
        The output to optimize, in the sense of `direction`.
    required : list of str
        The outputs without which a trial has failed: the objective, then the constrained ones.
    varied : list of str
        The parameters that are not pinned to one value.
    start : dict or None
        The design to evaluate first, if the file gives any parameter a start.
    """

    def __init__(self, document: Document) -> None:
        self.document = document
        self.budget, self.seed = document.study.budget, document.study.seed
        goal = document.objective
        if (goal.minimize is None) == (goal.maximize is None):
            raise StudyError('[objective] needs either minimize = "NAME" or maximize = "NAME"')
        self.direction: Literal["minimize", "maximize"] = (
            "minimize" if goal.minimize else "maximize"
        )
        # An output has one spelling: the one under [outputs], if it is there.
        written = str(goal.minimize or goal.maximize)
        exact = {written, *document.constraints}
        declared = Names(name for name in document.outputs if name not in exact)

        def spelt(name: str) -> str:
            return name if name in document.outputs else declared.find(name) or name

        self.objective = spelt(written)
        self.constraints = {spelt(name): limits for name, limits in document.constraints.items()}
        self.required = list(dict.fromkeys([self.objective, *self.constraints]))
        self._check_names()
        for name, limits in self.constraints.items():
            with _blaming(f"[constraints] {name}"):
                _check_limits(limits)
        for name, source in document.outputs.items():
            with _blaming(f"[outputs] {name}"):
                _check_source(source)
        self.parameters: dict[str, Parameter] = {}
        for name, section in document.parameters.items():
            with _blaming(f"[parameters] {name}"):
                self.parameters[name] = _make_parameter(section)
        self._space = Space(self.parameters)
        self.discrete = self._space.discrete
        names = list(self.parameters)
        self.varied = [names[index] for index in self._space.free]
        with _blaming("[parameters] start"):
            self.start = self._start()
        with _blaming("[study]"):
            self.algorithm = _make_algorithm(document.study.algorithm, document.study.options)

    @functools.cached_property
    def tables(self) -> dict[str, Any]:
        """The problem as plain data."""
        return json.loads(json.dumps(msgspec.to_builtins(self.document)))

    def read_point(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Return a whole point of the space, in built-in values."""
        try:
            return self._space.params(self._space.read_point(params))
        except (TypeError, ValueError) as error:
            raise StudyError(str(error)) from None

    def middle(self) -> dict[str, Any]:
        """Return the middle of every range, and the first of any choices."""
        space = self._space
        middle = space.params(space.decode(space.start[None].copy())[0])
        for name, parameter in self.parameters.items():
            if isinstance(parameter, Categorical):
                middle[name] = parameter.choices[0]
        return middle

    def scatter(self, rng: np.random.Generator, count: int) -> list[dict[str, Any]]:
        """Draw points evenly from the whole space, or from where an open range starts."""
        space = self._space
        low = np.where(np.isfinite(space.lower), space.lower, space.start - 0.5)
        high = np.where(np.isfinite(space.upper), space.upper, space.start + 0.5)
        return [space.params(x) for x in space.decode(rng.uniform(low, high, (count, len(low))))]

    def coordinates(self, points: Iterable[Mapping[str, Any]]) -> np.ndarray:
        """Place points of the space where distances mean the same along every parameter."""
        return self._space.encode(np.array([self._space.read_point(point) for point in points]))

    def contains(self, params: Mapping[str, Any]) -> bool:
        """Tell whether a point, perhaps from before an edit, lies in the space."""
        try:
            self.read_point(params)
        except StudyError:
            return False
        return True

    def excesses(self, outputs: Mapping[str, float]) -> list[float]:
        """Measure how far each limit is overstepped, as a share of it, so that units cancel."""
        excesses = []
        for name, limits in sorted(self.constraints.items()):
            for limit, sign in ((limits.min, -1), (limits.max, 1)):
                if limit is not None:
                    excess = sign * (outputs[name] - limit) / (abs(limit) or 1.0)
                    excesses.append(min(max(excess, -LARGEST), LARGEST))
        return excesses

    def score(self, outputs: Mapping[str, float]) -> tuple[float, float]:
        """Return the violation and the cost; sorting by them puts the best first."""
        value = outputs[self.objective]
        violation = math.fsum(max(0.0, excess) for excess in self.excesses(outputs))
        return violation, value if self.direction == "minimize" else -value

    def _check_names(self) -> None:
        parameters, outputs = self.document.parameters, [*self.required, *self.document.outputs]
        if len(parameters) > MOST_PARAMETERS:
            raise StudyError(f"there are more parameters than the limit of {MOST_PARAMETERS:,}")
        for name in [*parameters, *outputs]:
            if (
                not 0 < len(name) <= _LONGEST_NAME
                or not name.isprintable()
                or set(name) & {*"{}=:"}
            ):
                raise StudyError(
                    f"{name!r:.100} cannot be a name: use 1 to {_LONGEST_NAME} printable "
                    "characters other than { } = and :"
                )
            if fold(name) == "id":
                raise StudyError(f"{name!r} cannot be a name: it is the trials' own number")
        for name in outputs:
            if name in parameters:
                raise StudyError(
                    f"{name!r} is both a parameter and an output; give one another name, "
                    "or limit the parameter with low and high"
                )

    def _start(self) -> dict[str, Any] | None:
        given = {n: s.start for n, s in self.document.parameters.items() if s.start is not None}
        return self.read_point(self.middle() | given) if given else None


@contextlib.contextmanager
def _blaming(place: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, OverflowError) as error:
        raise StudyError(f"{place}: {error}") from None


def _check_limits(limits: ConstraintSection) -> None:
    given = [limit for limit in (limits.min, limits.max) if limit is not None]
    if not given:
        raise ValueError("give min, max or both")
    if not all(map(math.isfinite, given)):
        raise ValueError("a limit must be finite; leave out one that does not apply")
    if given[0] > given[-1]:
        raise ValueError(f"min {limits.min} is above max {limits.max}")


def _check_source(source: OutputSection) -> None:
    if source.pattern is not None and source.column is not None:
        raise ValueError("give a pattern or a column, not both")
    if source.column == 0:
        raise ValueError("columns are counted from 1, or from -1 for the last")
    try:
        groups = 1 if source.pattern is None else re.compile(source.pattern).groups
    except (re.error, RecursionError) as error:
        raise ValueError(f"the pattern is not a regular expression: {error}") from None
    if groups != 1:
        raise ValueError(r"the pattern needs one group around the number, as in 'CD = *(\S+)'")


def _make_parameter(section: ParameterSection) -> Parameter:
    low, high, step = section.low, section.high, section.step
    if section.choices is not None:
        if others := msgspec.to_builtins(section).keys() - {"choices", "start"}:
            raise ValueError(f"choices cannot go with {' or '.join(sorted(others))}")
        if any(isinstance(c, float) and not math.isfinite(c) for c in section.choices):
            raise ValueError("a number among the choices must be finite")
        if len(set(map(as_text, section.choices))) < len(section.choices):
            raise ValueError("a choice is repeated")
        return Categorical(section.choices)
    if isinstance(section.start, str | bool):
        raise ValueError(f"start must be a number, not {section.start!r}")
    if (low is None or high is None) and (section.type == "integer" or section.scale is None):
        raise ValueError("give low and high, or choices; an open real range needs start and scale")
    if section.type == "real":
        return Real(low, high, log=section.log, step=step, start=section.start, scale=section.scale)
    if section.scale is not None:
        raise ValueError("an integer takes no scale")
    whole: list[Any] = [low, high, 1 if step is None else step]
    return Integer(whole[0], whole[1], log=section.log, step=whole[2])


def _make_algorithm(name: str, options: dict[str, Any]) -> Algorithm:
    if "name" in options:
        raise ValueError("there is no option called name")
    return get_algorithm(Names(list_algorithms()).find(name) or name, **options)


def as_text(value: Any) -> str:
    """Write a parameter's value as the problem file would, with every digit."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def describe_limits(low: float | None, high: float | None) -> str:
    """Word a constraint's limits."""
    limits = (("at least", low), ("at most", high))
    return " and ".join(f"{words} {limit:.10g}" for words, limit in limits if limit is not None)
