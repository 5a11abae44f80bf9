"""Where in the space do failures lie, and why did they fail?"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from askde.report.answers.answer import Answer
from askde.report.answers.designs import distinct
from askde.report.table import Column, Table
from askde.report.wording import counted, number, percent

_MOST_REASONS = 20
#: So many of the commonest reasons get a region of their own.
_MOST_PLACED = 3
_MOST_REGIONS, _MOST_RULES, _MOST_DESIGNS, _MOST_PARAMETERS = 3, 3, 1_000, 200
_FEWEST_FAILURES = 4
#: The chance that failures which strike at random are given a region, or taken for an outage.
_CHANCE = 0.01
#: Decimals differ between trials that failed for one reason; an exit code does not.
_DECIMAL = re.compile(r"(?<![\w.])-?\d+(\.\d+([eE][-+]?\d+)?|[eE][-+]?\d+)(?![\w.])")


class Rule(NamedTuple):
    """A parameter is ``above`` or ``below`` a value, or ``is`` or ``is not`` a choice."""

    column: Column
    relation: str
    value: float

    def holds(self) -> np.ndarray:
        tests = {"above": np.greater, "below": np.less, "is": np.equal, "is not": np.not_equal}
        values = self.column.values
        return tests[self.relation](values, self.value) & ~np.isnan(values)

    def __str__(self) -> str:
        if self.column.labels is not None:
            return f"{self.column.name} {self.relation} {self.column.text(self.value)}"
        return f"{self.column.name} is {self.relation} {number(self.value, 12)}"


class Region(NamedTuple):
    """Where all of some rules hold, with the trials there that no earlier region has."""

    rules: list[Rule]
    failed: int
    trials: int
    #: The commonest reason there.
    reason: str = ""

    def __str__(self) -> str:
        return " and ".join(map(str, self.rules))


class Reason(NamedTuple):
    text: str
    rows: list[int]
    regions: list[Region]


@dataclass(frozen=True, eq=False)
class Failures(Answer):
    reasons: list[Reason] = field(default_factory=list)
    regions: list[Region] = field(default_factory=list)
    #: The rows of a run of failures that time explains better than the parameters do.
    outage: range | None = None


def locate_failures(table: Table) -> Failures:
    """Name a region only where chance, and the trials' order, would not explain it."""
    failed, count = table.failed, len(table.reasons)
    sample = " kept" * (len(table) < table.total)
    if not count:
        return Failures(f"No trial{sample} failed.")
    groups = _groups(table.reasons)
    why = _why(groups, count)
    if failed.all():
        reasons = [Reason(text, rows, []) for text, rows in groups]
        return Failures(f"Every trial{sample} failed, so look at the set-up first. {why}", reasons)
    sentences = [f"{count:,} of {len(table):,} trials{sample} failed ({percent(failed.mean())})."]
    counts = np.ones(len(table), dtype=bool)
    if outage := _outage(table):
        counts[outage.start : outage.stop] = False
        ids = table.ids[outage]
        sentences.append(
            f"{len(outage):,} failed in a row, between trials {ids.min()} and {ids.max()}, "
            "among designs like those that ran well: that points to an outage."
        )
    designs = distinct(table.varied, np.flatnonzero(counts), _MOST_DESIGNS)
    regions = _regions(table, failed, counts, designs)
    others = "the others" if outage else "they"
    if regions:
        sentences.append(_where(regions, failed[counts], len(groups) == 1))
    elif min(failed[designs].sum(), (~failed[designs]).sum()) >= 3 * _FEWEST_FAILURES:
        sentences.append(f"No range of a parameter stands out as the place where {others} lie.")
    elif failed[counts].any():
        sentences.append(f"There are too few trials to tell where {others} lie.")
    reasons = []
    for place, (text, rows) in enumerate(groups):
        hit, own = np.isin(np.arange(len(table)), rows), []
        if len(groups) > 1 and place < _MOST_PLACED:
            own = _regions(table, hit, counts, designs)
        reasons.append(Reason(text, rows, own))
    return Failures(" ".join([*sentences, why]), reasons, regions, outage)


def _groups(reasons: dict[int, str]) -> list[tuple[str, list[int]]]:
    groups: dict[str, list[int]] = {}
    for row, reason in reasons.items():
        groups.setdefault(_DECIMAL.sub("…", _first_line(reason)), []).append(row)
    ranked = sorted(groups.items(), key=lambda group: -len(group[1]))
    named = []
    for masked, rows in ranked[:_MOST_REASONS]:
        lines = {_first_line(reasons[row]) for row in rows}
        named.append((lines.pop() if len(lines) == 1 else masked, rows))
    others = sorted(row for _, rows in ranked[_MOST_REASONS:] for row in rows)
    return named + ([("other reasons", others)] if others else [])


def _first_line(reason: str) -> str:
    return reason.partition("\n")[0]


def _quote(reason: str) -> str:
    return f"“{reason if len(reason) <= 120 else reason[:119] + '…'}”"


def _why(groups: list[tuple[str, list[int]]], count: int) -> str:
    text, rows = groups[0]
    if len(rows) == count:
        return f"The reason: {_quote(text)}."
    return f"The commonest reason of all ({len(rows):,}): {_quote(text)}."


