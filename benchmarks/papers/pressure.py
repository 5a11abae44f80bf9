"""Rank-based DE against Table 1 and Figures 5 to 7 of Sutton, Lunacek and Whitley (2007).

As there: CEC 2005 functions in 30 variables, 30 members, F = CR = 0.9 and 100,000 evaluations. The
contest's shifts and matrices come from the package optproblems. The paper does not say what happens
at the bounds, and it matters, so the table tries several rules.
"""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from optproblems import cec2005

import askde
from benchmarks.papers.tables import header, row, save

CACHE = Path(__file__).parent.parent / ".cache" / "pressure"
DIMENSION, BUDGET, RUNS = 30, 100_000, 25
#: A run is recorded after every so many generations.
EVERY = 101
PRESSURES = (1.0, 1.5, 2.0, 3.0)
REPAIRS = ("no bounds", "clip", "reflect", "redraw")
#: The rule of the pictures, which is the one that meets the whole table.
PLOTTED = "clip"
#: The median error for each pressure; 1 is classic DE.
PUBLISHED = {1.0: {"F9": 42.2, "F10": 229.1}, 3.0: {"F9": 60.7, "F10": 65.7}}


def _elliptic(condition: float) -> Callable[[np.ndarray], np.ndarray]:
    weights = condition ** np.linspace(0, 1, DIMENSION)
    return lambda z: (z * z) @ weights


def _rastrigin(z: np.ndarray) -> np.ndarray:
    return (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


#: The title, the shape, the contest's function for the shift, its matrix, and the bound.
FUNCTIONS = {
    "F1": ("sphere", _elliptic(1), cec2005.F1, None, 100),
    "F3": ("rotated elliptic", _elliptic(1e6), cec2005.F3, cec2005.F3.matrix30D, 100),
    "F3 low": ("condition 100", _elliptic(100), cec2005.F3, cec2005.F3.matrix30D, 100),
    "F9": ("Rastrigin", _rastrigin, cec2005.F10, None, 5),
    "F10": ("rotated Rastrigin", _rastrigin, cec2005.F10, cec2005.F10.matrix30D, 5),
}


def solve(function: str, pressure: float, repair: str, seed: int) -> list[tuple[float, ...]]:
    """Return the evaluations, the error and the dispersion, in the function's units, over a run."""
    _, shape, source, matrix, bound = FUNCTIONS[function]
    shift = np.array(source.offsets[:DIMENSION])
    options = {"pressure": pressure} if pressure > 1 else {"donors": "uniform"}
    if repair == "no bounds":
        variable = askde.Real(start=0.0, scale=bound)
    else:
        variable, options["repair"] = askde.Real(-bound, bound), repair
    algorithm = askde.get_algorithm("rank-de", restart=False, **options)
    optimizer, trace = askde.Optimizer([variable] * DIMENSION, algorithm, seed=seed), []
    for generation in range(BUDGET // 30 + 1):
        batch = optimizer.ask_batch()
        z = batch.x - shift
        optimizer.tell_batch(batch, shape(z if matrix is None else z @ matrix))
        if generation % EVERY == 0:
            dispersion = 2 * bound * optimizer.diagnostics["dispersion"]
            trace.append((optimizer.evaluations, optimizer.best.value, dispersion))
    return trace


def traces(function: str, pressure: float, repair: str) -> np.ndarray:
    """Return the evaluations, errors and dispersions, each with a row a run."""
    path = CACHE / f"{function}-{pressure}-{repair}.npy"
    if not path.exists():
        runs = [solve(function, pressure, repair, seed) for seed in range(RUNS)]
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, np.moveaxis(runs, 2, 0))
    return np.load(path)


def main(options: Namespace) -> None:
    header("pressure", "function", "published", *REPAIRS)
    for pressure, medians in PUBLISHED.items():
        for function, published in medians.items():
            errors = (np.median(traces(function, pressure, each)[1, :, -1]) for each in REPAIRS)
            cells = (f"{error:.1f} ({error / published - 1:+.0%})" for error in errors)
            row(f"{pressure:g}", function, published, *cells)

    figure = Figure(figsize=(10, 4.4), layout="constrained")
    columns = figure.subplots(2, len(FUNCTIONS), sharex=True).T
    for (above, below), function in zip(columns, FUNCTIONS, strict=True):
        for pressure in PRESSURES:
            evaluations, errors, dispersions = traces(function, pressure, PLOTTED)
            label = f"β = {pressure:g}" if pressure > 1 else "classic"
            above.semilogy(evaluations[0] / 1000, np.median(errors, axis=0), label=label)
            below.semilogy(evaluations[0] / 1000, dispersions.mean(axis=0))
        above.set_title(f"{function.split()[0]}, {FUNCTIONS[function][0]}", fontsize=10)
        if FUNCTIONS[function][1] is _rastrigin:
            above.set(yscale="linear", ylim=(0, 400))
        above.minorticks_off()
        below.minorticks_off()
    figure.supxlabel("thousands of evaluations", fontsize=10)
    columns[0, 0].set_ylabel("median error")
    columns[0, 1].set_ylabel("mean dispersion")
    columns[0, 0].legend(fontsize=8, frameon=False)
    save(figure, options.pictures / "papers-pressure.png")
