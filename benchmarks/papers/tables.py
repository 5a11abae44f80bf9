"""Markdown tables, printed a row at a time."""

from __future__ import annotations

import numpy as np

from benchmarks.bbob import Runs


def header(*titles: object) -> None:
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def beside(runs: Runs, published: float) -> str:
    """Set our ERT beside the published one; if it is much larger, say how the runs were spread."""
    ours = runs.ert()
    cell = f"{ours:,.0f} / {published:,.0f} ({round(100 * (ours / published - 1)):+}%)"
    if ours > 1.2 * published:
        counts = np.array([run.evaluations for run in runs])
        slow = np.count_nonzero(counts > 3 * published)
        cell += f"; median {np.median(counts):,.0f}, {slow} of {len(runs)} over 3×"
    return cell
