"""The state behind an optimizer, and what each call does to it. `supply` makes the points."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from askde._core import supply, view
from askde._core.front import Front
from askde._core.incumbent import BestPoint, Incumbent
from askde._core.known import KnownConstraints
from askde._core.noise.estimate import NoisyEstimate
from askde._core.noise.watch import NoiseWatch
from askde._core.pending import CANCELLED, TOLD, PendingTrials
from askde._core.results import ResultReader, Told
from askde._core.screen import Screen
from askde._core.settings import Settings
from askde._state.codec import decode, encode
from askde.algorithms.base import Algorithm, Context, ProblemSpec, Results
from askde.algorithms.catalogue import get_algorithm, list_algorithms
from askde.algorithms.common.evaluations import Evaluations, usual_capacity
from askde.algorithms.common.outcomes import LARGEST, succeeded
from askde.algorithms.compose.restarts import Restarts
from askde.space import Space


class Engine:
    """Everything that an `Optimizer` changes as it runs. Its arguments are already checked."""

    #: The attributes that are saved as they are.
    _PLAIN = (
        *("settings", "reader", "evaluations", "improved_at"),
        *("incumbent", "pending", "search", "archive"),
    )
    #: See `Context.legacy`.
    legacy = False

    def __init__(
        self,
        space: Space,
        algorithm: Algorithm,
        rng: np.random.Generator,
        reader: ResultReader,
        settings: Settings,
        known: KnownConstraints | None,
    ) -> None:
        self.space, self.rng, self.reader, self.settings = space, rng, reader, settings
        self.screen = Screen(space, known, settings.noisy)
        #: The trials told, and how many had been when the incumbent last improved.
        self.evaluations = self.improved_at = 0
        self.incumbent: Incumbent = BestPoint()
        if settings.noisy:
            modelled = settings.expensive is not False
            self.incumbent = NoisyEstimate(sign=reader.sign, modelled=modelled)
        several = reader.objectives > 1
        if several:
            reference = settings.reference
            self.incumbent = Front(
                reference=None if reference is None else reader.as_costs(reference)
            )
        self.watch = NoiseWatch.idle() if settings.noisy or several else NoiseWatch()
        self.pending = PendingTrials()
        self.archive: Evaluations | None = None
        self._describe(algorithm)
        if not algorithm.supports(self.problem):
            if several:
                raise ValueError(_refusal(self.problem))
            raise ValueError(f"{type(algorithm).__name__} does not support {self.problem}")
        self.search = Restarts.of(algorithm, self.context())
        if settings.x0 is not None:
            self.enqueue(settings.x0)

    def _describe(self, algorithm: Algorithm) -> None:
        """Bring what searches are handed up to date with what is known of the problem."""
        screen, settings = self.screen, self.settings
        self.domain = view.domain_of(screen, settings.x0)
        self.problem = view.problem_of(screen, self.reader, settings)
        capacity, dimension = algorithm.archive_size(self.domain), self.domain.dimension
        # Known constraints and conditions map many proposals to one point; and whoever calls an
        # objective expensive, or adds its results, would not have a point evaluated again.
        if self.problem.known or self.problem.active or settings.expensive or self.archive:
            capacity = max(capacity, usual_capacity(dimension))
        if capacity:
            self.archive = self.archive or Evaluations.empty(capacity, dimension)
            self.archive.capacity = capacity
            if screen.asked is None:
                held = self.space.decode(self.archive.results.x)
                screen.look_for_repeats(np.vstack([held, *self.pending.points_made()]))
        self.note_routine()

    def note_routine(self) -> None:
        """Work out anew which results `record_routine` may take."""
        plain = self.reader.counts == (0, 0) and self.screen.inactive is None
        pending = self.pending
        # The watch sees an enqueued point's result as it is told, and warns only after a full tell.
        if self.watch.finding or pending.queue or (pending.blocks and pending.blocks[-1].enqueued):
            plain = False
        self._routine_from = self.incumbent.ignores_from if plain else math.inf

    def context(self) -> Context:
        settings = self.settings
        return Context(
            self.domain,
            self.rng,
            settings.budget,
            self.evaluations,
            settings.workers,
            0,
            self.incumbent.outcome,
            self.problem,
            self.archive,
            self,
        )

    def pending_points(self, route: tuple[int, ...]) -> np.ndarray:
        return np.concatenate([np.empty((0, self.domain.dimension)), *self.pending.expected(route)])

    def unasked(self) -> int:
        """Count the points that are ready to be asked, making more if there are none."""
        pending = self.pending
        if pending.next_id == pending.end_id:
            pending.open(supply.next_block(self), self.evaluations)
        return pending.end_id - pending.next_id

    def hand_out(self, count: int) -> np.ndarray:
        """Number the next `count` unasked points, and return a view of them."""
        pending, visited = self.pending, self.screen.visited
        block = pending.blocks[-1]
        first = pending.next_id - block.ids[0]
        x = block.x[first : first + count]
        if visited is not None:
            if block.enqueued:
                visited.add(x)
            else:
                self.screen.hand_out(x, block.proposals.x[first : first + count], self.rng)
        pending.next_id += count
        pending.count += count
        return x

    def share(self) -> int:
        """Count the unasked points that make one worker's part of their generation."""
        unasked = self.unasked()
        return min(unasked, math.ceil(len(self.pending.blocks[-1].x) / self.settings.workers))

    def enqueue(self, x: np.ndarray) -> None:
        if self.screen.known is not None:
            self.screen.known.check(x)
        self.pending.enqueue(x)
        self._note_outside(x)
        self.note_routine()

    def _watch_given(self, x: np.ndarray, outcome: complex) -> None:
        """Show the watch a result at the user's own point, with the earlier ones at hand."""
        if self.watch.is_idle:
            return
        told = [(block.x, block.outcomes, block.status == TOLD) for block in self.pending.blocks]
        earlier = [(points[rows], outcomes[rows]) for points, outcomes, rows in told]
        if best := self.incumbent.recommend(self.space):
            earlier.append((best.x[None], np.array([self.incumbent.outcome])))
        self.watch.see_given(x, outcome, earlier, self.space)

    def _note_outside(self, x: np.ndarray) -> None:
        if self.screen.note_outside(x):
            supply.screen_unasked(self, lambda rows: (rows == x).all(axis=1))

    def record(
        self, ids: range | list[int], told: Told, inactive: np.ndarray | None = None
    ) -> None:
        """Take the results of pending trials: all of them or, on an error, none."""
        pending = self.pending
        found = pending.locate_all(ids)

        def point(position: int) -> np.ndarray:
            if isinstance(found[0][1], slice):  # a whole generation
                return found[0][0].x[position]
            block, row = pending.locate(ids[position])
            return block.x[row]

        for block, rows, positions in found:
            if block.enqueued:
                for x, outcome in zip(block.x[rows], told.outcomes[positions], strict=True):
                    self._watch_given(x, outcome)
        outcomes, improving = self._take(told, ids, point, inactive)
        width = self.reader.width
        for block, rows, positions in found:
            block.outcomes[rows] = part = outcomes[positions]
            if width:
                block.constraint_table(width)[rows] = told.table[positions]
            if told.costs is not None:
                block.value_table(told.costs.shape[1])[rows] = told.costs[positions]
            pending.settle(block, rows, len(part), TOLD)
        if improving is not None:
            self.improved_at = self.evaluations + improving + 1
        self.evaluations += len(ids)

    def record_routine(self, id: int, value: Any) -> bool:
        """Take the common case quickly, if this is it: a plain success that is no new best."""
        if isinstance(value, float):
            cost = self.reader.sign * float(value)
            if self._routine_from <= cost <= LARGEST:
                self.pending.settle_success(id, cost)
                self.evaluations += 1
                return True
            return self.settings.noisy and self._record_noisy_routine(id, cost)
        return False

    def _record_noisy_routine(self, id: int, cost: float) -> bool:
        plain = self.reader.counts == (0, 0) and self.screen.inactive is None
        if not plain:
            return False
        block, row = self.pending.locate(id)
        if taken := self.incumbent.take_routine(block.x[row], id, cost):
            self.pending.settle_success(id, cost)
            self.evaluations += 1
        return taken

    def add(self, x: np.ndarray, told: Told, inactive: np.ndarray | None = None) -> None:
        """Take an outside result."""
        known = self.screen.known
        if known is not None and not known.holds(x[None])[0]:
            # It can be the least infeasible result, but would lead a search where it cannot go.
            excess = min(float(np.maximum(known.values(x[None]), 0).sum()), 1e300) or 1.0
            self._take(told._replace(outcomes=told.outcomes + excess), [None], lambda _: x, None)
            return
        if self.screen.visited is not None:
            self.screen.visited.add(x[None])
        self._watch_given(x, told.outcomes[0])
        outcomes, improving = self._take(told, [None], lambda _: x, inactive)
        if improving is not None:
            self.improved_at = self.evaluations
        if self.archive is None and self.screen.visited is None and not self.settings.noisy:
            self.archive = Evaluations.empty(1, self.domain.dimension)
            self._describe(self.search.algorithm)
        self._note_outside(x)
        table = told.table[:, : self.reader.width].copy()
        results = Results(self.space.encode(x[None]), outcomes, table, values=told.costs)
        if self.archive is not None and (self.settings.noisy or not self.archive.has(results)):
            self.archive.record(results)
        self.search.adopt(results, self.context())

    def _take(
        self,
        told: Told,
        ids: Sequence[int | None],
        point: Callable[[int], np.ndarray],
        inactive: np.ndarray | None,
    ) -> tuple[np.ndarray, int | None]:
        """Learn what results show of the problem and the incumbent.

        Returns their outcomes for the search, and the row that last improved the incumbent.
        """
        outcomes = told.outcomes
        if self.incumbent.violation and told.table.size and not self.legacy:
            outcomes = told.guiding_outcomes()
        if not self.reader.settled and succeeded(outcomes).any():
            self._count_constraints(told)
        if self.screen.inactive is not None or (inactive is not None and inactive.any()):
            self._note_inactive(np.array([point(row) for row in range(len(ids))]), inactive)
        improving = self.incumbent.update(told, ids, point, self.space)
        self.note_routine()
        return outcomes, improving

    def _count_constraints(self, told: Told) -> None:
        reader = self.reader
        misled = reader.counts not in (None, told.counts)
        reader.counts, reader.settled = told.counts, bool(succeeded(told.outcomes).any())
        if misled:
            # What earlier failures gave as constraints were placeholders.
            self.pending.void_results()
            self.archive = None
        self._describe(self.search.algorithm)
        if misled:
            self.search.restart(self.context())

    def _note_inactive(self, x: np.ndarray, inactive: np.ndarray | None) -> None:
        screen, first = self.screen, self.screen.inactive is None
        masks = np.zeros(x.shape, dtype=bool) if inactive is None else inactive
        for point, mask in zip(x, masks, strict=True):
            if screen.inactive is not None or mask.any():
                screen.note_inactive(point, mask)
            if first and screen.inactive is not None:
                first = False
                self._describe(self.search.algorithm)
            if screen.inactive is not None:
                supply.screen_unasked(self, screen.inactive.covers)

    def cancel(self, id: int) -> None:
        block, row = self.pending.locate(id)
        self.pending.settle(block, row, 1, CANCELLED)
        self.screen.forget(block.x[row])

    def encoded(self) -> dict[str, Any]:
        """Return the state, apart from the space, as JSON values."""
        known = self.screen.known
        state = {name: getattr(self, name) for name in self._PLAIN} | self.screen.saved()
        state |= {"generator": self.rng.bit_generator.state, "known": known and known.saved()}
        state["watch"] = self.watch
        return {name: encode(value) for name, value in state.items()}

    @classmethod
    def decoded(cls, state: dict[str, Any], space: Space, known: KnownConstraints | None) -> Engine:
        """Invert `encoded`."""
        engine = cls.__new__(cls)
        for name in cls._PLAIN:
            setattr(engine, name, decode(state[name]))
        engine.watch = decode(state.get("watch")) or NoiseWatch()
        engine.space, engine.rng = space, make_generator(0)
        engine.rng.bit_generator.state = decode(state["generator"])
        engine.screen = Screen(space, known, engine.settings.noisy)
        engine.screen.restore(*(decode(state[name]) for name in ("visited", "asked", "inactive")))
        engine._describe(engine.search.algorithm)
        return engine


def _refusal(problem: ProblemSpec) -> str:
    names = [name for name in list_algorithms() if get_algorithm(name).supports(problem)]
    return (
        f"this algorithm does not support {problem.objectives} objectives; those that do are "
        + ", ".join(names)
    )


def make_generator(seed: int | np.random.SeedSequence | None) -> np.random.Generator:
    """Make a generator on SFC64, the fastest of NumPy's, whose stream NumPy keeps fixed."""
    return np.random.Generator(np.random.SFC64(seed))
