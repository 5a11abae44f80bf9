"""What is stored in a study: an entry on each trial, and one checkpoint."""

from __future__ import annotations

import bisect
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

VERSION = 1
ENTRY_KEY = "askde:entry"
_CHECKPOINT_KEY = "askde:checkpoint:{}"
#: Characters in one attribute. Escaped once more by the storage, they fit MySQL's 64 kB.
_PIECE = 30_000


class FormatError(ValueError):
    """A stored attribute that is damaged or comes from a newer askde."""


class Entry(NamedTuple):
    """What a trial's worker knew as it began, which is all that its point depends on."""

    trial: int
    algorithm: str
    seed: int
    budget: int | None
    #: The earlier trials that had not finished, as ascending runs (first, after the last).
    unfinished: tuple[tuple[int, int], ...]
    #: The parameters that a wrapping sampler sets.
    overridden: tuple[str, ...]
    #: A digest of the study's name; askde 0.1 stored none.
    study: int | None

    @property
    def legacy(self) -> bool:
        """Whether askde 0.1 wrote it, which knew of no conditions and no dependent ranges."""
        return self.study is None

    @property
    def trials_left(self) -> int | None:
        return None if self.budget is None else self.budget - self.trial

    def saw_unfinished(self, number: int) -> bool:
        if not self.unfinished:
            return False
        after = bisect.bisect_right(self.unfinished, number, key=lambda run: run[0])
        return after > 0 and number < self.unfinished[after - 1][1]

    def to_json(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "trial": self.trial,
            "algorithm": self.algorithm,
            "seed": self.seed,
            "budget": self.budget,
            "unfinished": [list(run) for run in self.unfinished],
            "overridden": list(self.overridden),
            "study": self.study,
        }

    @classmethod
    def from_json(cls, data: Any) -> Entry:
        _check_version(data)
        try:
            return cls(
                _count(data["trial"]),
                _text(data["algorithm"]),
                _count(data["seed"]),
                None if data["budget"] is None else min(_count(data["budget"]), 2**53),
                tuple((_count(first), _count(stop)) for first, stop in data["unfinished"]),
                tuple(map(_text, data["overridden"])),
                None if data.get("study") is None else _count(data["study"]),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise FormatError(f"it is damaged ({type(error).__name__}: {error})") from None


def as_runs(numbers: Iterable[int]) -> tuple[tuple[int, int], ...]:
    """Shorten numbers to runs, so that a large batch does not make large entries."""
    runs: list[tuple[int, int]] = []
    for number in sorted(numbers):
        first = runs.pop()[0] if runs and runs[-1][1] == number else number
        runs.append((first, number + 1))
    return tuple(runs)


@dataclass(frozen=True)
class Checkpoint:
    """The optimizer after it has proposed for every trial before `position`."""

    algorithm: str
    position: int
    #: The optimizer's id for each pending trial.
    pending: dict[int, int]
    state: dict[str, Any]
    #: The earlier trials whose results the optimizer has not had; askde 0.1 did not store them.
    unfinished: frozenset[int] | None

    def to_attributes(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield the pieces; the first, which readers begin with, comes last."""
        body: dict[str, Any] = {"pending": list(self.pending.items()), "state": self.state}
        if self.unfinished is not None:
            body["unfinished"] = sorted(self.unfinished)
        text = json.dumps(body, separators=(",", ":"))
        starts = range(0, len(text), _PIECE)
        head = {
            "version": VERSION,
            "algorithm": self.algorithm,
            "position": self.position,
            "pieces": len(starts),
            "sha256": _digest(text),
        }
        for index, start in reversed(list(enumerate(starts))):
            yield _CHECKPOINT_KEY.format(index), {**head, "text": text[start : start + _PIECE]}

    @staticmethod
    def label_in(attributes: Mapping[str, Any]) -> str | None:
        """Return whose checkpoint a study has, if that can be read."""
        return label_in(attributes.get(_CHECKPOINT_KEY.format(0)))

    @classmethod
    def from_attributes(
        cls, attributes: Mapping[str, Any], algorithm: str, after: int = 0
    ) -> Checkpoint | None:
        """Return None if this algorithm has none beyond `after`, or a new one is half written."""
        head = attributes.get(_CHECKPOINT_KEY.format(0))
        if head is None:
            return None
        _check_version(head)
        try:
            if head["algorithm"] != algorithm or _count(head["position"]) <= after:
                return None
            pieces = [attributes[_CHECKPOINT_KEY.format(index)] for index in range(head["pieces"])]
            if any(piece["sha256"] != head["sha256"] for piece in pieces):
                return None
            text = "".join(piece["text"] for piece in pieces)
            if _digest(text) != head["sha256"]:
                raise ValueError("its checksum does not match")
            body = json.loads(text)
            pending = {_count(number): _count(id) for number, id in body["pending"]}
            unfinished = (
                frozenset(map(_count, body["unfinished"])) if "unfinished" in body else None
            )
            return cls(algorithm, _count(head["position"]), pending, body["state"], unfinished)
        except (KeyError, TypeError, ValueError, RecursionError) as error:
            raise FormatError(f"it is damaged ({type(error).__name__}: {error})") from None


def label_in(attribute: Any) -> str | None:
    """Return the label of an entry or of a checkpoint's piece, without reading the rest."""
    label = attribute.get("algorithm") if isinstance(attribute, dict) else None
    return label if isinstance(label, str) else None


def _check_version(data: Any) -> None:
    version = data.get("version") if isinstance(data, dict) else None
    if type(version) is not int or version < 1:
        raise FormatError("it is damaged (it has no version)")
    if version > VERSION:
        raise FormatError(f"it has format version {version}, from a newer askde")


def _count(value: Any) -> int:
    if type(value) is not int or value < 0:
        raise ValueError(f"{value!r:.40} is not a count")
    return value


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{value!r:.40} is not text")
    return value


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
