"""A study written by each released format opens whole and goes on."""

import gzip
from pathlib import Path

import pytest
from optuna.trial import TrialState

import askde
from askde_optuna import _format
from tests.adapters.optuna.fixtures.write_journal import BUDGET, objective
from tests.adapters.optuna.studies import (
    SMALL_JADE,
    has_no_repeats,
    inner,
    journal,
    open_study,
    run,
)

FIXTURES = Path(__file__).parent / "fixtures"


pytestmark = pytest.mark.filterwarnings("error:askde cannot")
versions = pytest.mark.parametrize("version", range(1, _format.VERSION + 1))


def stored(name, folder):
    path = folder / "study.journal"
    path.write_bytes(gzip.decompress((FIXTURES / f"{name}.journal.gz").read_bytes()))
    return journal(path)


def labels(study):
    entries = (trial.system_attrs.get("askde:entry") for trial in study.trials)
    return {entry["algorithm"] for entry in entries if entry}


@versions
@pytest.mark.parametrize(
    ("suffix", "algorithm", "running"),
    [
        ("", "jade", 95),
        ("-inactive", "jade", 95),
        ("-configured", SMALL_JADE, 95),
        ("-configured-short", SMALL_JADE, 20),
    ],
    ids=["name", "with-conditions", "configuration", "configuration-with-no-checkpoint"],
)
def test_a_stored_journal_goes_on(tmp_path, version, suffix, algorithm, running):
    storage = stored(f"format-{version}{suffix}", tmp_path)
    study = open_study(algorithm, storage, budget=BUDGET)
    assert len(study.trials) == running + 12
    assert {trial.state for trial in study.trials} == set(TrialState)

    # This trial was pending at the checkpoint, if there is one, and is answered only now.
    study.tell(running, -1.0)
    optimizer = inner(run(study, 10, objective))
    assert optimizer.best.value == -1.0 and optimizer.best.id is not None
    assert optimizer.best.params["x"] == study.trials[running].params["x"]
    assert optimizer.evaluations > running - 5
    assert has_no_repeats(study)
    assert len(labels(run(open_study(algorithm, storage, budget=BUDGET), 3, objective))) == 1


@versions
@pytest.mark.parametrize("suffix", ["-configured", "-configured-short"])
def test_another_configuration_begins_its_own_search(tmp_path, version, suffix):
    other = askde.get_algorithm("jade", population=8, p=0.5)
    study = open_study(other, stored(f"format-{version}{suffix}", tmp_path), budget=BUDGET)
    optimizer = inner(run(study, 3, objective))
    assert len(labels(study)) == 2
    assert optimizer.algorithm == other and optimizer.best.value == study.best_value
