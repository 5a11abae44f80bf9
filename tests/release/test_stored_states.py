"""State written by each released format version still opens, whole, and goes on.

A fixture is never rewritten; fixtures/write_states.py adds one.
"""

import inspect
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import askde
from tests.objectives import bowls
from tests.problems import run, sphere
from tests.release.fixtures.write_states import summary
from tests.release.test_stored_fields import own_classes

FIXTURES = Path(__file__).with_name("fixtures")
STORED = [
    (archive.name, entry)
    for archive in sorted(FIXTURES.glob("states-*.zip"))
    for entry in zipfile.ZipFile(archive).namelist()
]


@pytest.mark.parametrize(("archive", "entry"), STORED)
def test_a_stored_state_opens_and_goes_on(archive, entry):
    stored = json.loads(zipfile.ZipFile(FIXTURES / archive).read(entry))
    optimizer = askde.Optimizer.from_state_dict(stored["document"])
    assert summary(optimizer) == stored["summary"]
    objective = bowls if isinstance(optimizer.direction, list) else sphere
    for trial in optimizer.pending:
        optimizer.tell(trial, objective(trial.x))
    assert np.isfinite(run(optimizer, objective, 60)).all()
    assert summary(optimizer)[1] <= stored["summary"][1]


def test_every_listed_algorithm_has_a_stored_state():
    assert set(askde.list_algorithms()) <= {entry.partition("/")[0] for _, entry in STORED}


def test_every_saved_class_is_in_a_stored_state():
    texts = [zipfile.ZipFile(FIXTURES / archive).read(entry).decode() for archive, entry in STORED]
    stored = set(re.findall(r'"(?:class|type)": "(\w+)"', "".join(texts)))
    concrete = {name for name, cls in own_classes().items() if not inspect.isabstract(cls)}
    assert concrete - stored == {"Part"}  # a base class with nothing to fill in
