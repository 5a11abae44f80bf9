"""A study's trials, read as a log: each one's entry, and its result once it has finished."""

from __future__ import annotations

import bisect
import datetime
import operator
import warnings
from typing import Any, NamedTuple

from optuna.trial import FrozenTrial, TrialState

from askde_optuna._format import ENTRY_KEY, Entry, FormatError, label_in
from askde_optuna._host import Store, constraints_of, enqueued_names, is_retry

#: Seconds that a worker gets between starting a trial and writing its entry.
PATIENCE = 3.0


class Result(NamedTuple):
    """A finished trial."""

    number: int
    state: TrialState
    #: The values to minimise, one for each objective, if there are any.
    costs: tuple[float, ...] | None
    #: The intermediate values by step, which only one objective has, and their factor to costs.
    reports: dict[int, float]
    sign: float
    constraints: dict[str, float]
    params: dict[str, Any]
    distributions: dict[str, Any]
    overridden: tuple[str, ...]
    #: Whether this search, and nothing else, was to choose the parameters.
    sampled: bool


class Log:
    """The latest view of the storage. A finished trial never changes, so it is read only once."""

    def __init__(self, store: Store, algorithm: str) -> None:
        self._store = store
        self._algorithm = algorithm
        self._trials: list[FrozenTrial] = []
        self._warned = False
        #: One more than the highest trial number.
        self.length = 0
        self.unfinished: set[int] = set()
        self.results: dict[int, Result] = {}
        #: The entries of this algorithm's search; any other trial is an outside result.
        self.entries: dict[int, Entry] = {}

    def refresh(self) -> None:
        self._trials = self._store.trials()
        length = self._trials[-1].number + 1 if self._trials else 0
        self.unfinished.update(range(self.length, length))
        self.length = length
        for number in list(self.unfinished):
            if (trial := self._find(number)) is None:
                continue
            if number not in self.entries and (entry := self._read_entry(trial)):
                self.entries[number] = entry
            if trial.state.is_finished():
                self.results[number] = self._read_result(trial)
                self.unfinished.remove(number)

    def write(self, trial: FrozenTrial, entry: Entry) -> None:
        self._store.set_trial_attribute(trial, ENTRY_KEY, entry.to_json())
        self.entries[entry.trial] = entry

    def needs_point(self, number: int, names: set[str]) -> bool:
        """Tell whether a trial leaves any of these parameters to the sampler."""
        trial = self._find(number)
        if trial is None:
            return True
        given = enqueued_names(trial)
        return not is_retry(trial) and not (given and names <= given)

    def is_entering(self, number: int, later: int) -> bool:
        """Tell whether a trial with no entry, seen from a later one, may be about to get it."""
        trial, observer = self._find(number), self._find(later)
        if trial is None:
            return True
        if trial.state != TrialState.RUNNING or (trial.params and not is_retry(trial)):
            return False
        now = (observer and observer.datetime_start) or datetime.datetime.now()
        return now.timestamp() - (trial.datetime_start or now).timestamp() < PATIENCE

    def _find(self, number: int) -> FrozenTrial | None:
        trials = self._trials
        if number < len(trials) and trials[number].number == number:
            return trials[number]
        # A database may show a trial before one with a lower number.
        index = bisect.bisect_left(trials, number, key=lambda trial: trial.number)
        return trials[index] if index < len(trials) and trials[index].number == number else None

    def _read_entry(self, trial: FrozenTrial) -> Entry | None:
        if ENTRY_KEY not in trial.system_attrs:
            return None
        try:
            entry = Entry.from_json(trial.system_attrs[ENTRY_KEY])
        except FormatError as error:
            if not self._warned:
                self._warned = True
                warnings.warn(
                    f"askde cannot read its entry on trial {trial.number}: {error}. "
                    "Such trials count as outside results.",
                    stacklevel=2,
                )
            return None
        # A retry, or a trial copied from another study, carries the entry of its original.
        original = entry.trial == trial.number and entry.study in (None, self._store.name_digest)
        return entry if original and entry.algorithm == self._algorithm else None

    def _read_result(self, trial: FrozenTrial) -> Result:
        entry, signs = self.entries.get(trial.number), self._store.signs
        values = None if trial.state == TrialState.FAIL else trial.values
        return Result(
            trial.number,
            trial.state,
            tuple(map(operator.mul, signs, values)) if values else None,
            trial.intermediate_values,
            signs[0],
            constraints_of(trial),
            trial.params,
            trial.distributions,
            entry.overridden if entry else (),
            entry is not None and not enqueued_names(trial) and not is_retry(trial),
        )


def latest_label(store: Store) -> str | None:
    """Return the label of the last trial that has an entry."""
    labels = (label_in(trial.system_attrs.get(ENTRY_KEY)) for trial in reversed(store.trials()))
    return next(filter(None, labels), None)
