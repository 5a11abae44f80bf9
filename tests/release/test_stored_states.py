"""State written by each released format version still opens, whole, and goes on.

A fixture is never rewritten. For a new format version, add one with
``python -m tests.release.test_stored_states``.
"""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import askde
from askde import state
from tests.problems import MIXED, box, run, sphere, state_text

FIXTURES = Path(__file__).with_name("fixtures")
STORED = [
    (archive.name, entry)
    for archive in sorted(FIXTURES.glob("states-*.zip"))
    for entry in zipfile.ZipFile(archive).namelist()
]


def summary(optimizer):
    pending = {str(trial.id): trial.x.tolist() for trial in optimizer.pending}
    return [optimizer.evaluations, optimizer.best.value, optimizer.best.x.tolist(), pending]


@pytest.mark.parametrize(("archive", "entry"), STORED)
def test_a_stored_state_opens_and_goes_on(archive, entry):
    stored = json.loads(zipfile.ZipFile(FIXTURES / archive).read(entry))
    optimizer = askde.Optimizer.from_state_dict(stored["document"])
    assert summary(optimizer) == stored["summary"]
    for trial in optimizer.pending:
        optimizer.tell(trial, sphere(trial.x))
    assert np.isfinite(run(optimizer, sphere, 60)).all()
    assert optimizer.best.value <= stored["summary"][1]


def test_every_listed_algorithm_has_a_stored_state():
    assert set(askde.list_algorithms()) <= {entry.partition("/")[0] for _, entry in STORED}


def cases():
    for name in askde.list_algorithms():
        yield name, "box", box(3), 70
    yield "jade", "discrete", [askde.Integer(0, 9)] * 3, 70
    yield "auto", "mixed", MIXED, 30
    for evaluations in (8, 200, 600, 1500):  # in different steps of the plan
        yield "auto", f"after-{evaluations}", box(3), evaluations


if __name__ == "__main__":
    with zipfile.ZipFile(
        FIXTURES / f"states-{state.VERSION}.zip", "x", zipfile.ZIP_LZMA
    ) as archive:
        for name, case, space, evaluations in cases():
            optimizer = askde.Optimizer(space, name, budget=2000, seed=1)
            run(optimizer, sphere, evaluations)
            batch = optimizer.ask_batch(4)
            optimizer.tell(batch[1], None)
            stored = {"summary": summary(optimizer), "document": json.loads(state_text(optimizer))}
            archive.writestr(f"{name}/{case}.json", json.dumps(stored))
