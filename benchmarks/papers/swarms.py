"""The swarms against Table B.1 of Boks (2019): ``python -m benchmarks.papers.swarms``.

As there: 5 variables, instance 1, no bounds, a budget of 50,000, and the evaluations to come
within 1e-7 of the optimum. The table gives them as multiples of the best of BBOB 2009.
"""

from __future__ import annotations

import askde
from askde.algorithms.pso import Inertia
from benchmarks.bbob import Runs, run

RUNS = 25
REFERENCE = {1: 12, 6: 1332, 10: 880}
#: Legible cells that cover each velocity rule, topology and timing.
PUBLISHED = {
    "PS_B_G_S": {1: 121, 6: 6.1},
    "PS_B_G_A": {1: 138},
    "PS_B_W_S": {1: 200},
    "PS_B_M_S": {1: 271},
    "PS_I_N_S": {1: 277, 6: 5.3, 10: 8.1},
    "PS_I_N_A": {1: 299, 10: 8.5},
    "PS_I_L_S": {1: 476, 10: 13},
    "PS_I_R_A": {1: 334, 10: 10},
    "PS_I_I_S": {1: 343, 10: 8.0},
    "PS_I_D_S": {1: 218},
    "PS_I_M_S": {1: 340, 10: 9.0},
    "PS_D_N_S": {1: 785, 10: 17},
    "PS_D_L_S": {1: 1077},
    "PS_F_N_S": {1: 335, 6: 6.0, 10: 7.9},
    "PS_F_L_S": {1: 687, 10: 15},
    "PS_F_R_S": {1: 397, 10: 9.2},
    "PS_F_G_S": {1: 152},
    "PS_F_W_S": {1: 1569},
}


def _runs(algorithm: str | askde.Algorithm, function: int, repeats: int = RUNS) -> Runs:
    return run(
        algorithm,
        dimension=5,
        budget=50_000,
        functions=[function],
        instances=[1],
        repeats=repeats,
        open_bounds=True,
        last_target=1e-7,
    )


def main() -> None:
    print("| code | " + " | ".join(f"f{function}" for function in REFERENCE) + " |")
    print("|---" * (1 + len(REFERENCE)) + "|")
    for code, multiples in PUBLISHED.items():
        cells = dict.fromkeys(REFERENCE, "")
        for function, multiple in multiples.items():
            ours, theirs = _runs(code, function).ert(), multiple * REFERENCE[function]
            cells[function] = f"{ours:,.0f} / {theirs:,.0f} ({ours / theirs - 1:+.0%})"
        print(f"| `{code}` | " + " | ".join(cells.values()) + " |", flush=True)

    print("\n| `PS_I_N_S` with | function | solved of 5 | median error |\n|---|---|---|---|")
    for label, velocity, function in [
        ("a random factor for each coordinate", Inertia(), 10),
        ("the original velocity rule", "original", 1),
    ]:
        runs = _runs(askde.get_algorithm("PS_I_N_S", velocity=velocity), function, repeats=5)
        median = sorted(run.error for run in runs)[len(runs) // 2]
        print(f"| {label} | f{function} | {runs.successes()} | {median:.1g} |", flush=True)


if __name__ == "__main__":
    main()
