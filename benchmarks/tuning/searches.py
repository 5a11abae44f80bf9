"""`AskDESearchCV` beside `RandomizedSearchCV`: ``python -m benchmarks.tuning.searches``.

Every parameter is in one dict, whether it is switched on or not, as most users write it.
"""

from __future__ import annotations

import argparse
import warnings
from typing import Any

import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator

import askde
from askde_sklearn import AskDESearchCV
from benchmarks.tuning.experiment import best_known, mean_and_error, random_loss
from benchmarks.tuning.suites import SUITES, TASKS

#: A task has its own split of its own data, so the search is given a stand-in.
_ROWS, _ONE_FOLD = np.zeros((2, 1)), [([0], [1])]


class TaskEstimator(BaseEstimator):
    def __init__(self, task: str) -> None:
        self.task = task

    def set_params(self, **params: Any) -> TaskEstimator:
        self.params_ = params
        return self

    def fit(self, X: Any, y: Any = None) -> TaskEstimator:
        return self

    def score(self, X: Any, y: Any = None) -> float:
        task = TASKS[self.task]
        return -task.evaluate(task.pick(self.params_.__getitem__))


def distribution(parameter: Any) -> Any:
    if isinstance(parameter, askde.Categorical):
        return list(parameter.choices)
    low, high = parameter.low, parameter.high
    if isinstance(parameter, askde.Integer):
        return parameter if parameter.log else stats.randint(low, high + 1)
    return stats.loguniform(low, high) if parameter.log else stats.uniform(low, high - low)


def found_loss(task: str, algorithm: str, n_iter: int, seed: int) -> float:
    space = {name: distribution(each) for name, each in TASKS[task].space.items()}
    options = {"algorithm": algorithm, "n_iter": n_iter, "random_state": seed}
    search = AskDESearchCV(TaskEstimator(task), space, cv=_ONE_FOLD, refit=False, **options)
    return -search.fit(_ROWS).best_score_


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=["continuous", "held-out"])
    parser.add_argument("--n-iter", nargs="+", type=int, default=[10, 30])
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    seeds = range(options.seeds)
    warnings.simplefilter("ignore")
    print("Regret, with RandomizedSearchCV at 1")
    for suite in options.suites:
        for n_iter in options.n_iter:
            regrets = []
            for task in SUITES[suite]:
                chance, best = random_loss(task, "plain", seeds, n_iter), best_known(task)
                losses = [found_loss(task, options.algorithm, n_iter, seed) for seed in seeds]
                regrets.append((np.array(losses) - best) / (chance - best))
            summary = "{:.2f} ± {:.2f}".format(*mean_and_error(np.array(regrets)))
            by_task = np.mean(regrets, axis=1).round(2)
            print(f"{suite}, n_iter={n_iter}: {summary}; by task {by_task}", flush=True)


if __name__ == "__main__":
    main()
