"""The empirical distribution of running times."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks.bbob.measures import Runs


def plot_ecdf(
    results: Mapping[str, Runs],
    path: str | os.PathLike[str] | None = None,
    *,
    title: str | None = None,
    axes: Any = None,
) -> Any:
    """Plot the share of targets reached against evaluations per variable; return the axes.

    The plot goes on `axes` if given, and its figure is saved to `path` if given.
    """
    from matplotlib.figure import Figure

    axes = axes or Figure(figsize=(6.4, 4.2), layout="constrained").subplots()
    for label, runs in results.items():
        dimensions = np.array([run.dimension for run in runs])
        hits = np.sort((runs.hits() / dimensions[:, None]).ravel())
        end = max(run.evaluations / run.dimension for run in runs)
        grid = np.geomspace(1, max(end, 2), 300)
        axes.semilogx(grid, np.searchsorted(hits, grid, side="right") / hits.size, label=label)
    axes.set(xlabel="evaluations / variables", ylabel="share of targets reached", ylim=(0, 1))
    axes.set_title(title or "")
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", frameon=False)
    if path is not None:
        axes.figure.savefig(path, dpi=150)
    return axes
