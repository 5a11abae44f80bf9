"""Change integers under constraints, with the real variables following on the models.

At a constrained optimum nearly every change of one integer is infeasible or dearer until the real
variables have moved too, often by many cells. This is the extended poll of Audet and Dennis
(2001), with a step on quadratic models in place of a search about each neighbour.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Domain
from askde.algorithms.trust_region.model import Models, fit
from askde.algorithms.trust_region.samples import capacity_for, spread_out, violations
from askde.algorithms.trust_region.step import TINY_UNIT, StepLimits, Subproblem

# Unless a comment says otherwise, the constants were set on the vessel of `benchmarks.design`, and
# on its beam and spring with two variables made whole.

#: The share of a real variable's range that counts as much as a cell, and how many such units the
#: real variables may move: at first, and as a factor for each further try.
_REAL_UNIT, _REACH, _SHORTER = 0.05, 4.0, 0.5
#: The evaluations that one assignment of the integers may get.
_MOST_TRIES = 4
#: The moves of two integers that are ranked, and the moves for which the subproblem is solved.
_MOST_PAIRS, _MOST_SOLVED = 200, 8
#: An evaluated point this few units from its predicted optimum is as good as there.
_SETTLED = 0.1
#: The share of an integer's own effect on the value by which a first prediction may be too high.
_OPTIMISM = 0.3
#: The share of a constraint's change over a step by which the subproblem may miss it.
_SLACK = 0.03
#: Samples closer than this many units add only rounding error to a model at the scale of cells.
_SPACING = 0.05


class _Prediction(NamedTuple):
    """The violation and value expected at `x`, and the row of the sample it was reached from."""

    outcome: tuple[float, float]
    x: np.ndarray
    anchor: int | None
    length: float


class IntegerPoll(Saved):
    """Walks from one assignment of the integers to a better one, as long as the models see one.

    Attributes
    ----------
    centre : ndarray
        An evaluated point. It may be slightly infeasible, by what a short step would mend.
    tried : ndarray
        A row for each point proposed, or accepted as the centre.
    """

    def __init__(self, centre: np.ndarray) -> None:
        self.centre, self.last_move = centre, np.zeros(len(centre))
        self.tried = np.empty((0, len(centre)))

    def propose(
        self,
        x: np.ndarray,
        y: np.ndarray,
        equalities: int,
        pending: np.ndarray,
        domain: Domain,
        count: int,
    ) -> np.ndarray:
        """Return up to `count` points that should beat the centre, given samples and outputs."""
        integer = (domain.step > 0) & ~domain.is_choice
        with np.errstate(all="ignore"):
            while (view := _Neighbourhood.about(self.centre, x, y, equalities, domain)) is not None:
                better = view.better(self.last_move, self.tried, pending)
                if not better or better[0].anchor is None or better[0].length > _SETTLED:
                    points = np.array([each.x for each in better[:count]]).reshape(-1, x.shape[1])
                    self.tried = np.vstack([self.tried, points])
                    return points
                moved = x[better[0].anchor]
                self.last_move, self.centre = (moved - self.centre) * integer, moved
                self.tried = np.vstack([self.tried, *[moved] * _MOST_TRIES])
        return x[:0]


class _Neighbourhood:
    """Models about one sample, in units of cells."""

    def __init__(
        self,
        row: int,
        x: np.ndarray,
        y: np.ndarray,
        equalities: int,
        models: Models,
        domain: Domain,
    ) -> None:
        self.row, self.x, self.y, self.models, self.domain = row, x, y, models, domain
        self.equalities = equalities
        self.equal = np.arange(y.shape[1] - 1)[::-1] < equalities
        self.real, self.units = domain.step == 0, _units(domain)

    @classmethod
    def about(
        cls, centre: np.ndarray, x: np.ndarray, y: np.ndarray, equalities: int, domain: Domain
    ) -> _Neighbourhood | None:
        steps, size = (x - centre) / _units(domain), len(centre)
        alike = np.flatnonzero(~steps[:, domain.is_choice].any(axis=1))
        rows = alike[spread_out(steps[alike], _SPACING, capacity_for(size))]
        if len(rows) < 2 or steps[rows[0]].any():
            return None
        y = y - y[rows[0], 0] * (np.arange(y.shape[1]) == 0)
        found = fit(steps[rows], y[rows] - y[rows[0]], np.zeros((y.shape[1], size, size)))
        if not np.isfinite(found.gradients.sum() + found.hessians.sum()):
            return None
        return cls(
            rows[0], x, y, equalities, Models(y[rows[0]], found.gradients, found.hessians), domain
        )

    def better(
        self, last_move: np.ndarray, tried: np.ndarray, pending: np.ndarray
    ) -> list[_Prediction]:
        """Predict the best of the near assignments; return those that beat the centre's."""
        centre = self.x[self.row]
        level, multipliers = self._settle(centre, self.row, _REACH * _SHORTER**2, None)
        predictions: list[_Prediction] = []
        for point in self._ranked(self._candidates(last_move), multipliers):
            tries = int(self._same(tried, point).sum())
            if tries >= _MOST_TRIES or self._same(pending, point).any():
                continue
            anchor = self._anchor(point, multipliers)
            reach = _REACH * _SHORTER**tries
            found = self._settle(point, anchor, reach, multipliers)[0]
            predictions.append(found if tries else self._hopeful(found, point))
            if len(predictions) == _MOST_SOLVED:
                break
        better = [each for each in predictions if each.outcome < level.outcome]
        return sorted(better, key=lambda each: each.outcome)

    def _hopeful(self, found: _Prediction, point: np.ndarray) -> _Prediction:
        """Give an untried assignment the benefit of the doubt, unless a sample has settled it."""
        if found.anchor is not None and found.length <= _SETTLED:
            return found
        cells = np.abs(point - self.x[self.row]) / self.units
        doubt = _OPTIMISM * float((np.abs(self.models.gradients[0]) * cells).max())
        return found._replace(outcome=(found.outcome[0], found.outcome[1] - doubt))

    def _candidates(self, last_move: np.ndarray) -> np.ndarray:
        """Move one integer or two by a cell, or go on as the last move did, twice as far."""
        domain, centre = self.domain, self.x[self.row]
        cells = np.diag(domain.step)[~self.real & ~domain.is_choice]
        singles = np.vstack([cells, -cells])
        first, second = np.triu_indices(len(singles), 1)
        if len(first) > _MOST_PAIRS:
            slopes = singles @ (self.models.gradients[0] / self.units)
            cheapest = np.argsort(slopes[first] + slopes[second])[:_MOST_PAIRS]
            first, second = first[cheapest], second[cheapest]
        moves = np.vstack([singles, singles[first] + singles[second], last_move, 2 * last_move])
        points = np.unique(domain.snap(domain.clip(centre + moves)), axis=0)
        return points[~self._same(points, centre)]

    def _ranked(self, points: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
        """Order by what the real variables cannot mend, and then by the Lagrangian.

        To first order the Lagrangian is the value once they have followed (Fiacco 1976).
        """
        models, steps = self.models, (points - self.x[self.row]) / self.units
        outputs = np.array([models.at(step) for step in steps]).reshape(-1, len(models.values))
        mended = _REACH * np.linalg.norm(models.gradients[1:, self.real], axis=1)
        left = np.maximum(violations(outputs, self.equalities) - mended, 0).sum(axis=1)
        return points[np.lexsort((outputs[:, 0] + outputs[:, 1:] @ multipliers, left))]

    def _same(self, points: np.ndarray, point: np.ndarray) -> np.ndarray:
        """Tell which points have the same discrete values as this one."""
        return (points == point)[:, ~self.real].all(axis=1)

    def _anchor(self, point: np.ndarray, multipliers: np.ndarray) -> int | None:
        """Find the sample with this point's integers that has the least merit."""
        rows = np.flatnonzero(self._same(self.x, point))
        slopes = np.abs(self.models.gradients).max(axis=1) + TINY_UNIT
        penalties = 2 * np.maximum(np.abs(multipliers), slopes[0] / slopes[1:])
        merits = self.y[rows, 0] + violations(self.y[rows], self.equalities) @ penalties
        return int(rows[merits.argmin()]) if len(rows) else None

    def _settle(
        self, point: np.ndarray, anchor: int | None, reach: float, multipliers: np.ndarray | None
    ) -> tuple[_Prediction, np.ndarray]:
        """Solve for the real variables, from a sample with the same integers if there is one."""
        domain, real = self.domain, self.real
        start = point if anchor is None else self.x[anchor]
        models = self.models.about((start - self.x[self.row]) / self.units)
        if anchor is not None:
            models = models._replace(values=self.y[anchor])
        models = models.along(np.eye(len(real))[:, real])
        axes, zeros = np.eye(int(real.sum())), np.zeros(len(models.values) - 1)
        room = np.append((domain.upper - start)[real], (start - domain.lower)[real]) / _REAL_UNIT
        bounds = StepLimits(np.vstack([axes, -axes]), room)
        subproblem = Subproblem(models, zeros if multipliers is None else multipliers, self.equal)
        step, multipliers = subproblem.solve(reach, bounds, zeros)
        if not np.isfinite(step.sum() + multipliers.sum()):
            step, multipliers = np.zeros(len(step)), zeros
        outputs, length, x = models.at(step), float(np.linalg.norm(step)), start.copy()
        x[real] += _REAL_UNIT * step
        excess = violations(outputs, self.equalities) - _SLACK * length * subproblem.units[1:]
        outcome = float(np.maximum(excess, 0).sum()), float(outputs[0])
        return _Prediction(outcome, domain.clip(x), anchor, length), multipliers


def _units(domain: Domain) -> np.ndarray:
    return np.where(domain.step > 0, domain.step, _REAL_UNIT)
