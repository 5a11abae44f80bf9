import pickle
import warnings
from collections import Counter

import numpy as np
import pytest
import sklearn
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.datasets import load_iris
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    RandomizedSearchCV,
    ShuffleSplit,
    cross_val_score,
)
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

import askde
from askde_sklearn import AskDESearchCV
from tests.problems import DESIGNS

X, Y = load_iris(return_X_y=True)
ROWS = np.arange(12.0)[:, None]
ONE_FOLD = [(np.arange(6), np.arange(6, 12))]
SMALL_JADE = askde.get_algorithm("jade", population=5)


class Bowl(BaseEstimator):
    """Scores best at a = 0.3 and b = 7, and cannot be fitted with `a` above `limit`."""

    def __init__(self, a=0.3, b=7, other=None, limit=np.inf):
        self.a, self.b, self.other, self.limit = a, b, other, limit

    def fit(self, X, y=None):
        if self.a > self.limit:
            raise RuntimeError("a is too large")
        self.fitted_ = True
        return self

    def score(self, X, y=None):
        return -((self.a - 0.3) ** 2) - (self.b - 7) ** 2 / 100


def run(space, n_iter, estimator=None, **options):
    options = {"algorithm": SMALL_JADE, "cv": ONE_FOLD, "random_state": 1, **options}
    return AskDESearchCV(estimator or Bowl(), space, n_iter=n_iter, **options).fit(ROWS)


def tried(search):
    return [repr(params) for params in search.cv_results_["params"]]


@pytest.mark.parametrize("name", askde.list_algorithms())
def test_every_algorithm_tries_exactly_n_iter_new_candidates(name):
    space = {"a": stats.uniform(0, 1), "b": [1, 7, 3], "other": ["x", None, (1, 2)]}
    n_iter = 43
    search = run(space, n_iter, algorithm=name)
    assert len(set(tried(search))) == len(tried(search)) == n_iter
    assert name in DESIGNS or search.best_score_ > -0.1


def test_the_search_climbs_far_beyond_random_search():
    space = {"a": stats.norm(0, 2), "b": stats.uniform(0, 20)}
    random = RandomizedSearchCV(Bowl(), space, n_iter=150, cv=ONE_FOLD, random_state=1).fit(ROWS)
    assert run(space, 150, algorithm="active-cma").best_score_ > random.best_score_ / 100


def test_fitted_attributes_and_columns_are_those_of_randomized_search():
    options = {"n_iter": 7, "cv": 2, "return_train_score": True, "random_state": 0}
    space = {"C": stats.loguniform(0.1, 10), "kernel": ["rbf", "linear"]}
    ours = AskDESearchCV(SVC(), space, **options).fit(X, Y)
    theirs = RandomizedSearchCV(SVC(), space, **options).fit(X, Y)
    assert set(vars(ours)) == {*vars(theirs), "algorithm"}
    assert list(ours.cv_results_) == list(theirs.cv_results_)
    expected = [cross_val_score(SVC(**p), X, Y, cv=2).mean() for p in ours.cv_results_["params"]]
    np.testing.assert_allclose(ours.cv_results_["mean_test_score"], expected)


class Coin:
    def rvs(self, random_state):
        return ("heads", "tails", "edge")[random_state.randint(3)]


FINITE = {
    "objects": ({"other": [[1], {"k": 2}, np.ones(2), StandardScaler(), None]}, 5),
    "equal values": ({"other": [1, 1, 1.0, True, np.int64(1), np.nan, float("nan")]}, 4),
    "numbers": ({"a": np.linspace(0, 1, 4), "b": range(3, 9, 2)}, 12),
    "randint": ({"b": stats.randint(2, 9)}, 7),
    "binom": ({"b": stats.binom(12, 0.2)}, 13),
    "values": ({"a": stats.rv_discrete(values=([0.5, 2.0, 7.25], [0.98, 0.01, 0.01]))}, 3),
    "rvs only": ({"other": Coin()}, 3),
    "askde": ({"a": askde.Real(0, 0.4, step=0.1), "other": askde.Categorical(["x", "y"])}, 10),
    "dicts": ([{"b": askde.Integer(1, 20)}, {"a": [1, 2, 3], "other": ["x", "y"]}, {}], 27),
    "overlap": ([{"b": [1, 2, 3]}, {"b": [2, 3, 4]}], 4),
}


@pytest.mark.parametrize(("space", "size"), FINITE.values(), ids=FINITE)
def test_a_finite_space_is_tried_whole_and_once(space, size):
    with pytest.warns(UserWarning, match=f"space of parameters {size} is smaller"):
        search = run(space, 40)
    assert len(set(tried(search))) == len(tried(search)) == size


def test_a_small_dict_that_is_best_does_not_end_the_search():
    search = run([{"b": [7, 8]}, {"a": stats.uniform(5, 1)}], 60)
    assert len(set(tried(search))) == 60
    assert search.best_params_ == {"b": 7}


