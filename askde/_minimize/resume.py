"""Open a checkpoint, and check that it is of the problem that is given now."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from askde._base.checks import warn
from askde._minimize.checkpoint import Checkpoint
from askde._minimize.constraints import Constraints
from askde._minimize.crashes import Suspects
from askde._minimize.history import History
from askde._minimize.log import Log
from askde._minimize.replay import replay
from askde._state import document
from askde._state.codec import decode, encode
from askde.algorithms.catalogue.legacy import legacy_form
from askde.optimizer import Optimizer


class Resumed(NamedTuple):
    """What a `Run` goes on from."""

    optimizer: Optimizer
    history: History
    sizes: list[int]
    suspects: Suspects
    log: Log


def has_first_layout(state: dict[str, Any] | None) -> bool:
    """Tell whether askde 0.1 began this run, and so took every limit as an inequality."""
    if state is None:
        return False
    with document.reporting_damage():
        return bool(state["version"] == 1 or state.get("declared", {}).get("first_layout"))


def resume(
    checkpoint: Checkpoint,
    state: dict[str, Any],
    wanted: Optimizer,
    space: Any,
    constraints: Constraints,
) -> Resumed:
    """Bring the saved run up to its last result, with the stopping rules of `wanted`."""
    optimizer = Optimizer.from_state_dict(state, space=space, known_constraints=constraints.known)
    engine, history = optimizer._engine, History()
    log = Log(len(engine.space.parameters))
    with document.reporting_damage():
        if fault := _difference(optimizer, wanted, state.get("declared"), constraints):
            raise document.StateError(
                f"{checkpoint.path} holds a run {fault}; to start afresh, give another checkpoint"
            )
        if "history" in state:
            history = History.of(decode(state["history"]))
        else:
            history.follow(engine)
        if "log" in state:
            log.restore(decode(state["log"]))
        sizes = [int(size) for size in state.get("sizes", ())]
        unknown = engine.settings.workers if checkpoint.was_cut_short() else 0
        suspects = Suspects(state.get("suspects", ()), unknown)
    meant = [wanted.algorithm]
    if has_first_layout(state):
        meant.append(legacy_form(wanted.algorithm))
    if encode(optimizer.algorithm) not in map(encode, meant):
        warn(f"{checkpoint.path} was begun with another algorithm, and goes on with it")
    if (expensive := engine.settings.expensive) != wanted._engine.settings.expensive:
        warn(f"{checkpoint.path} was begun with expensive={expensive}, and goes on with that")
    if (reference := optimizer.reference) != wanted.reference:
        warn(f"{checkpoint.path} was begun with reference={reference}, and goes on with that")

    engine.legacy = state["version"] == 1
    unplaced = replay(optimizer, history, log, checkpoint.records(state))
    engine.legacy = False
    if unplaced:
        warn(
            f"{unplaced} results in the journal of {checkpoint.path} could not be placed, and "
            "are evaluated anew: it lacks their points, and this processor or release asks "
            f"others. The checkpoint is kept as {checkpoint.set_aside()}, which resumes whole "
            "where it was written"
        )
    optimizer.budget, optimizer.target = wanted.budget, wanted.target
    optimizer.workers, optimizer.patience = wanted.workers, wanted.patience
    suspects.keep_only({trial.id for trial in optimizer.pending})
    return Resumed(optimizer, history, sizes, suspects, log)


def _difference(
    saved: Optimizer, wanted: Optimizer, declared: Any, constraints: Constraints
) -> str | None:
    """Word what would make the saved results mean something else than the new ones."""
    old, new = saved._engine, wanted._engine
    if saved.direction != wanted.direction:
        one = isinstance(saved.direction, str)
        return f"that {saved.direction}s" if one else f"with direction={saved.direction}"
    if old.settings.noisy != new.settings.noisy:
        return f"with noisy={old.settings.noisy}"
    if not np.array_equal(old.reader.tolerance, new.reader.tolerance):
        return f"with tolerance={old.reader.tolerance}"
    # A state that `Optimizer.save` or askde 0.1 wrote shows only what its results had.
    now = constraints.declared()
    counts = old.reader.counts if old.reader.counts and old.reader.settled else (0, 0)
    for kind, count in zip(("constraints", "equalities"), counts, strict=True):
        had = declared[kind] if declared else count > 0 or None
        if had is not None and had != now[kind]:
            return f"with {kind}, and none are given" if had else f"without {kind}"
    if declared and declared["limits"] != now["limits"]:
        return "whose constraints had other limits or another matrix"
    return None
