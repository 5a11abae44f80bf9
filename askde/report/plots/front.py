"""The front of several objectives."""

from __future__ import annotations

import itertools

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from askde.algorithms.common.pareto import spread_out
from askde.report.answers import Answers
from askde.report.answers.designs import evenly
from askde.report.plots import marks
from askde.report.plots.canvas import COLOURS, Canvas, shorten
from askde.report.table import Table
from askde.report.wording import number

#: So many designs of a front can be pointed at, and are listed.
MOST_DESIGNS = 200
#: Up to so many objectives are plotted pair by pair, and up to so many side by side.
_MOST_PAIRED, _MOST_AXES = 4, 12


def listed_designs(table: Table) -> np.ndarray:
    """Return the front's rows by the first objective: all, or its ends and an even choice."""
    rows = table.front
    if len(rows) > MOST_DESIGNS:
        rows = rows[spread_out(table.costs[rows], MOST_DESIGNS)]
    return rows[np.argsort(table.costs[rows, 0], kind="stable")]


def front(canvas: Canvas, answers: Answers) -> None:
    table = answers.table
    if len(table.objectives) > _MOST_PAIRED:
        return _side_by_side(canvas, table)
    pairs = list(itertools.combinations(range(len(table.objectives)), 2))
    panels = canvas.panels(len(pairs), min(3, len(pairs)), 4.0 if len(pairs) == 1 else 2.6)
    rows = listed_designs(table)
    for axes, pair in zip(panels, pairs, strict=True):
        x, y = (_objective_axis(axes, axis, table, k) for axis, k in zip("xy", pair, strict=True))
        marks.results(axes, table, x, y, np.zeros(len(table)))
        for line in axes.lines:
            line.set_alpha(0.35)
        if len(pairs) == 1:
            # What the front's designs dominate lies behind these steps.
            steps = table.front[np.argsort(table.costs[table.front, 0])]
            axes.step(x[steps], y[steps], where="post", color=COLOURS["best"], linewidth=1)
        if len(table.objectives) == 3:
            _shade_by(axes, table, x, y, third=3 - sum(pair))
        else:
            marks.chosen(axes, table, x, y)
        canvas.mark_spots(axes, rows, x[rows], y[rows])


def _shade_by(axes: Axes, table: Table, x: np.ndarray, y: np.ndarray, third: int) -> None:
    rows = evenly(table.front, 5 * MOST_DESIGNS)
    ranks = table.costs[rows, third].argsort().argsort() / len(rows)
    label = "front: the darker, the better in the third objective"
    axes.scatter(x[rows], y[rows], 20, colormaps["YlOrBr"](1 - 0.7 * ranks), zorder=3, label=label)


def _objective_axis(axes: Axes, axis: str, table: Table, index: int) -> np.ndarray:
    """Frame the front with some room behind it, and return the values within that."""
    name, sign = table.objectives[index]
    values = table.values(name)
    low, high = values[table.front].min(), values[table.front].max()
    getattr(axes, f"set_{axis}label")(f"{shorten(name, 22)} ({_aim(sign)})")
    marks.set_ticks(axes, axis)
    room = 0.5 * (high - low) or np.nanmedian(np.abs(values - low))
    return np.where((values >= low - room) & (values <= high + room), values, np.nan)


def _aim(sign: int) -> str:
    return "minimize" if sign > 0 else "maximize"


def _side_by_side(canvas: Canvas, table: Table) -> None:
    """Draw each design as a line across the objectives, with the best of each at the top."""
    rows, objectives = listed_designs(table), table.objectives[:_MOST_AXES]
    costs, places = table.costs[rows, : len(objectives)], np.arange(len(objectives))
    least, most = costs.min(axis=0), costs.max(axis=0)
    heights = 1 - (costs - least) / np.where(most > least, most - least, 1.0)
    (axes,) = canvas.panels(1, 1, 3.6, gap=0.3)
    lines = LineCollection([np.column_stack([places, each]) for each in heights], linewidth=1)
    lines.set(array=heights[:, 0], cmap="cividis_r", alpha=0.7)
    axes.add_collection(lines)
    for place, (_, sign) in enumerate(objectives):
        for height, cost in (1.04, least[place]), (-0.07, most[place]):
            axes.text(place, height, number(sign * cost, 4), ha="center", color="#4b5665")
        axes.plot(np.full(len(rows), place), heights[:, place], "o", ms=3, c=COLOURS["best"])
    length = 100 // len(objectives)
    axes.set_xticks(places, [f"{shorten(n, length)}\n({_aim(sign)})" for n, sign in objectives])
    axes.set(xlim=(-0.3, places[-1] + 0.3), ylim=(-0.1, 1.1), yticks=[], frame_on=False)
    axes.set_ylabel("better →")
    for place in range(len(objectives)):
        canvas.mark_spots(axes, rows, np.full(len(rows), place), heights[:, place])
