"""Print the tables of docs/benchmarks/large-scale.md.

It can be interrupted. After a change to an algorithm, delete its folder in benchmarks/.cache.
"""

from __future__ import annotations

import argparse

from benchmarks.bbob.__main__ import numbers
from benchmarks.large_scale.runs import result
from benchmarks.large_scale.suite import check

SHORT, LONG, STAGE = 120_000, 3_000_000, 600_000
RIVALS = ("jade", "de", "mode", "mode-target-to-best", "mojade")
#: Mean errors at 3e6 evaluations, from a transcription of Molina, LaTorre and Herrera's Table VI.
PUBLISHED = {
    "SHADE-ILS": (
        *(2.69e-24, 1.00e03, 2.01e01, 1.48e08, 1.39e06, 1.02e06, 7.41e01, 3.17e11),
        *(1.64e08, 9.18e07, 5.11e05, 6.18e01, 1.00e05, 5.76e06, 6.25e05),
    ),
    "MOS": (
        *(0.0, 8.32e02, 9.17e-13, 1.74e08, 6.94e06, 1.48e05, 1.62e04, 8.00e12),
        *(3.83e08, 9.02e05, 5.22e07, 2.47e02, 3.40e06, 2.56e07, 2.35e06),
    ),
}


def print_table(functions: list[int], columns: dict[str, list[float]]) -> None:
    """Print errors, the least of a row in bold, and how often the first column beats each other."""
    print("\n| function | " + " | ".join(columns) + " |\n" + "|---" * (1 + len(columns)) + "|")
    for number, errors in zip(functions, zip(*columns.values(), strict=True), strict=True):
        cells = [f"**{error:.2e}**" if error == min(errors) else f"{error:.2e}" for error in errors]
        print(f"| f{number} | " + " | ".join(cells) + " |")
    (name, ours), *others = columns.items()
    wins = [sum(a < b for a, b in zip(ours, theirs, strict=True)) for _, theirs in others]
    print(f"| {name} ahead on | | " + " | ".join(map(str, wins)) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.large_scale", description=__doc__)
    parser.add_argument("table", choices=["check", "short", "long"])
    parser.add_argument("-a", "--algorithm", default="auto")
    parser.add_argument("-f", "--functions", type=numbers, default=list(range(1, 16)))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--until",
        type=int,
        choices=range(STAGE, LONG + 1, STAGE),
        default=LONG,
        metavar="N",
        help=f"stop the long runs early, at a multiple of {STAGE}",
    )
    options = parser.parse_args()
    functions, ours = options.functions, options.algorithm

    def errors(name: str, budget: int, until: int) -> list[float]:
        return [result(name, n, budget, options.seed, until)["error"] for n in functions]

    if options.table == "check":
        difference = max(map(check, functions))
        print(f"largest relative difference from cec2013lsgo: {difference:.0e}")
        raise SystemExit(int(not difference < 1e-8))
    if options.table == "short":
        names = dict.fromkeys([ours, *RIVALS])
        print_table(functions, {f"`{name}`": errors(name, SHORT, SHORT) for name in names})
        return
    published = {name: [row[n - 1] for n in functions] for name, row in PUBLISHED.items()}
    for until in range(STAGE, options.until + 1, STAGE):
        print(f"\nAfter {until:,} evaluations, beside the others after {LONG:,}:")
        print_table(functions, {f"`{ours}`": errors(ours, LONG, until), **published})


if __name__ == "__main__":
    main()
