"""Plots with a row for each parameter: its effect, and where in its range the best lies."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from askde.report.answers import Answers
from askde.report.answers.designs import evenly
from askde.report.answers.importance import PRECEDENCE
from askde.report.plots import marks
from askde.report.plots.canvas import COLOURS, MOST_SHOWN, Canvas, shorten
from askde.report.table import Column

_ROW = 0.21
_BARS = {
    "matters": ("matters", COLOURS["feasible"]),
    "unknown": ("not settled", "#c9d2de"),
    "small": ("small effect", "#6aa6e0"),
    "little": ("little or none", "#5b6675"),
}


def by_importance(answers: Answers) -> list[Column]:
    """Return the varied parameters by their verdict, and then their largest share in any output."""
    columns, shares = answers.table.varied, answers.importance.shares
    if not shares:
        return columns
    largest = np.max([each.intervals[:, 1] for each in shares], axis=0)
    ranks = list(map(PRECEDENCE.index, answers.importance.verdicts.values()))
    return [columns[index] for index in np.lexsort([-largest, ranks])]


def ranged(answers: Answers) -> list[Column]:
    """Return the numeric parameters to show, those on a bound in any case."""
    columns = [column for column in answers.table.varied if column.labels is None]
    held = {contact.name for contact in answers.bounds.contacts}
    shown = set(sorted(columns, key=lambda column: column.name not in held)[:MOST_SHOWN])
    return [column for column in columns if column in shown]


def _label_rows(axes: Axes, labels: Sequence[str]) -> None:
    axes.set_yticks(range(len(labels)), labels, color="#1c2430", fontsize=9)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(False, axis="y")


def _room_for(labels: Sequence[str]) -> float:
    return 0.1 + 0.08 * max(map(len, labels))


def importance(canvas: Canvas, answers: Answers) -> None:
    """Draw each parameter's share in each output, with the least and the most that it may be."""
    columns, shares = by_importance(answers)[:MOST_SHOWN], answers.importance.shares
    order = [answers.table.varied.index(column) for column in columns]
    names, places = [shorten(column.name, 28) for column in columns], np.arange(len(columns))
    height = max(0.7, _ROW * len(columns))
    panels = canvas.panels(
        len(shares), len(shares), height, margins=(_room_for(names), 1.0), gap=0.3
    )
    for row, column in enumerate(columns):
        verdict = _BARS[answers.importance.verdicts[column.name]][0]
        beside = panels[-1].get_yaxis_transform()
        panels[-1].annotate(verdict, (1, row), (8, 0), beside, "offset points", va="center")
    for axes, each in zip(panels, shares, strict=True):
        least, likely, most = each.intervals[order].T
        for verdict, (label, colour) in _BARS.items():
            if (at := np.array(each.verdicts)[order] == verdict).any():
                axes.barh(places[at], likely[at], 0.7, color=colour, label=label)
        axes.hlines(places, least, most, color="#1c2430", lw=1, label="the least to the most")
        _label_rows(axes, names if axes is panels[0] else [""] * len(names))
        axes.set_title("extremes drawn in" * each.is_compressed, color="#4b5665", size=8)
        axes.set(xlim=(0, None), xlabel=shorten(each.output, 110 // len(shares)))
        axes.xaxis.set_major_formatter("{x:.0%}")
        marks.set_ticks(axes, "x", 5 if len(shares) < 4 else 3)


def bounds(canvas: Canvas, answers: Answers) -> None:
    """Draw each range from end to end, with the values tried and the best."""
    table, columns = answers.table, ranged(answers)
    names = [shorten(column.name, 28) for column in columns]
    height = max(0.7, _ROW * len(columns))
    (axes,) = canvas.panels(1, 1, height, margins=(_room_for(names), 0.2), gap=0.3)
    held = {(contact.name, contact.side) for contact in answers.bounds.contacts}
    x = np.empty((len(columns), len(table)))
    for row, column in enumerate(columns):
        ends = np.where(np.isfinite(column.ends), column.ends, column.tried)
        start, stop = column.scaled(ends)
        x[row] = (column.scaled(column.values) - start) / ((stop - start) or 1.0)
        for side, end, at in zip(("lower", "upper"), column.ends, (-0.02, 1.02), strict=True):
            is_held = (column.name, side) in held
            axes.text(
                at,
                row,
                column.text(end, 4) if np.isfinite(end) else "open",
                ha="right" if side == "lower" else "left",
                va="center",
                color=COLOURS["failed"] if is_held else "#4b5665",
                weight="bold" if is_held else "normal",
            )
    axes.barh(range(len(columns)), 1, 0.6, color="#eceff3")
    tried = evenly(np.flatnonzero(table.inside), 200)
    ticks = {"marker": "|", "ms": 7, "mew": 1}
    _mark_rows(axes, x[:, tried], c=COLOURS["infeasible"], label="tried", **ticks)
    style = {"marker": "*", "ms": 14, "mec": "white", "mew": 0.6} if table.best else ticks
    label = "best" if table.best else "front"
    _mark_rows(axes, x[:, evenly(table.chosen, 200)], c=COLOURS["best"], label=label, **style)
    _label_rows(axes, names)
    axes.set(xlim=(-0.12, 1.12), xticks=[], frame_on=False)
    axes.tick_params(length=0)


def _mark_rows(axes: Axes, x: np.ndarray, **style: object) -> None:
    y = np.repeat(np.arange(len(x)), x.shape[1])
    marks.dots(axes, x.ravel(), y, np.ones(x.size, dtype=bool), alpha=1, **style)
