"""The trials that are out, and the results that the algorithm has yet to see."""

from __future__ import annotations

import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from askde._base.kernels import kernel
from askde._base.saved import Saved
from askde.algorithms.base import Proposals, Results

OUT, TOLD, CANCELLED = 0, 1, 2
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

    @classmethod
    def of(cls, proposals: Proposals, x: np.ndarray, enqueued: bool = False) -> Block:
        count = len(x)
        status, outcomes = np.zeros(count, np.int8), np.zeros(count, np.complex128)
        return cls(proposals, x, enqueued, status, outcomes, np.empty((count, 0)))

    def take(self, rows: np.ndarray) -> Block:
        """Copy some rows, so that a straggler does not keep its whole generation alive."""
        proposals = self.proposals
        notes = {name: note[rows] for name, note in proposals.notes.items()}
        return Block(
            Proposals(proposals.x[rows], notes, proposals.route),
            self.x[rows],
            self.enqueued,
            self.status[rows],
            self.outcomes[rows],
            self.constraints[rows],
            [self.ids[row] for row in rows.tolist()],
        )

    def constraint_table(self, count: int) -> np.ndarray:
        """Return room for `count` constraints, a number that the first success settles."""
        if self.constraints.shape[1] != count:
            self.constraints = np.zeros((len(self.x), count))
        return self.constraints

    def results(self, constraint_count: int) -> Results:
        proposals, constraints = self.proposals, self.constraint_table(constraint_count)
        return Results(proposals.x, self.outcomes, constraints, proposals.notes, proposals.route)


@dataclass(eq=False, slots=True)
class Ledger(Saved):
    """Blocks in the order of their ids. Only the last may have rows that were not yet asked."""

    blocks: list[Block] = field(default_factory=list)
    next_id: int = 0
    #: The id after the last block's.
    end_id: int = 0
    out: int = 0
    #: The first id of each block that has answers for the algorithm.
    answered: list[int] = field(default_factory=list)
    #: The points that were enqueued, and the rest of the generation that they interrupted.
    queue: list[np.ndarray] = field(default_factory=list)
    interrupted: Block | None = None

    def open(self, block: Block) -> None:
        """Make `block` the one that is handed out."""
        self.end_id = self.next_id + len(block.x)
        block.ids = range(self.next_id, self.end_id)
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
        """Number the next point, of which there must be one in stock, and return a copy of it."""
        x = self.blocks[-1].x
        row = len(x) + self.next_id - self.end_id
        self.next_id += 1
        self.out += 1
        return _row_copy(x, row)

    def settle_success(self, id: int, cost: float) -> None:
        """Mark one pending trial as told, with this cost and no violation."""
        # Nearly always it is of the newest generation, which already has answers.
        if self.blocks and id < self.next_id:
            block = self.blocks[-1]
            ids = block.ids
            newest = block.answered and type(ids) is range and id in ids
            if newest and _mark_told(block.status, block.outcomes, id - ids[0], cost):
                self.out -= 1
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
                if block.status[row] == OUT:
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
        self.out -= count
        if not block.answered:
            block.answered = True
            self.answered.append(block.ids[0])

    def collect(self, constraint_count: int) -> Iterator[tuple[bool, Results]]:
        """Give up the results, oldest block first, and keep only what is still out."""
        self.answered.sort(reverse=True)
        while self.answered:
            position = self._position(self.answered.pop())
            block = self.blocks[position]
            told = block.status == TOLD
            count = np.count_nonzero(told)
            if count < len(told) and len(out := np.flatnonzero(block.status == OUT)):
                self.blocks[position] = block.take(out)
            else:
                del self.blocks[position]
            if count:
                whole = block if count == len(told) else block.take(np.flatnonzero(told))
                yield block.enqueued, whole.results(constraint_count)

    def pending(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the id and the point of each trial that is out."""
        for block in self.blocks:
            for row in np.flatnonzero(block.status == OUT).tolist():
                if block.ids[row] < self.next_id:
                    yield block.ids[row], block.x[row]

    def _position(self, id: int) -> int:
        return bisect.bisect_right(self.blocks, id, key=_first_id) - 1


def _first_id(block: Block) -> int:
    return block.ids[0]


@kernel
def _row_copy(x: np.ndarray, row: int, /) -> np.ndarray:
    return x[row].copy()


@kernel
def _mark_told(status: np.ndarray, outcomes: np.ndarray, row: int, cost: float, /) -> bool:
    """Tell whether the row was out; only then is it changed."""
    if status.item(row) != OUT:
        return False
    status[row], outcomes[row] = TOLD, complex(0.0, cost)
    return True
