"""The known constraints of one problem."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from askde._base.checks import check_number
from askde._core.known.anchors import find_anchors
from askde._core.known.box import Box
from askde._core.known.reading import Constraint, read_constraints, restore_linear
from askde._core.known.repair import Repair
from askde._core.known.rows import Rows
from askde.space import Space

#: The anchors, and as many random points, whose residuals are saved to recognise functions by.
_PROBES = 4
_DIFFERS = "known_constraints differs from what this state was saved with"


class KnownConstraints:
    """Constraints that are cheap to test, and the means to make any point meet them.

    The object never changes, and making it takes no random numbers from a run. Points are in
    the user's units. Functions are called only at points of the space, but at infeasible ones too.

    Parameters
    ----------
    given : callable, SciPy constraint, or a list of them
        A callable gets what the objective gets, and its values are satisfied at or below 0.
    space : Space
    tolerance : float
        An equality holds within this.
    x0 : ndarray, optional
        A feasible point.

    Attributes
    ----------
    inequalities, equalities : int
        The numbers of rows; two different finite limits on one value are two inequalities.
    callables : list or None
        The entries of `given` that `saved` leaves out; `restored` takes them as its `given`.

    Raises
    ------
    ValueError
        If `x0` is infeasible, or there is none and no feasible point is found.
    """

    def __init__(
        self, given: Any, space: Space, tolerance: float = 1e-6, x0: np.ndarray | None = None
    ) -> None:
        tolerance = check_number("tolerance", tolerance, 0)
        box = Box(space)
        draws = box.draw(_PROBES, np.random.default_rng(0))
        x0 = None if x0 is None else np.array(x0, dtype=np.float64)
        with np.errstate(all="ignore"):
            self._read(
                read_constraints(given, space), space, tolerance, draws[0] if x0 is None else x0
            )
            if x0 is not None:
                self._require("x0", x0)
            anchors = find_anchors(self._rows, box, x0)
            self._repair = Repair(self._rows, box, anchors)
            self._probes = np.concatenate([anchors[:_PROBES], draws])
            self._probed = self._rows.residuals(self._probes)

    def _read(
        self, constraints: list[Constraint], space: Space, tolerance: float, probe: np.ndarray
    ) -> None:
        self._constraints = constraints
        self._rows = Rows(constraints, space, tolerance, probe)
        self.equalities = int(self._rows.equal.sum())
        self.inequalities = len(self._rows.equal) - self.equalities
        self.callables = [each.source for each in constraints if each.function] or None

    def values(self, x: np.ndarray) -> np.ndarray:
        """Return the inequalities (n, k), the linear ones first; infinite where undefined."""
        with np.errstate(all="ignore"):
            return self._rows.residuals(x)[:, ~self._rows.equal]

    def holds(self, x: np.ndarray) -> np.ndarray:
        """Tell which points meet the inequalities exactly and the equalities within tolerance."""
        with np.errstate(all="ignore"):
            return self._rows.holds(x)

    def check(self, x: np.ndarray) -> None:
        """Raise a ValueError that names the constraint which one point breaks most, if any."""
        with np.errstate(all="ignore"):
            self._require("the point", np.asarray(x, dtype=np.float64))

    def _require(self, name: str, x: np.ndarray) -> None:
        residuals = self._rows.residuals(x[None])[0]
        if not self._rows.met(residuals):
            raise ValueError(f"{name} breaks {self._rows.fault(residuals)}")

    def repair(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return a copy of the points with each infeasible one replaced by a near feasible one.

        That is about the nearest in normalised coordinates. A point from farther away than the
        feasible set is wide lands at random inside it, so that a population starts diverse.
        """
        x = np.array(x, dtype=np.float64, order="C")
        with np.errstate(all="ignore"):
            broken = ~self._rows.holds(x) | self._rows.slack_equalities(x)
            if broken.any():
                x[broken] = self._repair(x[broken], rng)
        return x

    def saved(self) -> dict[str, Any]:
        """Return plain data that holds everything but the functions."""
        return {
            "constraints": [each.saved() for each in self._constraints],
            "tolerance": self._rows.tolerance,
            "anchors": self._repair.anchors,
            "probes": self._probes,
            "residuals": self._probed,
        }

    @classmethod
    def restored(cls, saved: dict[str, Any], space: Space, given: Any = None) -> KnownConstraints:
        """Invert `saved`. `given` is all that was first given, or only its `callables`."""
        self = cls.__new__(cls)
        self._probes, self._probed = saved["probes"], saved["residuals"]
        constraints = _rejoin(saved["constraints"], given, space)
        with np.errstate(all="ignore"):
            self._read(constraints, space, saved["tolerance"], self._probes[0])
            # Another machine may round a function differently, and tip an anchor on a boundary.
            anchors = saved["anchors"][self._rows.holds(saved["anchors"])]
            if not len(anchors) or not _alike(self._rows.residuals(self._probes), self._probed):
                raise ValueError(f"{_DIFFERS}: it gives other values at the same points")
            self._repair = Repair(self._rows, Box(space), anchors)
        return self


def _rejoin(saved: list[dict[str, Any]], given: Any, space: Space) -> list[Constraint]:
    constraints = [] if given is None else read_constraints(given, space)
    functions = sum(each["matrix"] is None for each in saved)
    if functions and not any(each.function for each in constraints):
        raise ValueError(
            "this state has known constraints that are functions, which cannot be saved; "
            "pass known_constraints= again"
        )
    if len(constraints) == functions and all(each.function for each in constraints):
        supplied = iter(constraints)
        constraints = [
            replace(next(supplied), name=each["name"])
            if each["matrix"] is None
            else restore_linear(each, space)
            for each in saved
        ]
    if len(constraints) != len(saved):
        raise ValueError(f"{_DIFFERS}: it has {len(constraints)} entries, not {len(saved)}")
    for constraint, each in zip(constraints, saved, strict=True):
        if not constraint.matches(each):
            raise ValueError(f"{_DIFFERS}: {constraint.name} has another kind, matrix or limits")
    return constraints


def _alike(residuals: np.ndarray, saved: np.ndarray) -> bool:
    if residuals.shape != saved.shape:
        return False
    sizes = np.where(np.isfinite(saved), np.abs(saved), 0.0).max(axis=0)
    return bool(((residuals == saved) | (np.abs(residuals - saved) <= 1e-9 * sizes)).all())
