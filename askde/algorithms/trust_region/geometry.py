"""Points that are evaluated for what they teach the models, and limits on where to step."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Domain
from askde.algorithms.trust_region.quadratic import TINY_NORM, eigen, least_distance
from askde.algorithms.trust_region.region import TrustEllipsoid
from askde.algorithms.trust_region.samples import ModelSamples
from askde.algorithms.trust_region.scope import Scope
from askde.algorithms.trust_region.step import LONGEST_STEP, StepLimits

# The constants were set on BBOB, and those for failures on `benchmarks.design`.

#: Points between these many radii cover their direction in full.
_NEAREST, NEAR = 0.5, 2.5
#: The least eigenvalue of the cover that counts as poised. It is low, as repairs gain little.
_ENOUGH_COVER = 0.03
#: Keeps the weight of a direction with no cover finite.
_LEAST_COVER = 1e-3
#: An exploring move's length, and the worth of a bent one, vary at random by this factor.
_JITTER = 0.7
#: The failures that make an edge. It is kept for D and this many results after the latest.
_EDGE_FAILURES, _EDGE_MEMORY = 3, 5
#: The points that the edge is fitted to, for each coordinate and two more.
_EDGE_POINTS = 5
#: The column of the plane's offset is this large, so that it hardly counts in the norm.
_OFFSET_WEIGHT = 10.0
#: The successes end at -1 and the failures begin at +1; steps stay this far on the successes' side.
_EDGE_CAUTION = 0.5


def star(centre: np.ndarray, radius: float, domain: Domain) -> np.ndarray:
    """Return two points along each coordinate: on either side, or by a bound both inward."""
    reach = np.minimum(np.maximum(radius, domain.step), (domain.upper - domain.lower) / 2)
    up, down = domain.upper - centre, centre - domain.lower
    first = np.where(up >= reach / 2, reach, -2 * reach)
    second = np.where(down >= reach / 2, -reach, 2 * reach)
    return domain.snap(domain.clip(centre + np.vstack([np.diag(first), np.diag(second)])))


def draw(centre: np.ndarray, spread: float, domain: Domain, rng: np.random.Generator) -> np.ndarray:
    """Draw a point about `spread` away; a coordinate beyond its bound is drawn anywhere."""
    x = centre + spread / len(centre) ** 0.5 * rng.standard_normal((1, len(centre)))
    inside = (x >= domain.lower) & (x <= domain.upper)
    return domain.snap(np.where(inside, x, domain.uniform(1, rng)))[0]


def coverage(steps: np.ndarray, across: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return how well nearby steps cover each of some orthogonal directions, the worst first.

    A step of about the radius adds 1 along itself; much shorter or longer ones add little. The
    directions `across` cannot be taken, and need no cover.
    """
    if across is not None and len(across):
        steps = np.concatenate([steps, across, -across])
    squares = (steps * steps).sum(axis=1)
    lengths = np.sqrt(np.maximum(squares, _NEAREST**2)) * np.maximum(1, squares / NEAR**2)
    directions = steps / lengths[:, None]
    return eigen(directions.T @ directions)


def is_poised(steps: np.ndarray, across: np.ndarray | None = None) -> bool:
    """Tell whether these steps pin down the slope in every direction."""
    return bool(coverage(steps, across)[0][0] >= _ENOUGH_COVER)


def explore(
    centre: np.ndarray,
    known: np.ndarray,
    downhill: np.ndarray,
    region: TrustEllipsoid,
    reach: float,
    scope: Scope,
) -> np.ndarray:
    """Step `reach` radii from `centre`, in a direction that the points `known` cover badly."""
    domain, rng, across = scope.domain, scope.rng, region.across(scope.normals)
    cover, axes = coverage(region.steps(known - centre) / reach, across)
    cover = np.maximum(cover, 0) + _LEAST_COVER
    step = axes @ (rng.standard_normal(len(cover)) / cover)
    if 0 < len(across) < len(step):
        step -= (across @ step) @ across
    if scope.rules.avoids_repeats:
        reach *= rng.uniform(_JITTER, 1 / _JITTER)
    move = reach * region.moves(step / np.copysign(float(step @ step) ** 0.5, step @ downhill))
    x = domain.snap(domain.clip(centre + move[None]))
    if (x[0] == centre + move).all():
        return x[0]
    # A bound or the grid has bent the move, so see whether another teaches more.
    sides = np.diag(reach * region.radius / np.linalg.norm(region.unshape, axis=0))
    x = domain.snap(domain.clip(centre + np.vstack([move, -move, sides, -sides])))
    news = ((region.steps(x - centre) @ axes) ** 2 / cover).sum(axis=1)
    if scope.rules.avoids_repeats:
        seen = {point.tobytes() for point in known}
        news *= [point.tobytes() not in seen for point in x]
    return x[(news * rng.uniform(_JITTER, 1, len(news))).argmax()]


def step_limits(
    centre: np.ndarray, samples: ModelSamples, region: TrustEllipsoid, domain: Domain, reach: float
) -> StepLimits | None:
    """Return the bounds within `reach` radii, and the edge of a region of failures, if any."""
    extent = region.extent()
    limits = np.concatenate([domain.upper - centre, centre - domain.lower]) / np.tile(extent, 2)
    near = limits < LONGEST_STEP * reach
    edge = _edge_of_failures(centre, samples, region)
    if not near.any():
        return edge
    rows = region.shape * (region.radius / extent[:, None])
    return StepLimits(np.concatenate([rows, -rows])[near], limits[near]).joined(edge)


def _edge_of_failures(
    centre: np.ndarray, samples: ModelSamples, region: TrustEllipsoid
) -> StepLimits | None:
    """Separate the nearby failures from the successes by the plane with the widest margin.

    Failures that strike at random lie among the successes, and then there is no such plane.
    """
    dimension, age = len(centre), samples.results - samples.last_failure
    if age > dimension + _EDGE_MEMORY or len(failed := samples.failures()) < _EDGE_FAILURES:
        return None
    steps = region.steps(np.concatenate([failed, samples.x]) - centre)
    nearest = np.argsort((steps * steps).sum(axis=1))[: _EDGE_POINTS * (dimension + 2)]
    signs = np.where(nearest < len(failed), -1.0, 1.0)
    if (signs < 0).sum() < _EDGE_FAILURES:
        return None
    rows = (
        np.column_stack([steps[nearest], np.full(len(nearest), -_OFFSET_WEIGHT)]) * signs[:, None]
    )
    solved = least_distance(rows, np.full(len(rows), -1.0))
    if solved is None:
        return None
    normal, offset = solved[0][:-1], _OFFSET_WEIGHT * solved[0][-1]
    size = np.linalg.norm(normal) + TINY_NORM
    return StepLimits(normal[None] / size, np.array([max(offset - _EDGE_CAUTION, 0.0) / size]))
