"""Scales that suit the values, and the marks that stand for trials."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from askde.report.answers.designs import evenly
from askde.report.plots.canvas import COLOURS, shorten
from askde.report.table import LARGEST, Column, Table
from askde.space import Integer

#: More points than this in a figure are drawn as pixels, which keeps the page small.
_MOST_VECTORS = 2_000
#: More points of a kind than this would only hide each other.
_MOST_POINTS = 5_000
_MOST_LABELS, _LETTERS_PER_INCH = 6, 15


def set_ticks(axes: Axes, axis: str, most: int = 5, *, whole: bool = False) -> None:
    locator = MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole)
    getattr(axes, f"{axis}axis").set_major_locator(locator)


def make_logarithmic(axes: Axes, axis: str, low: float, high: float) -> None:
    getattr(axes, f"set_{axis}scale")("log")
    scale, decades = getattr(axes, f"{axis}axis"), np.log10(high) - np.log10(low)
    if decades < 1:
        set_ticks(axes, axis)
    else:
        scale.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,), numticks=6))
    # The usual labels are formulas, which are switched off so that users' names stay text.
    scale.set_major_formatter("{x:g}")
    scale.set_minor_locator(NullLocator())


def frame(axes: Axes, axis: str, values: np.ndarray, kept: Any) -> np.ndarray:
    """Choose a scale on which a few wild results do not flatten the rest.

    Return the values, with those beyond it moved to its edge; `kept` ones are always within it.
    """
    set_ticks(axes, axis)
    finite = np.append(values, kept)
    finite = finite[np.isfinite(finite)]
    if len(finite) < 8:
        return values
    if finite.min() > 1 / LARGEST and finite.max() > 100 * np.quantile(finite, 0.1):
        make_logarithmic(axes, axis, finite.min(), finite.max())
        return values
    # Each level once, and the opening: most of a converged run's results are all but the same.
    typical = finite[: max(30, len(finite) // 10)]
    low, high = np.percentile(np.unique(typical), [10, 90])
    if low == high:
        return values
    ends = np.append(kept, [low - 2 * (high - low), high + 2 * (high - low)])
    return np.clip(values, np.nanmin(ends), np.nanmax(ends))


def place(axes: Axes, axis: str, column: Column) -> np.ndarray:
    """Give an axis to a parameter, and return where each trial lies on it."""
    getattr(axes, f"set_{axis}label")(shorten(column.name))
    if column.labels is None:
        values = np.clip(column.values, -LARGEST, LARGEST)
        if column.is_log and 0 < column.tried[0] < column.tried[1]:
            make_logarithmic(axes, axis, *column.tried)
        else:
            set_ticks(axes, axis, 4, whole=isinstance(column.parameter, Integer))
        return values
    count = len(column.labels)
    every = -(-count // _MOST_LABELS)
    labels = [shorten(label, 9 if axis == "y" else 32) for label in column.labels[::every]]
    room = int(_LETTERS_PER_INCH * axes.bbox.width / axes.figure.dpi / len(labels))
    if axis == "x" and max(map(len, labels)) > room:  # in two lines by turns
        labels = ["\n" * (k % 2) + shorten(text, 2 * room - 1) for k, text in enumerate(labels)]
    getattr(axes, f"set_{axis}ticks")(range(0, count, every), labels)
    getattr(axes, f"set_{axis}lim")(-0.5, count - 0.5)
    return column.values + np.random.default_rng(ord(axis)).uniform(-0.2, 0.2, len(column.values))


def dots(axes: Axes, x: np.ndarray, y: np.ndarray, at: np.ndarray, **style: Any) -> None:
    """Mark the rows that `at` masks, with smaller marks among many."""
    rows = evenly(np.flatnonzero(at & ~np.isnan(x + y)), _MOST_POINTS)
    if len(rows):
        is_many = len(x) * len(axes.figure.axes) > _MOST_VECTORS and len(x) > 200
        usual: dict[str, Any] = {
            "marker": "o",
            "ms": 2.5 if len(x) > 1_000 else 4.5,
            "mew": 0,
            "alpha": 0.75,
        }
        axes.plot(x[rows], y[rows], linestyle="", rasterized=is_many, **(usual | style))


def trials(axes: Axes, table: Table, x: np.ndarray, name: str, kept: Any = ()) -> np.ndarray:
    """Mark every trial at `x` and its output `name`, and return where that is drawn."""
    y = table.believed(name)
    axes.set_ylabel(shorten(name, 26))
    shown = frame(axes, "y", y, np.append(kept, y[table.chosen]))
    results(axes, table, x, shown, np.sign(y - shown))
    foot = np.full(len(x), 0.025)
    style = {"marker": "|", "ms": 8, "mew": 1, "transform": axes.get_xaxis_transform()}
    dots(axes, x, foot, table.failed, c=COLOURS["failed"], label="failed", **style)
    chosen(axes, table, x, shown)
    return shown


def results(axes: Axes, table: Table, x: np.ndarray, y: np.ndarray, beyond: np.ndarray) -> None:
    """Mark the trials that succeeded; those `beyond` the scale, up or down, by triangles."""
    names = {"infeasible": "infeasible", "feasible": "feasible" if table.constraints else "result"}
    for kind, rows in ("infeasible", ~table.feasible), ("feasible", table.feasible):
        dots(axes, x, y, rows & (beyond == 0), c=COLOURS[kind], label=names[kind])
        for side, marker in (1, "^"), (-1, "v"):
            at = rows & (beyond == side)
            dots(axes, x, y, at, c=COLOURS[kind], marker=marker, label="off the scale")


def chosen(axes: Axes, table: Table, x: np.ndarray, y: np.ndarray) -> None:
    """Mark the best design or the front."""
    at, style = np.isin(np.arange(len(table)), table.chosen), {"c": COLOURS["best"], "alpha": 1}
    if table.best is None:
        dots(axes, x, y, at, label="front", **style)
    else:
        label = "best" if table.best.is_feasible else "nearest to feasible"
        dots(
            axes, x, y, at, marker="*", ms=15, mec="white", mew=0.8, zorder=3, label=label, **style
        )
