"""The legible cells of the papers' tables, and the runs that repeat them.

published/ holds the tables as printed: expected running times as multiples of a reference, the best
of BBOB 2009. A figure is left out if it cannot be read in our copy. So is a row that lacks a
column, repeats another function's, fits no one name, or needs less for a harder target.
"""

from __future__ import annotations

import csv
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import askde
from askde import parts
from benchmarks.bbob import Runs, run

PUBLISHED = Path(__file__).with_name("published")
LAST_TARGET = 1e-7
#: Boks made 50.
BOKS_RUNS = 20
_INSTANCES_2010 = tuple(range(1, 16))
_INSTANCES_2012 = (*range(1, 6), *range(21, 31))


@dataclass(frozen=True)
class CountedTwice(parts.PerVariable):
    """Ends a run where Boks's DE does, which counts a trial twice and a jump's point once."""

    jumping: float = 0.0

    def outlived(self, initial: int, size: int, context: parts.Context) -> bool:
        return context.evaluations * (2 + self.jumping) / (1 + self.jumping) >= context.horizon


def as_published(name: str) -> askde.Algorithm:
    """Return a paper's algorithm, with what its experiment did besides the definition."""
    if name.startswith("DE_"):
        return askde.get_algorithm(name, population=CountedTwice(8, jumping=0.3 * int(name[-1])))
    return askde.get_algorithm(name)


@dataclass(frozen=True)
class Row:
    """One algorithm on one function, with the published ERT of each target: its cells."""

    name: str
    dimension: int
    function: int
    published: dict[float, float]
    #: The relative error that printing may have given each.
    rounding: dict[float, float]
    budget: int
    instances: tuple[int, ...]
    repeats: int
    published_runs: int

    @property
    def cost(self) -> float:
        """The evaluations that repeating it should take, judged by the published figure alone."""
        return len(self.instances) * self.repeats * min(self.published[LAST_TARGET], self.budget)

    def runs(self, variant: str = "", algorithm: askde.Algorithm | None = None) -> Runs:
        """Repeat it without bounds, or try a `variant`; finished runs are found in the cache."""
        return run(
            algorithm or as_published(self.name),
            dimension=self.dimension,
            budget=self.budget,
            functions=[self.function],
            instances=self.instances,
            repeats=self.repeats,
            open_bounds=True,
            last_target=LAST_TARGET,
            seed=zlib.crc32(self.name.encode()),  # shared seeds would tie the rows' errors together
            cache=f"papers/{self.name}{variant}",
        )


def posik_rows() -> Iterator[Row]:
    """Yield Tables 1 and 2 of Pošík and Klemš (2012), whose DE-F-AUC is that of BBOB 2010."""
    header, *lines = _read("posik.csv")
    targets, reference = list(map(float, header[3:])), []
    for variables, function, name, *figures in lines:
        if name == "reference":
            reference = figures
            continue
        printed = _printed(targets, figures, reference)
        dimension, older = int(variables), name == "de-f-auc"
        budget = dimension * (100_000 if older else 50_000)
        instances = _INSTANCES_2010 if older else _INSTANCES_2012
        yield Row(name, dimension, int(function), *printed, budget, instances, 1, 15)


def boks_rows() -> Iterator[Row]:
    """Yield the 5-variable halves of Tables B.1 and B.2 of Boks (2019)."""
    (_, *functions), (_, *references), *lines = _read("boks.csv")
    for name, *figures in lines:
        for function, multiple, reference in zip(functions, figures, references, strict=True):
            if multiple:
                printed = _printed([LAST_TARGET], [multiple], [reference])
                yield Row(name, 5, int(function), *printed, 50_000, (1,), BOKS_RUNS, 50)


def affordable(rows: Iterable[Row], cap: float) -> list[Row]:
    """Choose every row that costs at most `cap` evaluations, cheapest first."""
    return sorted((row for row in rows if row.cost <= cap), key=lambda row: row.cost)


def _printed(
    targets: list[float], multiples: list[str], references: list[str]
) -> tuple[dict[float, float], dict[float, float]]:
    """Return each target's ERT, and the share of it that rounding leaves open."""
    cells = list(zip(targets, map(float, multiples), map(float, references), strict=True))
    erts = {target: multiple * reference for target, multiple, reference in cells}
    return erts, {target: _half_digit(m) + _half_digit(r) for target, m, r in cells}


def _half_digit(figure: float) -> float:
    """COCO prints two digits, or the whole number."""
    return (0.005 if figure < 1 else 0.05 if figure < 10 else 0.5) / figure


def _read(name: str) -> list[list[str]]:
    return list(csv.reader((PUBLISHED / name).read_text().splitlines()))
