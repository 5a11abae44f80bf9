"""One worker's copy of the search. Copies that read the same log propose the same points."""

from __future__ import annotations

import numpy as np

import askde
from askde_optuna._distributions import as_parameter, at_share
from askde_optuna._format import Checkpoint, Entry, FormatError
from askde_optuna._history import History
from askde_optuna._log import Log, Result
from askde_optuna._retries import RETRY_INTERVAL, retries
from askde_optuna._space import Point
from askde_optuna._start import Parameter, is_narrowed, starting_space, whole_range


class Replica:
    """An optimizer that is asked once for each trial, in the order of their numbers."""

    def __init__(self, algorithm: askde.Algorithm | None, noisy: bool, objectives: int) -> None:
        """Without an `algorithm` it is ``auto``, which is told whether this is tuning."""
        self._algorithm, self._noisy = algorithm, noisy
        self.history = History(objectives)
        self._optimizer: askde.Optimizer | None = None
        #: The optimizer's id and the point, for each pending trial.
        self._proposals: dict[int, tuple[int, Point]] = {}
        #: Whether another worker's copy has proposed something else than this one.
        self.diverged = False

    def point(self, number: int) -> Point:
        """Return what was proposed for an unfinished trial; nothing before the space is known."""
        return self._proposals[number][1] if number in self._proposals else {}

    @property
    def best(self) -> askde.Best | None:
        return None if self._optimizer is None else self._optimizer.best

    def step(self, entry: Entry, log: Log) -> None:
        """Learn what the next entry saw, and propose for the trials up to it."""
        history, first = self.history, self.history.position
        if (optimizer := self.learn(entry, log)) is None:
            return
        # A trial whose entry never came gets a point too, in case its worker is only slow.
        names = history.space.free_names()
        for number in range(first, history.position):
            if number in history.unfinished and log.needs_point(number, names):
                self._proposals[number] = self._propose(optimizer, number, entry.trials_left)

    def learn(self, entry: Entry, log: Log) -> askde.Optimizer | None:
        """Learn what the next entry saw, and return the optimizer once there is a space."""
        history, left = self.history, entry.trials_left
        results, changed = history.advance(entry, log)
        if not history.space.distributions:
            return None
        optimizer = self._optimizer
        if optimizer is None or changed:
            optimizer = self._rebuild(left, optimizer.space if optimizer else {})
        elif is_narrowed(optimizer.space) and optimizer.diagnostics["restarts"]:
            # The narrow start range was for the run that has now ended; later ones need it all.
            optimizer = self._rebuild(left, {})
        else:
            optimizer.workers = history.workers
            for result in results:
                self._tell(optimizer, result)
        return optimizer

    def skip(self, entry: Entry, log: Log) -> None:
        """Pass an entry without the optimizer, which then must be restored or made anew."""
        self.history.advance(entry, log)
        self._optimizer, self._proposals = None, {}

    def checkpoint(self, algorithm: str) -> Checkpoint | None:
        if self._optimizer is None:
            return None
        pending = {number: id for number, (id, _) in self._proposals.items()}
        history, state = self.history, self._optimizer.state_dict()
        return Checkpoint(
            algorithm, history.position, pending, state, frozenset(history.unfinished)
        )

    def restore(self, optimizer: askde.Optimizer, checkpoint: Checkpoint) -> None:
        """Take over a checkpoint's optimizer, once the history has reached its position."""
        history, space = self.history, self.history.space
        several = isinstance(optimizer.direction, list)
        best = next(iter(optimizer.front), None) if several else optimizer.best
        unfinished = history.unfinished if checkpoint.unfinished is None else checkpoint.unfinished
        expected = [(name, as_parameter(each)) for name, each in space.distributions.items()]
        found = [(name, whole_range(each)) for name, each in optimizer.space.items()]
        points = {trial.id: trial.params for trial in optimizer.pending}
        if (
            history.position != checkpoint.position
            or found != expected
            or (len(optimizer.direction) if several else 1) != history.objectives
            or (best is not None and len(best.constraints) != len(space.constraints))
            or sorted(checkpoint.pending.values()) != sorted(points)
            or not checkpoint.pending.keys() | history.unfinished <= unfinished
        ):
            raise FormatError("it does not agree with the study's trials")
        self._optimizer = optimizer
        self._proposals = {number: (id, points[id]) for number, id in checkpoint.pending.items()}
        self.diverged = False
        # An entry that came too late for the checkpoint's writer may have seen more results.
        for result in history.results:
            if result.number in unfinished:
                self._tell(optimizer, result)

    def _rebuild(self, left: int | None, earlier: dict[str, Parameter]) -> askde.Optimizer:
        """Start an optimizer on the present space, and give it every result that lies in it."""
        history, space = self.history, self.history.space
        known = [(point, r) for r in history.results if (point := space.locate(r)) is not None]
        self._proposals = {}
        self._optimizer = optimizer = askde.Optimizer(
            starting_space(history, known, earlier),
            self._algorithm or askde.get_algorithm("auto", tuning=history.is_tuning),
            budget=left if left and left > 0 else None,
            seed=np.random.SeedSequence([history.seed, history.position]),
            direction=["minimize"] * history.objectives,
            workers=history.workers,
            noisy=self._noisy,
        )
        for point, result in known:
            if history.legacy:
                # After an `add` an optimizer skips repeats, which that of askde 0.1 did not.
                optimizer.enqueue(self._completed(point, result))
                optimizer.tell(optimizer.ask(), *history.outcome(result))
            else:
                self._add(optimizer, point, result)
        return optimizer

    def _tell(self, optimizer: askde.Optimizer, result: Result) -> None:
        """Tell a result only if it is of the very point proposed; otherwise add it as it is."""
        history, space = self.history, self.history.space
        used = space.locate(result)
        if result.number in self._proposals:
            id, proposed = self._proposals.pop(result.number)
            differing = space.differing(proposed, used or {}, result)
            if used and not differing:
                optimizer.tell(id, *history.outcome(result), inactive=history.inactive(result))
                return
            optimizer.cancel(id)
            self.diverged |= result.sampled and any(
                name not in result.overridden
                and (
                    name in space.dependent
                    or result.distributions[name] == space.distributions[name]
                )
                for name in differing
            )
        if used:
            self._add(optimizer, used, result)

    def _add(self, optimizer: askde.Optimizer, used: Point, result: Result) -> None:
        history, point = self.history, self._completed(used, result)
        optimizer.add(point, *history.outcome(result), inactive=history.inactive(result))

    def _completed(self, used: Point, result: Result) -> Point:
        """Give unused parameters random settings: equal ones would leave a population no spread."""
        if len(used) == len(self.history.space.distributions):
            return used
        unused = self._random_point(self._generator(result.number))
        if self._noisy:  # the results of one point must be seen to be of one point
            for name in self.history.inactive(result) or ():
                del unused[name]
        return {**unused, **used}

    def _propose(
        self, optimizer: askde.Optimizer, number: int, left: int | None
    ) -> tuple[int, Point]:
        if left is None:
            optimizer.budget = None
        elif left > 0:
            optimizer.budget = optimizer.evaluations + len(self._proposals) + left
        if number % RETRY_INTERVAL == 0 and (retry := self._retry(number)):
            optimizer.enqueue(retry)
            trial = optimizer.ask()
        else:
            trial = self._as_in_first_release(optimizer, optimizer.ask(), number)
        return trial.id, trial.params

    def _as_in_first_release(
        self, optimizer: askde.Optimizer, trial: askde.Trial, number: int
    ) -> askde.Trial:
        """Exchange a repeat for a neighbour, if askde 0.1 began this search."""
        history, repeats = self.history, self.history.legacy_repeats
        if repeats is None:
            return trial
        point, pending = trial.params, [point for _, point in self._proposals.values()]
        repeated = repeats.repeated_by(point)
        if repeated is None and point not in pending:
            return trial
        if (neighbour := repeats.untried_near(point, pending, self._generator(number))) is None:
            return trial
        if repeated is None:
            optimizer.cancel(trial)
        else:
            optimizer.tell(trial, *history.outcome(repeated), inactive=history.inactive(repeated))
        optimizer.enqueue(neighbour)
        return optimizer.ask()

    def _retry(self, number: int) -> Point | None:
        for used in retries(self.history):
            if not any(used.items() <= point.items() for _, point in self._proposals.values()):
                return {**self._random_point(self._generator(number)), **used}
        return None

    def _random_point(self, rng: np.random.Generator) -> Point:
        distributions = self.history.space.distributions
        return {name: at_share(each, rng.random()) for name, each in distributions.items()}

    def _generator(self, number: int) -> np.random.Generator:
        return np.random.default_rng([self.history.seed, number, self.history.position])
