"""Every private name of Optuna that the adapter uses."""

from __future__ import annotations

import zlib
from typing import Any

from optuna.samplers import PartialFixedSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial

#: Where Optuna looks for the values of a sampler's `constraints_func`.
CONSTRAINTS_KEY = "constraints"


class Store:
    """One study in its storage. Unlike the study that Hyperband passes, it shows every trial."""

    def __init__(self, study: Study) -> None:
        self._storage = study._storage
        self._id = study._study_id
        self._name = study.study_name
        self.name_digest = zlib.crc32(self._name.encode(errors="replace"))
        #: For each objective, the factor that makes a cost of its value.
        self.signs = [-1.0 if each == StudyDirection.MAXIMIZE else 1.0 for each in study.directions]

    def holds(self, study: Study) -> bool:
        same_storage = study._storage is self._storage
        return same_storage and study._study_id == self._id and study.study_name == self._name

    def trials(self) -> list[FrozenTrial]:
        """Return the storage's own objects, by number; they must not be changed."""
        return self._storage.get_all_trials(self._id, deepcopy=False)

    def attributes(self) -> dict[str, Any]:
        return self._storage.get_study_system_attrs(self._id)

    def set_attribute(self, key: str, value: Any) -> None:
        self._storage.set_study_system_attr(self._id, key, value)

    def set_trial_attribute(self, trial: FrozenTrial, key: str, value: Any) -> None:
        self._storage.set_trial_system_attr(trial._trial_id, key, value)


def overridden_names(study: Study) -> tuple[str, ...]:
    """Return the parameters that a `PartialFixedSampler` around this sampler sets itself."""
    sampler = study.sampler
    return tuple(sampler._fixed_params) if isinstance(sampler, PartialFixedSampler) else ()


def constraints_of(trial: FrozenTrial) -> dict[str, float]:
    """Return the constraints by name; those of a `constraints_func` are "0", "1" and so on."""
    if hasattr(FrozenTrial, "constraints"):  # new in Optuna 5
        return trial.constraints
    return {str(i): each for i, each in enumerate(trial.system_attrs.get(CONSTRAINTS_KEY) or ())}


def enqueued_names(trial: FrozenTrial) -> frozenset[str]:
    """Return the parameters that `Study.enqueue_trial` gave."""
    return frozenset(trial.system_attrs.get("fixed_params", ()))


def is_retry(trial: FrozenTrial) -> bool:
    """Tell whether the trial repeats one whose worker was lost."""
    return "failed_trial" in trial.system_attrs
