"""What a problem file means: the space, the start, and how outputs are judged."""

from __future__ import annotations

import contextlib
import functools
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import msgspec
import numpy as np

from askde._base.checks import unknown
from askde.algorithms.base import Algorithm
from askde.algorithms.catalogue import get_algorithm, list_algorithms
from askde.external.errors import StudyError, blaming
from askde.external.parsing.names import Names, fold
from askde.external.parsing.numerals import why_unusable
from askde.external.problem.batch import sbatch_options
from askde.external.problem.cases import Cases, qualify
from askde.external.problem.derived import Derived
from askde.external.problem.known import Known
from askde.external.problem.limits import DEFAULT_TOLERANCE, Limits
from askde.external.problem.objectives import list_goals, read_reference, require_support
from askde.external.problem.parameters import formerly_of, make_space, otherwise_of
from askde.external.problem.sections import Document, OutputSection
from askde.space import Categorical, Integer

MOST_PARAMETERS = 10_000
_LONGEST_NAME = 80
#: One of so many random designs is usually allowed, which spares a search for one.
_QUICK_DRAWS = 50


class Problem:
    """A problem whose sections are checked against each other.

    Attributes
    ----------
    objectives : dict
        For each output or formula to optimize, "minimize" or "maximize".
    constraints, measured : dict of Limits
        All constraints, and those that need the solver, in the order that the optimizer has them.
    outputs : dict
        The entries of [outputs]. Here as everywhere, a case's value is named as ``cruise.cd``.
    required : list of str
        The outputs without which a trial has failed: all that is judged or that a formula needs.
    shown : list of str
        The values that a table of trials has: what is judged, the formulas, and what they need.
    varied : list of str
        The parameters that are not pinned to one value.
    start : dict or None
        The design to evaluate first, if the file gives any parameter a start.
    """

    def __init__(self, document: Document) -> None:
        self.document, study = document, document.study
        self.budget, self.seed, self.patience = study.budget, study.seed, study.patience
        self.noisy, self.expensive = study.noisy, study.expensive
        self.cases = Cases(document)
        self._read_goals()
        self._space = make_space(document.parameters)
        self.parameters, self.discrete = self._space.parameters, self._space.discrete
        self.otherwise = otherwise_of(document.parameters)
        self.formerly = formerly_of(document.parameters)
        names = list(self.parameters)
        self.varied = [names[index] for index in self._space.free]
        for name, source in document.outputs.items():
            with blaming(f"[outputs] {name}"):
                _check_source(source)
        self._read_constraints()
        if document.queue:
            sbatch_options(document.queue.options)
        with blaming("[study]"):
            self.algorithm = _make_algorithm(study.algorithm, study.options)
            require_support(study, self.algorithm, len(self.objectives))
        with blaming("[objective] reference"):
            self.reference = read_reference(document.objective.reference, self.objectives)
        with blaming("[parameters] start"):
            self.start = self._start()
        if self.known and self.start is None:
            self._allowed_design()

    @functools.cached_property
    def tables(self) -> dict[str, Any]:
        """The problem as plain data."""
        return json.loads(json.dumps(msgspec.to_builtins(self.document)))

    def read_point(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Return a whole point of the space, in built-in values, without its inactive ones."""
        try:
            return self._space.params(self._space.read_point(params))
        except (TypeError, ValueError) as error:
            raise StudyError(str(error)) from None

    def active(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Drop the values of a point of the space that an edit has made inactive."""
        names = self.read_point(params) if self._space.conditions else params
        return {name: params[name] for name in names if name in params}

    def middle(self) -> dict[str, Any]:
        """Return the middle of every range and the first of any choices, or the nearest allowed."""
        middle = self.read_point(self._middles)
        return middle if self.known.allows(middle) else self._mend(middle)

    def scatter(self, rng: np.random.Generator, count: int) -> list[dict[str, Any]]:
        """Draw allowed points from the whole space, or from where an open range starts."""
        points = self.draw(rng, count)
        return list(filter(self.known.allows, points)) or list(map(self._mend, points))

    def draw(self, rng: np.random.Generator, count: int) -> list[dict[str, Any]]:
        """Draw points evenly, whether or not the known constraints allow them."""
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

    def defines(self, name: str) -> bool:
        """Tell whether the file gives this value, so that a solver's echo of it is no output."""
        own = self.cases.split(name)[1]
        return own in self.parameters or own in self.document.derived or name in self.cases.given

    def values(self, params: Mapping[str, Any], outputs: Mapping[str, float]) -> dict[str, float]:
        """Return the outputs together with each derived value that can be computed."""
        derived = self.derived.evaluate(params, outputs)[0]
        values = {name: value for name, value in outputs.items() if name not in self.derived}
        return values | {n: float(derived[n]) for n in self.derived.names if n in derived}

    def fault(self, params: Mapping[str, Any], outputs: Mapping[str, float]) -> str | None:
        """Say why these outputs make no result, if they do not."""
        reasons = [why_unusable(name, outputs[name]) for name in self.required if name in outputs]
        reasons += [f"no value for {name}" for name in self.required if name not in outputs]
        return next(filter(None, reasons), None) or self.derived.evaluate(params, outputs)[1]

    def residuals(self, values: Mapping[str, float]) -> tuple[list[float], list[float]]:
        """Return the optimizer's constraints and equalities, with NaN for any that is missing."""
        told: tuple[list[float], list[float]] = [], []
        for name, limits in self.measured.items():
            told[limits.equal is not None].extend(limits.residuals(values.get(name, math.nan)))
        return told

    def score(
        self, params: Mapping[str, Any], outputs: Mapping[str, float]
    ) -> tuple[float, list[float]]:
        """Return a success's violation and its cost in each objective; the lower, the better."""
        values = self.values(params, outputs)
        violations = [limits.violation(values[name]) for name, limits in self.measured.items()]
        violation = math.fsum([*violations, *self.known.violations(params).values()])
        signs = {"minimize": 1.0, "maximize": -1.0}
        return violation, [signs[way] * values[name] for name, way in self.objectives.items()]

    def _read_goals(self) -> None:
        document, goals = self.document, list_goals(self.document.objective)
        # A value has one spelling: the one under [outputs] or [derived], if it is there.
        cases, written = self.cases, [name for name, _ in goals]
        exact = {cases.split(name)[1] for name in [*written, *document.constraints]}
        defined = {cases.split(name)[1] for name in [*document.outputs, *document.derived]}
        declared = Names(sorted(defined - exact))

        def spelt(name: str) -> str:
            case, own = cases.split(name)
            is_defined = own in defined or own in document.parameters
            return qualify(case, own if is_defined else declared.find(own) or own)

        self.objectives = {spelt(name): direction for name, direction in goals}
        if len(self.objectives) < len(goals):
            raise StudyError("[objective]: give each name once, under either minimize or maximize")
        self.has_front = len(goals) > 1
        limits = {spelt(name): section for name, section in document.constraints.items()}
        named = [*self.objectives, *(name for name in limits if name not in document.parameters)]
        own = [cases.split(name)[1] for name in named]
        sought = [name for name in own if name not in document.derived]
        _check_names(document, cases, [*sought, *document.outputs])
        self.derived = Derived(document, cases, sought)
        _check_names(document, cases, self.derived.outputs)
        self._check_cases(named)
        self.outputs = cases.spread(document.outputs)
        self._limits = cases.spread(limits, filter(self.derived.is_shared, limits))
        limited = [name for name in self._limits if name not in document.parameters]
        judged = list(dict.fromkeys([*self.objectives, *limited]))
        read = [name for name in judged if name not in self.derived]
        self.required = list(dict.fromkeys([*read, *self.derived.outputs]))
        self.shown = list(dict.fromkeys([*judged, *self.derived.names, *self.required]))

    def _check_cases(self, named: list[str]) -> None:
        cases, is_shared = self.cases, self.derived.is_shared
        for case, own in map(cases.split, named):
            if case and is_shared(own):
                raise StudyError(f"{own} is the same in every case, so write it without {case}.")
        # A name such as forces.cd is the solver's own, unless it looks like a case misspelt.
        for own in (cases.split(name)[1] for name in [*named, *self.derived.outputs]):
            head, dot, _ = own.partition(".")
            declared = own in self.document.outputs or is_shared(own)
            if (
                cases
                and dot
                and not declared
                and "did you mean" in (slip := unknown("case", head, cases.runs))
            ):
                raise StudyError(f"in {own}: {slip}")
        for name in self.objectives if cases else ():
            if not is_shared(name) and not cases.split(name)[0]:
                raise StudyError(
                    f"[objective]: {name} has a value for each case; name one, as in "
                    f"{cases.each(name)[0]}, or combine them under [derived]"
                )

    def _read_constraints(self) -> None:
        early = {*self.parameters, *self.derived.from_parameters}
        self.constraints = {}
        for name, section in self._limits.items():
            with blaming(f"[constraints] {name}"):
                self.constraints[name] = Limits.of(section, name in early)
                choices = getattr(self.parameters.get(name), "choices", ())
                if any(isinstance(choice, str) for choice in choices):
                    raise ValueError("its choices are text; leave out those that are not wanted")
        ordered = sorted(self.constraints.items())
        self.measured = {name: limits for name, limits in ordered if name not in early}
        slacks = [limits.slack for limits in self.measured.values() if limits.equal is not None]
        self.tolerances = slacks or [DEFAULT_TOLERANCE]
        known = {name: limits for name, limits in ordered if name in early}
        self.known = Known(known, self.derived, self._space, min(self.tolerances))

    @functools.cached_property
    def _middles(self) -> dict[str, Any]:
        """A value for every parameter, active or not."""
        middles = dict(zip(self.parameters, self._space.idle_values.tolist(), strict=True))
        for name, parameter in self.parameters.items():
            if isinstance(parameter, Categorical):
                middles[name] = parameter.choices[0]
            elif isinstance(parameter, Integer):
                middles[name] = int(middles[name])
        return middles

    @functools.cached_property
    def _mend(self) -> Callable[[Mapping[str, Any]], dict[str, Any]]:
        return self.known.mender(self.start)

    def _allowed_design(self) -> dict[str, Any]:
        """Find one, or raise the error that there is none."""
        drawn = self.draw(np.random.default_rng(0), _QUICK_DRAWS)
        return next(filter(self.known.allows, drawn), None) or self.middle()

    def _start(self) -> dict[str, Any] | None:
        given = {n: s.start for n, s in self.document.parameters.items() if s.start is not None}
        if not given:
            return None

        # With its former values it is still the design that the study began with.
        earlier = self._middles | self.formerly
        rest = earlier if self.contains(earlier) else self._middles

        def complete(params: Mapping[str, Any]) -> dict[str, Any]:
            return self.read_point({**rest, **params, **given})

        start = complete({})
        if fault := self.known.fault(start):
            if self.known.involved.intersection(self.varied) - given.keys():
                with contextlib.suppress(StudyError):
                    return self.known.mender(None, complete)(start)
            raise StudyError(fault)
        return start


def _check_names(document: Document, cases: Cases, outputs: list[str]) -> None:
    parameters, keys = document.parameters, cases.keys
    outputs = list(dict.fromkeys(cases.split(name)[1] for name in outputs))
    if len(parameters) > MOST_PARAMETERS:
        raise StudyError(f"there are more parameters than the limit of {MOST_PARAMETERS:,}")
    for name in [*parameters, *outputs, *document.derived, *keys]:
        if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable() or set(name) & {*"{}=:"}:
            raise StudyError(
                f"{name!r:.100} cannot be a name: use 1 to {_LONGEST_NAME} printable "
                "characters other than { } = and :"
            )
        if fold(name) == "id":
            raise StudyError(f"{name!r} cannot be a name: it is the trials' own number")
    for name in outputs:
        if name in keys:
            raise StudyError(f"{name} is given under [cases], so it cannot be sought or limited")
        if name in parameters:
            raise StudyError(
                f"{name!r} is both a parameter and an output; give one another name, "
                "or to optimize the parameter itself, name it anew under [derived]"
            )
    for name in document.derived:
        if name in parameters or name in outputs:
            other = "[parameters]" if name in parameters else "[outputs]"
            raise StudyError(f"[derived] {name}: it is under {other} too; give one another name")


def _check_source(source: OutputSection) -> None:
    if source.pattern is not None and source.column is not None:
        raise ValueError("give a pattern or a column, not both")
    if source.last not in (None, 1) and source.reduce == "last":
        raise ValueError(f'say what to make of the last {source.last}, as in reduce = "mean"')
    if source.column == 0:
        raise ValueError("columns are counted from 1, or from -1 for the last")
    try:
        groups = 1 if source.pattern is None else re.compile(source.pattern).groups
    except (re.error, RecursionError) as error:
        raise ValueError(f"the pattern is not a regular expression: {error}") from None
    if groups != 1:
        raise ValueError(r"the pattern needs one group around the number, as in 'CD = *(\S+)'")


def _make_algorithm(name: str, options: dict[str, Any]) -> Algorithm:
    if "name" in options:
        raise ValueError("there is no option called name")
    return get_algorithm(Names(list_algorithms()).find(name) or name, **options)
