"""The checkpoint of a run that was killed under format version 1 still gives up all its results.

Its journal is replayed by asking again, so this also fails if `de` stops making the same points.
They come from uniform draws and arithmetic alone, and are the same on every little-endian machine.
"""

import zipfile
from pathlib import Path

import askde
from tests.problems import box, sphere


def test_a_stored_journal_is_replayed(tmp_path):
    zipfile.ZipFile(Path(__file__).with_name("fixtures") / "checkpoint-1.zip").extractall(tmp_path)
    path, calls = tmp_path / "run.json", []
    assert askde.Optimizer.load(path).evaluations == 0
    result = askde.minimize(
        lambda x: calls.append(x) or sphere(x), box(3), "de", budget=260, checkpoint=path
    )
    assert (result.nfev, len(calls)) == (260, 10)
