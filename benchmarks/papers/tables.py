"""Markdown tables, printed a row at a time, and small pictures."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any


def header(*titles: object) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def save(figure: Any, path: Path) -> None:
    """Write a Matplotlib figure as a PNG with few colours, which is a quarter of the size."""
    from PIL import Image

    figure.savefig(content := io.BytesIO(), dpi=100)
    path.parent.mkdir(parents=True, exist_ok=True)
    picture = Image.open(content).convert("RGB")
    picture.quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)
    print(f"\nThe picture is {path}.")
