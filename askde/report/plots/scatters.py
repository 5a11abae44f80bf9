"""Trials against parameters and constrained values."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from askde.report.answers import Answers
from askde.report.answers.failures import Region
from askde.report.plots import marks
from askde.report.plots.canvas import COLOURS, MOST_SHOWN, Canvas, shorten
from askde.report.plots.rankings import by_importance
from askde.report.table import LARGEST, Column, Table

#: Beyond so many, parameters with little or no effect get no panel.
_ALWAYS_SHOWN = 12


def _grid(canvas: Canvas, count: int) -> list[Axes]:
    columns = 2 if count in (1, 2, 4) else 3 if count < 10 else 4
    return canvas.panels(count, columns, 1.9 if columns < 4 else 1.3)


def parameters(canvas: Canvas, answers: Answers) -> None:
    """Plot the objective against each parameter, the weightiest first."""
    table, columns = answers.table, by_importance(answers)[:MOST_SHOWN]
    idle = list(answers.importance.verdicts.values()).count("little")
    columns = columns[: max(_ALWAYS_SHOWN, len(table.varied) - idle)]
    for axes, column in zip(_grid(canvas, len(columns)), columns, strict=True):
        marks.trials(axes, table, marks.place(axes, "x", column), table.objectives[0].name)


def constraints(canvas: Canvas, answers: Answers) -> None:
    """Plot the objective against each constrained value: what its limit costs."""
    table = answers.table
    standings = sorted(answers.constraints.standings, key=lambda each: each.state == "slack")
    standings = standings[:MOST_SHOWN]
    for axes, standing in zip(_grid(canvas, len(standings)), standings, strict=True):
        name, low, high, _ = standing.constraint
        x, limits = table.believed(name), np.array([low, high])
        limits = np.clip(limits[np.isfinite(limits)], -LARGEST, LARGEST)
        shown = marks.frame(axes, "x", x, np.append(limits, x[table.chosen]))
        marks.trials(axes, table, np.where(shown == x, x, np.nan), table.objectives[0].name)
        for limit in limits:
            axes.axvline(limit, color=COLOURS["failed"], lw=1, linestyle="--", label="limit")
        left, right = axes.get_xlim()
        for limit, edge in (low, left), (high, right):
            if abs(limit) <= LARGEST:
                axes.axvspan(edge, limit, color=COLOURS["failed"], alpha=0.06, linewidth=0)
        axes.set(xlim=(left, right), xlabel=f"{shorten(name, 24)}: {standing.state}")


def failures(canvas: Canvas, answers: Answers) -> None:
    """Plot the failures over the parameters of each region, or else over the weightiest."""
    table, regions = answers.table, answers.failures.regions or [Region([], 0, 0)]
    weightiest = by_importance(answers)
    panels = canvas.panels(len(regions) + 1, max(2, len(regions) + 1), 2.4)
    for axes, region in zip(panels, regions, strict=False):
        columns = list(dict.fromkeys([*(rule.column for rule in region.rules), *weightiest]))[:2]
        x = marks.place(axes, "x", columns[0])
        if len(columns) > 1:
            _outcomes(axes, table, x, marks.place(axes, "y", columns[1]))
        else:
            axes.set_ylabel("result")
            _outcomes(axes, table, x, table.numbers.astype(float))
        if region.rules:
            _shade(axes, region, columns)
    _rate(panels[-1], table)


def _shade(axes: Axes, region: Region, columns: list[Column]) -> None:
    """Tint the region, as far as the two axes show it."""
    view = axes.get_xlim(), axes.get_ylim()
    box = np.array(view)
    for column, relation, value in region.rules:
        if column in columns and relation != "is not":
            ends = box[columns.index(column)]
            ends[0] = {"above": value, "is": value - 0.5}.get(relation, ends[0])
            ends[1] = {"below": value, "is": value + 0.5}.get(relation, ends[1])
    if (box != view).any():
        axes.fill_between(box[0], *box[1], color=COLOURS["failed"], alpha=0.1, label="region")
        axes.set(xlim=view[0], ylim=view[1])


def _outcomes(axes: Axes, table: Table, x: np.ndarray, y: np.ndarray) -> None:
    marks.dots(axes, x, y, ~table.failed, c=COLOURS["infeasible"], label="succeeded")
    marks.dots(axes, x, y, table.failed, c=COLOURS["failed"], marker="x", mew=1, label="failed")
    marks.chosen(axes, table, x, y)


def _rate(axes: Axes, table: Table) -> None:
    """Plot the share of failures as the run went on."""
    parts = np.array_split(np.arange(len(table)), min(30, -(-len(table) // 10)))
    edges = [0, *(table.numbers[part[-1]] for part in parts)]
    shares = [table.failed[part].mean() for part in parts]
    axes.stairs(shares, edges, fill=True, color=COLOURS["failed"], alpha=0.6)
    axes.set(xlabel="result", ylabel="failed", ylim=(0, min(1, max(0.1, 1.1 * max(shares)))))
    axes.yaxis.set_major_formatter("{x:.0%}")
    marks.set_ticks(axes, "x", whole=True)
    marks.set_ticks(axes, "y")
