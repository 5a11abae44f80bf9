"""Every legible cell that the cap affords, beside the published figure."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from benchmarks.papers.agreement import Cell
from benchmarks.papers.causes import suspected
from benchmarks.papers.cells import LAST_TARGET, Row, affordable, boks_rows, posik_rows
from benchmarks.papers.tables import header, row, save

GROUPS: dict[str, Callable[[Row], bool]] = {
    "JADE and its ablations, 5 variables": lambda r: r.name[-1] == "b" and r.dimension == 5,
    "the same, 20 variables": lambda r: r.name[-1] == "b" and r.dimension == 20,
    "`de-f-auc`": lambda r: r.name == "de-f-auc",
    "Boks's DE without DEGL": lambda r: r.name.startswith("DE_") and "TOP" not in r.name,
    "Boks's DEGL": lambda r: "TOP" in r.name,
    "Boks's swarms": lambda r: r.name.startswith("PS_"),
}
#: Where the picture puts a target that was never reached.
_NEVER = 2e7


def main(options: Namespace) -> None:
    legible = [*posik_rows(), *boks_rows()]
    rows = affordable(legible, options.cap)
    results = [(each, each.runs()) for each in rows]
    cells = [Cell.of(each, target, runs) for each, runs in results for target in each.published]
    spent = sum(run.evaluations for _, runs in results for run in runs)
    seconds = sum(run.seconds for _, runs in results for run in runs)
    print(f"{len(rows)} of {len(legible)} rows: {spent:,} evaluations in {seconds:.0f} s.")

    last = [cell for cell in cells if cell.target == LAST_TARGET]
    header(
        "cells",
        "run / legible",
        "within 20%",
        "expected of one code",
        "within sampling error",
        "either",
        "median ratio",
    )
    for title, belongs in GROUPS.items():
        _summarise(title, [c for c in last if belongs(c.row)], sum(map(belongs, legible)))
    _summarise("**all at 1e-7**", last, len(legible))
    easier = [cell for cell in cells if cell.target != LAST_TARGET]
    _summarise("the five easier targets", easier, sum(len(r.published) - 1 for r in legible))

    header("outside both", "variables", "function", "published", "ours", "suspected", "then")
    for cell in sorted(last, key=lambda cell: (cell.row.name, cell.row.function)):
        if not cell.agrees:
            _explain(cell)
    save(_scatter(last), options.pictures / "papers-ert.png")


def _explain(cell: Cell) -> None:
    each, trial = cell.row, ["", ""]
    if cause := suspected(each):
        changed = Cell.of(each, LAST_TARGET, each.runs(f", {cause[0]}", cause[1]))
        trial = [cause[0], f"{changed.ours:,.0f}" + ", agrees" * changed.agrees]
    figures = (f"{ert:,.0f}" for ert in (each.published[LAST_TARGET], cell.ours))
    row(f"`{each.name}`", each.dimension, f"f{each.function}", *figures, *trial)


def _summarise(title: str, cells: list[Cell], legible: int) -> None:
    if not cells:
        return
    verdicts = np.array([(c.close, c.repeatable, c.by_chance, c.agrees) for c in cells])
    ratios = [c.ratio for c in cells if math.isfinite(c.ours + c.row.published[c.target])]
    shares = (f"{share:.0%}" for share in verdicts.mean(axis=0))
    row(title, f"{len(cells)} / {legible}", *shares, f"{np.median(ratios):.2f}")


def _scatter(cells: list[Cell]) -> Figure:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    panels = {"Pošík and Klemš": "", "Boks, DE": "DE_", "Boks, swarms": "PS_"}
    for axes, (title, prefix) in zip(
        figure.subplots(1, 3, sharey=True), panels.items(), strict=True
    ):
        own = [c for c in cells if (c.row.name[:3] if c.row.name[2] == "_" else "") == prefix]
        points = np.minimum([(c.row.published[LAST_TARGET], c.ours) for c in own], _NEVER)
        agree = np.array([c.agrees for c in own])
        ends = np.array([80, 2 * _NEVER])
        axes.fill_between(ends, 0.8 * ends, 1.2 * ends, color="0.85", linewidth=0)
        axes.loglog(*points[agree].T, ".", markersize=4, label="within 20% or sampling error")
        axes.loglog(*points[~agree].T, "x", markersize=4, color="C3", label="outside both")
        ticks, labels = [1e2, 1e4, 1e6, _NEVER], ["$10^2$", "$10^4$", "$10^6$", "∞"]
        axes.set(title=title, xlabel="published ERT", xlim=ends, ylim=ends)
        axes.set_xticks(ticks, labels)
        axes.set_yticks(ticks, labels)
        axes.minorticks_off()
    figure.axes[0].set_ylabel("askde's ERT")
    figure.axes[0].legend(loc="upper left", fontsize=8, frameon=False)
    return figure
