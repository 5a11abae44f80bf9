"""A figure of the page's width and style, with panels, a legend and points to hover over."""

from __future__ import annotations

import base64
import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

#: Told apart by shape as well, and by readers who are colour-blind.
COLOURS = {"feasible": "#2563b0", "infeasible": "#a3adba", "failed": "#c2372e", "best": "#e08a00"}
#: A figure has at most so many panels or rows.
MOST_SHOWN = 48
#: Sizes are in inches. Fixed margins are several times quicker than Matplotlib's layouts.
WIDTH, _LEGEND = 10.6, 0.3
_STYLE: Any = {
    "font.size": 9,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "askde",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#c5ccd6",
    "axes.labelcolor": "#1c2430",
    "axes.titlesize": 9,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Set the user's own style aside, and keep names from being read as formulas."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Spot(NamedTuple):
    """Where a row is drawn, in percent of the figure from its top left."""

    row: int
    left: float
    top: float


class Canvas:
    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        self.spots: list[Spot] = []

    def panels(
        self,
        count: int,
        columns: int,
        height: float,
        *,
        margins: tuple[float, float] = (0.0, 0.2),
        gap: float = 0.8,
    ) -> list[Axes]:
        """Make a grid of panels, each `height` high and with `gap` on its left for labels."""
        rows, pitch = -(-count // columns), height + 0.8
        total, width = rows * pitch + _LEGEND, (WIDTH - sum(margins)) / columns
        self.figure.set_layout_engine("none")
        self.figure.set_size_inches(WIDTH, total)
        panels = []
        for row, column in (divmod(place, columns) for place in range(count)):
            x, y = margins[0] + column * width + gap, total - (row + 1) * pitch + 0.55
            axes = self.figure.add_axes(
                (x / WIDTH, y / total, (width - gap) / WIDTH, height / total)
            )
            axes.tick_params(which="both", color="#c5ccd6", labelcolor="#4b5665", labelsize=8)
            axes.grid(color="#eceff3")
            axes.margins(y=0.08)
            panels.append(axes)
        return panels

    def mark_spots(self, axes: Axes, rows: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
        """Note where rows lie, once the panel's scales are final."""
        axes.autoscale_view()
        places = (axes.transData - self.figure.transFigure).transform(np.column_stack([x, y]))
        self.spots += [
            Spot(int(row), 100 * left, 100 * (1 - up))
            for row, (left, up) in zip(rows, places, strict=True)
        ]

    def add_legend(self) -> None:
        entries = {
            label: handle
            for axes in self.figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if entries:
            self.figure.legend(
                list(entries.values()),
                list(entries),
                loc="lower center",
                ncols=len(entries),
                frameon=False,
                labelcolor="#4b5665",
            )

    def embedded(self) -> str:
        """Return the figure as an address that holds it."""
        image, blank = io.BytesIO(), dict.fromkeys(("Creator", "Date", "Format", "Type"))
        with styled():
            self.figure.savefig(image, format="svg", dpi=130, metadata=blank)
        return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def shorten(text: str, length: int = 32) -> str:
    """Make a user's text fit to be a label."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"
