"""The report's plots, each as an image that the page embeds."""

from __future__ import annotations

import base64
import functools
import io
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, MaxNLocator

from askde.external import Record, Study
from askde.external.problem.parameters import as_text
from askde.space import Categorical, Integer

#: Told apart by shape as well, and by readers who are colour-blind.
COLOURS = {"feasible": "#2563b0", "infeasible": "#a3adba", "failed": "#c2372e", "best": "#e08a00"}
#: More points than this are drawn as pixels, which keeps the page small.
_MOST_VECTORS = 1_000
_LARGEST = 1e100
_STYLE: Any = {
    "font.size": 9,
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "askde",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#c5ccd6",
    "axes.labelcolor": "#4b5665",
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#eceff3",
    "xtick.color": "#c5ccd6",
    "ytick.color": "#c5ccd6",
    "xtick.labelcolor": "#4b5665",
    "ytick.labelcolor": "#4b5665",
}


class Plots:
    """Draws a study's finished trials, which are given in the order in which they finished."""

    def __init__(self, study: Study, trials: Sequence[Record], best: Record | None) -> None:
        # Under noise the best is drawn at its estimates, and not at its first result.
        self._study, self._trials = study, [best if best and t.id == best.id else t for t in trials]
        self._std_error = best.std_error if best else None
        self._values = self._outputs(study.objective)
        self._order = np.arange(1.0, len(trials) + 1)
        self._failed = np.array([trial.status == "failed" for trial in trials])
        self._feasible = np.array([bool(trial.feasible) for trial in trials])
        self._best = np.array([best is not None and trial.id == best.id for trial in trials])
        better = np.fmin if study.direction == "minimize" else np.fmax
        self._record = better.accumulate(np.where(self._feasible, self._values, np.nan))
        if self._std_error is not None:  # the record would only follow the luckiest results
            self._record = np.full(len(trials), self._values[self._best][0])
        self._steps = np.unique(np.append(self._record, self._values[self._best]))

    def convergence(self) -> str:
        """Plot every result in order, and the best feasible one so far, or else its estimate."""
        with matplotlib.rc_context(_STYLE):
            axes = _axes((10.6, 3.3), "result", self._study.objective)
            axes.step(self._order, self._record, where="post", color=COLOURS["best"], linewidth=1.8)
            if self._std_error and self._std_error < _LARGEST:
                band = self._record[0] + np.array([-2, 2]) * self._std_error
                axes.axhspan(*band, color=COLOURS["best"], alpha=0.2, linewidth=0)
            self._scatter(axes, self._order, self._values)
            axes.xaxis.set_major_locator(_ticks(10, whole=True))
            return _embed(axes)

    def parameter(self, name: str) -> str:
        """Plot the objective against one parameter."""
        parameter = self._study.space[name]
        active = np.array([name in trial.params for trial in self._trials])
        given = [trial.params[name] for trial in self._trials if name in trial.params]
        with matplotlib.rc_context(_STYLE):
            axes = _axes((3.5, 2.5), "", self._study.objective)
            if isinstance(parameter, Categorical) or any(isinstance(x, str) for x in given):
                choices = getattr(parameter, "choices", ())
                x = _by_label(axes, [*choices, *given])[len(choices) :]
            else:
                x = np.clip(np.array(given, dtype=float), -_LARGEST, _LARGEST)
                if parameter.log and len(x) and (x > 0).all():
                    _make_logarithmic(axes, "x")
                else:
                    whole = isinstance(parameter, Integer)
                    axes.xaxis.set_major_locator(_ticks(6, whole))
            placed = np.full(len(active), np.nan)
            placed[active] = x
            self._scatter(axes, placed, self._values)
            return _embed(axes)

    def constraint(self, name: str) -> str:
        """Plot the objective against a constrained output: what the limit costs."""
        x, (low, high) = self._outputs(name), self._study.constraints[name]
        limits = np.clip([end for end in (low, high) if end is not None], -_LARGEST, _LARGEST)
        with matplotlib.rc_context(_STYLE):
            axes = _axes((3.5, 2.5), "", self._study.objective)
            x = _frame(axes, "x", x, np.append(limits, x[self._best]))
            self._scatter(axes, x, self._values)
            left, right = axes.get_xlim()
            for limit, edge in ((low, left), (high, right)):
                if limit is not None:
                    axes.axvspan(edge, limit, color=COLOURS["failed"], alpha=0.06, linewidth=0)
                    axes.axvline(limit, color=COLOURS["failed"], linewidth=1, linestyle="--")
            axes.set_xlim(left, right)
            return _embed(axes)

    def _outputs(self, name: str) -> np.ndarray:
        found = (t.outputs.get(name, t.params.get(name)) for t in self._trials)
        values = [
            value if trial.status == "succeeded" and isinstance(value, int | float) else np.nan
            for trial, value in zip(self._trials, found, strict=True)
        ]
        return np.clip(np.array(values, dtype=float), -_LARGEST, _LARGEST)

    def _scatter(self, axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
        shown = _frame(axes, "y", y, self._steps)
        many = len(x) > _MOST_VECTORS
        mark = functools.partial(axes.plot, linestyle="", rasterized=many)
        size = 2.5 if many else 4.5
        for kind, rows in (("infeasible", ~self._feasible), ("feasible", self._feasible)):
            for shape, side in (("o", shown == y), ("^", shown < y), ("v", shown > y)):
                at = rows & side
                mark(x[at], shown[at], marker=shape, ms=size, mew=0, c=COLOURS[kind], alpha=0.75)
        floor, edge = np.full(self._failed.sum(), 0.02), axes.get_xaxis_transform()
        mark(x[self._failed], floor, transform=edge, marker="|", ms=8, c=COLOURS["failed"])
        at = self._best
        mark(x[at], shown[at], marker="*", ms=15, mec="white", mew=0.8, c=COLOURS["best"])


def _axes(size: tuple[float, float], x_label: str, y_label: str) -> Axes:
    axes = Figure(figsize=size, layout="constrained").add_subplot()
    axes.set(xlabel=x_label, ylabel=_shorten(y_label, 36))
    axes.margins(y=0.08)
    return axes


def _frame(axes: Axes, axis: str, values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Choose a scale on which a few wild results do not flatten the rest.

    Return the values, with those beyond it moved to its edge; `kept` ones are always within it.
    """
    finite = np.append(values, kept)
    finite = finite[np.isfinite(finite)]
    if len(finite) < 8:
        return values
    if finite.min() > 0 and finite.max() > 100 * finite.min():
        _make_logarithmic(axes, axis)
        return values
    getattr(axes, f"{axis}axis").set_major_locator(_ticks(6))
    low, high = np.percentile(finite, [10, 90])
    if low == high:
        return values
    ends = np.append(kept, [low - 2 * (high - low), high + 2 * (high - low)])
    return np.clip(values, np.nanmin(ends), np.nanmax(ends))


def _ticks(most: int, whole: bool = False) -> MaxNLocator:
    return MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole)


def _make_logarithmic(axes: Axes, axis: str) -> None:
    getattr(axes, f"set_{axis}scale")("log")
    # The usual labels are formulas, which are switched off so that users' names stay text.
    getattr(axes, f"{axis}axis").set_major_formatter("{x:g}")
    getattr(axes, f"{axis}axis").set_minor_formatter(LogFormatter())


def _by_label(axes: Axes, values: list[Any]) -> np.ndarray:
    places = {label: place for place, label in enumerate(dict.fromkeys(map(as_text, values)))}
    labels = [_shorten(label, 14) for label in places]
    every = -(-len(labels) // 12)
    turned = sum(map(len, labels[::every])) > 36
    axes.set_xticks(range(0, len(labels), every), labels[::every], rotation=90 if turned else 0)
    axes.set_xlim(-0.5, len(labels) - 0.5)
    spread = np.random.default_rng(0).uniform(-0.18, 0.18, len(values))
    return np.array([places[as_text(value)] for value in values]) + spread


def _shorten(text: str, length: int) -> str:
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= length else text[: length - 1] + "…"


def _embed(axes: Axes) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        axes.figure.savefig(image, format="svg", dpi=150, metadata=blank)  # type: ignore[union-attr]
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
