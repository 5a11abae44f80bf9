"""Problems with constraints, three or more objectives, or many variables, as pymoo defines them.

Settings were chosen on `DEVELOPMENT` alone; `HELD_OUT` is only for reporting.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

#: Each problem's variables and objectives, where pymoo lets them be chosen.
Sizes = dict[str, dict[str, int]]

DEVELOPMENT: Sizes = {
    "tnk": {},
    "osy": {},
    "welded_beam": {},
    "mw2": {"n_var": 6},
    "c2dtlz2": {"n_var": 7, "n_obj": 3},
    "dtlz2": {"n_var": 10, "n_obj": 3},
    "dtlz7": {"n_var": 6, "n_obj": 3},
    "wfg4": {"n_var": 6, "n_obj": 3},
    "zdt1": {"n_var": 30},
    "kursawe": {},
}
HELD_OUT: Sizes = {
    "bnh": {},
    "srn": {},
    "truss2d": {},
    "ctp1": {"n_var": 4},
    "mw3": {"n_var": 6},
    "carside": {},
    "c3dtlz4": {"n_var": 7, "n_obj": 3},
    "dtlz1": {"n_var": 5, "n_obj": 3},
    "dtlz5": {"n_var": 8, "n_obj": 3},
    "convex_dtlz2": {"n_var": 6, "n_obj": 3},
    "wfg7": {"n_var": 8, "n_obj": 3},
    "zdt3": {"n_var": 15},
}

#: Where on the front all variables but the first few are, as a share of their range, if known.
OPTIMAL_TAIL = {"dtlz7": 0.0, "zdt1": 0.0, "zdt3": 0.0, "wfg4": 0.35, "wfg7": 0.35} | dict.fromkeys(
    ["dtlz1", "dtlz2", "dtlz5", "c2dtlz2", "convex_dtlz2"], 0.5
)


@functools.cache
def get(name: str) -> Any:
    from pymoo.problems import get_problem

    return get_problem(name, **(DEVELOPMENT | HELD_OUT)[name])


def evaluate(name: str, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the values and the constraints at the rows of `x`."""
    problem, out = get(name), {"G": np.empty((len(x), 0))}
    with np.errstate(all="ignore"):
        if name.startswith("convex"):
            out["F"] = problem.evaluate(x)
        else:
            problem._evaluate(x.copy(), out)  # `evaluate` takes longer than most solvers do
    tables = [np.column_stack(t) if isinstance(t, list) else t for t in (out["F"], out["G"])]
    return tables[0].reshape(len(x), -1), tables[1].reshape(len(x), -1)
