"""The tasks. Settings were chosen on `DEVELOPMENT` alone; `HELD_OUT` is only for reporting."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from sklearn.decomposition import PCA
from sklearn.ensemble import (
    GradientBoostingClassifier,
    GradientBoostingRegressor,
    RandomForestClassifier,
)
from sklearn.feature_selection import SelectKBest
from sklearn.kernel_approximation import RBFSampler
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression, RidgeClassifier, SGDClassifier, SGDRegressor
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier

from askde import Categorical, Integer, Real
from benchmarks.tuning.families import CONDITIONAL
from benchmarks.tuning.task import Task, error_rate, log_loss, squared_error

Log = partial(Real, log=True)
LogInteger = partial(Integer, log=True)


def _choice(*choices: Any) -> Categorical:
    return Categorical(choices)


def _network(kind: Any, width: int = 24, layers: int = 1, **params: Any) -> Any:
    sizes = (width,) * layers
    return kind(hidden_layer_sizes=sizes, max_iter=6, batch_size=75, random_state=0, **params)


def _random_features(features: int, gamma: float, kept: int, reduce: str, **params: Any) -> Any:
    if reduce == "pca":
        first = PCA(kept, whiten=params["whiten"], svd_solver="covariance_eigh")
    else:
        first = SelectKBest(k=kept)
    sampler = RBFSampler(gamma=gamma, n_components=features, random_state=0)
    return make_pipeline(first, sampler, RidgeClassifier(params["alpha"]))


def _any_classifier(family: str, kept: int, **params: Any) -> Any:
    if family == "logistic":
        model = LogisticRegression(C=params["strength"], max_iter=20)
    elif family == "svm":
        model = SVC(max_iter=2000, **params)
    elif family == "neighbours":
        model = KNeighborsClassifier(**params)
    else:
        model = DecisionTreeClassifier(random_state=0, **params)
    return make_pipeline(SelectKBest(k=kept), model)


_KERNEL = {
    "kernel": _choice("poly", "rbf", "sigmoid"),
    "C": Log(1e-3, 1e3),
    "gamma": Log(1e-5, 10),
    "degree": Integer(2, 5),
    "coef0": Real(-1, 1),
}
_KERNEL_WHEN = {"degree": ("kernel", "poly"), "coef0": ("kernel", "poly", "sigmoid")}
_NETWORK = {
    "solver": _choice("sgd", "adam"),
    "activation": _choice("logistic", "tanh", "relu"),
    "learning_rate_init": Log(1e-4, 1),
    "alpha": Log(1e-6, 10),
    "width": LogInteger(4, 64),
    "layers": Integer(1, 2),
    "momentum": Real(0, 0.99),
    "beta_1": Real(0.5, 0.99),
}
_NETWORK_WHEN = {"momentum": ("solver", "sgd"), "beta_1": ("solver", "adam")}
_DESCENT = {
    "penalty": _choice("l1", "l2", "elasticnet"),
    "alpha": Log(1e-7, 1),
    "l1_ratio": Real(0, 1),
    "learning_rate": _choice("constant", "invscaling"),
    "eta0": Log(1e-5, 1),
    "power_t": Real(0.05, 0.9),
    "average": _choice(False, True),
    "max_iter": LogInteger(2, 30),
}
_DESCENT_WHEN = {"l1_ratio": ("penalty", "elasticnet"), "power_t": ("learning_rate", "invscaling")}
_TREE = {
    "max_depth": Integer(1, 10),
    "min_samples_leaf": LogInteger(1, 40),
    "max_features": Real(0.05, 1),
}
_BOOSTING = {
    "learning_rate": Log(0.01, 1),
    "n_estimators": Integer(2, 10),
    "subsample": Real(0.2, 1),
    **_TREE,
}

DEVELOPMENT = {
    "svm-digits": Task("digits", error_rate, partial(SVC, max_iter=500), _KERNEL, _KERNEL_WHEN),
    "tree-cancer": Task(
        "breast_cancer",
        log_loss,
        partial(DecisionTreeClassifier, random_state=0),
        {
            "criterion": _choice("gini", "entropy"),
            "splitter": _choice("best", "random"),
            "ccp_alpha": Log(1e-5, 0.3),
            **_TREE,
        },
    ),
    "boosting-diabetes": Task(
        "diabetes",
        squared_error,
        partial(GradientBoostingRegressor, random_state=0),
        _BOOSTING,
    ),
    "sgd-cancer": Task(
        "breast_cancer",
        error_rate,
        partial(SGDClassifier, tol=None, random_state=0),
        {"loss": _choice("hinge", "log_loss", "modified_huber", "perceptron"), **_DESCENT},
        _DESCENT_WHEN,
    ),
    "network-digits": Task(
        "digits", log_loss, partial(_network, MLPClassifier), _NETWORK, _NETWORK_WHEN
    ),
    "ridge-diabetes": Task(
        "diabetes",
        squared_error,
        KernelRidge,
        {
            "kernel": _choice("poly", "rbf", "laplacian", "linear"),
            "alpha": Log(1e-6, 1e3),
            "gamma": Log(1e-5, 10),
            "degree": Integer(2, 5),
            "coef0": Real(0, 2),
        },
        {
            "gamma": ("kernel", "poly", "rbf", "laplacian"),
            "degree": ("kernel", "poly"),
            "coef0": ("kernel", "poly"),
        },
    ),
}

HELD_OUT = {
    "svr-diabetes": Task(
        "diabetes",
        squared_error,
        partial(SVR, max_iter=2000),
        {**_KERNEL, "epsilon": Log(1e-3, 2)},
        _KERNEL_WHEN,
    ),
    "forest-wine": Task(
        "wine",
        log_loss,
        partial(RandomForestClassifier, random_state=0),
        {
            "n_estimators": Integer(2, 8),
            "criterion": _choice("gini", "entropy"),
            "bootstrap": _choice(True, False),
            "max_samples": Real(0.2, 1),
            **_TREE,
        },
        {"max_samples": ("bootstrap", True)},
    ),
    "boosting-cancer": Task(
        "breast_cancer",
        log_loss,
        partial(GradientBoostingClassifier, random_state=0),
        {**_BOOSTING, "loss": _choice("log_loss", "exponential")},
    ),
    "network-diabetes": Task(
        "diabetes", squared_error, partial(_network, MLPRegressor), _NETWORK, _NETWORK_WHEN
    ),
    "sgd-diabetes": Task(
        "diabetes",
        squared_error,
        partial(SGDRegressor, tol=None, random_state=0),
        {
            "loss": _choice("squared_error", "huber", "epsilon_insensitive"),
            "epsilon": Log(1e-3, 3),
            **_DESCENT,
        },
        {"epsilon": ("loss", "huber", "epsilon_insensitive"), **_DESCENT_WHEN},
    ),
    "features-digits": Task(
        "digits",
        error_rate,
        _random_features,
        {
            "reduce": _choice("select", "pca"),
            "kept": Integer(4, 60),
            "whiten": _choice(False, True),
            "features": LogInteger(16, 160),
            "gamma": Log(1e-4, 10),
            "alpha": Log(1e-6, 100),
        },
        {"whiten": ("reduce", "pca")},
    ),
    "family-cancer": Task(
        "breast_cancer",
        error_rate,
        _any_classifier,
        {
            "family": _choice("tree", "neighbours", "svm", "logistic"),
            "kept": Integer(1, 30),
            "strength": Log(1e-4, 1e4),
            "C": Log(1e-3, 1e3),
            "gamma": Log(1e-5, 10),
            "n_neighbors": LogInteger(1, 50),
            "weights": _choice("uniform", "distance"),
            "max_depth": Integer(1, 10),
            "min_samples_leaf": LogInteger(1, 40),
        },
        {
            "strength": ("family", "logistic"),
            **dict.fromkeys(["C", "gamma"], ("family", "svm")),
            **dict.fromkeys(["n_neighbors", "weights"], ("family", "neighbours")),
            **dict.fromkeys(["max_depth", "min_samples_leaf"], ("family", "tree")),
        },
    ),
}

#: Spaces with no integer and no choice, whose wide ranges are mostly plateau.
CONTINUOUS = {
    "rbf-cancer": Task(
        "breast_cancer", error_rate, SVC, {"C": Log(2**-5, 2**15), "gamma": Log(2**-15, 8)}
    ),
    "rbf-wine": Task("wine", error_rate, SVC, {"C": Log(1e-6, 1e6), "gamma": Log(1e-8, 1e3)}),
    "rbf-diabetes": Task(
        "diabetes",
        squared_error,
        partial(SVR, max_iter=2000),
        {"C": Log(1e-3, 1e3), "gamma": Log(1e-5, 100), "epsilon": Log(1e-3, 2)},
    ),
    "adam-cancer": Task(
        "breast_cancer",
        log_loss,
        partial(_network, MLPClassifier),
        {
            "learning_rate_init": Log(1e-5, 1),
            "alpha": Log(1e-6, 10),
            "beta_1": Real(0, 0.99),
            "beta_2": Real(0.5, 0.9999),
            "epsilon": Log(1e-9, 0.1),
        },
    ),
}

_EPOCHS = 5
#: Trained epoch by epoch, under Optuna's `MedianPruner`.
PRUNED = {
    "epochs-digits": replace(DEVELOPMENT["network-digits"], epochs=_EPOCHS),
    "epochs-cancer": replace(CONTINUOUS["adam-cancer"], epochs=_EPOCHS),
    "epochs-diabetes": replace(
        HELD_OUT["sgd-diabetes"],
        space={k: v for k, v in HELD_OUT["sgd-diabetes"].space.items() if k != "max_iter"},
        epochs=_EPOCHS,
    ),
}

SUITES = {
    "development": DEVELOPMENT,
    "held-out": HELD_OUT,
    "continuous": CONTINUOUS,
    "pruned": PRUNED,
    "conditional": CONDITIONAL,
}
TASKS = {name: task for suite in SUITES.values() for name, task in suite.items()}
