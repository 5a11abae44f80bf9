"""The configuration of CMA-ES, and its names."""

from __future__ import annotations

from dataclasses import dataclass

from askde._base.checks import check_count, check_flag, check_number
from askde.algorithms.base import Algorithm, Context, Domain
from askde.algorithms.common.evaluations import usual_capacity
from askde.algorithms.common.matrix_size import check_full_matrix
from askde.algorithms.es.cma.assisted import AssistedSearch
from askde.algorithms.es.cma.gaussian import Gaussian
from askde.algorithms.es.cma.neighbourhood import thinned
from askde.algorithms.es.cma.rates import default_population
from askde.algorithms.es.cma.search import CmaSearch, start_from

#: Above this many coordinates, correlations take longer to learn than most budgets last.
_MOST_FOR_CORRELATIONS = 200
#: The population stops doubling after this many restarts, which bounds the state.
_MOST_DOUBLINGS = 7


@dataclass(frozen=True)
class Cma(Algorithm):
    """See `cma` and `lq_cma`."""

    population: int | None = None
    step_size: float = 0.2
    diagonal: bool | None = None
    restart: bool = True
    surrogate: bool = False
    growth: int = 2
    #: The evaluations after which a run goes on without its surrogate.
    model_limit: int | None = None

    def __post_init__(self) -> None:
        settings = vars(self)
        if self.population is not None:
            settings["population"] = check_count("population", self.population, 2)
        if self.diagonal is not None:
            settings["diagonal"] = check_flag("diagonal", self.diagonal)
        settings["step_size"] = check_number("step_size", self.step_size, high=1e6, above=0)
        settings["restart"] = check_flag("restart", self.restart)

    def start(self, context: Context) -> CmaSearch:
        domain = context.domain
        diagonal = self.diagonal
        if diagonal is None:
            diagonal = domain.dimension > _MOST_FOR_CORRELATIONS
        if not diagonal:
            check_full_matrix(domain.dimension, "'cma' with diagonal=True, or 'auto'")
        population = self.population or max(default_population(domain.dimension), context.workers)
        population *= self.growth ** (context.restarts % (_MOST_DOUBLINGS + 1))
        start = 0.8 * domain.uniform(1, context.rng)[0] if context.restarts else domain.start
        gaussian = Gaussian.round(start_from(start, domain), self.step_size, diagonal=diagonal)
        settings = gaussian, population, self.restart, start.copy(), self.step_size
        if not self.surrogate:
            return CmaSearch(*settings)
        search = AssistedSearch(*settings, model_limit=self.model_limit)
        # A restart's model is to describe the place where it starts, not the basin left behind.
        if context.archive and not (context.restarts or context.legacy):
            search.remember(thinned(context.archive.results, self.step_size), context)
        return search

    def archive_size(self, domain: Domain) -> int:
        return usual_capacity(domain.dimension) if self.surrogate else 0


def cma(
    *,
    population: int | None = None,
    step_size: float = 0.2,
    diagonal: bool | None = None,
    restart: bool = True,
) -> Cma:
    """Active CMA-ES with diagonal decoding and restarts (Akimoto and Hansen 2020).

    Parameters
    ----------
    population : int, optional
        The first run's; by default 4 + 3 ln(n), and at least the number of workers.
    step_size : float
        The first standard deviation, as a share of the start range.
    diagonal : bool, optional
        Learn no correlations, in linear time and memory; by default above 200 coordinates.
    restart : bool
        Follow a finished run with one of twice the population (Auger and Hansen 2005).
    """
    return Cma(population, step_size, diagonal, restart)


def lq_cma(*, population: int | None = None, step_size: float = 0.2, restart: bool = True) -> Cma:
    """CMA-ES that lets a quadratic model stand in for most evaluations (Hansen 2019).

    The options are those of `cma`.
    """
    return Cma(population, step_size, None, restart, surrogate=True)
