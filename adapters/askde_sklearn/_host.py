"""Every private name of scikit-learn that the adapter uses."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral
from types import FunctionType
from typing import Any, ClassVar, Self

from sklearn.model_selection._search import BaseSearchCV
from sklearn.model_selection._validation import (
    _insert_error_scores,
    _warn_or_raise_about_fit_failures,
)
from sklearn.utils._param_validation import Interval

import askde

Candidate = dict[str, Any]
#: scikit-learn's record of one candidate on one fold.
Fit = dict[str, Any]
#: Cross-validates a batch, and returns each candidate's fits.
Evaluate = Callable[[list[Candidate]], list[list[Fit]]]


class BatchSearchCV(BaseSearchCV):
    """A search in many batches that behaves as if they were one.

    On its own scikit-learn would split anew, warn anew and rebuild its table for each batch,
    and give up when one batch fails as a whole.
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseSearchCV._parameter_constraints,
        "param_distributions": [dict, list],
        "algorithm": [str, askde.Algorithm],
        "n_iter": [Interval(Integral, 1, None, closed="left")],
        "random_state": ["random_state"],
    }

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Run the search, and refit the best candidate if `refit` asks for that.

        Ctrl-C or an error is raised only once the fitted attributes describe the candidates that
        were scored before it, provided that there is one.

        Parameters
        ----------
        X, y, **params
            As in `sklearn.model_selection.RandomizedSearchCV.fit`.
        """
        try:
            super().fit(X, y, **params)
        finally:
            if (error := self.__dict__.pop("_stopped_by", None)) is not None:
                raise error
        return self

    def _search(self, evaluate: Evaluate) -> None:
        raise NotImplementedError

    def _run_search(self, evaluate_candidates: Any, *, callback_ctx: Any = None) -> None:
        options: dict[str, Any] = {}
        # A number of folds, or a list of them, already gives the same folds each time.
        if hasattr(self.cv, "split"):
            options["cv"] = _SameFolds(self.cv)
        if callback_ctx is not None:
            task = callback_ctx.subcontext(
                task_name="search",
                max_subtasks=self.n_iter * self.n_splits_,
                sequential_subtasks=False,
            ).call_on_fit_task_begin(estimator=self)
            options["callback_ctx"] = _NumberedOn(task)

        scored: list[tuple[Candidate, list[Fit]]] = []
        table: dict[str, Any] = {"fits": [], "count": 0}
        evaluate_quietly = _without_failure_check(evaluate_candidates)

        def evaluate(batch: list[Candidate]) -> list[list[Fit]]:
            nonlocal table
            earlier, table = table["count"], evaluate_quietly(batch, **options)
            new = table["fits"][earlier:]
            folds = len(new) // len(batch)
            fits = [new[first : first + folds] for first in range(0, len(new), folds)]
            scored.extend(zip(batch, fits, strict=True))
            return fits

        try:
            self._search(evaluate)
        except (Exception, KeyboardInterrupt) as error:
            if all(fit_failed(fit) for _, folds in scored for fit in folds):
                raise
            error.add_note(f"The search keeps the {len(scored)} candidates that it had scored.")
            # cv_results_ is set here too, since a second Ctrl-C may stop the refit.
            self._stopped_by, self.cv_results_ = error, table
        candidates = [candidate for candidate, _ in scored]
        fits = [fit for _, folds in scored for fit in folds]
        _warn_or_raise_about_fit_failures(fits, self.error_score)
        if callable(self.scoring):
            _insert_error_scores(fits, self.error_score)
        # The last table that was returned is the one that becomes cv_results_.
        table.clear()
        table.update(super()._format_results(candidates, len(fits) // len(candidates), fits))
        if callback_ctx is not None:
            task.call_on_fit_task_end(estimator=self)

    def _format_results(
        self, candidate_params: Any, n_splits: int, out: list[Fit], more_results: Any = None
    ) -> dict[str, Any]:
        """Hand the raw fits to `_run_search`, which formats them once at the end."""
        return {"fits": out, "count": len(out)}


def fit_scores(fit: Fit, refit: Any) -> list[float]:
    """Return a fit's test scores that `refit` can choose by: all if it is a callable.

    Otherwise that is the one that it names, or else the first.
    """
    scores = fit["test_scores"]
    if not isinstance(scores, dict):
        return [float(scores)]
    if isinstance(refit, str) and refit in scores:
        return [float(scores[refit])]
    return [float(each) for each in scores.values()][: None if callable(refit) else 1]


def fit_failed(fit: Fit) -> bool:
    """Tell whether the estimator raised, whichever `error_score` stands in for its score."""
    return fit["fit_error"] is not None


def _without_failure_check(evaluate_candidates: Any) -> Any:
    """Copy the function, so that it neither warns nor raises about the failures of one batch.

    A warnings filter or a patch would reach every thread of the process.
    """
    check = _warn_or_raise_about_fit_failures.__name__
    names = {**evaluate_candidates.__globals__, check: lambda fits, error_score: None}
    code, closure = evaluate_candidates.__code__, evaluate_candidates.__closure__
    copy = FunctionType(code, names, None, evaluate_candidates.__defaults__, closure)
    copy.__kwdefaults__ = evaluate_candidates.__kwdefaults__
    return copy


class _SameFolds:
    """A splitter that repeats its first answer."""

    def __init__(self, splitter: Any) -> None:
        self._splitter = splitter
        self._folds: list[Any] | None = None

    def split(self, *args: Any, **kwargs: Any) -> list[Any]:
        if self._folds is None:
            self._folds = list(self._splitter.split(*args, **kwargs))
        return self._folds


class _NumberedOn:
    """A callback context whose subtasks are numbered on from one batch to the next."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._count = 0

    def subcontext(self, *, task_id: int, **options: Any) -> Any:
        self._count += 1
        return self._context.subcontext(task_id=self._count - 1, **options)
