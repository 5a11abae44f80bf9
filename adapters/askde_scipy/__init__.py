"""askde behind SciPy's interfaces: `differential_evolution`, and a `method` for ``minimize``."""

from askde_scipy._evolution import differential_evolution
from askde_scipy._method import method

__all__ = ["differential_evolution", "method"]
