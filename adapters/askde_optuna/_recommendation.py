"""The optimizer's best point as a trial of the study."""

from __future__ import annotations

import dataclasses

from optuna.trial import TrialState

import askde
from askde_optuna._history import History
from askde_optuna._log import Result


def recommendation(best: askde.Best | None, history: History) -> askde.Best | None:
    """Give the best point a trial's number and parameters, and the study's direction."""
    if best is None or history.best is None:
        return None
    space = history.space

    def is_at_best(result: Result) -> bool:
        used = space.locate(result)
        return used is not None and not space.differing(best.params, used, result)

    found = [result for result in history.results if is_at_best(result)]
    if not found:
        return None
    trial = min(
        found,
        key=lambda result: (result.state != TrialState.COMPLETE, result.costs != (best.value,)),
    )
    value = trial.sign * best.value
    params, values = dict(trial.params), trial.sign * best.values
    return dataclasses.replace(best, id=trial.number, params=params, value=value, values=values)
