"""Bring an optimizer from its saved state to the end of the journal that follows it.

The run is deterministic, so asking again gives back the journal's trials and the very state that
was lost. Another processor, library or release may ask other points. From the first such point
on, results are entered with the points that the journal holds.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from askde._minimize.history import History
from askde._minimize.journal import Record, fingerprint_of
from askde._minimize.log import Entry, Log
from askde.optimizer import Optimizer


def replay(optimizer: Optimizer, history: History, log: Log, records: Iterable[Record]) -> int:
    """Tell every result that can be placed, and return how many could not."""
    engine = optimizer._engine
    saved = {trial.id: trial.x for trial in optimizer.pending}
    asked_again: dict[int, np.ndarray] = {}
    on_course, unplaced = True, 0
    for record in records:
        if on_course:
            asked_again.update((trial.id, trial.x) for trial in optimizer.ask_batch(record.asked))
        points = [saved.get(id, asked_again.get(id)) for id in record.ids]
        columns = record.columns(engine.reader.objectives)
        if _are_the_recorded(points, record):
            told = engine.reader.read(*columns, len(record.ids))
            engine.record(record.ids, told)
            history.follow(engine, told)
            _keep(log, record, points, optimizer)
            for id in record.ids:
                saved.pop(id, None)
                asked_again.pop(id, None)
            continue
        on_course = False
        for id in asked_again.keys() & record.ids:
            optimizer.cancel(id)
        if record.points is None:
            unplaced += len(record.ids)
            continue
        for x, *result in zip(record.points, *columns, strict=True):
            told = engine.reader.read_one(*result)
            engine.evaluations += 1
            engine.add(x.copy(), told)
            history.follow(engine, told)
        _keep(log, record, record.points, optimizer)
    return unplaced


def _keep(log: Log, record: Record, points: Any, optimizer: Optimizer) -> None:
    if record.ids.start >= log.due:
        log.keep(Entry(record.ids, np.array(points)), record.table.copy(), None, optimizer)


def _are_the_recorded(points: list[np.ndarray | None], record: Record) -> bool:
    found = [x for x in points if x is not None]
    if len(found) < len(points):
        return False
    if record.points is None:
        return fingerprint_of(found[0]) == record.fingerprint
    return np.array_equal(found, record.points)
