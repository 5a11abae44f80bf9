"""Points that are evaluated for what they teach the models, and limits on where to step."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Domain
from askde.algorithms.trust_region.quadratic import eigen, least_distance
from askde.algorithms.trust_region.region import TrustEllipsoid
from askde.algorithms.trust_region.samples import ModelSamples
from askde.algorithms.trust_region.step import StepLimits

#: Points within this many radii cover their direction in full.
_NEAR = 2.5
_ENOUGH_COVER = 0.03


def star(centre: np.ndarray, radius: float, domain: Domain) -> np.ndarray:
    """Return two points along each coordinate: on either side, or by a bound both inward."""
    reach = np.minimum(np.maximum(radius, domain.step), (domain.upper - domain.lower) / 2)
    up, down = domain.upper - centre, centre - domain.lower
    first = np.where(up >= reach / 2, reach, -2 * reach)
    second = np.where(down >= reach / 2, -reach, 2 * reach)
    return domain.snap(domain.clip(centre + np.vstack([np.diag(first), np.diag(second)])))


def coverage(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how well nearby steps cover each of some orthogonal directions, the worst first.

    A step of about the radius adds 1 along itself; much shorter or longer ones add little.
    """
    squares = (steps * steps).sum(axis=1)
    lengths = np.sqrt(np.maximum(squares, 0.25)) * np.maximum(1, squares / _NEAR**2)
    directions = steps / lengths[:, None]
    return eigen(directions.T @ directions)


def is_poised(steps: np.ndarray) -> bool:
    """Tell whether these steps pin down the slope in every direction."""
    return bool(coverage(steps)[0][0] >= _ENOUGH_COVER)


def explore(
    centre: np.ndarray,
    known: np.ndarray,
    downhill: np.ndarray,
    region: TrustEllipsoid,
    domain: Domain,
    rng: np.random.Generator,
) -> np.ndarray:
    """Step from `centre` in a direction that the points `known` cover badly."""
    cover, axes = coverage(region.steps(known - centre))
    cover = np.maximum(cover, 0) + 1e-3
    step = axes @ (rng.standard_normal(len(cover)) / cover)
    move = region.moves(step / np.copysign(float(step @ step) ** 0.5, step @ downhill))
    x = domain.snap(domain.clip(centre + move[None]))
    if (x[0] == centre + move).all():
        return x[0]
    # A bound or the grid has bent the move, so see whether another teaches more.
    sides = np.diag(region.radius / np.linalg.norm(region.unshape, axis=0))
    x = domain.snap(domain.clip(centre + np.vstack([move, -move, sides, -sides])))
    news = ((region.steps(x - centre) @ axes) ** 2 / cover).sum(axis=1)
    return x[(news * rng.uniform(0.7, 1, len(news))).argmax()]


def step_limits(
    centre: np.ndarray, samples: ModelSamples, region: TrustEllipsoid, domain: Domain, reach: float
) -> StepLimits | None:
    """Return the bounds within `reach` radii, and the edge of a region of failures, if any."""
    extent = region.extent()
    limits = np.concatenate([domain.upper - centre, centre - domain.lower]) / np.tile(extent, 2)
    near = limits < 1.1 * reach
    edge = _edge_of_failures(centre, samples, region)
    if not near.any():
        return edge
    rows = region.shape * (region.radius / extent[:, None])
    bounds = StepLimits(np.concatenate([rows, -rows])[near], limits[near])
    return (
        bounds if edge is None else StepLimits(*map(np.concatenate, zip(bounds, edge, strict=True)))
    )


def _edge_of_failures(
    centre: np.ndarray, samples: ModelSamples, region: TrustEllipsoid
) -> StepLimits | None:
    """Separate the nearby failures from the successes by the plane with the widest margin.

    Failures that strike at random lie among the successes, and then there is no such plane.
    """
    dimension = len(centre)
    if len(samples.failed) < 3 or samples.results - samples.last_failure > dimension + 5:
        return None
    steps = region.steps(np.concatenate([samples.failed, samples.x]) - centre)
    nearest = np.argsort((steps * steps).sum(axis=1))[: 5 * dimension + 10]
    signs = np.where(nearest < len(samples.failed), -1.0, 1.0)
    if (signs < 0).sum() < 3:
        return None
    # The offset's column is large, so that it hardly counts in the norm.
    rows = np.column_stack([steps[nearest], np.full(len(nearest), -10.0)]) * signs[:, None]
    solved = least_distance(rows, np.full(len(rows), -1.0))
    if solved is None:
        return None
    normal, offset = solved[0][:-1], 10 * solved[0][-1]
    size = np.linalg.norm(normal) + 1e-100
    # The successes end at -1 and the failures begin at +1; stay nearer to the successes.
    return StepLimits(normal[None] / size, np.array([max(offset - 0.5, 0.0) / size]))