def test_an_optimum_on_a_bound_is_not_tried_twice():
    search = run({"a": stats.uniform(1, 1)}, 80, algorithm="one-plus-one")
    assert len(set(tried(search))) == 80


def test_distributions_give_values_of_their_own_kind_and_shape():
    space = {
        "a": stats.loguniform(1e-6, 1),
        "b": stats.poisson(3),
        "other": stats.multivariate_normal([0, 0]),
    }
    algorithm = askde.get_algorithm("jade", population=100)
    params = run(space, 100, algorithm=algorithm).cv_results_["params"]
    assert 35 < sum(p["a"] < 1e-3 for p in params) < 65
    assert all(type(p["b"]) is int and p["b"] >= 0 and p["other"].shape == (2,) for p in params)


def test_new_style_distributions_and_open_ranges():
    space = {"b": askde.Real(0, None, start=1, scale=1)}
    if hasattr(stats, "Uniform"):
        space["a"] = stats.Uniform(a=0, b=1)
    assert run(space, 120, algorithm="active-cma").best_params_["b"] == pytest.approx(7, abs=1)


@pytest.mark.parametrize(
    "cv",
    [
        KFold(3, shuffle=True),
        ShuffleSplit(3, random_state=np.random.RandomState(0)),
        (fold for fold in KFold(3, shuffle=True).split(ROWS)),
    ],
    ids=["unseeded", "generator object", "iterator"],
)
def test_all_candidates_get_the_same_folds(cv):
    def rows_seen(estimator, X, y=None):
        return (2.0**X).sum()

    results = run({"a": stats.uniform()}, 17, cv=cv, scoring=rows_seen).cv_results_
    assert all(len(set(results[f"split{fold}_test_score"])) == 1 for fold in range(3))


def two_metrics(estimator, X, y=None):
    return {"near": estimator.score(X), "high": estimator.a}


@pytest.mark.parametrize("error_score", [np.nan, -9.0])
@pytest.mark.parametrize("options", [{}, {"scoring": two_metrics, "refit": "near"}])
def test_failed_batches_are_recorded_in_order_with_one_warning(error_score, options):
    calls = []

    class Fragile(Bowl):
        def fit(self, X, y=None):
            calls.append(self.a)
            if len(calls) <= 5 or len(calls) in (12, *range(16, 21)):
                raise RuntimeError("out of memory")
            return self

    with warnings.catch_warnings(record=True, action="always") as caught:
        search = run({"a": stats.uniform()}, 20, Fragile(), error_score=error_score, **options)
    scores = search.cv_results_[f"mean_test_{options.get('refit', 'score')}"]
    failed = np.isclose(scores, error_score, equal_nan=True)
    assert list(np.flatnonzero(failed)) == [0, 1, 2, 3, 4, 11, 15, 16, 17, 18, 19]
    assert list(search.cv_results_["param_a"]) == calls[:20]
    assert not failed[search.best_index_]
    (warning,) = (w for w in caught if w.category is FitFailedWarning)
    assert "11 fits failed out of a total of 20" in str(warning.message)


@pytest.mark.filterwarnings("ignore")
def test_a_flattering_error_score_does_not_attract_the_search():
    search = run({"a": stats.uniform()}, 60, Bowl(limit=0.5), error_score=1.0, refit=False)
    assert np.mean(search.cv_results_["param_a"][30:] > 0.5) < 0.3


def test_it_raises_if_all_fail_or_when_asked_to():
    with pytest.raises(ValueError, match=r"(?s)All the 12 fits failed.*a is too large"):
        run({"a": stats.uniform()}, 12, Bowl(limit=-1))
    with pytest.raises(RuntimeError, match="a is too large"):
        run({"a": stats.uniform()}, 12, Bowl(limit=0.5), error_score="raise")
    with pytest.raises(ValueError, match="Invalid parameter 'typo'"):
        run({"typo": [1, 2]}, 2)


@pytest.mark.parametrize(
    ("refit", "goal"), [("high", 1.0), ("near", 0.3), (False, 0.3), (lambda results: 3, 0.3)]
)
def test_among_metrics_it_follows_refit_or_else_the_first(refit, goal):
    scoring = {"near": lambda e, X, y=None: e.score(X), "high": lambda e, X, y=None: e.a}
    search = run({"a": stats.uniform()}, 60, algorithm="active-cma", scoring=scoring, refit=refit)
    assert np.median(search.cv_results_["param_a"].data[-15:]) == pytest.approx(goal, abs=0.1)
    assert search.multimetric_
    if callable(refit):
        assert search.best_index_ == 3


def both_ends(estimator, X, y=None):
    return {"low": -(estimator.a**2), "high": -((estimator.a - 1) ** 2)}


