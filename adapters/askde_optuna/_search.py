"""The search that all workers of a study share through its storage.

A storage has no lock and no compare-and-set; the one thing it orders is trial numbers. So each
trial stores which earlier trials it saw finished, and every worker replays those entries in the
order of their numbers through an optimizer of its own. All then know every trial's point, and can
tell any result as the answer to their own proposal. A checkpoint spares most of the replay, and
brings workers back together if they came to disagree.
"""

from __future__ import annotations

import time
import warnings
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from optuna.study import Study
from optuna.trial import FrozenTrial

import askde
from askde_optuna._adoption import search_in_study
from askde_optuna._distributions import Distribution, at_share, value_of
from askde_optuna._format import Checkpoint, Entry, FormatError, as_runs
from askde_optuna._host import Store, overridden_names
from askde_optuna._label import NOISY
from askde_optuna._log import Log
from askde_optuna._recommendation import recommendation
from askde_optuna._replica import Replica

#: Trials between checkpoints: the fewest, the usual, and the most.
_SHORTEST_GAP, _USUAL_GAP, _LONGEST_GAP = 10, 100, 200
#: A checkpoint comes early when replaying from the last would take this many seconds.
_REPLAY_SECONDS = 1.0
#: The same for a sampler's first trial, since the next trial may have a fresh sampler too.
_FRESH_REPLAY_SECONDS = 0.002
#: A large checkpoint comes late, so as to add no more characters than this for each trial.
_CHARACTERS_PER_TRIAL = 2000
#: With more entries than this and no checkpoint, their results are added instead of replayed.
_LONGEST_REPLAY = 500


@dataclass(frozen=True)
class Settings:
    """A sampler's arguments. Trials are replayed only by a sampler with the same `label`."""

    algorithm: askde.Algorithm
    label: str
    seed: int
    budget: int | None
    noisy: bool = False


