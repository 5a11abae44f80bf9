"""Seeded runs ask the points that were recorded, so that a refactoring changes none.

The first record is of askde 0.1, and holds for the configurations that it stored. The second has
the names that are new or have other parts since.

The recorded values are told, and points are compared to within rounding, which differs between
processors. ``python -m tests.release.test_recorded_runs`` writes the second.
"""

import zipfile
from pathlib import Path

import numpy as np
import pytest

import askde
from askde.parts import legacy_form
from tests.problems import MIXED, box, sphere

FIRST, SECOND = (Path(__file__).with_name("fixtures") / f"runs-{n}.npz" for n in (1, 2))
SPACES = {"box": box(4), "mixed": MIXED}
#: Their points follow what is measured to work best, and fitted models amplify rounding.
FREE_TO_CHANGE = {"auto", "bayes", "lq-cma", "trust-region", "large-scale"}
TRIALS = 120
#: The first release's run asked points twice, by moves that left a choice as it was.
CORRECTED = {"coordinate-search mixed"}
RUNS = [
    (record.name, Path(entry).stem)
    for record in (FIRST, SECOND)
    if record.exists()
    for entry in zipfile.ZipFile(record).namelist()
    if Path(entry).stem not in CORRECTED
]


def points(algorithm, space, recorded=None):
    optimizer = askde.Optimizer(SPACES[space], algorithm, budget=1000, seed=1)
    asked = []
    for number in range(TRIALS):
        trial = optimizer.ask()
        asked.append(trial.x)
        optimizer.tell(trial, sphere(trial.x if recorded is None else recorded[number]))
    return np.array(asked)


@pytest.mark.parametrize(("record", "run"), RUNS)
def test_a_seeded_run_asks_the_recorded_points(record, run):
    with np.load(FIRST.with_name(record)) as runs:
        recorded = runs[run]
    name, space = run.split()
    algorithm = askde.get_algorithm(name)
    asked = points(legacy_form(algorithm) if record == FIRST.name else algorithm, space, recorded)
    np.testing.assert_allclose(asked, recorded, rtol=1e-5, atol=1e-6)


if __name__ == "__main__":
    algorithms = {name: askde.get_algorithm(name) for name in askde.list_algorithms()}
    names = [name for name, each in algorithms.items() if legacy_form(each) != each]
    runs = {f"{name} {space}": points(name, space) for name in names for space in SPACES}
    with SECOND.open("xb") as file:
        np.savez_compressed(file, **runs)
