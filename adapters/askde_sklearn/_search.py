"""The search estimator."""

from __future__ import annotations

import itertools
import math
import warnings
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils import check_random_state

import askde
from askde_sklearn._candidates import Candidates
from askde_sklearn._host import BatchSearchCV, Candidate, Evaluate, Fit, fit_failed, fit_scores

#: Assumed until the first batch shows the number of folds.
_USUAL_FOLDS = 5
#: The smallest batch keeps the jobs this busy if all fits take the same time.
_BUSY = 0.8
#: They do not, and a batch waits for its slowest. So it has up to this many fits for each job,
_FITS_PER_JOB = 4
#: while that leaves the search this many batches to learn from.
_FEWEST_BATCHES = 3


class AskDESearchCV(BatchSearchCV):
    """Search hyperparameters by cross-validation, learning from each score where to look next.

    It takes the arguments of `sklearn.model_selection.RandomizedSearchCV`, and has its methods
    and fitted attributes. No candidate is tried twice, and all are scored on the same folds.

    Parameters
    ----------
    estimator : estimator
    param_distributions : dict or list of dict
        For each parameter's name a list of any objects, a SciPy distribution or anything else
        with ``rvs``, or an `askde.Real`, `askde.Integer` or `askde.Categorical`. A list of numbers
        is searched as ordered. With a list of dicts, which dict to use is searched too.
    algorithm : str or askde.Algorithm
        A name from `askde.list_algorithms`, or a configuration from `askde.get_algorithm`.
    n_iter : int
        The number of candidates; there are fewer only if a finite space runs out.
    scoring : str, callable, list, tuple or dict, optional
        Among several metrics the search follows the one that `refit` names, or else the first.
        For a callable `refit`, which may choose by any, it seeks the best trade-offs among all.
    n_jobs : int, optional
        Fits run at once. More jobs can mean larger batches, and so other candidates.
    refit, cv, verbose, pre_dispatch, random_state, error_score, return_train_score
        As in `RandomizedSearchCV`.

    Attributes
    ----------
    cv_results_ : dict
        One row for each candidate in the order tried, those that failed to fit included.
    best_estimator_, best_score_, best_params_, best_index_, scorer_, n_splits_, refit_time_
        As in `RandomizedSearchCV`, and so are `multimetric_`, `classes_`, `n_features_in_` and
        `feature_names_in_`.

    Examples
    --------
    >>> from scipy.stats import loguniform
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> space = {"C": loguniform(1e-2, 1e3), "kernel": ["linear", "rbf"]}
    >>> search = AskDESearchCV(SVC(), space, n_iter=20, random_state=1)
    >>> bool(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.95)
    True
    """

    def __init__(
        self,
        estimator: Any,
        param_distributions: dict[str, Any] | list[dict[str, Any]],
        *,
        algorithm: str | askde.Algorithm = "auto",
        n_iter: int = 10,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: int | np.random.RandomState | None = None,
        error_score: float | str = np.nan,
        return_train_score: bool = False,
    ) -> None:
        self.param_distributions = param_distributions
        self.algorithm = algorithm
        self.n_iter = n_iter
        self.random_state = random_state
        super().__init__(
            estimator=estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )

    def _search(self, evaluate: Evaluate) -> None:
        jobs = effective_n_jobs(self.n_jobs)
        candidates = Candidates(
            self.param_distributions,
            self.algorithm,
            self.n_iter,
            _candidates_at_once(jobs, _USUAL_FOLDS, self.n_iter),
            check_random_state(self.random_state),
        )
        while batch := candidates.ask():
            # Ctrl-C loses the piece that is being fitted, so a large generation goes in several.
            size = 1 if jobs == 1 else 2 * candidates.optimizer.workers
            fits = [folds for piece in _pieces(batch, size) for folds in evaluate(piece)]
            candidates.tell([self._mean_scores(folds) for folds in fits])
            candidates.optimizer.workers = _candidates_at_once(jobs, len(fits[0]), self.n_iter)
        if len(candidates) < self.n_iter:
            warnings.warn(
                f"The total space of parameters {len(candidates)} is smaller than "
                f"n_iter={self.n_iter}, so the search ended when all had been tried.",
                UserWarning,
                stacklevel=5,
            )

    def _mean_scores(self, folds: list[Fit]) -> list[float] | None:
        # A numeric error_score may be better than any real score, and must not attract the search.
        if any(map(fit_failed, folds)):
            return None
        scores = [fit_scores(fit, self.refit) for fit in folds]
        # Of a scorer that raised, nothing is recorded but the error_score.
        if len(set(map(len, scores))) > 1:
            return None
        metrics = list(zip(*scores, strict=True))
        if any(all(score == self.error_score for score in metric) for metric in metrics):
            return None
        means = [sum(metric) / len(metric) for metric in metrics]
        return None if any(map(math.isnan, means)) else means


def _candidates_at_once(jobs: int, folds: int, n_iter: int) -> int:
    if jobs == 1:
        return 1
    fewest = next(
        count
        for count in itertools.count(1)
        if count * folds >= _BUSY * jobs * math.ceil(count * folds / jobs)
    )
    return max(fewest, min(_FITS_PER_JOB * jobs // folds, math.ceil(n_iter / _FEWEST_BATCHES)))


def _pieces(batch: list[Candidate], size: int) -> list[list[Candidate]]:
    """Cut a batch into even pieces of at least this size, if it has that many."""
    count = max(1, len(batch) // size)
    ends = [len(batch) * index // count for index in range(count + 1)]
    return [batch[start:stop] for start, stop in itertools.pairwise(ends)]
