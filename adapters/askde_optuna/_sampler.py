"""The sampler: Optuna's hooks over the shared search."""

from __future__ import annotations

import contextlib
import copy
import math
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, check_distribution_compatibility
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

import askde
from askde_optuna._distributions import Distribution
from askde_optuna._host import CONSTRAINTS_KEY, Store
from askde_optuna._label import NOISY, label_of
from askde_optuna._log import PATIENCE
from askde_optuna._search import Settings, SharedSearch

ConstraintsFunc = Callable[[FrozenTrial], Sequence[float]]


class AskDESampler(BaseSampler):
    """Sample a study, of one objective or several, with an askde algorithm.

    The search lives in the study's storage. Threads and processes that use the same algorithm
    share it, and a reopened study goes on where it was.

    Parameters
    ----------
    algorithm : str or askde.Algorithm
        A name from `askde.list_algorithms`, or a configuration from `askde.get_algorithm`. One that
        cannot take the study's number of objectives is refused at the first suggestion.
    seed : int, optional
        The same seed gives the same sequential study. A search that has begun keeps its seed.
    budget : int, optional
        The number of trials that the study is planned to have in all. It guides the algorithm,
        and does not stop the study.
    constraints_func : callable, optional
        Given a complete or pruned trial, it returns the constraint values, which are satisfied
        at or below 0. From Optuna 5 on, `optuna.Trial.set_constraint` does the same.
    noisy : bool
        Whether the same parameters give another value each time. Then good points are tried
        again, and `recommend` gives the one believed best; ``study.best_trial`` is the luckiest.

    Examples
    --------
    >>> import optuna
    >>> study = optuna.create_study(sampler=AskDESampler("cma", seed=1, budget=100))
    >>> study.optimize(lambda trial: trial.suggest_float("x", -5, 5) ** 2, n_trials=100)
    >>> study.best_value < 0.01
    True
    """

    _search: SharedSearch | None
    # The defaults are for older pickles too.
    _constraints_func: ConstraintsFunc | None = None
    #: A number of objectives that the algorithm is known to take.
    _objectives = 1

    def __init__(
        self,
        algorithm: str | askde.Algorithm = "auto",
        *,
        seed: int | None = None,
        budget: int | None = None,
        constraints_func: ConstraintsFunc | None = None,
        noisy: bool = False,
    ) -> None:
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func must be a function, not {constraints_func!r:.60}")
        self._constraints_func = constraints_func
        if not isinstance(noisy, bool | np.bool_):
            raise TypeError(f"noisy must be True or False, not {noisy!r:.60}")
        given = (
            algorithm if isinstance(algorithm, askde.Algorithm) else askde.get_algorithm(algorithm)
        )
        self._settings = Settings(
            given,
            label_of(algorithm) + (NOISY if noisy else ""),
            secrets.randbits(48) if seed is None else _read_count("seed", seed, 0),
            None if budget is None else _read_count("budget", budget, 1),
            bool(noisy),
        )
        self._forget()

    def recommend(self, study: Study) -> askde.Best | None:
        """Return the trial that is believed best, or None if no trial is complete.

        With ``noisy=True`` it is chosen by all the results and not by one, and `value` is an
        estimate of its mean, with a `std_error`. `id` is the number of a trial with these
        `params`. The study is not changed.
        """
        if len(study.directions) > 1:
            raise ValueError("with several objectives no one trial is best; see study.best_trials")
        return SharedSearch(study, self._settings).recommend()

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if self._refusal(study):
            return
        with self._lock:
            if self._search is not None and trial.number in self._search.log.results:
                self._search = None  # the study was deleted, and another took its name and id
        with self._searching(study) as search:
            search.enter(study, trial)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        if self._refusal(study):
            return {}
        with self._caught_up(study, trial) as search:
            # Optuna raises if the objective asks for other choices than are offered here, and an
            # added trial may have had others. What is left out comes from the same proposal.
            return {
                name: held
                for name, held in search.distributions.items()
                if name in self._asked and not held.single() and _fits(held, self._asked[name])
            }

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._caught_up(study, trial) as search:
            return {
                name: search.value(trial.number, name, _known(name, distribution))
                for name, distribution in search_space.items()
            }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        distribution = _known(param_name, param_distribution)
        with self._caught_up(study, trial) as search:
            self._asked[param_name] = distribution
            return search.value(trial.number, param_name, distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._constraints_func is None or state == TrialState.FAIL:
            return
        # Optuna has not stored the outcome yet, and the function may want to read it.
        finished = copy.copy(trial)
        finished.state, finished.values = state, values
        constraints = _read_constraints(self._constraints_func(finished))
        Store(study).set_trial_attribute(trial, CONSTRAINTS_KEY, constraints)

    def __getstate__(self) -> dict[str, Any]:
        # The rest is read back from the storage.
        return {k: v for k, v in vars(self).items() if k not in ("_lock", "_search", "_asked")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget()

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._search = None
        self._asked: dict[str, Distribution] = {}

    def _refusal(self, study: Study) -> ValueError | None:
        """Say why the study cannot be sampled. Only a suggestion may raise it.

        An error as the trial begins, which in Optuna 4 includes inferring the space, would leave
        the trial running.
        """
        if (count := len(study.directions)) not in (1, self._objectives):
            algorithm, noisy = self._settings.algorithm, self._settings.noisy
            try:
                askde.Optimizer([(0, 1)], algorithm, direction=["minimize"] * count, noisy=noisy)
            except ValueError as error:
                return error
            self._objectives = count
        return None

    @contextlib.contextmanager
    def _searching(self, study: Study) -> Iterator[SharedSearch]:
        with self._lock:
            if self._search is None or not self._search.store.holds(study):
                self._search, self._asked = SharedSearch(study, self._settings), {}
            try:
                yield self._search
            except BaseException:
                # Ctrl-C or a storage error may have left it half way through a step.
                self._search = None
                raise

    @contextlib.contextmanager
    def _caught_up(self, study: Study, trial: FrozenTrial) -> Iterator[SharedSearch]:
        if refusal := self._refusal(study):
            raise refusal
        waited, pause = 0.0, 0.001
        while True:
            with self._searching(study) as search:
                search.enter(study, trial)
                if waited:
                    search.log.refresh()
                if search.catch_up(trial.number, patient=waited < PATIENCE):
                    yield search
                    return
            # Outside the lock: the entry awaited may be another thread's.
            time.sleep(pause)
            waited, pause = waited + pause, min(2 * pause, 0.1)


def _read_count(name: str, value: Any, least: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.integer | np.floating)
        or value % 1 != 0
    ):
        raise TypeError(f"{name} must be a whole number or None, not {value!r:.60}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def _read_constraints(returned: Any) -> list[float]:
    try:
        constraints = [float(each) for each in returned]
    except (TypeError, ValueError):
        raise TypeError(
            f"constraints_func must return a sequence of numbers, not {returned!r:.60}"
        ) from None
    if any(map(math.isnan, constraints)):
        raise ValueError(f"constraints_func returned NaN: {constraints}")
    return constraints


def _known(name: str, distribution: BaseDistribution) -> Distribution:
    if not isinstance(distribution, Distribution):
        raise TypeError(f"parameter {name!r} has an unknown kind of distribution: {distribution}")
    return distribution


def _fits(held: Distribution, asked: Distribution) -> bool:
    try:
        check_distribution_compatibility(held, asked)
    except ValueError:
        return False
    return True
