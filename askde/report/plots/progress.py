"""Plots along the run: how the best improved, and how many workers were busy."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from askde.report.answers import Answers
from askde.report.answers.convergence import LATE
from askde.report.answers.designs import evenly
from askde.report.plots import marks
from askde.report.plots.canvas import COLOURS, Canvas
from askde.report.table import LARGEST, Table
from askde.report.wording import duration, time_unit

_MOST_STEPS, _TIME_BINS, _MOST_PAUSES_NAMED = 1_000, 200, 4


def convergence(canvas: Canvas, answers: Answers) -> None:
    """Plot every result with the best so far, or the growth of the front."""
    table, volumes = answers.table, answers.convergence.volumes
    if volumes is not None:
        panels = canvas.panels(1, 1, 2.2)
        _steps(panels[0], *volumes, table.total, "the front so far")
        panels[0].set(ylabel="hypervolume, of the last", ylim=(0, 1.05))
        panels[0].yaxis.set_major_formatter("{x:.0%}")
    else:
        gaps = table.record - table.record[-1]
        has_gaps = not table.noisy and len(np.unique(gaps[gaps > 1 / LARGEST])) > 2
        panels = canvas.panels(1 + has_gaps, 1 + has_gaps, 2.6)
        _results(panels[0], table)
        if has_gaps:
            _gaps(panels[1], table, np.where(gaps > 1 / LARGEST, gaps, np.nan))
    for axes in panels:
        start = (1 - LATE) * table.total
        axes.axvspan(start, table.total, color="#f3f5f8", zorder=0, label="last third")
        axes.set(xlabel="result", xlim=(-0.02 * table.total, 1.02 * table.total))
        marks.set_ticks(axes, "x", 6, whole=True)


def _steps(axes: Axes, x: np.ndarray, y: np.ndarray, end: int, label: str) -> None:
    rows = evenly(np.flatnonzero(np.diff(y, prepend=np.inf) != 0), _MOST_STEPS)
    x, y = np.append(x[rows], end), np.append(y[rows], y[rows][-1])
    axes.step(x, y, where="post", color=COLOURS["best"], linewidth=1.8, zorder=2.1, label=label)


def _results(axes: Axes, table: Table) -> None:
    (name, sign), best = table.objectives[0], table.best
    kept: np.ndarray = np.empty(0)
    if best is not None and table.noisy:
        # The record would only follow the luckiest results.
        estimate = table.believed(name)[best.row]
        label = "the best's estimate, within two standard errors"
        axes.axhline(estimate, color=COLOURS["best"], linewidth=1.8, label=label)
        if best.std_error and best.std_error < LARGEST:
            kept = estimate + np.array([-2, 2]) * best.std_error
            axes.axhspan(*kept, color=COLOURS["best"], alpha=0.2, linewidth=0)
    elif len(known := np.flatnonzero(~np.isnan(table.record))):
        _steps(axes, known + 1, sign * table.record[known], table.total, "best so far")
        kept = sign * table.record[known[[0, -1]]]
    marks.trials(axes, table, table.numbers.astype(float), name, kept)


def _gaps(axes: Axes, table: Table, gaps: np.ndarray) -> None:
    """Show the late, small gains, which the objective's own scale hides."""
    known = np.flatnonzero(~np.isnan(gaps))
    _steps(axes, known + 1, gaps[known], known[-1] + 2, "best so far")
    marks.make_logarithmic(axes, "y", gaps[known[-1]], gaps[known[0]])
    axes.axvline(known[-1] + 2, color=COLOURS["best"], lw=1, linestyle=":", label="best found")
    axes.set_ylabel("gap to the best found")


def workers(canvas: Canvas, answers: Answers) -> None:
    """Plot the busy workers over time, with the runs end to end."""
    stretches = answers.workers.stretches
    total = sum(each.length for each in stretches)
    (unit, size), (axes,) = time_unit(total), canvas.panels(1, 1, 1.6)
    edges, busy, counts, pauses = [0.0], [], [], []
    for each, before in zip(stretches, [None, *stretches], strict=False):
        if before is not None:
            pauses.append((each.times[0] - before.times[-1], edges[-1]))
        bins = max(1, round(_TIME_BINS * each.length / total))
        times = np.linspace(0, each.length, bins + 1)
        used = np.diff(np.interp(times, each.times - each.times[0], each.used))
        busy += list(np.minimum(used / np.diff(times), each.workers))
        counts += [each.workers] * bins
        edges += list(edges[-1] + times[1:] / size)
    axes.stairs(busy, edges, fill=True, color=COLOURS["feasible"], alpha=0.75, label="busy")
    axes.stairs(counts, edges, baseline=None, color="#1c2430", linestyle="--", label="workers")
    for seconds, at in sorted(pauses)[-_MOST_PAUSES_NAMED:]:
        axes.axvline(at, color="white", linewidth=3)
        text = f"pause of {duration(max(seconds, 0))}"
        axes.text(at, 1.02, text, transform=axes.get_xaxis_transform(), ha="center")
    axes.set(xlabel=f"running time ({unit})", ylabel="workers", xlim=(0, edges[-1]))
    marks.set_ticks(axes, "y", whole=True)
