"""The published tables are read rightly, and the test of agreement can go either way."""

import dataclasses
import math

import pytest

from benchmarks.bbob import Run, Runs
from benchmarks.papers.agreement import Cell
from benchmarks.papers.cells import LAST_TARGET, affordable, boks_rows, posik_rows


def test_rows_have_the_published_figures_and_come_cheapest_first():
    rows = affordable([*posik_rows(), *boks_rows()], 1e5)
    erts = {(row.name, row.dimension, row.function): row.published[LAST_TARGET] for row in rows}
    assert (erts["JADEctpb", 5, 8], erts["PS_I_N_S", 5, 1]) == (5908, 3324)
    costs = [row.cost for row in rows]
    assert costs == sorted(costs) and costs[-1] <= 1e5


@pytest.mark.parametrize(
    ("times", "published", "close", "by_chance"),
    [
        ([990, 1010] * 10, 1100, True, False),
        ([100, 1900] * 10, 1400, False, True),
        ([100, 1900] * 10, 4000, False, False),
        ([None] * 20, 2.5e6, False, True),  # they had one success in 50
        ([None] * 20, 20_000, False, False),
        ([None] * 20, math.inf, True, True),
    ],
)
def test_agreement(times, published, close, by_chance):
    row = dataclasses.replace(next(boks_rows()), published={LAST_TARGET: published})
    runs = Runs(Run(1, 1, 5, 0.0, t or 50_000, trace=[(t, 0.0)] if t else []) for t in times)
    cell = Cell.of(row, LAST_TARGET, runs)
    assert (cell.close, cell.by_chance) == (close, by_chance)
