"""Seeded runs ask the points that the first release asked, so that a refactoring changes none.

The recorded values are told, and points are compared to within rounding, which differs between
processors. ``python -m tests.release.test_recorded_runs`` writes the record.
"""

import zipfile
from pathlib import Path

import numpy as np
import pytest

import askde
from tests.problems import MIXED, box, sphere

RECORD = Path(__file__).with_name("fixtures") / "runs-1.npz"
SPACES = {"box": box(4), "mixed": MIXED}
#: Their points follow what is measured to work best, and fitted models amplify rounding.
FREE_TO_CHANGE = {"auto", "bayes", "lq-cma", "trust-region", "large-scale"}
TRIALS = 120
#: The first release's run asked points twice, by moves that left a choice as it was.
CORRECTED = {"coordinate-search mixed"}
RUNS = [Path(n).stem for n in zipfile.ZipFile(RECORD).namelist()] if RECORD.exists() else []


def points(name, space, recorded=None):
    optimizer = askde.Optimizer(SPACES[space], name, budget=1000, seed=1)
    asked = []
    for number in range(TRIALS):
        trial = optimizer.ask()
        asked.append(trial.x)
        optimizer.tell(trial, sphere(trial.x if recorded is None else recorded[number]))
    return np.array(asked)


@pytest.mark.parametrize("run", [run for run in RUNS if run not in CORRECTED])
def test_a_seeded_run_asks_the_recorded_points(run):
    with np.load(RECORD) as record:
        recorded = record[run]
    np.testing.assert_allclose(points(*run.split(), recorded), recorded, rtol=1e-5, atol=1e-6)


if __name__ == "__main__":
    names = [name for name in askde.list_algorithms() if name not in FREE_TO_CHANGE]
    runs = {f"{name} {space}": points(name, space) for name in names for space in SPACES}
    with RECORD.open("xb") as file:
        np.savez_compressed(file, **runs)
