"""The plots by topic, each one Matplotlib figure."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from matplotlib.figure import Figure

from askde.report.answers import Answers
from askde.report.plots import front, progress, rankings, scatters
from askde.report.plots.canvas import Canvas, styled


class Plot(NamedTuple):
    draw: Callable[[Canvas, Answers], None]
    has_data: Callable[[Answers], object]


def _has_results(answers: Answers) -> bool:
    return not answers.table.failed.all()


PLOTS = {
    "front": Plot(front.front, lambda a: len(a.table.front)),
    "convergence": Plot(
        progress.convergence,
        lambda a: a.convergence.volumes if a.table.has_several_objectives else _has_results(a),
    ),
    "importance": Plot(rankings.importance, lambda a: a.importance.shares),
    "parameters": Plot(scatters.parameters, lambda a: _has_results(a) and a.table.varied),
    "bounds": Plot(rankings.bounds, lambda a: len(a.table.chosen) and rankings.ranged(a)),
    "constraints": Plot(scatters.constraints, lambda a: a.constraints.standings),
    "failures": Plot(scatters.failures, lambda a: a.table.reasons and a.table.varied),
    "workers": Plot(progress.workers, lambda a: a.workers.stretches),
}


def available(answers: Answers) -> list[str]:
    return [topic for topic, plot in PLOTS.items() if plot.has_data(answers)]


def draw(topic: str, answers: Answers, figure: Figure | None = None) -> Canvas:
    with styled():
        canvas = Canvas(Figure() if figure is None else figure)
        PLOTS[topic].draw(canvas, answers)
        canvas.add_legend()
    return canvas
