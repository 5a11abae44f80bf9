"""Has the search converged, or is more budget worth it?"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr

from askde.report.answers.answer import Answer
from askde.report.answers.designs import evenly, positions
from askde.report.answers.nearness import leaders
from askde.report.table import Table
from askde.report.wording import counted, number, percent

State = Literal["unknown", "improving", "stalled", "converged", "exhausted"]

#: The share of the results, at their end, that is asked for progress.
LATE = 1 / 3
#: A gain is small below this share both of the best value and of the way from a typical one.
_SMALL = 1e-3
#: Near a best value of 0 no gain is small by that. There it is below this share of the way ...
_TINY = 1e-9
#: ... or if the design moves by less than this share of the ranges.
_STILL = 1e-4
#: A front is growing while its hypervolume gains this share.
_GROWTH = 0.005
_DIRECTIONS, _MOST_RESULTS = 256, 10_000
_WORTH = "More budget is likely to pay."


@dataclass(frozen=True, eq=False)
class Convergence(Answer):
    state: State = "unknown"
    #: With several objectives: numbers of results, and the share of the last hypervolume by then.
    volumes: tuple[np.ndarray, np.ndarray] | None = None


def judge_convergence(table: Table) -> Convergence:
    """Say "converged" only if progress has ended and the best trials agree as well.

    No progress alone says little: a random search usually makes none in its last third.
    """
    if table.failed.all():
        return Convergence("No trial has succeeded yet.")
    late = math.ceil(LATE * table.total)
    volumes = _hypervolumes(table) if len(table.front) else None
    if not table.noisy and _has_tried_all(table):
        return Convergence("Yes: every design of the space was tried.", "exhausted", volumes)
    if table.total < (needed := 10 + 4 * len(table.varied)):
        text = f"Too few trials to tell: with {counted(len(table.varied), 'parameter')}, that takes"
        return Convergence(f"{text} {needed} results at the least.", "unknown", volumes)
    if not table.feasible.any():
        return _without_feasible(table, late)
    if volumes is not None:
        return _of_front(table, late, volumes)
    return _under_noise(table, late) if table.noisy else _of_best(table, late)


def _of_best(table: Table, late: int) -> Convergence:
    (name, sign), record, top = table.objectives[0], table.record, leaders(table)
    best = record[-1]
    costs = table.costs[~table.failed, 0]
    if not np.ptp(costs):
        return Convergence(f"Every result has the same {name}: check that the parameters reach it.")
    # The opening shows what an ordinary design gives; its lower quartile is safe from penalties.
    way = float(np.quantile(np.abs(costs[: 10 + 2 * len(table.varied)] - best), 0.25))

    def is_small(gain: float, rows: np.ndarray) -> bool:
        is_still = np.ptp(positions(table.varied, rows), axis=0).max(initial=0) < _STILL
        size = way if is_still and len(rows) > 1 else min(way, abs(best))
        return gain <= max(_SMALL * size, _TINY * way)

    agree = len(top) > len(table.varied) + 4 and is_small(table.costs[top[-1], 0] - best, top)
    if agree:  # which is so much evidence that half the wait will do
        late = -(-late // 2)
    before, last = record[-late - 1], f"the last {late:,} results"
    if math.isnan(before):
        return Convergence(f"No: the first feasible design is among {last}. {_WORTH}", "improving")
    earlier = np.flatnonzero(table.feasible & (table.numbers <= table.total - late))
    pair = np.append(earlier[np.argsort(table.costs[earlier, 0])[:1]], top[0])
    if not is_small(before - best, pair):
        digits = min(15, max(4, 2 + math.ceil(math.log10(abs(before) / (before - best) + 1))))
        change = f"from {number(sign * before, digits)} to {number(sign * best, digits)}"
        if agree:
            text = f"Perhaps just now: {name} went {change} in {last}, but the best {len(top)}"
            return Convergence(f"{text} trials agree. A little more budget would show it.")
        return Convergence(f"No: {name} went {change} in {last}. {_WORTH}", "improving")
    gain = f"{name} gained only {number(before - best, 2)} in {last}"
    if before == best:
        gain = f"none of the last {int((record == best).sum()) - 1:,} results was better"
    if agree:
        return Convergence(
            f"Yes, on this optimum: {gain}, and the best {len(top)} trials agree. More budget "
            "is unlikely to pay, unless it finds a better one elsewhere.",
            "converged",
        )
    return Convergence(
        f"Not surely: {gain}, but the best trials still differ. This need not be an optimum, and "
        "more budget may help.",
        "stalled",
    )


def _has_tried_all(table: Table) -> bool:
    size = 1.0
    for column in table.varied:
        step = 1 if column.labels is not None else getattr(column.parameter, "step", None)
        size *= np.round((column.ends[1] - column.ends[0]) / step) + 1 if step else math.inf
        if size > len(table):
            return False
    x = np.column_stack([np.zeros(len(table)), *(column.values for column in table.varied)])
    return len(np.unique(x[table.inside], axis=0)) == size and not np.isnan(x).any()


def _without_feasible(table: Table, late: int) -> Convergence:
    margins = np.column_stack([np.zeros(len(table)), *map(table.margins, table.constraints)])
    beyond = np.maximum(-margins[~table.failed], 0)
    violations = np.nansum(beyond / np.fmax(np.fmax.reduce(beyond), 1e-300), axis=1)
    is_early = table.numbers[~table.failed] <= table.total - late
    if violations.min() < 0.9 * violations[is_early].min(initial=math.inf):
        text = f"No: nothing is feasible yet, but the last {late:,} results came nearer."
        return Convergence(f"{text} More budget may get there.", "improving")
    return Convergence(
        f"Nothing is feasible, and the last {late:,} results came hardly nearer. Look at the "
        "limits and the ranges before spending more.",
        "stalled",
    )


def _under_noise(table: Table, late: int) -> Convergence:
    """Compare typical results, for the best single one is only the luckiest."""
    age, costs = table.total - table.numbers, table.costs[:, 0]
    new = costs[table.feasible & (age < late)]
    old = np.sort(costs[table.feasible & (age >= late) & (age < 2 * late)])
    if min(len(new), len(old)) < 5:
        return Convergence("Too few feasible trials to tell a trend from the noise.")
    # Mann and Whitney's test, with its normal approximation.
    beaten = (np.searchsorted(old, new) + np.searchsorted(old, new, "right")).mean() / 2 / len(old)
    deviation = math.sqrt((len(new) + len(old) + 1) / (12 * len(new) * len(old)))
    if ndtr((beaten - 0.5) / deviation) < 0.01:
        text = f"Not clearly: the last {late:,} results are better on the whole than those before."
        return Convergence(f"{text} More budget may pay.", "improving")
    return Convergence(
        f"The noise hides it: the last {late:,} results are not clearly better than those before. "
        "More budget would sharpen the estimate, and may still find small gains."
    )


def _of_front(table: Table, late: int, volumes: tuple[np.ndarray, np.ndarray]) -> Convergence:
    before = np.append(0.0, volumes[1])[np.searchsorted(volumes[0], table.total - late, "right")]
    gain = f"the last {late:,} results added {percent(1 - before)} of the front's hypervolume"
    if 1 - before > _GROWTH:
        return Convergence(f"No: {gain}. {_WORTH}", "improving", volumes)
    text = f"It has slowed: {gain}. More budget is likely to fill in the front rather than move it."
    return Convergence(text, "stalled", volumes)


def _hypervolumes(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Integrate along random rays from a point a tenth beyond the front's worst values."""
    rows = np.union1d(evenly(np.flatnonzero(table.feasible), _MOST_RESULTS), table.front)
    costs, front = table.costs[rows], table.costs[table.front]
    # Along an objective in which the front has no extent, the other results give it one.
    widths = np.ptp(front, axis=0)
    widths = np.where(widths > 0, widths, np.median(costs, axis=0) - front.min(axis=0))
    widths = np.where(widths > 0, widths, 1.0)
    gains = np.maximum(1.1 - (costs - front.min(axis=0)) / widths, 0)
    rays = np.abs(np.random.default_rng(0).standard_normal((_DIRECTIONS, costs.shape[1])))
    volumes = np.zeros(len(rows))
    for ray in rays / np.linalg.norm(rays, axis=1, keepdims=True):
        volumes += np.maximum.accumulate((gains / ray).min(axis=1)) ** len(ray)
    return table.numbers[rows], volumes / volumes[-1]
