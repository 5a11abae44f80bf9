"""The trust-region method by name."""

from __future__ import annotations

from askde._base.checks import check_number
from askde.algorithms.base import Algorithm
from askde.algorithms.trust_region.search import TrustRegion


def trust_region(*, radius: float = 0.2) -> Algorithm:
    """Local search on quadratic models of the objective and each constraint, after Powell.

    Parameters
    ----------
    radius : float
        The first radius, as a share of each variable's range.
    """
    return TrustRegion(check_number("radius", radius, 1e-8, 1.0))


LISTED = {"trust-region": trust_region}
