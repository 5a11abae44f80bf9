"""The designs by name."""

from __future__ import annotations

from collections.abc import Callable

from askde._base.checks import check_count
from askde.algorithms.base import Algorithm
from askde.algorithms.designs.samples import LatinHypercubeDesign, RandomDesign, SobolDesign


def random() -> Algorithm:
    """Independent uniform points: the baseline that an optimizer must beat."""
    return RandomDesign()


def latin_hypercube(size: int | None = None) -> Algorithm:
    """A design with one point in each equal slice of every variable (McKay et al. 1979)."""
    return LatinHypercubeDesign(None if size is None else check_count("size", size))


def sobol() -> Algorithm:
    """A design that is evenly spread wherever it stops (Sobol' 1967, scrambled)."""
    return SobolDesign()


#: These learn nothing from results, and so do not converge.
LISTED: dict[str, Callable[..., Algorithm]] = {
    "random": random,
    "latin-hypercube": latin_hypercube,
    "sobol": sobol,
}