class SharedSearch:
    """One worker's part in the search of one study. It is not thread-safe."""

    def __init__(self, study: Study, settings: Settings) -> None:
        self.store = Store(study)
        label, algorithm = search_in_study(self.store, settings.algorithm, settings.label)
        self._settings = replace(settings, label=label, algorithm=algorithm)
        self.log = Log(self.store, label)
        self._replica = self._new_replica()
        #: The position and size of the last checkpoint written or seen, and the work done since.
        self._saved_at = 0
        self._saved_size = 0
        self._unsaved_seconds = 0.0
        #: Whether no trial has been served yet.
        self._fresh = True
        self._warned = False

    @property
    def distributions(self) -> dict[str, Distribution]:
        """The ranges that are searched as they are."""
        space = self._replica.history.space
        return {
            name: each for name, each in space.distributions.items() if name not in space.dependent
        }

    def enter(self, study: Study, trial: FrozenTrial) -> None:
        """Store the trial's entry, unless it has one. Later trials wait for it, so it is quick."""
        log, settings, number = self.log, self._settings, trial.number
        if number not in log.entries:
            log.refresh()
        if number not in log.entries:
            unfinished = as_runs(earlier for earlier in log.unfinished if earlier < number)
            fields = (settings.label, settings.seed, settings.budget, unfinished)
            log.write(
                trial, Entry(number, *fields, overridden_names(study), self.store.name_digest)
            )

    def catch_up(self, number: int, patient: bool) -> bool:
        """Replay up to an entered trial. If `patient`, stop short at an entry that is to come."""
        if self._position > number:
            return True
        if self._fresh or number - self._position >= _SHORTEST_GAP:
            self._jump_towards(number)
        began = time.perf_counter()
        while self._position <= number:
            entry = self._next_entry(number + 1)
            if entry is None or (patient and not self._is_ready(entry, number)):
                break
            self._replica.step(entry, self.log)
        self._unsaved_seconds += time.perf_counter() - began
        if self._position <= number:
            return False
        if self._checkpoint_is_due():
            self._exchange_checkpoint()
        self._fresh = False
        return self._position > number

    def value(self, number: int, name: str, asked: Distribution) -> Any:
        """Return a trial's value for a parameter; a random one if the search does not have it."""
        point = self._replica.point(number)
        setting = None
        if name in point:
            setting = self._replica.history.space.carry_over(name, point[name], asked)
        if setting is None:
            key = zlib.crc32(name.encode(errors="replace"))
            rng = np.random.default_rng([self._replica.history.seed, number, key, 1])
            setting = at_share(asked, rng.random())
        return value_of(asked, setting)

    def recommend(self) -> askde.Best | None:
        """Replay every entry, learn the results that came since, and return the best trial.

        That is not a step of the shared search, so this object must not be used afterwards.
        """
        log, settings = self.log, self._settings
        log.refresh()
        self._jump_towards(log.length)
        while (entry := self._next_entry(log.length)) is not None:
            self._replica.step(entry, log)
        fields = (settings.label, settings.seed, None, as_runs(log.unfinished), ())
        self._replica.learn(Entry(log.length, *fields, self.store.name_digest), log)
        return recommendation(self._replica.best, self._replica.history)

    def _new_replica(self) -> Replica:
        settings = self._settings
        algorithm = None if settings.label.removesuffix(NOISY) == "auto" else settings.algorithm
        return Replica(algorithm, settings.noisy, len(self.store.signs))

    def _jump_towards(self, number: int) -> None:
        """Spare most of a long replay."""
        if (checkpoint := self._read_checkpoint(after=self._position)) is not None:
            self._restore(checkpoint)
        if sum(n in self.log.entries for n in range(self._position, number)) > _LONGEST_REPLAY:
            self._skip_to(number)

    @property
    def _position(self) -> int:
        return self._replica.history.position

    def _next_entry(self, stop: int) -> Entry | None:
        entries = self.log.entries
        return next((entries[n] for n in range(self._position, stop) if n in entries), None)

    def _is_ready(self, entry: Entry, number: int) -> bool:
        log = self.log
        if any(log.is_entering(n, number) for n in range(self._position, entry.trial)):
            return False
        return all(n in log.results for n in self._replica.history.newly_finished(entry))

    def _skip_to(self, position: int) -> None:
        for number in range(self._position, position):
            if (entry := self.log.entries.get(number)) is not None:
                self._replica.skip(entry, self.log)

    def _checkpoint_is_due(self) -> bool:
        if self._fresh and self._unsaved_seconds >= _FRESH_REPLAY_SECONDS:
            return True
        gap = self._position - self._saved_at
        if gap < min(max(_SHORTEST_GAP, self._saved_size / _CHARACTERS_PER_TRIAL), _LONGEST_GAP):
            return False
        slow = self._unsaved_seconds >= _REPLAY_SECONDS
        return gap >= _USUAL_GAP or slow or self._replica.diverged

    def _exchange_checkpoint(self) -> None:
        """Write a checkpoint, unless another worker has: then follow it, if the two disagree."""
        stored = self._read_checkpoint(after=self._saved_at)
        if stored is not None:
            if self._replica.diverged:
                self._restore(stored)
            self._saved_at = stored.position
        else:
            checkpoint = self._replica.checkpoint(self._settings.label)
            self._saved_at, self._saved_size, self._replica.diverged = self._position, 0, False
            for key, piece in checkpoint.to_attributes() if checkpoint else ():
                self.store.set_attribute(key, piece)
                self._saved_size += len(piece["text"])
        self._unsaved_seconds = 0.0

    def _read_checkpoint(self, after: int) -> Checkpoint | None:
        attributes = self.store.attributes()
        try:
            checkpoint = Checkpoint.from_attributes(attributes, self._settings.label, after)
        except FormatError as error:
            self._warn(error)
            return None
        if checkpoint is not None and checkpoint.position > self._position:
            self.log.refresh()
        return checkpoint if checkpoint and checkpoint.position - 1 in self.log.entries else None

    def _restore(self, checkpoint: Checkpoint) -> None:
        try:
            optimizer = askde.Optimizer.from_state_dict(checkpoint.state)
            if checkpoint.position < self._position:
                self._replica = self._new_replica()
            self._skip_to(checkpoint.position)
            self._replica.restore(optimizer, checkpoint)
        except (FormatError, askde.StateError) as error:
            self._warn(error)
        self._saved_at, self._unsaved_seconds = checkpoint.position, 0.0

    def _warn(self, error: Exception) -> None:
        if not self._warned:
            self._warned = True
            warnings.warn(
                f"askde cannot use the study's checkpoint: {error}. "
                "The search goes on from the results of the trials.",
                stacklevel=2,
            )
