"""The [derived] section: values that are computed from parameters, outputs and each other."""

from __future__ import annotations

import functools
import graphlib
import math
from collections.abc import Iterable, Mapping
from typing import Any

from askde._base.checks import unknown
from askde.external.errors import StudyError, blaming
from askde.external.parsing.names import Names, tidy
from askde.external.problem.cases import Cases, qualify
from askde.external.problem.expressions import Expression, UndefinedError
from askde.external.problem.parameters import otherwise_of
from askde.external.problem.sections import Document

#: How the reason begins when a trial failed only by a formula, which an edit may mend.
FAULT = "[derived] "
#: A known constraint is evaluated thousands of times, so the whole section is bounded too.
_MOST_TOKENS = 20_000
_CONSTANTS = {"pi": math.pi, "true": 1, "false": 0}


class Derived:
    """The formulas of a problem. A name that is no parameter and no formula is an output.

    One that uses a case's value or output without naming the case is computed for each case, so
    that ``ratio = "cl / cd"`` gives ``cruise.ratio``.

    Attributes
    ----------
    names : list of str
        In the order of the file.
    texts : dict of str
        The formula of each, as written.
    by_case : set of str
        The entries of the file that are computed for each case.
    outputs : list of str
        The outputs that the formulas need.
    from_parameters : list of str
        The formulas that need none, and so can be evaluated before the solver runs.
    """

    def __init__(self, document: Document, cases: Cases, outputs: Iterable[str] = ()) -> None:
        self._document, self._cases = document, cases
        self._declared = dict.fromkeys(cases.split(name)[1] for name in document.outputs)
        self._outputs = Names([*outputs, *self._declared])
        self._own = Names([*document.parameters, *document.derived, *cases.keys])
        self._given = otherwise_of(document.parameters) | cases.given
        self.by_case: set[str] = set()
        self._compile()
        if cases:
            shared = {*document.parameters, *document.derived}
            bare = [
                name for name in self._used() if name not in shared and not cases.split(name)[0]
            ]
            self.by_case = self._dependants(bare).intersection(document.derived)
            self._compile()
        self.names = list(self._formulas)
        known = {*document.parameters, *self._formulas, *self._given}
        self.outputs = [name for name in self._used() if name not in known]
        for name, formula in self._formulas.items():
            with blaming(f"{FAULT}{name}"):
                self._check_kinds(formula)
        measured = self._dependants(self.outputs)
        self.from_parameters = [name for name in self._order if name not in measured]
        varying = self._dependants([*self.outputs, *document.parameters])
        if fault := self.evaluate({}, {}, [n for n in self._order if n not in varying])[1]:
            raise StudyError(fault)

    def __contains__(self, name: object) -> bool:
        return name in self._formulas

    def needs(self, names: Iterable[str]) -> set[str]:
        """Return these names with all that they are computed from, however indirectly."""
        needed = set(names)
        for name in reversed(self._order):
            if name in needed:
                needed.update(self._formulas[name].names)
        return needed

    def user_of(self, name: str) -> str | None:
        """Return the first formula in which a name stands."""
        return next((n for n, formula in self._formulas.items() if name in formula.names), None)

    def plan(self, names: Iterable[str]) -> list[str]:
        """List the formulas that must be evaluated for these names, in order."""
        needed = self.needs(names)
        return [name for name in self._order if name in needed]

    def evaluate(
        self,
        params: Mapping[str, Any],
        outputs: Mapping[str, float],
        plan: Iterable[str] | None = None,
    ) -> tuple[dict[str, float], str | None]:
        """Return the values that can be computed, and why the first of the others cannot."""
        if not self._formulas:
            return {}, None
        values = {name: outputs[name] for name in self.outputs if name in outputs}
        values |= self._given | dict(params)
        derived, fault = {}, None
        for name in self._order if plan is None else plan:
            try:
                values[name] = derived[name] = self._formulas[name].evaluate(values)
            except UndefinedError as error:
                fault = fault or f"{FAULT}{name}: {error}"
        return derived, fault

    def _compile(self) -> None:
        self._formulas: dict[str, Expression] = {}
        self.texts: dict[str, str] = {}
        tokens = 0
        for name, text in self._document.derived.items():
            for case in self._cases.runs if name in self.by_case else [""]:
                with blaming(f"{FAULT}{name}"):
                    formula = Expression(text, functools.partial(self._resolve, case))
                    if (tokens := tokens + len(formula)) > _MOST_TOKENS:
                        raise ValueError(f"the section has over {_MOST_TOKENS:,} words and signs")
                self._formulas[qualify(case, name)], self.texts[qualify(case, name)] = formula, text
        self._order = self._sorted()

    def _used(self) -> list[str]:
        return list(dict.fromkeys(n for formula in self._formulas.values() for n in formula.names))

    def is_shared(self, name: str) -> bool:
        """Tell whether this is a parameter, or a formula with one value for all cases."""
        document = self._document
        return name in document.parameters or (
            name in document.derived and name not in self.by_case
        )

    def _resolve(self, own_case: str, written: str) -> str | float:
        case, name = self._cases.split(tidy(written))
        meant = self._meaning(name)
        if not isinstance(meant, str) or (not case and self.is_shared(meant)):
            return meant
        return qualify(case or own_case, meant)

    def _meaning(self, name: str) -> str | float:
        document = self._document
        defined = document.parameters, document.derived, self._declared, self._cases.keys
        if any(name in names for names in defined):
            return name
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        # To take the drag D for the diameter d, or the reverse, would give a wrong number.
        if meant := self._own.find(name):
            raise ValueError(
                f"write {meant} exactly, between backquotes if it has a space or a sign; "
                f"if {name} is an output, list it under [outputs]"
            )
        head, dot, _ = name.partition(".")
        if name.startswith("__") or ".__" in name or (dot and self._own.find(head)):
            raise ValueError(f"{name:.80} is not a value; if it is an output, list it in [outputs]")
        return self._outputs.find(name) or name

    def _check_kinds(self, formula: Expression) -> None:
        for name in formula.names:
            case, own = self._cases.split(name)
            if case and self.is_shared(own):
                raise ValueError(f"{own} is the same in every case, so write it without {case}.")
            section = self._document.parameters.get(name)
            if section and section.when and section.otherwise is None:
                raise ValueError(f"{name} has no value while inactive; give it otherwise = VALUE")
            if name in formula.numbers and (texts := self._texts(name)):
                raise ValueError(
                    f"{name} may be the text {texts[0]!r:.40}; compare it, "
                    f"as in ({name} == {texts[0]!r:.40}), which is 1 or 0"
                )
        for name, text in sorted(formula.choices):
            if not (texts := self._texts(name)):
                raise ValueError(f"{name} is a number, and cannot equal {text!r:.40}")
            if text not in texts:
                raise ValueError(unknown(f"choice of {name}", text[:80], texts))

    def _texts(self, name: str) -> list[str]:
        section = self._document.parameters.get(name)
        values = [*(section.choices or ()), section.otherwise] if section else []
        if name in self._cases.given:
            values = [self._given[other] for other in self._cases.each(self._cases.split(name)[1])]
        return [value for value in values if isinstance(value, str)]

    def _sorted(self) -> list[str]:
        graph = {name: formula.names for name, formula in self._formulas.items()}
        try:
            return [n for n in graphlib.TopologicalSorter(graph).static_order() if n in graph]
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            raise StudyError(
                f"{FAULT}{cycle[0]}: the formulas form a cycle: {' needs '.join(cycle):.400}"
            ) from None

    def _dependants(self, names: Iterable[str]) -> set[str]:
        found = set(names)
        for name in self._order:
            if not found.isdisjoint(self._formulas[name].names):
                found.add(name)
        return found