@pytest.mark.filterwarnings(
    "ignore:.*(fits failed|non-finite)", "ignore::sklearn.exceptions.FitFailedWarning"
)
@pytest.mark.parametrize("by_name", [True, False], ids=["a dict of scorers", "a scorer of a dict"])
def test_a_callable_refit_gets_trade_offs_to_choose_from(by_name):
    def refit(results):
        return np.nanargmax(np.minimum(results["mean_test_low"], results["mean_test_high"]))

    scorers = {n: lambda e, X, y=None, n=n: both_ends(e, X)[n] for n in ("low", "high")}
    options = {"algorithm": "auto", "scoring": scorers if by_name else both_ends, "refit": refit}
    # The middle of the range comes first, and fails.
    search = run({"a": stats.uniform(-1, 6)}, 30, Bowl(limit=1.9), **options)
    assert search.best_index_ == refit(search.cv_results_) and not hasattr(search, "best_score_")
    assert len(set(tried(search))) == 30
    values = search.cv_results_["param_a"].data
    assert all(np.abs(values - goal).min() < 0.15 for goal in (0, 0.5, 1))


def test_pipeline_clone_pickle_and_nesting():
    pipeline = Pipeline([("scale", "passthrough"), ("model", SVC())])
    space = [
        {"model": [SVC()], "model__C": askde.Real(0.1, 10, log=True)},
        {"scale": [StandardScaler(), MinMaxScaler()], "model": [LogisticRegression()]},
    ]
    search = AskDESearchCV(pipeline, space, algorithm=SMALL_JADE, n_iter=7, cv=2, random_state=0)
    restored = pickle.loads(pickle.dumps(search.fit(X, Y)))
    assert np.array_equal(restored.predict(X), search.predict(X))
    assert tried(clone(search).fit(X, Y)) == tried(search)
    assert tried(clone(search).set_params(random_state=1).fit(X, Y)) != tried(search)
    assert cross_val_score(search, X, Y, cv=2).min() > 0.85


@pytest.mark.parametrize("routing", [False, True])
def test_groups_and_weights_reach_their_consumers(routing):
    groups, weights = np.arange(150) % 5, np.linspace(0.1, 3, 150)
    with sklearn.config_context(enable_metadata_routing=routing):
        ridge = Ridge()
        if routing:
            ridge.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        scores = []
        for cls in (AskDESearchCV, RandomizedSearchCV):
            search = cls(ridge, {"alpha": [0.1, 1, 10, 100]}, n_iter=4, cv=GroupKFold(3))
            search.fit(X, Y, groups=groups, sample_weight=weights)
            scores.append(sorted(search.cv_results_["mean_test_score"]))
    np.testing.assert_allclose(*scores)


def test_jobs_give_the_same_scores_and_verbose_reports_every_fit(capsys):
    space = {"alpha": stats.loguniform(0.01, 100)}
    search = AskDESearchCV(Ridge(), space, algorithm=SMALL_JADE, n_iter=8, cv=2, random_state=0)
    parallel = clone(search).set_params(n_jobs=2).fit(X, Y).cv_results_
    serial = search.set_params(verbose=2).fit(X, Y).cv_results_
    np.testing.assert_allclose(parallel["mean_test_score"], serial["mean_test_score"])
    assert capsys.readouterr().out.count("[CV] END") == 16


@pytest.mark.skipif(not hasattr(AskDESearchCV, "set_callbacks"), reason="new in scikit-learn 1.9")
@pytest.mark.filterwarnings("ignore")
def test_callbacks_see_the_tasks_of_a_randomized_search():
    class Recorder:
        def __init__(self):
            self.events = Counter()

        def setup(self, estimator, context):
            pass

        teardown = setup

        def on_fit_task_begin(self, estimator, context):
            self.events["begin", context.task_name, context.task_id] += 1

        def on_fit_task_end(self, estimator, context):
            self.events["end", context.task_name, context.task_id] += 1

    ours, theirs = Recorder(), Recorder()
    arguments, options = (Bowl(), {"a": stats.uniform()}), {"n_iter": 12, "cv": 2}
    AskDESearchCV(*arguments, algorithm=SMALL_JADE, **options).set_callbacks(ours).fit(ROWS)
    RandomizedSearchCV(*arguments, **options).set_callbacks(theirs).fit(ROWS)
    assert ours.events == theirs.events
    assert ours.events["end", "candidate-split-evaluation", 23] == 1


@pytest.mark.parametrize(
    ("space", "options", "message"),
    [
        ({"a": 0.5}, {}, "'a' needs a list"),
        ({"other": "rbf"}, {}, "put a single value in a list"),
        ({"a": []}, {}, "'a' has an empty list"),
        ({"a": stats.uniform(0, -1)}, {}, "'a' has invalid arguments"),
        ({"a": askde.Real(0, 1, when={"b": [1]}), "b": [1, 2]}, {}, "as a list of dicts"),
        ([], {}, "empty list"),
        ([[1]], {}, "must hold dicts"),
        ({"a": [1]}, {"algorithm": "jaed"}, "did you mean 'jade'"),
        ({"a": [1]}, {"algorithm": 3}, "'algorithm' parameter"),
    ],
)
def test_bad_input_names_the_cause(space, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(space, 3, **options)
