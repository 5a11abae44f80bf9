"""The pending trials, and the results that the algorithm has yet to see."""

from __future__ import annotations

import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from askde._base.kernels import kernel
from askde._base.saved import Saved
from askde.algorithms.common.messages import Proposals, Results
from askde.algorithms.common.outcomes import FAILED

PENDING, TOLD, CANCELLED = 0, 1, 2
#: A trial is overdue once this many results, and so many for each trial that can be pending at
#: once, have overtaken it. Fewer would give up on an ordinary slow trial.
_GRACE, _GRACE_PER_TRIAL = 10, 3
#: Trials beyond this many lengthen the grace no further, or a stream of lost ones would for ever.
_MOST_COUNTED = 256
Rows = slice | np.ndarray | list[int]


@dataclass(eq=False, slots=True)
class Block(Saved):
    """Points that were made together: a generation, or what the user enqueued."""

    proposals: Proposals
    x: np.ndarray
    enqueued: bool
    status: np.ndarray
    outcomes: np.ndarray
    constraints: np.ndarray
    ids: range | list[int] = range(0)
    answered: bool = False
    #: The evaluations that there would be once it is all told, if no other trial came between.
    answered_by: int = 0
    #: See `Results.values`; None until a result has come.
    values: np.ndarray | None = None

    @classmethod
    def of(cls, proposals: Proposals, x: np.ndarray, enqueued: bool = False) -> Block:
        count = len(x)
        status, outcomes = np.zeros(count, np.int8), np.zeros(count, np.complex128)
        return cls(proposals, x, enqueued, status, outcomes, np.empty((count, 0)))

    def take(self, rows: np.ndarray) -> Block:
        """Copy some rows, so that a straggler does not keep its whole generation alive."""
        return Block(
            self.proposals.take(rows),
            self.x[rows],
            self.enqueued,
            self.status[rows],
            self.outcomes[rows],
            self.constraints[rows],
            [self.ids[row] for row in rows.tolist()],
            answered_by=self.answered_by,
            values=None if self.values is None else self.values[rows],
        )

    def constraint_table(self, count: int) -> np.ndarray:
        """Return room for `count` constraints, a number that the first success settles."""
        if self.constraints.shape[1] != count:
            self.constraints = np.zeros((len(self.x), count))
        return self.constraints

    def value_table(self, objectives: int) -> np.ndarray:
        if self.values is None:
            self.values = np.zeros((len(self.x), objectives))
        return self.values

    def results(self, constraint_count: int) -> Results:
        proposals, constraints = self.proposals, self.constraint_table(constraint_count)
        notes, route = proposals.notes, proposals.route
        return Results(proposals.x, self.outcomes, constraints, notes, route, False, self.values)


