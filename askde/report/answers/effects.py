"""How much of an output's variation each parameter causes, with the doubt that the trials leave.

The output is regressed on polynomials of one or two parameters that are orthonormal over the
ranges tried. A parameter's total effect (Sobol's index) is then the sum of the squared
coefficients of its terms, wherever the trials lie. The coefficients are drawn from their posterior,
so parameters that only ever moved together get wide intervals rather than each other's credit.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, null_space, solve_triangular
from scipy.spatial.distance import cdist

from askde.report.answers.designs import positions
from askde.report.table import Column

_DEGREE = 5
#: Products of two parameters' terms are taken by rising degree, while there are no more than this.
_MOST_TERMS = 1_100
#: What polynomials miss is alike in designs within about this many ranges of each other, but for
#: a share that is noise. The data choose among these shares.
_MISFIT_REACH = 0.3
_NOISE_SHARES = np.array([0.03, 0.1, 0.3, 0.6, 1.0])[:, None]
#: A coefficient counts as sure by what exceeds so many of its standard deviations. Hundreds are
#: looked at, and the draws of those that are only noise would add up to an effect.
_SURE = 3.0
#: No fit is believed beyond this share of the variance, which also lets the sampler move.
_LEAST_MISFIT = 1e-4
_WARM_UP, _DRAWS = 60, 140


class Effects(NamedTuple):
    """Draws of variances: each parameter's in a column, that of all terms, and the rest."""

    parameters: np.ndarray
    explained: np.ndarray
    unexplained: np.ndarray
    #: The variance that each parameter has at the least.
    sure: np.ndarray


class Regression:
    """The terms at some designs, ready to be fitted to any output."""

    def __init__(self, columns: Sequence[Column], rows: np.ndarray) -> None:
        singles = [
            (term, degree, index)
            for index, column in enumerate(columns)
            for term, degree in _polynomials(column, rows)
        ]
        terms = [(term, (degree, 0), [index]) for term, degree, index in singles]
        for degrees in (1, 1), (2, 1), (2, 2):
            first, second = ([each for each in singles if each[1] == d] for d in degrees)
            if len(terms) + len(first) * len(second) / (1 + (degrees[0] == degrees[1])) > (
                _MOST_TERMS if degrees == (1, 1) else 2 * len(rows)
            ):
                break
            terms += [
                (a * b, degrees, [i, j])
                for (a, _, i), (b, _, j) in itertools.product(first, second)
                if i < j or (i > j and degrees[0] != degrees[1])
            ]
        self._involves = np.zeros((len(terms), len(columns)))
        for place, (_, _, indices) in enumerate(terms):
            self._involves[place, indices] = 1
        kinds = {kind: place for place, kind in enumerate(dict.fromkeys(t[1] for t in terms))}
        self._kinds = np.array([kinds[term[1]] for term in terms])
        self._orders = np.array([sum(term[1]) + (term[1][1] > 0) for term in terms])
        x = positions(columns, rows)
        # Along these axes the misfits are independent, and a constant has no part in them.
        contrasts = null_space(np.ones((1, len(rows))))
        alike = contrasts.T @ np.exp(-cdist(x, x) / _MISFIT_REACH) @ contrasts
        spectrum, axes = np.linalg.eigh(alike)
        self._axes = (contrasts @ axes).T
        self._variances = (1 - _NOISE_SHARES) * spectrum + _NOISE_SHARES
        self._terms = self._axes @ np.column_stack([term[0] for term in terms])

    def effects(self, values: np.ndarray) -> Effects:
        """Run a Gibbs sampler under a horseshoe prior, which expects few terms to be large.

        A coefficient's variance is a term's own times that of its kind, each the square of a
        half-Cauchy variable: an inverse gamma one, given another.
        """
        rng, terms, kinds = np.random.default_rng(0), self._terms, self._kinds
        y = self._axes @ ((values - values.mean()) / values.std())
        (n, p), sizes = terms.shape, np.bincount(kinds)
        expected = 0.3 ** (self._orders - 1) / sizes[kinds]
        own, shared, misfit, variances = np.ones(p), np.ones(len(sizes)), 0.1, np.ones(n)
        volumes = np.log(self._variances).sum(axis=1)
        betas, misfits = np.empty((_WARM_UP + _DRAWS, p)), np.empty(_WARM_UP + _DRAWS)
        for draw in range(len(betas)):
            prior = np.clip(expected * shared[kinds] * own, 1e-12, 1e3)
            beta = _draw_coefficients(terms, y, prior, misfit * variances, rng)
            sums = ((y - terms @ beta) ** 2 / self._variances).sum(axis=1) + n * _LEAST_MISFIT
            pick = np.argmax(rng.gumbel(size=len(sums)) - (n * np.log(sums) + volumes) / 2)
            misfit, variances = sums[pick] / rng.chisquare(n), self._variances[pick]
            halves = beta**2 / (2 * expected)
            own = _draw_variances(own, halves / shared[kinds], np.ones(p), rng)
            shared = _draw_variances(shared, np.bincount(kinds, halves / own), sizes, rng)
            betas[draw], misfits[draw] = beta, misfit
        betas, misfits = betas[_WARM_UP:], misfits[_WARM_UP:]
        sure = np.maximum(np.abs(betas.mean(axis=0)) - _SURE * betas.std(axis=0), 0)
        involves = self._involves
        return Effects(betas**2 @ involves, (betas**2).sum(axis=1), misfits, sure**2 @ involves)


