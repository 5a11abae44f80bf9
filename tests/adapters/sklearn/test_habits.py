"""Everyday use: distributions with tails, searches that are stopped, and many jobs."""

import heapq
import threading
import warnings

import numpy as np
import pytest
from joblib import parallel_config
from scipy import stats
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import RandomizedSearchCV

from askde_sklearn import AskDESearchCV, _search
from tests.adapters.sklearn.test_search import ONE_FOLD, ROWS, Bowl, run, tried


@pytest.mark.parametrize("goal", [-1, 1], ids=["low", "high"])
@pytest.mark.parametrize(
    "distribution",
    [stats.expon(), stats.lognorm(1), stats.beta(2, 5), stats.poisson(50), stats.binom(500, 0.2)],
    ids=lambda distribution: distribution.dist.name,
)
def test_the_far_tails_are_left_alone(distribution, goal):
    search = run({"a": distribution}, 20, algorithm="auto", scoring=lambda e, X, y=None: goal * e.a)
    values = [params["a"] for params in search.cv_results_["params"]]
    assert np.minimum(distribution.cdf(values), distribution.sf(values)).min() > 1e-6
    assert goal * (distribution.cdf(search.best_params_["a"]) - 0.5) > 0.4


@pytest.mark.parametrize("power", [2, 1.1])
def test_a_heavy_tailed_discrete_distribution(power, monkeypatch):
    distribution = stats.zipf(power)
    monkeypatch.setattr(distribution, "ppf", lambda u: pytest.fail("it would fill the memory"))
    search = run({"b": distribution}, 15, algorithm="auto")
    assert len(set(tried(search))) == 15
    assert all(type(params["b"]) is int for params in search.cv_results_["params"])
    assert abs(search.best_params_["b"] - 7) <= 3


@pytest.mark.parametrize(("n_iter", "share"), [(10, 1.2), (30, 0.5)])
def test_wide_ranges_that_are_mostly_plateau(n_iter, share):
    def accuracy(model, X, y=None):
        """Like an SVC's: chance, but for a corner of the ranges that the middle is far from."""
        distance = (np.log10(model.b) + 3) ** 2 / 2 + min(np.log10(model.a) - 1, 0) ** 2 / 2
        return max(0.1, 1 - distance)

    def regret(cls):
        space = {"a": stats.loguniform(1e-2, 1e4), "b": stats.loguniform(1e-4, 1e4)}
        options = {"n_iter": n_iter, "cv": ONE_FOLD, "scoring": accuracy, "refit": False}
        searches = (cls(Bowl(), space, random_state=seed, **options) for seed in range(12))
        return 1 - np.mean([search.fit(ROWS).best_score_ for search in searches])

    assert regret(AskDESearchCV) < share * regret(RandomizedSearchCV)


def test_random_state_changes_the_first_candidates():
    space = {"a": stats.uniform(), "b": stats.uniform()}
    one, other = (tried(run(space, 5, algorithm="auto", random_state=seed)) for seed in (1, 2))
    assert len(set(one) & set(other)) <= 1


def test_a_frequent_draw_is_tried_more():
    class Mostly3:
        def rvs(self, random_state):
            return 3 if random_state.rand() < 0.8 else random_state.randint(100)

    search = run({"a": stats.uniform(), "b": Mostly3()}, 20, algorithm="jade")
    assert np.mean(search.cv_results_["param_b"] == 3) > 0.5


def stopped_at(count, error):
    calls = []

    class Stopped(Bowl):
        def fit(self, X, y=None):
            calls.append(self.a)
            if len(calls) == count:
                raise error
            return self

    return Stopped(), calls


@pytest.mark.parametrize("algorithm", ["auto", "jade"])
@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError, ValueError])
def test_ctrl_c_or_an_error_is_raised_and_keeps_what_was_found(algorithm, error):
    estimator, calls = stopped_at(8, error)
    options = {"algorithm": algorithm, "n_iter": 30, "cv": ONE_FOLD, "error_score": "raise"}
    search = AskDESearchCV(estimator, {"a": stats.uniform()}, random_state=1, **options)
    with pytest.raises(error, match="keeps the 7 candidates"):
        search.fit(ROWS)
    assert list(search.cv_results_["param_a"]) == calls[:7]
    assert search.best_estimator_.a == min(calls[:7], key=lambda a: abs(a - 0.3))
    assert len(search.fit(ROWS).cv_results_["params"]) == 30


