"""Markdown tables, printed a row at a time."""

from __future__ import annotations

import math


def header(*titles: object) -> None:
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def beside(ours: float, published: float) -> str:
    """Set our evaluations beside the published ones, with the difference."""
    if math.isinf(ours):
        return f"unsolved / {published:,.0f}"
    return f"{ours:,.0f} / {published:,.0f} ({ours / published - 1:+.0%})"
