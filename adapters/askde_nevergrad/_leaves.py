"""The leaves of a parametrization as askde parameters.

Each kind turns its part of a point into Nevergrad's standardized data, which counts sigmas from
the initial value, and reads that part back from a candidate.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import nevergrad as ng
import numpy as np
from scipy.special import ndtri

import askde
from askde_nevergrad._host import Stored, is_ordered, read_stored

#: Nevergrad gives a bounded range six sigmas, so the search starts within three.
_SIGMAS = 3.0
#: The weight of the chosen option, at which the softmax gives no other a chance.
_DECISIVE = 50.0
#: For bounds that are whole or six sigmas apart but for rounding.
_SLACK = 1e-9
#: A bound farther than this many sigmas is never reached, and its range may overflow: it is open.
_FARTHEST_BOUND = 1e100
#: The same for whole numbers, which floats tell apart only up to here.
_FARTHEST_INTEGER = 2.0**53


class Leaf(ABC):
    """Some variables of the search, and the array of the parametrization that they set."""

    parameters: Sequence[askde.Real | askde.Categorical]
    initial: np.ndarray

    def __init__(self, reference: ng.p.Parameter) -> None:
        self.reference = reference

    @abstractmethod
    def standardized(self, x: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def read(self, array: ng.p.Parameter) -> np.ndarray: ...


class Reals(Leaf):
    """Real numbers, searched as standardized data: evenly in the logarithm for a `Log`."""

    def __init__(self, reference: ng.p.Parameter, stored: Stored | None) -> None:
        super().__init__(reference)
        self.initial = np.zeros(reference.dimension)
        self._low, self._high = self.initial - np.inf, self.initial + np.inf
        if stored is not None:
            self._low, self._high = _standardized_bounds(stored)
        self.parameters = [
            askde.Real(low, high, start=0.0, scale=None if _is_covered(high - low) else _SIGMAS)
            for low, high in zip(self._low.tolist(), self._high.tolist(), strict=True)
        ]

    def standardized(self, x: np.ndarray) -> np.ndarray:
        return x

    def read(self, array: ng.p.Parameter) -> np.ndarray:
        data = array.get_standardized_data(reference=self.reference)
        inside = np.clip(data, self._low, self._high)
        return np.where(np.isclose(data, inside, rtol=_SLACK, atol=_SLACK), inside, data)


class Integers(Leaf):
    """Whole numbers, searched as such: each has an equal share, and none is asked twice."""

    def __init__(self, reference: ng.p.Parameter, stored: Stored) -> None:
        super().__init__(reference)
        self._stored = stored
        base = stored.base
        below, above = _standardized_bounds(stored)
        covered = _is_covered(above - below)
        numbers = np.array([stored.lower, stored.upper, stored.initial, _SIGMAS * stored.sigma])
        with np.errstate(over="ignore"):
            low, high, start, scale = numbers if base is None else base**numbers
        low = np.where(covered | (low > -_FARTHEST_INTEGER), low, -np.inf)
        high = np.where(covered | (high < _FARTHEST_INTEGER), high, np.inf)
        low, high = np.ceil(low - _SLACK), np.floor(high + _SLACK)
        if base is not None:
            low = np.maximum(low, 1.0)
        high = np.maximum(low, high)
        self.initial = np.clip(np.rint(start), low, high)
        # A start range within one cell would hold a single value.
        scale = np.maximum(scale, 1.5)
        self.parameters = [
            askde.Real(
                low[i],
                high[i],
                log=base is not None,
                step=1,
                start=self.initial[i],
                scale=None if covered[i] else scale[i],
            )
            for i in range(len(low))
        ]

    def standardized(self, x: np.ndarray) -> np.ndarray:
        stored = self._stored
        numbers = x if stored.base is None else np.log(x) / np.log(stored.base)
        return (numbers - stored.initial) / stored.sigma

    def read(self, array: ng.p.Parameter) -> np.ndarray:
        return np.ravel(array.value).astype(float)


class Options(Leaf):
    """The indices of a choice, set so that a candidate and its copies keep the option chosen."""

    def __init__(self, choice: ng.p.Parameter, rng: np.random.RandomState) -> None:
        super().__init__(choice.indices)
        self._count = count = len(choice)
        self._weighted = isinstance(choice, ng.p.Choice)
        self._stored = read_stored(choice.indices)
        if self._weighted:
            weights = self._stored.initial.reshape(-1, count)
            favourites = weights == weights.max(axis=1, keepdims=True)
            self.initial = np.argmax(favourites * (1 + rng.rand(*weights.shape)), axis=1)
        else:
            self.initial = self.read(choice.indices)
        self.parameters = [
            askde.Real(0, count - 1, step=1)
            if is_ordered(choice)
            else askde.Categorical(range(count))
        ] * len(self.initial)

    def standardized(self, x: np.ndarray) -> np.ndarray:
        if self._weighted:
            numbers = _DECISIVE * (x[:, None] == np.arange(self._count)).ravel()
        else:
            # A transition choice cuts the normal distribution into bins of equal weight.
            numbers = ndtri((x + 0.5) / self._count)
        return (numbers - self._stored.initial) / self._stored.sigma

    def read(self, array: ng.p.Parameter) -> np.ndarray:
        return np.ravel(array.value).astype(float)


def read_numbers(parameter: ng.p.Parameter) -> Leaf:
    """Read an array or a scalar; of any other kind only the standardized data is known."""
    if not isinstance(parameter, ng.p.Data):
        return Reals(parameter, None)
    stored = read_stored(parameter)
    if parameter.integer and (stored.plain or stored.base):
        return Integers(parameter, stored)
    return Reals(parameter, stored)


def _standardized_bounds(stored: Stored) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(over="ignore"):
        low, high = (np.array([stored.lower, stored.upper]) - stored.initial) / stored.sigma
    return (
        np.where(low > -_FARTHEST_BOUND, low, -np.inf),
        np.where(high < _FARTHEST_BOUND, high, np.inf),
    )


def _is_covered(sigmas: np.ndarray) -> np.ndarray:
    """Tell whether sigma spans the bounds; then all of the range is searched from the start."""
    return sigmas <= 2 * _SIGMAS + _SLACK