def test_ctrl_c_before_any_score_leaves_it_unfitted():
    estimator, _ = stopped_at(1, KeyboardInterrupt)
    search = AskDESearchCV(estimator, {"a": stats.uniform()}, cv=ONE_FOLD)
    with pytest.raises(KeyboardInterrupt):
        search.fit(ROWS)
    assert not hasattr(search, "cv_results_")


@pytest.mark.filterwarnings("ignore:Scoring failed")
def test_the_error_score_of_a_failed_scorer_does_not_attract_the_search():
    def scoring(estimator, X, y=None):
        if estimator.a > 0.5:
            raise RuntimeError("too few rows")
        return estimator.score(X) - 1

    search = run({"a": stats.uniform()}, 60, scoring=scoring, error_score=0, refit=False)
    assert np.mean(search.cv_results_["param_a"][30:] > 0.5) < 0.3


def busy_share(batches, jobs, folds):
    """Simulate the jobs' share of work when candidates differ in their time to fit."""
    rng, work, elapsed = np.random.default_rng(1), 0.0, 0.0
    for size in batches * 50:
        free = [0.0] * jobs
        for seconds in rng.lognormal(0, 0.7, size).repeat(folds):
            heapq.heapreplace(free, free[0] + seconds)
            work += seconds
        elapsed += max(free)
    return work / (jobs * elapsed)


@pytest.mark.parametrize(("jobs", "n_iter"), [(16, 60), (32, 90)])
def test_jobs_are_kept_busy(jobs, n_iter, monkeypatch):
    batches, pieces = [], _search._pieces

    def counted_pieces(batch, size):
        batches.extend(map(len, pieces(batch, size)))
        return pieces(batch, size)

    monkeypatch.setattr(_search, "_pieces", counted_pieces)
    with parallel_config("threading"):
        space = {"a": stats.uniform(), "b": stats.uniform(0, 20)}
        search = run(space, n_iter, algorithm="auto", n_jobs=jobs, cv=5)
    assert sum(batches) == n_iter and len(batches) >= 3
    assert busy_share(batches, jobs, 5) > 0.75 * busy_share([n_iter], jobs, 5)
    assert search.best_score_ > -0.01


def test_a_search_does_not_silence_other_threads():
    fitting, finish = threading.Event(), threading.Event()

    class Waiting(Bowl):
        def fit(self, X, y=None):
            fitting.set()
            finish.wait()
            return self

    thread = threading.Thread(target=run, args=({"b": [1, 2]}, 2, Waiting()))
    with warnings.catch_warnings(record=True, action="always") as shown:
        thread.start()
        try:
            assert fitting.wait(120)
            warnings.warn("a fit failed elsewhere", FitFailedWarning, stacklevel=1)
        finally:
            finish.set()
            thread.join()
    assert [str(each.message) for each in shown] == ["a fit failed elsewhere"]


def test_a_long_list_of_dicts_is_searched_better_than_at_random():
    space = [
        {"a": stats.uniform(-2, 4), "b": stats.uniform(-10, 40), "other": [kind], "limit": [9]}
        for kind in range(10)
    ]

    def regret(cls):
        searches = (cls(Bowl(), space, n_iter=60, cv=ONE_FOLD, random_state=s) for s in range(4))
        return -np.mean([search.fit(ROWS).best_score_ for search in searches])

    assert regret(AskDESearchCV) < regret(RandomizedSearchCV)


@pytest.mark.filterwarnings("error")
def test_the_algorithm_itself_avoids_points_that_differ_only_in_other_dicts(monkeypatch):
    monkeypatch.setattr(_search.Candidates, "_untried_near", lambda *_: pytest.fail("a repeat"))
    search = run([{"b": range(20)}, {"a": [1, 2, 3], "other": ["x", "y"]}], 26)
    assert len(set(tried(search))) == 26
