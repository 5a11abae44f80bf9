"""CMA-ES, alone or helped by a surrogate model."""

from askde.algorithms.es.cma.algorithm import Cma, cma, lq_cma

__all__ = ["Cma", "cma", "lq_cma"]
