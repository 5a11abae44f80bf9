"""Which parameters matter?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from askde.algorithms.common.penalties import beyond_cliff
from askde.report.answers.answer import Answer
from askde.report.answers.designs import distinct
from askde.report.answers.effects import Effects, Regression
from askde.report.table import Column, Table
from askde.report.wording import counted, listed, number, percent

#: "small" is an effect that is sure but slight; "little" one that is slight, if there is any.
Verdict = Literal["matters", "small", "little", "unknown"]

PRECEDENCE: list[Verdict] = ["matters", "unknown", "small", "little"]

MOST_PARAMETERS = 100
#: Each takes up to a second or two.
MOST_OUTPUTS = 6
_MOST_DESIGNS, _MOST_NAMED = 300, 7
#: A parameter matters if its share is surely above the first, and has little effect if surely
#: below the second. Both shrink beyond `_MANY` parameters, of which an equal share is small too.
_MATTERS, _LITTLE, _MANY = 0.01, 0.02, 20
#: A share that is likely to be this large is mentioned, though it is not sure.
_LARGE = 0.1
#: The quantile that stands for the most that a share may be.
_MOST = 0.975
#: A shape that polynomials miss can lend any parameter this part of what is unexplained, and
#: a share so small in any case.
_MISFIT_MARGIN, _NEGLIGIBLE = 0.1, 1e-5
#: With more unexplained, a parameter may act in ways that the regression cannot follow.
_WELL_EXPLAINED = 0.1
#: A compressed scale is tried if the plain one leaves this share unexplained.
_POOR_FIT = 0.03
#: So many times the designs needed are ample.
_AMPLE = 3
#: Distances in ranges: between the designs used, and those that show only the broad shape.
_APART, _FAR_APART = 0.25, 0.4
#: Nothing is said to have little effect unless this share of its range was tried.
_EXPLORED = 0.25


class Shares(NamedTuple):
    """Each varied parameter's share of one output's variation: the least, likely and most."""

    output: str
    intervals: np.ndarray
    verdicts: list[Verdict]
    unexplained: float
    designs: int
    #: Whether extreme values were drawn in first, as by a logarithm.
    is_compressed: bool
    #: The least of the huge values that were left out, if there were any.
    penalty: float | None


class _Fit(NamedTuple):
    effects: Effects
    rows: np.ndarray
    is_compressed: bool


@dataclass(frozen=True, eq=False)
class Importance(Answer):
    """The shares in each output analysed, and each parameter's verdict over all of them."""

    shares: list[Shares] = field(default_factory=list)
    verdicts: dict[str, Verdict] = field(default_factory=dict)


def weigh_parameters(table: Table, binding: Sequence[str]) -> Importance:
    """Judge by the objectives, and by the constrained values that are `binding`."""
    columns, goals = table.varied, [objective.name for objective in table.objectives]
    if not 0 < len(columns) <= MOST_PARAMETERS:
        return Importance(f"This is worked out for 1 to {MOST_PARAMETERS} varied parameters.")
    names = list(dict.fromkeys([*goals, *binding]))
    rows = _designs(table)
    found = [_shares(table, name, rows) for name in names[:MOST_OUTPUTS]]
    shares = [each for each in found if each is not None]
    if not shares:
        if len(rows) >= (needed := _designs_needed(columns)) and not np.ptp(table.costs[rows]):
            return Importance(f"None that was seen: {listed(goals)} is the same in every design.")
        return Importance(
            f"Too few trials to tell: that takes {needed} clearly different designs with a "
            f"usable result, and there {'is' if len(rows) == 1 else 'are'} "
            f"{len(rows) if len(rows) < needed else 'fewer'}."
        )
    verdicts: dict[str, Verdict] = {}
    for index, column in enumerate(columns):
        each = {one.verdicts[index] for one in shares}
        each |= {"unknown"} if len(shares) < len(names) else set()
        verdicts[column.name] = next(verdict for verdict in PRECEDENCE if verdict in each)
    return Importance(_words(table, shares, verdicts), shares, verdicts)


def _designs(table: Table) -> np.ndarray:
    """Take close designs only as they are needed: a crowd's fine shape misleads far from it."""
    columns, rows = table.varied, np.flatnonzero(~table.failed)
    if table.noisy:  # where every result helps
        return distinct(columns, rows, _MOST_DESIGNS)
    close = distinct(columns, rows, min(_MOST_DESIGNS, _AMPLE * _designs_needed(columns)))
    return max(close, distinct(columns, rows, _MOST_DESIGNS, _APART), key=len)


def _designs_needed(columns: Sequence[Column]) -> int:
    """Count a slope and a curvature for each parameter, a level for each choice, and some more."""
    return 6 + sum(max(2, len(column.labels or ()) - 1) for column in columns)


