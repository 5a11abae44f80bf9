"""Rewrite the "state" of each older format version as the next version's.

Migrations work on JSON values and name classes as files do, so that no later change to a class
can change what they mean.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from askde._state.codec import decode, encode

State = dict[str, Any]
#: The fields that version 1 kept for pending trials, which the engine now knows for all searches.
_DROPPED_IN_2 = {"ModelSamples": ("out", "sent"), "LargeScaleSearch": ("waited",)}
#: Room for the results that version 1 kept. The engine sets the capacity of its own archive.
_ARCHIVE_CAPACITY = 600


def _to_version_2(old: State) -> State:
    """Give the engine the archive, the incumbent and the settings as objects of their own."""
    scores, evaluations = old["scores"]["fields"], old["evaluations"]
    count = scores["constraint_count"]
    restarts = old["search"]["fields"]
    search, archive = _without_results(restarts["search"])
    ledger = old["ledger"]["fields"]
    blocks = [_object("Block", **b["fields"], answered_by=evaluations) for b in ledger["blocks"]]
    return {
        **{key: old[key] for key in ("space", "evaluations", "generator", "visited")},
        **dict.fromkeys(("asked", "inactive", "known")),
        "settings": _object(
            "Settings", **{k: old[k] for k in ("x0", "budget", "workers", "target")}
        ),
        "reader": _object(
            "ResultReader",
            sign=scores["sign"],
            counts=None if count is None else encode((count, 0)),
            settled=count is not None,
        ),
        "incumbent": _object(
            "BestPoint", violation=scores["violation"], cost=scores["cost"], best=scores["leader"]
        ),
        "improved_at": evaluations,
        "pending": _object("Ledger", **{**ledger, "blocks": blocks}),
        "search": _object("Restarts", **{**restarts, "search": search}),
        "archive": archive,
    }


def _without_results(search: State) -> tuple[State, State | None]:
    """Take the results that the default or the Bayesian search kept out of it, as an archive."""
    name, fields = search["class"], dict(search["fields"])
    if name == "BayesSearch":
        seen, pending = fields.pop("seen")["fields"], fields.pop("pending")["fields"]
        capacity = max(_ARCHIVE_CAPACITY, 2 * fields["memory"])
        return _object(name, **fields, proposed=pending["issued"]), _archive([seen], capacity)
    if name != "Portfolio":
        return _object(name, **{key: _nested(item) for key, item in _kept(name, fields)}), None
    tally = dict(fields["tally"]["fields"])
    leaders, turn = tally.pop("leaders"), fields["turn"]
    tables = [leaders["fields"]] if leaders else []
    if turn is not None:
        inner, archive = _without_results(turn["fields"]["search"])
        tables += [archive["fields"]["results"]["fields"]] if archive else []
        turn = _object("Turn", **{**turn["fields"], "search": inner})
    fields = {"plan": _object("DefaultPlan"), "tally": _object("Tally", **tally), "turn": turn}
    return _object(name, **fields), _archive(tables, _ARCHIVE_CAPACITY)


def _nested(data: Any) -> Any:
    """Migrate whatever another search holds. A search that needs an archive gets its own."""
    if isinstance(data, list):
        return [_nested(item) for item in data]
    if not isinstance(data, dict):
        return data
    if data["$"] != "object":
        return {**data, "items": _nested(data["items"])} if "items" in data else data
    search, archive = _without_results(data)
    if data["class"] not in ("Portfolio", "BayesSearch"):
        return search
    return _object("OwnArchive", search=search, archive=archive)


def _kept(name: str, fields: State) -> list[tuple[str, Any]]:
    return [(key, item) for key, item in fields.items() if key not in _DROPPED_IN_2.get(name, ())]


def _archive(tables: list[State], capacity: int) -> State | None:
    """Join tables of results. A point in several keeps its place in the last, which is in order."""
    if not tables:
        return None
    x, outcomes, limits = (
        [decode(t[key]) for t in tables] for key in ("x", "outcomes", "constraints")
    )
    last = {point.tobytes() for point in x[-1]}
    kept = [np.array([p.tobytes() not in last for p in points], dtype=bool) for points in x[:-1]]
    rows = np.concatenate([*kept, np.ones(len(x[-1]), dtype=bool)])
    width = max(table.shape[1] for table in limits)
    limits = [np.pad(table, ((0, 0), (0, width - table.shape[1]))) for table in limits]
    columns = zip(("x", "outcomes", "constraints"), (x, outcomes, limits), strict=True)
    results = {key: encode(np.concatenate(parts)[rows]) for key, parts in columns}
    return _object("Evaluations", capacity=capacity, results=_object("Results", **results))


def _object(name: str, /, **fields: Any) -> State:
    return {"$": "object", "class": name, "fields": fields}


MIGRATIONS: dict[int, Callable[[State], State]] = {1: _to_version_2}
