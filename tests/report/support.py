"""Runs and tables whose truth is known."""

import numpy as np

import askde
from askde.report import Report
from askde.report.answers import Answers
from askde.report.table import Best, Column, Notes, Objective, Table, Timing

CENTRE = np.array([1.3, -2.1, 0.7, 3.0, -1.0] * 8)


def bowl(x, count=None):
    """Depend on the first `count` variables."""
    return float(((x - CENTRE[: len(x)])[:count] ** 2).sum())


def answers(function, space, budget, algorithm="jade", seed=1, **options):
    space = [(-5, 5)] * space if isinstance(space, int) else space
    result = askde.minimize(function, space, algorithm, budget=budget, seed=seed, **options)
    return Report(result)._answers


def made_up(x, values, timing=None):
    """Answer about points of the unit box with these values, of which NaN is a failure."""
    count, values = len(x), np.asarray(values, dtype=float)
    table = Table(
        notes=Notes("made up", count),
        columns=[Column(f"x{k}", askde.Real(0, 1), each) for k, each in enumerate(x.T)],
        objectives=[Objective("f")],
        constraints=[],
        ids=np.arange(count),
        numbers=np.arange(1, count + 1),
        outputs={"f": values},
        feasible=~np.isnan(values),
        reasons=dict.fromkeys(np.flatnonzero(np.isnan(values)).tolist(), "crashed"),
        timing=timing or Timing(*np.full((5, count), np.nan)),
        total=count,
        best=Best(int(np.nanargmin(values)), {"f": np.nanmin(values)}, True),
    )
    return Answers(table)