def _polynomials(column: Column, rows: np.ndarray) -> list[tuple[np.ndarray, int]]:
    """Return terms with their degrees. Each is 0, its mean, where the parameter is inactive."""
    x = column.unit[rows]
    active = ~np.isnan(x)
    levels = np.unique(x[active])
    if len(levels) < 2:
        return []
    if column.labels is not None:
        basis = np.column_stack([np.ones(len(x)), x[:, None] == levels[1:]])
        reference = np.column_stack([np.ones(len(levels)), levels[:, None] == levels[1:]])
    else:
        degree = min(_DEGREE, len(levels) - 1)
        is_coarse = getattr(column.parameter, "step", None) and len(levels) <= 2 * _DEGREE
        grid = levels if is_coarse else np.linspace(levels[0], levels[-1], 100)
        basis, reference = (
            np.vander(2 * (each - levels[0]) / np.ptp(levels) - 1, degree + 1, increasing=True)
            for each in (np.where(active, x, levels[0]), grid)
        )
    triangle = np.linalg.qr(reference / np.sqrt(len(reference)), mode="r")
    terms = solve_triangular(triangle, basis.T, trans="T")[1:] * active
    return [(term, 1 if column.labels else degree) for degree, term in enumerate(terms, 1)]


def _draw_coefficients(
    terms: np.ndarray, y: np.ndarray, prior: np.ndarray, noise: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw from the prior, and correct by what the data say, in the smaller of the two spaces."""
    scales, weights = np.sqrt(prior), 1 / np.sqrt(noise)
    guess = scales * rng.standard_normal(len(prior))
    gap = weights * (y - terms @ guess) - rng.standard_normal(len(y))
    scaled = terms * scales
    scaled *= weights[:, None]
    is_wide = len(prior) > len(y)
    matrix = scaled @ scaled.T if is_wide else scaled.T @ scaled
    matrix.flat[:: len(matrix) + 1] += 1
    factor = cho_factor(matrix, overwrite_a=True, check_finite=False)
    solved = cho_solve(factor, gap if is_wide else gap @ scaled, check_finite=False)
    return guess + scales * (solved @ scaled if is_wide else solved)


def _draw_variances(
    last: np.ndarray, half_squares: np.ndarray, counts: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    rates = rng.standard_exponential(len(last)) / (1 + 1 / last)
    return np.clip((rates + half_squares) / rng.standard_gamma((counts + 1) / 2), 1e-12, 1e12)
