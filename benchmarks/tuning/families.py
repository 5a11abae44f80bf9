"""Tasks of 40 parameters: a choice of eight models, each with parameters of its own."""

from __future__ import annotations

from functools import partial
from typing import Any

from sklearn import ensemble, linear_model, neighbors, neural_network, svm, tree
from sklearn.feature_selection import SelectKBest, f_classif, f_regression
from sklearn.pipeline import make_pipeline

from askde import Categorical, Integer, Real
from benchmarks.tuning.task import Task, error_rate, squared_error

_LEAF, _SHARE = Integer(1, 40, log=True), Real(0.05, 1)
_TREE = {"max_depth": Integer(1, 10), "min_samples_leaf": _LEAF, "max_features": _SHARE}
_KERNEL = {"C": Real(1e-3, 1e3, log=True), "gamma": Real(1e-5, 10, log=True)}
_RATE, _PENALTY = Real(1e-4, 1, log=True), Real(1e-6, 10, log=True)

#: For each family its classifier, its regressor, the settings that are fixed, and its space.
_FAMILIES: dict[str, tuple[Any, Any, dict[str, Any], dict[str, Any]]] = {
    "tree": (
        tree.DecisionTreeClassifier,
        tree.DecisionTreeRegressor,
        {"random_state": 0},
        {
            **_TREE,
            "splitter": Categorical(["best", "random"]),
            "ccp_alpha": Real(1e-5, 0.3, log=True),
        },
    ),
    "rbf": (svm.SVC, svm.SVR, {"max_iter": 1000}, {**_KERNEL, "tol": _RATE}),
    "neighbours": (
        neighbors.KNeighborsClassifier,
        neighbors.KNeighborsRegressor,
        {"algorithm": "brute"},
        {"n_neighbors": _LEAF, "weights": Categorical(["uniform", "distance"]), "p": Integer(1, 2)},
    ),
    "forest": (
        ensemble.RandomForestClassifier,
        ensemble.RandomForestRegressor,
        {"random_state": 0},
        {**_TREE, "n_estimators": Integer(2, 6), "max_samples": Real(0.2, 1)},
    ),
    "sgd": (
        linear_model.SGDClassifier,
        linear_model.SGDRegressor,
        {"penalty": "elasticnet", "learning_rate": "invscaling", "tol": None, "random_state": 0},
        {
            "alpha": _PENALTY,
            "l1_ratio": Real(0, 1),
            "eta0": _RATE,
            "power_t": Real(0.05, 0.9),
            "average": Categorical([False, True]),
            "max_iter": Integer(2, 20, log=True),
        },
    ),
    "poly": (
        svm.SVC,
        svm.SVR,
        {"kernel": "poly", "max_iter": 1000},
        {**_KERNEL, "tol": _RATE, "degree": Integer(2, 5), "coef0": Real(-1, 1)},
    ),
    "network": (
        neural_network.MLPClassifier,
        neural_network.MLPRegressor,
        {"max_iter": 6, "batch_size": 75, "random_state": 0},
        {
            "hidden_layer_sizes": Integer(4, 64, log=True),
            "activation": Categorical(["logistic", "tanh", "relu"]),
            "learning_rate_init": _RATE,
            "alpha": _PENALTY,
            "beta_1": Real(0.5, 0.99),
            "beta_2": Real(0.5, 0.9999),
        },
    ),
    "extra": (
        ensemble.ExtraTreesClassifier,
        ensemble.ExtraTreesRegressor,
        {"random_state": 0},
        {**_TREE, "n_estimators": Integer(2, 6), "bootstrap": Categorical([False, True])},
    ),
}


def _model(classifies: bool, family: str, kept: int, **params: Any) -> Any:
    classifier, regressor, fixed, _ = _FAMILIES[family]
    own = {name.removeprefix(f"{family}."): value for name, value in params.items()}
    selection = SelectKBest(f_classif if classifies else f_regression, k=kept)
    return make_pipeline(selection, (classifier if classifies else regressor)(**fixed, **own))


def _task(data: str, features: int, *, classifies: bool) -> Task:
    space: dict[str, Any] = {"family": Categorical(list(_FAMILIES)), "kept": Integer(1, features)}
    when = {}
    for family, (*_, own) in _FAMILIES.items():
        for name, parameter in own.items():
            space[f"{family}.{name}"], when[f"{family}.{name}"] = parameter, ("family", family)
    loss = error_rate if classifies else squared_error
    return Task(data, loss, partial(_model, classifies), space, when)


CONDITIONAL = {
    "families-digits": _task("digits", 64, classifies=True),
    "families-cancer": _task("breast_cancer", 30, classifies=True),
    "families-diabetes": _task("diabetes", 10, classifies=False),
}
