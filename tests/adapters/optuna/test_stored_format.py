"""A study written by each released format opens whole and goes on."""

import gzip
from pathlib import Path

import pytest
from optuna.trial import TrialState

from askde_optuna import _format
from tests.adapters.optuna.fixtures.write_journal import BUDGET, objective
from tests.adapters.optuna.studies import has_no_repeats, inner, journal, open_study, run

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.mark.filterwarnings("error:askde cannot")
@pytest.mark.parametrize("version", range(1, _format.VERSION + 1))
def test_a_stored_journal_goes_on(tmp_path, version):
    path = tmp_path / "study.journal"
    path.write_bytes(gzip.decompress((FIXTURES / f"format-{version}.journal.gz").read_bytes()))
    study = open_study("jade", journal(path), budget=BUDGET)
    assert len(study.trials) == 107
    assert {trial.state for trial in study.trials} == set(TrialState)

    # Trial 95 was out when the checkpoint was written, and is answered only now.
    study.tell(95, -1.0)
    optimizer = inner(run(study, 10, objective))
    assert optimizer.best.value == -1.0 and optimizer.best.id is not None
    assert optimizer.best.params["x"] == study.trials[95].params["x"]
    assert optimizer.evaluations > 90
    assert has_no_repeats(study)
