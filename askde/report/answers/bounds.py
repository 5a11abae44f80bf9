"""Which parameters sit on a bound, so that their range should be widened?"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from askde.report.answers.answer import Answer
from askde.report.answers.importance import Verdict
from askde.report.answers.nearness import NEAR, leaders, touching
from askde.report.table import Column, Table
from askde.report.wording import listed, subject

#: A bound shapes a front if this share of its designs is there; an end alone often is.
_SHARE_OF_FRONT = 0.25
#: Good trials within this share of the range, or a step, are close to a bound.
_CLOSE = 0.2


class Contact(NamedTuple):
    """A bound at which the best design lies, or so many designs of the front."""

    name: str
    side: str
    bound: str
    designs: int
    #: Whether the other good trials are close by, or the parameter may be free at this optimum.
    is_shared: bool


@dataclass(frozen=True, eq=False)
class Bounds(Answer):
    contacts: list[Contact] = field(default_factory=list)


def find_bounds(table: Table, verdicts: Mapping[str, Verdict]) -> Bounds:
    """Advise by each parameter's verdict: one without an effect drifts to a bound by chance."""
    if not len(table.chosen):
        return Bounds("There is no best design yet.")
    contacts = [contact for column in table.varied for contact in _contacts(table, column)]
    if not contacts:
        if table.best is None:
            return Bounds("No bound holds as much as a quarter of the designs on the front.")
        return Bounds("None: the best design so far lies inside every range.")

    def where(contact: Contact) -> str:
        count = "" if table.best else f", in {contact.designs} of {len(table.front)} designs"
        return f"{contact.name} ({contact.side} bound, {contact.bound}{count})"

    places: dict[Verdict, list[str]] = defaultdict(list)
    for contact in contacts:
        verdict = verdicts.get(contact.name, "unknown")
        places[verdict if contact.is_shared or verdict == "little" else "unknown"].append(
            where(contact)
        )
    sentences = []
    if names := places["matters"]:
        ranges = "ranges" if names[1:] else "range"
        sentences.append(f"Widen the {ranges} of {listed(names)}, if the design allows it.")
    if names := places["small"]:
        sentences.append(f"A wider range may gain a little for {listed(names)}.")
    if names := places["unknown"]:
        sentences.append(
            f"{subject(names, 'is', 'are')} on a bound; the trials do not show whether a wider "
            "range would help."
        )
    if names := places["little"]:
        sentences.append(
            f"{subject(names, 'is on a bound but has', 'are on a bound but have')} little or "
            "no effect, so expect nothing much from a wider range."
        )
    return Bounds(" ".join(sentences), contacts)


def _contacts(table: Table, column: Column) -> Iterator[Contact]:
    (low, high), step = column.ends, getattr(column.parameter, "step", None)
    if column.labels is not None or (step and high - low < 1.5 * step):
        return  # choices have no order, and either of two values is at a bound
    for side, bound in ("lower", low), ("upper", high):
        if math.isinf(bound):
            continue
        gaps = np.abs(column.scaled(column.values) - column.scaled(bound))
        steps = np.abs(column.values - bound) / (step or math.nan)
        if step and high - low < step / NEAR:
            at = steps[table.chosen] < 0.5
        else:
            at = touching(table, gaps, column.width)
        if at.mean() >= _SHARE_OF_FRONT:
            is_close = ((gaps <= _CLOSE * column.width) | (steps < 1.5))[leaders(table)]
            is_shared = table.best is None or 2 * is_close.sum() >= len(is_close)
            yield Contact(column.name, side, column.text(bound), int(at.sum()), bool(is_shared))
