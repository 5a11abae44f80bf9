"""What the user declares besides the space and the constraints, and the checks of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from askde._base.checks import as_floats, check_count, check_flag, check_number, unknown
from askde._base.saved import Saved
from askde._core.results import ResultReader, read_tolerance

_SIGNS = {"minimize": 1.0, "maximize": -1.0}
#: Beyond this nearly every result is on the front, and the argument is more likely a mistake.
_MOST_OBJECTIVES = 100


@dataclass(eq=False, slots=True)
class Settings(Saved):
    """What the user gave, checked, apart from the space and the constraints."""

    x0: np.ndarray | None
    budget: int | None
    workers: int
    target: float | np.ndarray | None = None
    patience: int | None = None
    noisy: bool = False
    expensive: bool | None = None
    reference: np.ndarray | None = None


def make_reader(direction: Any, tolerance: Any) -> ResultReader:
    """Check the arguments that say what a result means."""
    listed = isinstance(direction, Sequence | np.ndarray) and not isinstance(direction, str)
    entries = list(direction) if listed else [direction]
    if not 1 <= len(entries) <= _MOST_OBJECTIVES:
        raise ValueError(
            f"direction must have from 1 to {_MOST_OBJECTIVES} entries, one for each objective, "
            f"not {len(entries)}"
        )
    for entry in entries:
        if not isinstance(entry, str) or entry not in _SIGNS:
            raise ValueError(unknown("direction", entry, _SIGNS))
    signs = [_SIGNS[entry] for entry in entries]
    return ResultReader(
        signs[0], read_tolerance(tolerance), signs=np.array(signs) if listed else None
    )


def read_target(target: Any, reader: ResultReader) -> float | np.ndarray | None:
    """Check the argument ``target``."""
    if target is None:
        return None
    if reader.objectives > 1:
        return _one_for_each("target", target, reader)
    return check_number("target", reader.unwrapped(target))


def read_reference(reference: Any, reader: ResultReader) -> np.ndarray | None:
    """Check the argument ``reference``."""
    if reference is None:
        return None
    if reader.objectives == 1:
        raise ValueError("reference is for several objectives, and direction has only one")
    return _one_for_each("reference", reference, reader)


def _one_for_each(name: str, given: Any, reader: ResultReader) -> np.ndarray:
    """Read a limit for each objective. One that is None becomes the worst infinity."""
    assert reader.signs is not None
    limits = as_floats(name, given)
    if limits.shape != reader.signs.shape:
        raise ValueError(
            f"there are {reader.objectives} objectives, so {name} must be a list with a value for "
            f"each, not {given!r:.60}"
        )
    limits = np.where([entry is None for entry in given], reader.signs * math.inf, limits)
    if not (reader.signs * limits > -math.inf).all():
        raise ValueError(f"each entry of {name} must be finite or None, not {given!r:.60}")
    return limits


def read_noisy(noisy: Any, reader: ResultReader) -> bool:
    """Check the argument ``noisy``."""
    if check_flag("noisy", noisy) and reader.objectives > 1:
        raise ValueError(
            "noisy=True needs one objective, since askde has no fair estimate of a front. Leave "
            "it out, and evaluate again the results that you choose from the front"
        )
    return bool(noisy)


def read_count(name: str, count: Any) -> int | None:
    """Check a count that may be left out."""
    return None if count is None else check_count(name, count)


def read_seed(seed: Any) -> int | np.random.SeedSequence | None:
    """Check the argument ``seed``."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return seed if isinstance(seed, np.random.SeedSequence | None) else check_count("seed", seed, 0)
