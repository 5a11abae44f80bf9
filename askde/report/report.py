"""The public face of the report."""

from __future__ import annotations

import os
from pathlib import Path

from matplotlib.figure import Figure

from askde._base.checks import unknown
from askde.external import Study
from askde.minimize import Result
from askde.report.answers import QUESTIONS, Answers
from askde.report.from_result import read_result
from askde.report.from_study import read_study
from askde.report.page import render
from askde.report.plots import PLOTS, available, draw


class Report:
    """What the trials of a run or a study say. Printing it gives each question and its answer.

    Parameters
    ----------
    source : Result or Study
        A study is read at once, and may then be closed. A result must be of at most 1,000
        variables.

    Examples
    --------
    >>> from askde import minimize
    >>> result = minimize(lambda x: (x[0] - 2) ** 2 + x[1] ** 2, [(-1, 1)] * 2, budget=60, seed=1)
    >>> Report(result).answer("bounds")
    'Widen the range of x0 (upper bound, 1), if the design allows it.'
    """

    def __init__(self, source: Result | Study) -> None:
        if not isinstance(source, Result | Study):
            raise TypeError(f"a report takes the Result of minimize or a Study, not {source!r:.60}")
        table = read_result(source) if isinstance(source, Result) else read_study(source)
        self._answers = Answers(table)

    def answer(self, topic: str) -> str:
        """Answer one question, in words that are meant for reading and may change.

        Parameters
        ----------
        topic : {"convergence", "importance", "bounds", "constraints", "failures", "workers"}
        """
        if topic not in list(QUESTIONS):
            raise ValueError(unknown("topic", topic, QUESTIONS))
        return self._answers.to(topic).text

    @property
    def plots(self) -> list[str]:
        """The topics for which these trials give a plot."""
        return available(self._answers)

    def plot(self, topic: str, figure: Figure | None = None) -> Figure:
        """Draw one of the page's plots, and return its Matplotlib figure.

        Parameters
        ----------
        topic : str
            One of `plots`: a topic of `answer`, "parameters" or "front".
        figure : matplotlib.figure.Figure, optional
            An empty figure to size and draw on, such as ``plt.figure()`` for ``plt.show()``.

        Raises
        ------
        ValueError
            If there is nothing to draw, as for "failures" when no trial failed.
        """
        if topic not in list(PLOTS):
            raise ValueError(unknown("topic", topic, PLOTS))
        if not PLOTS[topic].has_data(self._answers):
            raise ValueError(f"these trials give no plot of {topic!r}; see Report.plots")
        return draw(topic, self._answers, figure).figure

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page, which has no scripts and loads nothing from elsewhere."""
        Path(path).write_text(render(self._answers), "utf-8", "replace")

    def __str__(self) -> str:
        return "\n\n".join(f"{asked}\n{self.answer(topic)}" for topic, asked in QUESTIONS.items())


def write_report(study: Study | Result, path: str | os.PathLike[str]) -> None:
    """Write the page of a study or a result: short for ``Report(study).write(path)``."""
    Report(study).write(path)