@dataclass(eq=False, slots=True)
class PendingTrials(Saved):
    """Blocks in the order of their ids. Only the last may have rows that were not yet asked."""

    _stored_as = "Ledger"
    _stored_keys: ClassVar = {"count": "out"}

    blocks: list[Block] = field(default_factory=list)
    next_id: int = 0
    #: The id after the last block's.
    end_id: int = 0
    count: int = 0
    #: No search waits any longer for the trials below this id.
    overdue_below: int = 0
    #: The first id of each block that has answers for the algorithm.
    answered: list[int] = field(default_factory=list)
    #: The points that were enqueued, and the rest of the generation that they interrupted.
    queue: list[np.ndarray] = field(default_factory=list)
    interrupted: Block | None = None

    def open(self, block: Block, evaluations: int) -> None:
        """Make `block` the one that is handed out."""
        self.end_id = self.next_id + len(block.x)
        block.ids = range(self.next_id, self.end_id)
        block.answered_by = evaluations + len(block.x)
        self.blocks.append(block)

    def enqueue(self, x: np.ndarray) -> None:
        """Put a point ahead of all proposals."""
        self.queue.append(x)
        if self.next_id == self.end_id or self.blocks[-1].enqueued:
            return
        block = self.blocks.pop()
        asked = self.next_id - block.ids[0]
        self.interrupted = block.take(np.arange(asked, len(block.x)))
        self.end_id = self.next_id
        if asked:
            self.blocks.append(block.take(np.arange(asked)))
            self.blocks[-1].answered = block.answered

    def hand_out_one(self) -> np.ndarray:
        """Number the next point, of which one must be unasked, and return a copy of it."""
        x = self.blocks[-1].x
        row = len(x) + self.next_id - self.end_id
        self.next_id += 1
        self.count += 1
        return _row_copy(x, row)

    def settle_success(self, id: int, cost: float) -> None:
        """Mark one pending trial as told, with this cost and no violation."""
        # Nearly always it is of the newest generation, which already has answers.
        if self.blocks and id < self.next_id:
            block = self.blocks[-1]
            ids = block.ids
            newest = block.answered and type(ids) is range and id in ids
            if newest and _mark_told(block.status, block.outcomes, id - ids[0], cost):
                self.count -= 1
                return
        block, row = self.locate(id)
        block.outcomes[row] = complex(0.0, cost)
        self.settle(block, row, 1, TOLD)

    def locate(self, id: int) -> tuple[Block, int]:
        """Find a pending trial."""
        if not 0 <= id < self.next_id:
            raise ValueError(f"unknown trial id {id}: it was never asked")
        if self.blocks:
            block = self.blocks[-1]
            if id < block.ids[0]:
                block = self.blocks[self._position(id)]
            if id in block.ids:
                row = block.ids.index(id)
                if block.status[row] == PENDING:
                    return block, row
        raise ValueError(f"trial {id} is not pending: it was already told or cancelled")

    def locate_all(self, ids: range | list[int]) -> list[tuple[Block, Rows, Rows]]:
        """Find pending trials: each block, its rows, and their positions in `ids`."""
        if isinstance(ids, range) and self.blocks and self.next_id == self.end_id:
            block = self.blocks[-1]
            if ids == block.ids and not block.answered:
                return [(block, slice(None), slice(None))]
        found: dict[Block, tuple[list[int], list[int]]] = {}
        seen = set()
        for position, id in enumerate(ids):
            if id in seen:
                raise ValueError(f"trial {id} is repeated in the batch")
            seen.add(id)
            block, row = self.locate(id)
            rows, positions = found.setdefault(block, ([], []))
            rows.append(row)
            positions.append(position)
        return [(block, rows, positions) for block, (rows, positions) in found.items()]

    def settle(self, block: Block, rows: Rows | int, count: int, status: int) -> None:
        """Mark `count` pending rows as told or cancelled."""
        block.status[rows] = status
        self.count -= count
        if not block.answered:
            block.answered = True
            self.answered.append(block.ids[0])

    def collect(self, width: int) -> Iterator[tuple[bool, Results | None, Proposals | None]]:
        """Give up what was told or cancelled, oldest block first, and keep only what is pending.

        Yields whether a block was enqueued, its results, and the proposals that a search need
        not wait for. `width` is the number of constraints.
        """
        self.answered.sort(reverse=True)
        while self.answered:
            position = self._position(self.answered.pop())
            block = self.blocks[position]
            if block.status.tobytes().count(TOLD) == len(block.status):  # quicker than NumPy
                del self.blocks[position]
                yield block.enqueued, block.results(width), None
                continue
            rest, told, cancelled = (
                np.flatnonzero(block.status == status) for status in (PENDING, TOLD, CANCELLED)
            )
            self.blocks[position : position + 1] = [block.take(rest)] if len(rest) else []
            awaited = len(cancelled) and not block.enqueued and block.ids[0] >= self.overdue_below
            yield (
                block.enqueued,
                block.take(told).results(width) if len(told) else None,
                block.proposals.take(cancelled) if awaited else None,
            )

    def give_up(self, evaluations: int, workers: int) -> Iterator[Proposals]:
        """Yield the proposals that have just become overdue; call it right after `collect`."""
        expected = self._expected_blocks()
        if not expected or evaluations - expected[0].answered_by <= _GRACE:
            return
        at_once = max(workers, min(sum(len(block.x) for block in expected), _MOST_COUNTED))
        for block in expected:
            if evaluations - block.answered_by <= _GRACE + _GRACE_PER_TRIAL * at_once:
                return
            self.overdue_below = block.ids[-1] + 1
            if not block.enqueued:
                yield block.proposals.take(np.arange(len(block.x)))

    def _expected_blocks(self) -> list[Block]:
        return self.blocks[bisect.bisect_left(self.blocks, self.overdue_below, key=_first_id) :]

    def expected(self, route: tuple[int, ...]) -> Iterator[np.ndarray]:
        """Yield the coordinates of the pending trials that are not overdue, under this route."""
        for block in self._expected_blocks():
            if block.proposals.route[: len(route)] != route:
                continue
            if block.answered or block.ids[-1] >= self.next_id:
                yield block.proposals.x[self._pending_rows(block)]
            else:
                yield block.proposals.x

    def trials(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the id and the point of each pending trial."""
        for block in self.blocks:
            for row in self._pending_rows(block):
                yield block.ids[row], block.x[row]

    def _pending_rows(self, block: Block) -> list[int]:
        rows = np.flatnonzero(block.status == PENDING).tolist()
        return [row for row in rows if block.ids[row] < self.next_id]

    def unasked_proposals(self) -> tuple[Block, int] | None:
        """Return the block with proposals that were not yet asked, and the row of the first."""
        if self.next_id < self.end_id and not self.blocks[-1].enqueued:
            return self.blocks[-1], self.next_id - self.blocks[-1].ids[0]
        return None if self.interrupted is None else (self.interrupted, 0)

    def points_made(self) -> list[np.ndarray]:
        """Return every point held here, asked or not, as rows or tables of rows."""
        blocks = [*self.blocks, *filter(None, [self.interrupted])]
        return [*(block.x[block.status != CANCELLED] for block in blocks), *self.queue]

    def void_results(self) -> None:
        """Make failures of the results that the algorithm has yet to see."""
        for block in self.blocks:
            block.outcomes[block.status == TOLD] = FAILED

    def _position(self, id: int) -> int:
        return bisect.bisect_right(self.blocks, id, key=_first_id) - 1


def _first_id(block: Block) -> int:
    return block.ids[0]


@kernel
def _row_copy(x: np.ndarray, row: int, /) -> np.ndarray:
    return x[row].copy()


@kernel
def _mark_told(status: np.ndarray, outcomes: np.ndarray, row: int, cost: float, /) -> bool:
    """Tell whether the row was pending; only then is it changed."""
    if status.item(row) != PENDING:
        return False
    status[row], outcomes[row] = TOLD, complex(0.0, cost)
    return True
