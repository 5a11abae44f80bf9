"""Finding feasible points spread over the feasible set, or the reason that there are none."""

from __future__ import annotations

from typing import Any

import numpy as np

from askde._core.known.box import Box
from askde._core.known.descent import descend
from askde._core.known.repair import Repair
from askde._core.known.rows import Rows

#: Enough points to stand for the pieces of a set, and enough moves of each to leave its faces.
_ANCHORS, _SWEEPS = 64, 40
#: Descents cost calls in proportion to the variables; this bounds the two numbers' product.
_DESCENT_EFFORT = 2000
#: The draws that look for a set to which no slope leads, such as a pass-or-fail one.
_ROUNDS, _DRAWS = 20, 1000
#: Limits on the proof that linear constraints in whole numbers cannot be met.
_SOLVER_OPTIONS = {"node_limit": 2000, "time_limit": 10.0}
#: SLSQP's work grows with the cube of the variables.
_SLSQP_VARIABLES, _SLSQP_STARTS = 100, 3
_INFEASIBLE = 2


def find_anchors(rows: Rows, box: Box, x0: np.ndarray | None) -> np.ndarray:
    """Return distinct feasible points, the same ones each time; ValueError if none is found."""
    rng = np.random.default_rng(0)
    found = [] if x0 is None else [x0[None]]
    count = int(np.clip(_DESCENT_EFFORT // len(box.low), 8, _ANCHORS))
    # A few descents come first, so that an empty set is not tried from every start.
    tried, good = descend(box.draw(4, rng), rows, box, rng)
    if rows.linear and x0 is None and not rows.met(rows.linear_residuals(tried)).any():
        solved, met = descend(_solve_linear(rows, box), rows, box, rng)
        found.append(solved[met])
    more, met = descend(box.draw(count, rng), rows, box, rng)
    tried, good = np.concatenate([tried, more]), np.concatenate([good, met])
    found.append(tried[good])
    if rows.curved and not good.all():
        found.append(_sample(rows, box, rng))
    if not sum(map(len, found)):
        found.append(_last_resort(tried, rows, box, rng))
    anchors = np.unique(np.concatenate(found), axis=0)
    if len(anchors) < count and not good.all():
        reached = Repair(rows, box, anchors).towards_anchors(tried[~good], rng)
        anchors = np.concatenate([anchors, reached])
    # Descents end on the boundary. From the inside, a segment meets it at a better angle.
    for _ in range(2):
        blended, met = Repair(rows, box, anchors).blend(anchors, rng.random(len(anchors)) / 2, rng)
        anchors = np.where(met[:, None], blended, anchors)
    anchors = _spread(anchors, rows, box, rng)
    return np.unique(anchors if x0 is None else np.concatenate([anchors, x0[None]]), axis=0)


def _spread(anchors: np.ndarray, rows: Rows, box: Box, rng: np.random.Generator) -> np.ndarray:
    """Even the anchors out by the differential-evolution Markov chain of ter Braak (2006).

    Its moves keep linear equalities, and take the size and shape of the set.
    """
    for _ in range(_SWEEPS):
        share = np.minimum(10 ** rng.uniform(-1.5, 0.3, (len(anchors), 1)), 1.0)
        moved = anchors + share * (rng.permutation(anchors) - rng.permutation(anchors))
        good = ((moved >= box.low) & (moved <= box.high)).all(axis=1)
        moved = box.place(moved)
        # Along an open range the chain would drift away from where the search is to start.
        reach = np.maximum(np.abs(box.space.encode(anchors)).max(axis=0), 0.5)
        good &= (np.abs(box.space.encode(moved)) <= reach).all(axis=1)
        good[good] = rows.holds(moved[good])
        anchors = np.where(good[:, None], moved, anchors)
    return anchors


def _sample(rows: Rows, box: Box, rng: np.random.Generator) -> np.ndarray:
    found: list[np.ndarray] = []
    size = min(_DRAWS, max(50, 100 * _DRAWS // len(box.low)))
    for turn in range(_ROUNDS):
        # Every other round looks farther out along the open ranges.
        x = box.draw(size, rng, 0.5 * 2.0 ** (turn % 2 * (turn + 1) // 2))
        if rows.linear:
            x = descend(x[: size // 4], rows.linear_part(), box, rng)[0]
        found.append(x[rows.holds(x)])
        if sum(map(len, found)) >= _ANCHORS:
            break
    return np.concatenate(found)[: 4 * _ANCHORS]


def _solve_linear(rows: Rows, box: Box) -> np.ndarray:
    """Return a point that meets the linear rows, or none if that is undecided."""
    result = _linear_program(rows, box, np.arange(rows.linear))
    if result.status == _INFEASIBLE:
        names = [rows.name(row) for row in _conflict(rows, box)]
        listed = " and ".join(names if len(names) <= 5 else [*names[:3], f"{len(names) - 3} more"])
        raise ValueError(
            f"no point meets the known constraints: {listed} cannot hold "
            f"{'together ' if len(names) > 1 else ''}within the bounds"
            f"{' and on the grids' if box.gridded else ''} of the space"
        )
    if result.x is None:
        return np.zeros((0, len(box.low)))
    return box.place(np.where(box.grid, box.origin + result.x * box.step, result.x)[None])


def _conflict(rows: Rows, box: Box) -> np.ndarray:
    """Drop rows, a twelfth at a time, for as long as the rest cannot be met."""
    needed = np.arange(rows.linear)
    for group in np.array_split(needed, min(rows.linear, 12)):
        rest = np.setdiff1d(needed, group)
        if len(rest) and _linear_program(rows, box, rest).status == _INFEASIBLE:
            needed = rest
    return needed


def _linear_program(rows: Rows, box: Box, chosen: np.ndarray) -> Any:
    """Solve for the cells of the discrete variables and the values of the others."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    unit, origin = np.where(box.grid, box.step, 1.0), np.where(box.grid, box.origin, 0.0)
    matrix, equal = csr_array(rows.matrix[chosen]), rows.equal[chosen]
    limit = rows.limit[chosen] - matrix @ origin
    lower = np.where(equal, limit - rows.tolerance, -np.inf)
    upper = limit + equal * rows.tolerance
    low = np.where(box.open_below & ~box.log, -np.inf, box.low)
    ends = (np.array([low, np.where(box.open_above, np.inf, box.high)]) - origin) / unit
    matrix = csr_array(matrix.multiply(unit))
    # The solver drops entries that are small in absolute terms.
    sizes = abs(matrix).max(axis=1).toarray().ravel()
    sizes[sizes == 0] = 1.0
    matrix = csr_array(matrix.multiply(1 / sizes[:, None]))
    matrix.indices, matrix.indptr = (a.astype(np.intc) for a in (matrix.indices, matrix.indptr))
    return milp(
        np.zeros(len(unit)),
        constraints=LinearConstraint(matrix, lower / sizes, upper / sizes),
        integrality=box.grid.astype(int),
        bounds=Bounds(*np.where(box.grid, np.rint(ends), ends)),
        options=dict(_SOLVER_OPTIONS),
    )


def _last_resort(tried: np.ndarray, rows: Rows, box: Box, rng: np.random.Generator) -> np.ndarray:
    """Go on from the least violating points with a method that learns curvature."""
    order = np.argsort(rows.violations(rows.residuals(tried)).max(axis=1), kind="stable")
    for start in tried[order[:_SLSQP_STARTS]]:
        if rows.curved and 0 < box.continuous.sum() <= _SLSQP_VARIABLES:
            start = _least_violation(start, rows, box)
        x, good = descend(start[None], rows, box, rng)
        if good[0]:
            return x
        tried = np.concatenate([tried, x])
    residuals = rows.residuals(tried)
    least = rows.violations(residuals).max(axis=1).argmin()
    point = box.space.params(tried[least]) if box.space.named else tried[least].tolist()
    raise ValueError(
        "no point that meets the known constraints was found: the least violation was of "
        f"{rows.fault(residuals[least])}, at {point!r:.300}; give x0 if you know one"
    )


def _least_violation(start: np.ndarray, rows: Rows, box: Box) -> np.ndarray:
    """Minimise a bound on all residuals, over the continuous variables."""
    from scipy.optimize import Bounds, minimize

    free = box.continuous
    scale = box.scale(start)[free]
    worst = rows.violations(rows.residuals(start[None])).max()
    if not 0 < worst < np.inf:
        return start

    def point(u: np.ndarray) -> np.ndarray:
        x = start.copy()
        x[free] += np.nan_to_num(u[:-1]) * scale
        return box.place(x[None])

    def slack(u: np.ndarray) -> np.ndarray:
        residuals = np.clip(rows.residuals(point(u))[0] / worst, -1e30, 1e30)
        return u[-1] - np.concatenate([residuals, -residuals[rows.equal]])

    last = np.append(np.zeros(len(scale)), 1.0)
    low, high = ((end - start)[free] / scale for end in (box.low, box.high))
    result = minimize(
        lambda u: u[-1],
        last,
        jac=lambda u: last.copy(),
        method="SLSQP",
        bounds=Bounds(np.append(low, -1.0), np.append(high, np.inf)),
        constraints={"type": "ineq", "fun": slack},
        options={"maxiter": 150, "ftol": 1e-14},
    )
    return point(result.x)[0]
