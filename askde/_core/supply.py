"""Where the next points come from: the user's queue, the incumbent's repeats, or the search."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from askde._core.heap import keep_room_for
from askde._core.incumbent import Progress
from askde._core.pending import Block
from askde.algorithms.base import Context, Proposals
from askde.algorithms.common.messages import BELIEVED_BEST

if TYPE_CHECKING:
    from askde._core.engine import Engine

#: After this many generations in a row of nothing but repeats, they are moved instead of recalled.
_MOST_RECALLS = 10
#: No run has this route tag, so none hears of the incumbent's repeats, but its budget shrinks.
_REPEATS = (-1,)


def next_block(engine: Engine) -> Block:
    """Bring the search up to date, and return the points to hand out next."""
    pending, context = engine.pending, engine.context()
    _inform_search(engine, context)
    if pending.queue:
        x, pending.queue = np.array(pending.queue), []
        return Block.of(Proposals(engine.space.encode(x)), x, enqueued=True)
    if pending.interrupted is not None:
        block, pending.interrupted = pending.interrupted, None
        return block
    return (_repeat_or_propose if engine.settings.noisy else _propose)(engine, context)


def _inform_search(engine: Engine, context: Context) -> None:
    pending, search, archive, watch = engine.pending, engine.search, engine.archive, engine.watch
    for enqueued, results, cancelled in pending.collect(engine.reader.width):
        if results is not None:
            if engine.evaluations >= watch.wants_from and not enqueued:
                watch.see_generation(results, engine.space, engine.evaluations, archive is not None)
                engine.note_routine()
            if archive is not None:
                archive.record(results)
            (search.adopt if enqueued else search.learn)(results, context)
        if cancelled is not None:
            search.cancel(cancelled, context)
    if pending.blocks:
        for overdue in pending.give_up(engine.evaluations, engine.settings.workers):
            search.cancel(overdue, context)


def _repeat_or_propose(engine: Engine, context: Context) -> Block:
    settings, incumbent = engine.settings, engine.incumbent
    progress = Progress(
        engine.evaluations,
        engine.evaluations + engine.pending.count,
        settings.budget,
        settings.workers,
        settings.patience and engine.improved_at + settings.patience,
        None if settings.target is None else engine.reader.as_costs(settings.target),
    )
    if (x := incumbent.repeats_due(progress)) is not None:
        return Block.of(Proposals(engine.space.encode(x), route=_REPEATS), x)
    block = _propose(engine, context)
    if (suggestion := block.proposals.notes.get(BELIEVED_BEST)) is not None:
        suggestion = engine.screen.points(Proposals(suggestion[:1]), engine.rng)[0]
    rows = np.arange(len(block.x))
    count = incumbent.admit(len(rows), suggestion, progress)
    if count == len(rows):
        return block
    engine.search.cancel(block.proposals.take(rows[count:]), context)
    return Block.of(block.proposals.take(rows[:count]), block.x[:count])


def _propose(engine: Engine, context: Context, recalls_left: int = _MOST_RECALLS) -> Block:
    screen, archive = engine.screen, engine.archive
    proposals = engine.search.propose(context)
    keep_room_for(proposals.x)
    x = screen.points(proposals, engine.rng)
    if archive is None or not (repeats := screen.claim(x, archive)) or engine.legacy:
        return Block.of(proposals, x)
    # A result that is at hand is what the search wanted, and is free.
    new = np.ones(len(x), dtype=bool)
    if recalls_left:
        rows, results = screen.recall(proposals, repeats, archive)
        if len(rows):
            new[rows] = False
            engine.search.learn(results, context)
    if not new.any():
        return _propose(engine, context, recalls_left - 1)
    kept = np.flatnonzero(new)
    block = Block.of(proposals.take(kept), x[kept])
    _move_aside(engine, block, np.flatnonzero(np.isin(kept, repeats)))
    return block


def screen_unasked(engine: Engine, is_repeat: Callable[[np.ndarray], np.ndarray]) -> None:
    """Move the proposals that something the user gave has made repeats."""
    if engine.screen.asked is not None and (waiting := engine.pending.unasked_proposals()):
        block, first = waiting
        _move_aside(engine, block, first + np.flatnonzero(is_repeat(block.x[first:])))


def _move_aside(engine: Engine, block: Block, rows: np.ndarray) -> None:
    if len(rows) and engine.archive is not None:
        z = block.proposals.x = block.proposals.x.copy()
        others = np.vstack([z, engine.archive.results.x, engine.pending_points(())])
        engine.screen.move_aside(block.x, z, rows.tolist(), others, engine.rng)
