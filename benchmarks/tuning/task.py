"""A tuning task: a space with conditional parameters, a model, a data set and a loss."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sklearn
from sklearn import datasets
from sklearn.base import is_classifier
from sklearn.preprocessing import StandardScaler

import askde

Params = dict[str, Any]
#: Rows to train on and rows to test on: few, so that a fit takes milliseconds.
_SPLITS = {
    "digits": (200, 500),
    "breast_cancer": (150, 419),
    "diabetes": (221, 221),
    "wine": (45, 133),
}


@functools.cache
def _split(name: str) -> tuple[np.ndarray, ...]:
    x, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    x = x / 16 if name == "digits" else StandardScaler().fit_transform(x)
    if name == "diabetes":
        y = (y - y.mean()) / y.std()
    size, test_size = _SPLITS[name]
    order = np.random.default_rng(0).permutation(len(y))
    train, test = order[:size], order[size : size + test_size]
    return x[train], y[train], x[test], y[test]


def error_rate(model: Any, x: np.ndarray, y: np.ndarray) -> float:
    return float(np.mean(model.predict(x) != y))


def squared_error(model: Any, x: np.ndarray, y: np.ndarray) -> float:
    return float(np.mean((model.predict(x) - y) ** 2))


def log_loss(model: Any, x: np.ndarray, y: np.ndarray) -> float:
    return float(-np.log(np.maximum(model.predict_proba(x)[np.arange(len(y)), y], 1e-3)).mean())


@dataclass(frozen=True)
class Task:
    """`when` maps a conditional parameter to its parent, then the values that switch it on.

    A task with `epochs` is trained by `partial_fit`, and may be pruned after each.
    """

    data: str
    loss: Callable[[Any, np.ndarray, np.ndarray], float]
    model: Callable[..., Any]
    space: dict[str, Any]
    when: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    epochs: int = 0

    def pick(self, value_of: Callable[[str], Any]) -> Params:
        """Collect the parameters that are switched on, asking only for those."""
        params: Params = {}
        for name in self.space:
            parent, *values = self.when.get(name, (None,))
            if parent is None or params.get(parent) in values:
                params[name] = value_of(name)
        return params

    def draw(self, rng: np.random.Generator) -> Params:
        """Draw uniformly, in the logarithm where the parameter asks for it."""

        def value_of(name: str) -> Any:
            kind = self.space[name]
            if isinstance(kind, askde.Categorical):
                return kind.choices[rng.integers(len(kind.choices))]
            low, high = _ends(kind)
            value = rng.uniform(low, high)
            value = float(np.exp(value) if kind.log else value)
            return round(value) if isinstance(kind, askde.Integer) else value

        return self.pick(value_of)

    def position(self, params: Params) -> np.ndarray:
        """Place the numeric parameters that are always on within [0, 1]."""
        shares = []
        for name, kind in self.space.items():
            if name not in self.when and not isinstance(kind, askde.Categorical):
                low, high = _ends(kind)
                value = np.log(params[name]) if kind.log else params[name]
                shares.append((value - low) / (high - low))
        return np.array(shares)

    def evaluate(self, params: Params) -> float:
        """Fit and score the model; NaN if training diverges."""
        *_, last = self.curve(params)
        return last

    def curve(self, params: Params) -> Iterator[float]:
        """Yield the loss after each epoch, or once if there are none. NaN ends it."""
        model = self.model(**params)
        for _ in range(max(1, self.epochs)):
            yield (loss := self._train(model))
            if np.isnan(loss):
                return

    def _train(self, model: Any) -> float:
        x, y, test_x, test_y = _split(self.data)
        fit = model.partial_fit if self.epochs else model.fit
        classes = {"classes": np.unique(y)} if self.epochs and is_classifier(model) else {}
        unchecked = sklearn.config_context(assume_finite=True, skip_parameter_validation=True)
        with unchecked, warnings.catch_warnings(action="ignore"):
            try:
                loss = self.loss(fit(x, y, **classes), test_x, test_y)
            except ValueError as error:
                if "finite" not in str(error) and "overflow" not in str(error):
                    raise
                return np.nan
        return loss if np.isfinite(loss) else np.nan


def _ends(kind: Any) -> tuple[float, float]:
    margin = 0.5 if isinstance(kind, askde.Integer) else 0.0
    low, high = kind.low - margin, kind.high + margin
    return (np.log(low), np.log(high)) if kind.log else (low, high)
