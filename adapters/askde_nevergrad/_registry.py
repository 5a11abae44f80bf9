"""askde's algorithms in Nevergrad's registry."""

from __future__ import annotations

from nevergrad.optimization.base import ConfiguredOptimizer, registry

import askde
from askde_nevergrad._optimizer import AskDEOptimizer


class AskDE(ConfiguredOptimizer):
    """An algorithm, called with a parametrization like any optimizer of the registry."""

    def __init__(self, *, algorithm: str | askde.Algorithm = "auto") -> None:
        super().__init__(AskDEOptimizer, {"algorithm": algorithm})


def register(name: str, algorithm: str | askde.Algorithm) -> ConfiguredOptimizer:
    """Put an algorithm in ``nevergrad.optimizers.registry``, and return its entry.

    Parameters
    ----------
    name : str
        An earlier entry from askde with this name is replaced; any other is an error.
    algorithm : str or askde.Algorithm
        A name from `askde.list_algorithms`, or a configuration from `askde.get_algorithm`.

    Examples
    --------
    >>> MyJADE = register("MyJADE", askde.get_algorithm("jade", population=30))
    >>> optimizer = MyJADE(parametrization=2, budget=500)
    """
    if not isinstance(name, str):
        raise TypeError(f"the name must be text, not {name!r:.60}")
    if not isinstance(algorithm, askde.Algorithm):
        askde.get_algorithm(algorithm)  # a wrong name is refused now, rather than at the first ask
    return _put(name, algorithm)


def _put(name: str, algorithm: str | askde.Algorithm) -> ConfiguredOptimizer:
    if name in registry:
        # By module name, since the class is another object once this module is imported anew.
        if type(registry[name]).__module__ != __name__:
            raise ValueError(f"{name!r} is taken by an optimizer that is not askde's")
        registry.unregister(name)
    return AskDE(algorithm=algorithm).set_name(name, register=True)


def register_listed() -> None:
    # Unchecked, so that no plug-in is imported before it is used.
    for name in askde.list_algorithms():
        _put(f"askde.{name}", name)