def _where(regions: list[Region], failed: np.ndarray, has_one_reason: bool) -> str:
    places = [
        f"where {each} ({each.failed:,} of {each.trials:,} failed"
        + (")" if has_one_reason else f", most often with {_quote(each.reason)})")
        for each in regions
    ]
    left = int(failed.sum()) - sum(each.failed for each in regions)
    outside = counted(len(failed) - sum(each.trials for each in regions), "trial")
    return (
        f"Failures gather {', and '.join(places)}. Elsewhere {left or 'none'} of {outside} failed."
    )


def _regions(table: Table, hit: np.ndarray, counts: np.ndarray, rows: np.ndarray) -> list[Region]:
    """Narrow a box rule by rule, take its trials away, and look for another.

    Rules are found among the distinct designs `rows`, and counted among the trials that `counts`.
    """
    regions: list[Region] = []
    while len(regions) < _MOST_REGIONS:
        rules: list[Rule] = []
        inside = counts.copy()
        while len(rules) < _MOST_RULES:
            rule, _ = _best_rule(table.varied, hit, rows[inside[rows]])
            if rule is None:
                break
            rules.append(rule)
            inside &= rule.holds()
        if not rules:
            break
        # A later rule on the same side of a parameter replaces the earlier one.
        last = {(r.column, r.relation, r.column.labels and r.value): r for r in rules}
        struck = np.flatnonzero(hit & inside).tolist()
        reason = _groups({row: table.reasons[row] for row in struck})[0][0]
        regions.append(Region(list(last.values()), len(struck), int(inside.sum()), reason))
        counts, rows = counts & ~inside, rows[~inside[rows]]
    return regions


def _best_rule(
    columns: Sequence[Column], hit: np.ndarray, rows: np.ndarray
) -> tuple[Rule | None, float]:
    """Return the rule that best sets failures apart, unless chance does as well, and its score."""
    y, found = hit[rows], []
    if y.sum() < _FEWEST_FAILURES:
        return None, 0.0
    for column in columns[:_MOST_PARAMETERS]:
        x = column.values[rows]
        active = ~np.isnan(x)
        levels, level = np.unique(x[active], return_inverse=True)
        sizes, hits = np.bincount(level), np.bincount(level, y[active])
        relations = "is", "is not"
        if column.labels is None:
            sizes, hits, relations = sizes.cumsum()[:-1], hits.cumsum()[:-1], ("below", "above")
        sides = (sizes, hits), (active.sum() - sizes, y[active].sum() - hits)
        for relation, (size, count) in zip(relations, sides, strict=True):
            if len(size):
                scores = _surprise(count, size, y.sum(), len(y))
                found.append((scores.max(), column, relation, levels[scores.argmax() :][:2]))
    if not found:
        return None, 0.0
    score, column, relation, levels = max(found, key=lambda each: each[0])
    # Neighbouring thresholds are nearly one test: a side of a parameter is worth about log n.
    if score < math.log(len(found) * math.log(len(y)) / _CHANCE):
        return None, score
    return Rule(column, relation, levels[0] if column.labels else _between(*levels)), score


def _surprise(hits: np.ndarray, sizes: np.ndarray, all_hits: int, total: int) -> np.ndarray:
    """Return the log likelihood ratio of a higher rate of failure inside a group than outside."""

    def fit(k: np.ndarray | int, n: np.ndarray | int) -> np.ndarray:
        return xlogy(k, k) + xlogy(n - k, n - k) - xlogy(n, n)

    ratio = fit(hits, sizes) + fit(all_hits - hits, total - sizes) - fit(all_hits, total)
    return np.where(hits * total > all_hits * sizes, ratio, 0.0)


def _between(low: float, high: float) -> float:
    """Return the shortest number strictly between two."""
    rounded = (float(f"{(low + high) / 2:.{digits}g}") for digits in range(1, 13))
    return next((value for value in rounded if low < value < high), (low + high) / 2)


def _outage(table: Table) -> range | None:
    """Find the longest run of failures, if it is too long for chance and no region's doing."""
    failed = table.failed
    edges = np.flatnonzero(np.diff(failed, prepend=False, append=False)).reshape(-1, 2)
    start, stop = edges[np.diff(edges).argmax()].tolist()
    rest = np.delete(np.arange(len(table)), slice(start, stop))
    rate = (failed[rest].sum() + 1) / (len(rest) + 2)
    # A search that has yet to find its way fails at the start.
    if (
        not start
        or stop - start < _FEWEST_FAILURES
        or len(table) * rate ** (stop - start) > _CHANCE
    ):
        return None
    # A search that presses on a region fails in runs too; then the parameters tell them apart.
    length, rows = stop - start, np.arange(len(table))
    near = rows[max(0, start - 2 * length) : stop + 2 * length]
    by_time = _surprise(np.array(length), np.array(length), failed[near].sum(), len(near))
    by_place = _best_rule(table.varied, failed, near)[1]
    return range(start, stop) if by_place < by_time / 2 else None
