"""All known constraints as one vector of residuals."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from askde._core.known.reading import Constraint, Sides
from askde.space import Space

#: A matrix with more rows and a smaller share of entries is faster to solve with as a sparse one.
_SPARSE_ROWS, _SPARSE_SHARE = 100, 0.1
#: A linear equality is met exactly if it is to within this share of its terms.
_EXACT = 1e-13


class Rows:
    """Residuals, the linear ones first: at most 0 for an inequality, near 0 for an equality.

    `probe` is the point at which the functions show how many values they have.
    """

    def __init__(
        self, constraints: list[Constraint], space: Space, tolerance: float, probe: np.ndarray
    ) -> None:
        self._space, self.tolerance = space, tolerance
        linear = [each.sides(len(each.lower)) for each in constraints if each.function is None]
        self._functions = [
            each.sides(len(each.call(probe, space))) for each in constraints if each.function
        ]
        every = linear + self._functions
        self._origins = [(sides, row) for sides in every for row in range(len(sides.value))]
        self.equal = np.concatenate([np.zeros(0, bool), *(sides.equal for sides in every)])
        self.limit = np.concatenate([[], *(sides.sign * sides.limit for sides in linear)])
        self.linear = len(self.limit)
        self.curved = len(self.equal) > self.linear
        self._sparse: Any = None
        #: The linear residuals are ``matrix @ x - limit``.
        self.matrix: Any = np.zeros((0, len(probe)))
        if self.linear:
            self._stack(linear)

    def _stack(self, linear: list[Sides]) -> None:
        from scipy.sparse import csr_array, vstack

        blocks = [s.constraint.matrix[s.value].multiply(s.sign[:, None]) for s in linear]
        self._sparse = matrix = csr_array(vstack(blocks))
        rows, columns = matrix.shape
        sparse = rows > _SPARSE_ROWS and matrix.nnz < _SPARSE_SHARE * rows * columns
        self.matrix = matrix if sparse else matrix.toarray()

    def linear_part(self) -> Rows:
        """Return these rows without those of the functions."""
        part = copy.copy(self)
        part._functions, part.equal, part.curved = [], self.equal[: self.linear], False
        return part

    def linear_residuals(self, x: np.ndarray) -> np.ndarray:
        """Evaluate the linear rows alone."""
        if not self.linear:
            return np.zeros((len(x), 0))
        # A dense product's last bits, and so what holds, would depend on the number of points.
        return (self._sparse @ x.T).T - self.limit

    def residuals(self, x: np.ndarray) -> np.ndarray:
        """Evaluate every row at the points (n, variables), with infinity for NaN."""
        blocks = [self.linear_residuals(x)]
        for sides in self._functions:
            values = np.empty((len(x), sides.size))
            for row, point in enumerate(x):
                result = sides.constraint.call(point, self._space)
                if len(result) != sides.size:
                    raise ValueError(
                        f"{sides.constraint.name} returned {len(result)} values after "
                        f"{sides.size}; it must return the same number at every point"
                    )
                values[row] = result
            blocks.append(sides.residuals(values))
        residuals = np.concatenate(blocks, axis=1)
        residuals[np.isnan(residuals)] = np.inf
        return residuals

    def violations(self, residuals: np.ndarray) -> np.ndarray:
        """How far each row is from holding; all the rows, or the linear ones alone."""
        equal = self.equal[: residuals.shape[-1]]
        return np.maximum(np.where(equal, np.abs(residuals) - self.tolerance, residuals), 0.0)

    def met(self, residuals: np.ndarray) -> np.ndarray:
        """Tell for each point whether all its residuals are allowed."""
        return np.asarray(~self.violations(residuals).any(axis=-1))

    def holds(self, x: np.ndarray) -> np.ndarray:
        """Tell which points are feasible, calling no function where a linear row fails."""
        good = self.met(self.linear_residuals(x))
        if self.curved:
            good[good] = self.met(self.residuals(x[good]))
        return good

    def slack_equalities(self, x: np.ndarray) -> np.ndarray:
        """Tell which points miss a linear equality by more than rounding.

        A search would otherwise drift to the edge of the tolerance, and shares not sum to 1.
        """
        equal = self.equal[: self.linear]
        if not equal.any() or self._space.discrete:
            return np.zeros(len(x), dtype=bool)
        sizes = (abs(self._sparse) @ np.abs(x).T).T + np.abs(self.limit)
        return np.asarray((np.abs(self.linear_residuals(x)) > _EXACT * sizes)[:, equal].any(axis=1))

    def name(self, row: int) -> str:
        """Name a row as the user knows it."""
        sides, index = self._origins[row]
        if sides.size == 1:
            return sides.constraint.name
        word = "value" if sides.constraint.function else "row"
        return f"{word} {sides.value[index]} of {sides.constraint.name}"

    def fault(self, residuals: np.ndarray) -> str:
        """Word one point's worst violation."""
        row = int(self.violations(residuals).argmax())
        if np.isinf(residuals[row]):
            return f"{self.name(row)}, which is NaN, masked or infinite there"
        allowed = f" (the tolerance is {self.tolerance:g})" if self.equal[row] else ""
        return f"{self.name(row)} by {abs(residuals[row]):.6g}{allowed}"
