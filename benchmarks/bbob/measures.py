"""Expected running time and the share of targets reached."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.bbob.problem import Run


class Runs(list[Run]):
    """The runs of one solver."""

    def select(self, *functions: int) -> Runs:
        """Keep the runs on these functions."""
        return Runs(run for run in self if run.function in functions)

    def hits(self) -> np.ndarray:
        """Return the evaluations needed, one row a run and one column a target."""
        return np.array([run.hits() for run in self])

    def share(self, evaluations: float = math.inf) -> float:
        """Return the share of the 51 targets reached, within `evaluations` if given."""
        hits = self.hits()
        return float(np.mean(np.isfinite(hits) & (hits <= evaluations)))

    def shares(self, evaluations: float = math.inf) -> dict[int, float]:
        """Return `share` for each function."""
        functions = sorted({run.function for run in self})
        return {function: self.select(function).share(evaluations) for function in functions}

    def successes(self, target: float = 1e-7) -> int:
        """Count the runs that reached an error of `target`."""
        return sum(run.error <= target for run in self)

    def ert(self, target: float = 1e-7) -> float:
        """Return the evaluations spent short of `target`, a power 10^(k/5), per success."""
        hits = np.array([run.hits(np.array([target]))[0] for run in self])
        spent = np.minimum(hits, [run.evaluations for run in self]).sum()
        successes = np.isfinite(hits).sum()
        return float(spent / successes) if successes else math.inf

    @property
    def microseconds(self) -> float:
        """The processor time per evaluation, the objective's included."""
        return 1e6 * sum(run.seconds for run in self) / sum(run.evaluations for run in self)
