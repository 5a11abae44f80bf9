"""Tune scikit-learn estimators with any askde algorithm."""

from importlib.util import find_spec as _find_spec

if _find_spec("sklearn") is None:
    raise ModuleNotFoundError(
        'askde_sklearn needs scikit-learn: pip install "askde[sklearn]"', name="sklearn"
    )

from askde_sklearn._search import AskDESearchCV

__all__ = ["AskDESearchCV"]
