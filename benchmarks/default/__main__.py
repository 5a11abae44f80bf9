"""Print the tables of docs/benchmarks/default.md: ``python -m benchmarks.default [TABLE ...]``."""

from __future__ import annotations

import argparse
import functools
from pathlib import Path

from askde.algorithms.auto.algorithm import Auto
from benchmarks.bbob import PEERS, Runs, askde_solver, plot_ecdf, run
from benchmarks.default import mixed_integer
from benchmarks.default.rough import CONDITIONS, pycma_in_parallel, under

#: Variables, evaluations for each variable, and the peers that are strongest there.
CELLS = [
    (5, 20, ["scipy-cobyqa", "pycma-lq"]),
    (5, 100, ["scipy-cobyqa", "pycma-lq"]),
    (5, 1000, ["pycma-ipop", "minionpy-jso"]),
    (5, 10_000, ["minionpy-jso"]),
    (20, 100, ["pycma-ipop"]),
    (20, 1000, ["pycma-ipop", "minionpy-jso"]),
    (20, 10_000, ["minionpy-jso"]),
]
PLOT = Path(__file__).parents[2] / "docs" / "images" / "bbob.png"


@functools.cache
def measure(solver: str, dimension: int, factor: int, tag: str | None) -> Runs:
    return run(solver, dimension=dimension, budget=dimension * factor, cache=tag and f"auto-{tag}")


def budgets(tag: str | None, dimensions: list[int]) -> None:
    for dimension, factor, peers in CELLS:
        if dimension in dimensions:
            for solver in ["auto", *peers]:
                runs = measure(solver, dimension, factor, tag)
                figures = f"{runs.share():.3f}  {runs.microseconds:5.0f} µs"
                print(f"{dimension:2}-D {factor:6}·D  {solver:13} {figures}", flush=True)


def plot(tag: str | None, dimensions: list[int]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = [(5, 100), (5, 10_000), (20, 1000)]
    for axes, (dimension, factor) in zip(figure.subplots(1, 3), panels, strict=True):
        peers = next(cell[2] for cell in CELLS if cell[:2] == (dimension, factor))
        results = {name: measure(name, dimension, factor, tag) for name in ["auto", *peers]}
        plot_ecdf(results, axes=axes, title=f"{dimension} variables, budget {dimension * factor:,}")
    figure.savefig(PLOT, dpi=110)


def rough(tag: str | None, dimensions: list[int]) -> None:
    share = functools.partial(_share, dimension=5, budget=500)
    for condition in CONDITIONS:
        ours = under(condition, askde_solver("auto"), takes_failures=True)
        print(f"{condition:15} auto {share(ours, tag and f'auto-{tag}-{condition}')}", end="")
        for name in ("pycma-lq", "pycma-ipop", "scipy-cobyqa"):
            peer = under(condition, PEERS[name], takes_failures=False)
            print(f"  {name} {share(peer, f'{name}-{condition}')}", end="")
        print(flush=True)
    ours, peer = askde_solver("auto", workers=16), pycma_in_parallel(16)
    print(f"16 workers      auto {share(ours, None)}  pycma-ipop {share(peer, 'pycma-16')}")
    ours = askde_solver("auto", tell_budget=False)
    print(f"no budget       auto {share(ours, None)}  pycma-lq {share('pycma-lq', None)}")


def steps(tag: str | None, dimensions: list[int]) -> None:
    trials = {5: ["trust-region", "coordinates", "bundle", "surrogate"], 20: ["bundle"]}
    for dimension in dimensions:
        for name in trials.get(dimension, []):
            cache = tag and f"auto-{tag}-without-{name}"
            share = _share(Auto((name,)), cache, dimension=dimension, budget=100 * dimension)
            print(f"{dimension:2}-D 100·D  without {name:13} {share}", flush=True)


def mixint(tag: str | None, dimensions: list[int]) -> None:
    for dimension, factor in [(5, 100), (10, 500)]:
        for name in mixed_integer.SOLVERS:
            share = mixed_integer.share(name, dimension, dimension * factor, "1")
            print(f"mixint {dimension:2}-D {factor:4}·D  {name:6} {share:.3f}", flush=True)


def _share(solver: object, cache: str | None, **setting: object) -> str:
    return f"{run(solver, cache=cache, **setting).share():.3f}"


def main() -> None:
    tables = {table.__name__: table for table in (budgets, plot, rough, steps, mixint)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}; by default all")
    parser.add_argument("--tag", help="keep auto's runs too under this name, and reuse them")
    parser.add_argument("--dimensions", type=int, nargs="+", default=[5, 20])
    arguments = parser.parse_args()
    for name in arguments.tables or tables:
        tables[name](arguments.tag, arguments.dimensions)


if __name__ == "__main__":
    main()
