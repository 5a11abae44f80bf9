"""Every askde algorithm as a Nevergrad optimizer.

Importing this puts each listed name in ``nevergrad.optimizers.registry`` as ``askde.<name>``.
"""

from importlib.util import find_spec as _find_spec

if _find_spec("nevergrad") is None:
    raise ModuleNotFoundError(
        'askde_nevergrad needs Nevergrad: pip install "askde[nevergrad]"', name="nevergrad"
    )

from askde_nevergrad._registry import register
from askde_nevergrad._registry import register_listed as _register_listed

__all__ = ["register"]

_register_listed()
