"""scikit-learn's own checks, and what the adapter assumes of its private names."""

import inspect

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import RandomizedSearchCV
from sklearn.model_selection._search import BaseSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

from askde_sklearn import AskDESearchCV, _host

# The two that scikit-learn lists for RandomizedSearchCV.
EXPECTED_FAILURES = {
    "check_supervised_y_2d": "as RandomizedSearchCV",
    "check_requires_y_none": "as RandomizedSearchCV",
}
OPTIONS = {"n_iter": 2, "cv": 2, "error_score": "raise", "random_state": 0}


@parametrize_with_checks(
    [
        AskDESearchCV(Ridge(), {"alpha": [0.1, 1.0]}, **OPTIONS),
        AskDESearchCV(LogisticRegression(), {"C": [0.1, 1.0]}, **OPTIONS),
    ],
    expected_failed_checks=lambda _: EXPECTED_FAILURES,
)
@pytest.mark.filterwarnings("ignore")
def test_estimator_checks(estimator, check):
    check(estimator)


def test_arguments_are_those_of_randomized_search_and_the_algorithm():
    def described(cls):
        parameters = inspect.signature(cls).parameters.values()
        return [(p.name, p.kind, repr(p.default)) for p in parameters if p.name != "algorithm"]

    assert described(AskDESearchCV) == described(RandomizedSearchCV)


def test_private_hooks_are_still_there():
    advice = "scikit-learn changed a private name; update askde_sklearn/_host.py"
    formatting = list(inspect.signature(BaseSearchCV._format_results).parameters)
    assert formatting == ["self", "candidate_params", "n_splits", "out", "more_results"], advice
    assert "evaluate_candidates" in inspect.signature(BaseSearchCV._run_search).parameters, advice
    assert "estimator" in BaseSearchCV._parameter_constraints, advice

    class Spy(RandomizedSearchCV):
        def _run_search(self, evaluate_candidates):
            quiet = _host._without_failure_check(evaluate_candidates)
            assert np.isnan(quiet([{"alpha": -1.0}])["mean_test_score"]).all(), advice

    with pytest.warns(UserWarning, match="non-finite"):
        Spy(Ridge(), {}, cv=2, refit=False).fit(np.eye(4), np.arange(4))
