"""One worker's copy of the search. Copies that read the same log propose the same points."""

from __future__ import annotations

import numpy as np

import askde
from askde_optuna._distributions import as_parameter, at_share, same_setting
from askde_optuna._format import Checkpoint, Entry, FormatError
from askde_optuna._history import History
from askde_optuna._log import Log, Result
from askde_optuna._retries import RETRY_INTERVAL, retries
from askde_optuna._space import Point
from askde_optuna._start import Parameter, is_narrowed, starting_space, whole_range

#: The random changes that are tried to get away from a repeated point.
_NEIGHBOURS = 64


class Replica:
    """An optimizer that is asked once for each trial, in the order of their numbers."""

    def __init__(self, algorithm: askde.Algorithm) -> None:
        self._algorithm = algorithm
        self.history = History()
        self._optimizer: askde.Optimizer | None = None
        #: The optimizer's id and the point, for each pending trial.
        self._proposals: dict[int, tuple[int, Point]] = {}
        #: Whether another worker's copy has proposed something else than this one.
        self.diverged = False

    def point(self, number: int) -> Point:
        """Return what was proposed for an unfinished trial; nothing before the space is known."""
        return self._proposals[number][1] if number in self._proposals else {}

    def step(self, entry: Entry, log: Log) -> None:
        """Learn what the next entry saw, and propose for the trials up to it."""
        history = self.history
        first = history.position
        results, changed = history.advance(entry, log)
        if not history.space.distributions:
            return
        left = None if entry.budget is None else entry.budget - entry.trial
        optimizer = self._optimizer
        if optimizer is None or changed:
            optimizer = self._rebuild(left, optimizer.space if optimizer else {})
        elif is_narrowed(optimizer.space) and optimizer.diagnostics["restarts"]:
            # The narrow start range was for the run that has now ended; later ones need it all.
            optimizer = self._rebuild(left, {})
        else:
            optimizer.workers = history.workers
            for result in results:
                self._learn(optimizer, result)
        # A trial whose entry never came gets a point too, in case its worker is only slow.
        names = history.space.free_names()
        for number in range(first, history.position):
            if number in history.unfinished and log.needs_point(number, names):
                self._proposals[number] = self._propose(optimizer, number, left)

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
        history, space, best = self.history, self.history.space, optimizer.best
        unfinished = history.unfinished if checkpoint.unfinished is None else checkpoint.unfinished
        expected = [(name, as_parameter(each)) for name, each in space.distributions.items()]
        found = [(name, whole_range(each)) for name, each in optimizer.space.items()]
        points = {trial.id: trial.params for trial in optimizer.pending}
        if (
            history.position != checkpoint.position
            or found != expected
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
                self._learn(optimizer, result)

    def _rebuild(self, left: int | None, earlier: dict[str, Parameter]) -> askde.Optimizer:
        """Start an optimizer on the present space, and give it every result that lies in it."""
        history, space = self.history, self.history.space
        known = [(point, r) for r in history.results if (point := space.locate(r)) is not None]
        self._proposals = {}
        self._optimizer = optimizer = askde.Optimizer(
            starting_space(history, known, earlier),
            self._algorithm,
            budget=left if left and left > 0 else None,
            seed=np.random.SeedSequence([history.seed, history.position]),
            workers=history.workers,
        )
        for point, result in known:
            self._add(optimizer, point, result)
        return optimizer

    def _learn(self, optimizer: askde.Optimizer, result: Result) -> None:
        """Tell a result only if it is of the very point proposed; otherwise add it as it is."""
        distributions = self.history.space.distributions
        used = self.history.space.locate(result)
        if result.number in self._proposals:
            id, proposed = self._proposals.pop(result.number)
            differing = [
                name
                for name, setting in (used or {}).items()
                if not same_setting(distributions[name], setting, proposed[name])
            ]
            if used and not differing:
                optimizer.tell(id, *self.history.outcome(result))
                return
            optimizer.cancel(id)
            self.diverged |= result.sampled and any(
                name not in result.overridden and result.distributions[name] == distributions[name]
                for name in differing
            )
        if used:
            self._add(optimizer, used, result)

    def _add(self, optimizer: askde.Optimizer, used: Point, result: Result) -> None:
        # Unused parameters get random settings: equal ones would leave a population no spread.
        if len(used) < len(self.history.space.distributions):
            used = {**self._random_point(self._generator(result.number)), **used}
        optimizer.add(used, *self.history.outcome(result))

    def _propose(
        self, optimizer: askde.Optimizer, number: int, left: int | None
    ) -> tuple[int, Point]:
        if left is None:
            optimizer.budget = None
        elif left > 0:
            optimizer.budget = optimizer.evaluations + len(self._proposals) + left
        if number % RETRY_INTERVAL == 0 and (retry := self._retry(number)):
            return _ask_for(optimizer, retry)
        trial = optimizer.ask()
        point = trial.params
        repeated = self.history.repeated_by(point)
        if repeated is None and not self._is_pending(point):
            return trial.id, point
        if (neighbour := self._untried_near(point, repeated, number)) is None:
            return trial.id, point
        if repeated is None:
            optimizer.cancel(trial)
        else:
            optimizer.tell(trial, *self.history.outcome(repeated))
        return _ask_for(optimizer, neighbour)

    def _retry(self, number: int) -> Point | None:
        for used in retries(self.history):
            if not any(used.items() <= point.items() for _, point in self._proposals.values()):
                return {**self._random_point(self._generator(number)), **used}
        return None

    def _is_pending(self, point: Point) -> bool:
        return any(point == other for _, other in self._proposals.values())

    def _untried_near(self, point: Point, repeated: Result | None, number: int) -> Point | None:
        """Redraw one parameter that matters, and then more and more of them."""
        rng = self._generator(number)
        names, used = list(point), point if repeated is None else repeated.params
        for attempt in range(_NEIGHBOURS):
            order = sorted(rng.permutation(len(names)), key=lambda i: names[i] not in used)
            changed = [names[i] for i in order[: 1 + attempt * len(names) // _NEIGHBOURS]]
            neighbour = {**point, **self._random_point(rng, changed)}
            if self.history.repeated_by(neighbour) is None and not self._is_pending(neighbour):
                return neighbour
        return None

    def _random_point(self, rng: np.random.Generator, names: list[str] | None = None) -> Point:
        distributions = self.history.space.distributions
        return {
            name: at_share(distributions[name], rng.random()) for name in names or distributions
        }

    def _generator(self, number: int) -> np.random.Generator:
        return np.random.default_rng([self.history.seed, number, self.history.position])


def _ask_for(optimizer: askde.Optimizer, point: Point) -> tuple[int, Point]:
    optimizer.enqueue(point)
    trial = optimizer.ask()
    return trial.id, trial.params
