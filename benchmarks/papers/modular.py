"""The DE codes against Table B.2 of Boks (2019).

As there: 5 variables, instance 1, no bounds, a budget of 50,000, and the expected evaluations to
come within 1e-7 of the optimum. The table gives them as multiples of the best of BBOB 2009.
"""

from __future__ import annotations

import numpy as np

from askde import Algorithm, get_algorithm
from askde.parts import Degl, Generation
from benchmarks.bbob import run
from benchmarks.papers.tables import beside, header, row

RUNS = 25
REFERENCE = {1: 12, 6: 1332}
#: Each mutation in its plain form, then each other module with several mutations.
PUBLISHED = {
    "DE_R_R1_BIN_0": {1: 302, 6: 7.3},
    "DE_R_B1_BIN_0": {1: 113, 6: 3.1},
    "DE_R_B2_BIN_0": {1: 205, 6: 7.1},
    "DE_R_R2_BIN_0": {1: 433, 6: 11},
    "DE_R_TTB1_BIN_0": {1: 160, 6: 4.6},
    "DE_R_R2D_BIN_0": {1: 262, 6: 6.4},
    "DE_R_NS_BIN_0": {1: 383, 6: 10},
    "DE_R_TOP_BIN_0": {1: 245, 6: 7.7},
    "DE_O_B1_EXP_0": {1: 145, 6: 4.0},
    "DE_R_TTB1_EXP_0": {1: 202, 6: 4.2},
    "DE_R_B2_BIN_1": {1: 202, 6: 5.9},
    "DE_O_R2_EXP_1": {1: 324, 6: 8.7},
}


class ZeroWeight(Degl):
    """The thesis code leaves the weight of an accepted trial uninitialised; this reads it as 0."""

    def weights(self, generation: Generation, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.zeros(generation.size)


def _compare(label: str, algorithm: str | Algorithm, multiples: dict[int, float]) -> None:
    runs = run(
        algorithm,
        dimension=5,
        budget=50_000,
        functions=multiples,
        instances=[1],
        repeats=RUNS,
        open_bounds=True,
        last_target=1e-7,
    )
    row(label, *(beside(runs.select(f), m * REFERENCE[f]) for f, m in multiples.items()))


def main() -> None:
    header("code", *(f"f{function}" for function in REFERENCE))
    for code, multiples in PUBLISHED.items():
        _compare(f"`{code}`", code, multiples)
        if "TOP" in code:
            _compare("the same with w = 0", get_algorithm(code, mutation=ZeroWeight(3)), multiples)
