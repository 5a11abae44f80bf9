"""The traffic between trials and an algorithm: a generation out, its results back."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from askde._core.heap import keep_room_for
from askde._core.pending import CANCELLED, TOLD, Block, Ledger
from askde._core.results import Scoreboard, Scores
from askde._state.codec import decode, encode
from askde.algorithms.base import Algorithm, Context, Domain, Proposals, Results
from askde.algorithms.compose.restarts import Restarts
from askde.space import Space, Visited


class Engine:
    """Everything that an `Optimizer` changes as it runs. Its arguments are already checked."""

    #: The attributes that are saved as they are.
    _PLAIN = ("x0", "budget", "workers", "evaluations", "scores", "ledger", "search")

    def __init__(
        self,
        space: Space,
        algorithm: Algorithm,
        rng: np.random.Generator,
        sign: float,
        x0: np.ndarray | None,
        budget: int | None,
        workers: int,
    ) -> None:
        self.space, self.rng, self.x0, self.budget, self.workers = space, rng, x0, budget, workers
        self.evaluations = 0
        self.scores = Scoreboard(sign)
        self.ledger = Ledger()
        self.visited = Visited(space) if space.discrete else None
        self.domain = _domain(space, x0)
        self.search = Restarts.of(algorithm, self.context())
        if x0 is not None:
            self.ledger.enqueue(x0)

    def context(self) -> Context:
        record = self.scores.record
        return Context(
            self.domain, self.rng, self.budget, self.evaluations, self.workers, 0, record
        )

    def stock(self) -> int:
        """Count the points that are ready to be asked, making more if there are none."""
        ledger = self.ledger
        if ledger.next_id == ledger.end_id:
            ledger.open(self._next_block())
        return ledger.end_id - ledger.next_id

    def _next_block(self) -> Block:
        ledger, context = self.ledger, self.context()
        for enqueued, results in ledger.collect(self.scores.constraint_count or 0):
            (self.search.adopt if enqueued else self.search.learn)(results, context)
        if ledger.queue:
            x, ledger.queue = np.array(ledger.queue), []
            return Block.of(Proposals(self.space.encode(x)), x, enqueued=True)
        if ledger.interrupted is not None:
            block, ledger.interrupted = ledger.interrupted, None
            return block
        proposals = self.search.propose(context)
        keep_room_for(proposals.x)
        if self.visited is not None:
            # Repeats are moved in place, which must not reach an array that the search kept.
            proposals.x = proposals.x.copy()
        return Block.of(proposals, self.space.decode(proposals.x))

    def hand_out(self, count: int) -> np.ndarray:
        """Number the next `count` points of the stock, and return a view of them."""
        ledger = self.ledger
        block = ledger.blocks[-1]
        first = ledger.next_id - block.ids[0]
        x = block.x[first : first + count]
        if self.visited is not None:
            if block.enqueued:
                self.visited.add(x)
            else:
                self.visited.claim(x, block.proposals.x[first : first + count], self.rng)
        ledger.next_id += count
        ledger.out += count
        return x

    def share(self) -> int:
        """Count the points of the stock that make one worker's part of their generation."""
        stock = self.stock()
        return min(stock, math.ceil(len(self.ledger.blocks[-1].x) / self.workers))

    def record(self, ids: range | list[int], scores: Scores) -> None:
        """Take the results of pending trials: all of them or, on an error, none."""
        ledger = self.ledger
        found = ledger.locate_all(ids)

        def point(position: int) -> np.ndarray:
            block, row = ledger.locate(ids[position])
            return block.x[row]

        self.scores.enter(scores, ids, point)
        _, constraints, outcomes = scores
        for block, rows, positions in found:
            block.outcomes[rows] = told = outcomes[positions]
            if self.scores.constraint_count:
                block.constraint_table(self.scores.constraint_count)[rows] = constraints[positions]
            ledger.settle(block, rows, len(told), TOLD)
        self.evaluations += len(ids)

    def record_no_better(self, id: int, cost: float) -> None:
        """Take an unconstrained success that is not the best: the common case, made quick."""
        self.ledger.settle_success(id, cost)
        self.evaluations += 1

    def cancel(self, id: int) -> None:
        block, row = self.ledger.locate(id)
        self.ledger.settle(block, row, 1, CANCELLED)
        if self.visited is not None:
            self.visited.forget(block.x[row])

    def add(self, x: np.ndarray, scores: Scores) -> None:
        _, constraints, outcomes = scores
        self.scores.enter(scores, [None], lambda _: x)
        if self.visited is not None:
            self.visited.add(x[None])
        constraints = constraints[:, : self.scores.constraint_count or 0].copy()
        self.search.adopt(
            Results(self.space.encode(x[None]), outcomes, constraints), self.context()
        )

    def encoded(self) -> dict[str, Any]:
        """Return the state, apart from the space, as JSON values."""
        state = {name: encode(getattr(self, name)) for name in self._PLAIN}
        state["generator"] = encode(self.rng.bit_generator.state)
        state["visited"] = encode(self.visited and self.visited.saved())
        return state

    @classmethod
    def decoded(cls, state: dict[str, Any], space: Space) -> Engine:
        """Invert `encoded`."""
        engine = cls.__new__(cls)
        for name in cls._PLAIN:
            setattr(engine, name, decode(state[name]))
        engine.space, engine.domain = space, _domain(space, engine.x0)
        engine.rng = make_generator(0)
        engine.rng.bit_generator.state = decode(state["generator"])
        engine.visited = Visited(space, decode(state["visited"])) if space.discrete else None
        return engine


def make_generator(seed: int | np.random.SeedSequence | None) -> np.random.Generator:
    """Make a generator on SFC64, the fastest of NumPy's, whose stream NumPy keeps fixed."""
    return np.random.Generator(np.random.SFC64(seed))


def _domain(space: Space, x0: np.ndarray | None) -> Domain:
    start = space.start if x0 is None else space.encode(x0[None])[0]
    arrays = (space.lower, space.upper, start, space.step, space.variable)
    return Domain(*arrays, snap=space.snap, start_asked=x0 is not None)
