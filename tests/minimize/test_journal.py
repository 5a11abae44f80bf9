"""The checkpoint's journal keeps every record, however it is written."""

import errno
import mmap
import signal
import subprocess
import sys

import numpy as np
import pytest

import askde
from askde._minimize.journal import Journal, read_journal
from tests.problems import box, sphere

CHECKSUM = "c" * 64


def fill(journal, count):
    """Append lone values and tables, one of them larger than a mapped window."""
    tables = []
    for id in range(count):
        rows = 40_000 if id == 500 else 1 if id % 3 else 1 + id % 50
        tables.append(np.full((rows, 1), id + 0.5))
        points = tables[-1].tobytes() if id % 2 else id
        journal.append(rows, id, points, id + 0.5 if id % 3 and id != 500 else tables[-1], 0)
    return tables


def assert_holds(path, tables):
    records = list(read_journal(path, CHECKSUM, 2))
    assert [record.ids[0] for record in records] == list(range(len(tables)))
    assert all(map(np.array_equal, (record.table for record in records), tables))
    assert all(map(np.array_equal, (record.points for record in records[1::2]), tables[1::2]))
    assert [record.fingerprint for record in records[::2]] == list(range(0, len(tables), 2))


@pytest.mark.parametrize("count", [0, 199, 200, 201, 9000])
def test_records_can_be_read_while_it_is_open(tmp_path, count):
    journal = Journal(tmp_path / "journal", CHECKSUM)
    tables = fill(journal, count)
    assert_holds(tmp_path / "journal", tables)
    journal.close()
    assert_holds(tmp_path / "journal", tables)


def test_a_file_system_that_cannot_map_is_written_to(tmp_path, monkeypatch):
    attempts = []

    def refuse(*arguments, **options):
        attempts.append(arguments)
        raise OSError(errno.ENODEV, "No such device")

    monkeypatch.setattr(mmap, "mmap", refuse)
    journal = Journal(tmp_path / "journal", CHECKSUM)
    assert_holds(tmp_path / "journal", fill(journal, 1000))
    assert len(attempts) == 1
    journal.close()


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be removed")
def test_a_second_writer_does_not_crash_the_first(tmp_path):
    first = Journal(tmp_path / "journal", CHECKSUM)
    fill(first, 300)
    second = Journal(tmp_path / "journal", CHECKSUM)
    fill(first, 300)
    assert_holds(tmp_path / "journal", fill(second, 5))
    first.close()
    second.close()


STRUCK = """
import itertools, os, resource, signal, sys
import askde, askde._minimize.checkpoint
from tests.problems import box, sphere
askde._minimize.checkpoint._WORK_PER_WRITE = 1e9  # so that the journal alone holds the results
counter = itertools.count()
def objective(x):
    calls = next(counter)
    if calls == 7000:
        os.kill(os.getpid(), signal.SIGKILL)
    return sphere(x)
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
try:
    askde.minimize(objective, box(2), "de", budget=8000, seed=1, checkpoint=sys.argv[1])
except OSError as error:
    print(next(counter), error.strerror)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals and limits")
@pytest.mark.parametrize("room", [10**9, 300_000])
def test_a_quick_run_loses_nothing_to_a_kill_or_a_full_disk(tmp_path, pytestconfig, room):
    path, again = tmp_path / "run.json", []
    command = [sys.executable, "-c", STRUCK, path, str(room)]
    struck = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    if room == 10**9:
        assert struck.returncode == -signal.SIGKILL
        done = 7000
    else:
        assert "too large" in struck.stdout
        done = (room - len(CHECKSUM)) // 76  # every record that there was room for
        assert int(struck.stdout.split()[0]) == done + 1

    def objective(x):
        again.append(x)
        return sphere(x)

    resumed = askde.minimize(objective, box(2), "de", budget=8000, checkpoint=path)
    assert len(again) == 8000 - done
    unbroken = askde.minimize(sphere, box(2), "de", budget=8000, seed=1)
    np.testing.assert_array_equal(resumed.history, unbroken.history)
