"""Every askde algorithm as a gest-api generator, for libEnsemble, Xopt and Optimas."""

from importlib.util import find_spec as _find_spec

if _find_spec("gest_api") is None:
    raise ModuleNotFoundError(
        'askde_gest needs gest-api: pip install "askde[gest]"', name="gest_api"
    )

from askde_gest._generator import Generator

__all__ = ["Generator"]
