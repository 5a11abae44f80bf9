"""The checkpoint of a run that was killed under any format version still gives up its results.

A journal of version 1 has no points, and is replayed by asking again as askde 0.1 did.
"""

import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest

import askde
from askde._minimize import replay
from tests.problems import box, sphere
from tests.release.fixtures import write_checkpoints
from tests.release.fixtures.write_journals import RUNS


def unpacked(name, folder):
    zipfile.ZipFile(Path(__file__).with_name("fixtures") / "journals-1.zip").extractall(folder)
    return folder / name / "run.json"


def resumed(name, path):
    """Replay, and evaluate nothing."""
    objective, space, options, *_ = RUNS[name]
    return askde.minimize(objective, space, checkpoint=path, max_seconds=0, **options)


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.filterwarnings("error:.*was begun with")
def test_a_replay_asks_what_the_first_release_asked(name, tmp_path, monkeypatch):
    """Points are compared to within rounding, since this need not be the same processor."""
    path = unpacked(name, tmp_path)
    recorded = iter(np.load(path.with_name("points.npy")))

    def are_near(points, record):
        np.testing.assert_allclose(points[0], next(recorded), rtol=1e-5, atol=1e-5)
        return True

    monkeypatch.setattr(replay, "_are_the_recorded", are_near)
    assert resumed(name, path).nfev == RUNS[name][-1]


def test_results_that_cannot_be_placed_are_counted_and_their_files_kept(tmp_path, monkeypatch):
    path = unpacked("jade", tmp_path)
    files = [path.read_bytes(), Path(f"{path}.journal").read_bytes()]
    monkeypatch.setattr(np, "tan", np.sin)  # as if a library gave other numbers
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        placed = resumed("jade", path).nfev
    (message,) = (str(warning.message) for warning in caught)
    assert message.startswith(f"{90 - placed} results") and "run.json.kept-1" in message
    assert [Path(f"{path}.kept-1{end}").read_bytes() for end in ("", ".journal")] == files


def test_a_stored_journal_is_replayed(tmp_path):
    """`de` makes its points by arithmetic alone, so they are the same on every machine."""
    zipfile.ZipFile(Path(__file__).with_name("fixtures") / "checkpoint-1.zip").extractall(tmp_path)
    path, calls = tmp_path / "run.json", []
    assert askde.Optimizer.load(path).evaluations == 0
    result = askde.minimize(
        lambda x: calls.append(x) or sphere(x), box(3), "de", budget=260, checkpoint=path
    )
    assert (result.nfev, len(calls)) == (260, 10)


@pytest.mark.filterwarnings("ignore:x0 ")
@pytest.mark.parametrize("name", write_checkpoints.CONSTRAINTS)
def test_a_journal_of_version_2_gives_up_every_result(name, tmp_path):
    zipfile.ZipFile(Path(__file__).with_name("fixtures") / "checkpoints-2.zip").extractall(tmp_path)
    path, calls = tmp_path / f"{name}.json", []
    result = write_checkpoints.minimize(lambda x: calls.append(x) or x @ x, name, path, 100)
    assert (result.nfev, len(calls)) == (100, 100 - write_checkpoints.KILLED_AFTER)