def _shares(table: Table, name: str, rows: np.ndarray) -> Shares | None:
    columns, values = table.varied, table.values(name)
    rows = rows[~np.isnan(values[rows])]
    sign = dict(table.objectives).get(name, 0)
    penalised = beyond_cliff(sign * values[rows])
    penalty = sign * float((sign * values[rows])[penalised].min()) if penalised.any() else None
    if penalty is not None:
        rows, values = rows[~penalised], np.where(sign * values < sign * penalty, values, np.nan)
    if len(rows) < _designs_needed(columns) or not np.ptp(values[rows]):
        return None
    fit = _fit(columns, rows, values)
    if _unexplained(fit.effects) > _WELL_EXPLAINED and not table.noisy:
        fit = _surest(columns, fit, values)
    effects, rows, is_compressed = fit
    unexplained, scale = _unexplained(effects), min(1.0, _MANY / len(columns))
    totals = effects.explained + effects.unexplained
    likely = np.quantile(effects.parameters / totals[:, None], [0.5, _MOST], axis=0)
    intervals = np.column_stack([np.minimum(effects.sure / np.median(totals), likely[0]), *likely])
    doubt = max(_NEGLIGIBLE, 0.0 if table.noisy else _MISFIT_MARGIN * unexplained)
    most = np.quantile(effects.parameters / effects.explained[:, None], _MOST, axis=0)
    is_little = (most < _LITTLE * scale) & (table.noisy or unexplained < _WELL_EXPLAINED)
    is_little &= [_was_explored(column, rows) for column in columns]
    is_sure = intervals[:, 0] > doubt
    matters = is_sure & (intervals[:, 0] > _MATTERS * scale)
    verdicts = np.select([matters, ~is_little, is_sure], PRECEDENCE[:3], "little").tolist()
    return Shares(name, intervals, verdicts, unexplained, len(rows), is_compressed, penalty)


def _surest(columns: Sequence[Column], fit: _Fit, values: np.ndarray) -> _Fit:
    """Try more designs, which see through noise, and fewer, which see past a pit or ripples."""
    more = distinct(columns, np.flatnonzero(~np.isnan(values)), _MOST_DESIGNS)
    fewer = distinct(columns, fit.rows, _MOST_DESIGNS, _FAR_APART)
    others = [
        _fit(columns, rows, values)
        for rows in (more, fewer)
        if abs(len(rows) / len(fit.rows) - 1) > 0.2
        and len(rows) >= 2 * _designs_needed(columns)
        and np.ptp(values[rows])
    ]
    # If more designs seem to end the roughness, it is only their crowd that was fitted.
    others = [
        each
        for each in others
        if len(each.rows) < len(fit.rows) or _unexplained(each.effects) > _WELL_EXPLAINED
    ]
    return max([fit, *others], key=lambda each: each.effects.sure.sum())


def _fit(columns: Sequence[Column], rows: np.ndarray, values: np.ndarray) -> _Fit:
    regression, y = Regression(columns, rows), values[rows] / np.abs(values[rows]).max()
    plain = regression.effects(y)
    if _unexplained(plain) > _POOR_FIT and (drawn_in := _compress(y)) is not None:
        compressed = regression.effects(drawn_in)
        if _unexplained(compressed) < _unexplained(plain) / 2:
            return _Fit(compressed, rows, True)
    return _Fit(plain, rows, False)


def _unexplained(effects: Effects) -> float:
    return float(np.median(effects.unexplained / (effects.explained + effects.unexplained)))


def _compress(values: np.ndarray) -> np.ndarray | None:
    """Draw in a long tail; return None if there is none."""
    deviations = values - np.median(values)
    typical = np.median(np.abs(deviations))
    if not 0 < 8 * typical < np.abs(deviations).max():
        return None
    if values.min() > 0 and values.max() > 100 * values.min():
        return np.log(values + np.quantile(values, 0.05))
    return np.arcsinh(deviations / typical)


def _was_explored(column: Column, rows: np.ndarray) -> bool:
    values = column.values[rows]
    levels = np.unique(values[~np.isnan(values)])
    if column.labels is not None:
        return len(levels) == len(column.labels)
    return len(levels) > 1 and np.ptp(column.scaled(levels)) >= _EXPLORED * column.width


def _words(table: Table, shares: list[Shares], verdicts: dict[str, Verdict]) -> str:
    names, sentences = list(verdicts), []
    for each in shares:
        likely = each.intervals[:, 1]
        order = [i for i in np.argsort(-likely) if each.verdicts[i] == "matters"]
        if order:
            leading = listed([f"{names[i]} ({percent(likely[i])})" for i in order])
            doubtful = [names[i] for i in np.flatnonzero(likely > _LARGE) if i not in order]
            perhaps = f", and perhaps on {listed(doubtful)}" if doubtful else ""
            sentences.append(f"{each.output} depends on {leading}{perhaps}.")
    unknown, small, little = ([n for n in names if verdicts[n] == v] for v in PRECEDENCE[1:])
    if len(unknown) == len(names):
        designs = counted(shares[0].designs, "different design")
        if shares[0].designs < _AMPLE * _designs_needed(table.varied):
            return f"Too few trials to tell: no effect stands out in {designs}."
        return f"No effect stands out in {designs}: the results are too rough or noisy to tell."
    for group, words in (
        (small, "A small effect"),
        (little, "Little or no effect"),
        (unknown, "Not settled by these trials"),
    ):
        if group:
            named = listed(group) if len(group) <= _MOST_NAMED else f"{len(group)} parameters"
            sentences.append(f"{words}: {named}.")
    sentences += [
        f"Results with {each.output} at {number(each.penalty, 3)} or beyond were left out, as "
        "penalties."
        for each in shares
        if each.penalty is not None
    ]
    return "\n".join(sentences)
