"""askde and Optuna's samplers behind one ask/tell interface."""

from __future__ import annotations

import math
from typing import Any

import optuna

import askde
from benchmarks.tuning.task import Params, Task

PEERS = {"tpe": optuna.samplers.TPESampler, "optuna-gp": optuna.samplers.GPSampler}
#: A name with this in front runs askde inside Optuna, which learns the space as trials reveal it.
THROUGH_OPTUNA = "optuna:"


class CoreTuner:
    """An `askde.Optimizer` on all the parameters, switched on or not."""

    def __init__(self, task: Task, algorithm: Any, **settings: Any) -> None:
        self.task, self.optimizer = task, askde.Optimizer(task.space, algorithm, **settings)

    def ask(self) -> tuple[Any, Params]:
        trial = self.optimizer.ask()
        return trial, self.task.pick(trial.params.__getitem__)

    def prunes(self, trial: Any, epoch: int, value: float) -> bool:
        return False

    def tell(self, trial: Any, value: float) -> None:
        self.optimizer.tell(trial, value)


class OptunaTuner:
    """A define-by-run study, which suggests only the parameters that are switched on.

    Its pruner is Optuna's default, `MedianPruner`.
    """

    def __init__(self, task: Task, sampler: optuna.samplers.BaseSampler) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self.task, self.study = task, optuna.create_study(sampler=sampler)

    def ask(self) -> tuple[Any, Params]:
        trial = self.study.ask()

        def suggest(name: str) -> Any:
            kind = self.task.space[name]
            if isinstance(kind, askde.Categorical):
                return trial.suggest_categorical(name, kind.choices)
            method = trial.suggest_int if isinstance(kind, askde.Integer) else trial.suggest_float
            return method(name, kind.low, kind.high, log=kind.log)

        return trial, self.task.pick(suggest)

    def prunes(self, trial: Any, epoch: int, value: float) -> bool:
        """Report an epoch's loss, and end the trial if the pruner says so."""
        trial.report(value, epoch)
        if pruned := trial.should_prune():
            self.study.tell(trial, state=optuna.trial.TrialState.PRUNED)
        return pruned

    def tell(self, trial: Any, value: float) -> None:
        if math.isnan(value):
            self.study.tell(trial, state=optuna.trial.TrialState.FAIL)
        else:
            self.study.tell(trial, value)


def make_tuner(
    name: str | askde.Algorithm, task: Task, *, seed: int, budget: int | None, workers: int
) -> CoreTuner | OptunaTuner:
    """Start a peer at its defaults, or an askde algorithm by name or configuration."""
    if isinstance(name, str) and name in PEERS:
        return OptunaTuner(task, PEERS[name](seed=seed))
    if isinstance(name, str) and name.startswith(THROUGH_OPTUNA):
        from askde_optuna import AskDESampler

        sampler = AskDESampler(name.removeprefix(THROUGH_OPTUNA), seed=seed, budget=budget)
        return OptunaTuner(task, sampler)
    return CoreTuner(task, name, seed=seed, budget=budget, workers=workers)
