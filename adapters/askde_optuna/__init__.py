"""Sample an Optuna study with any askde algorithm."""

from importlib.util import find_spec as _find_spec

if _find_spec("optuna") is None:
    raise ModuleNotFoundError(
        'askde_optuna needs Optuna: pip install "askde[optuna]"', name="optuna"
    )

from askde_optuna._sampler import AskDESampler

__all__ = ["AskDESampler"]
