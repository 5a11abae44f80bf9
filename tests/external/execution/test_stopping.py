"""A run always answers to signals and timeouts."""

import contextlib
import os
import signal
import sqlite3
import subprocess
import sys

import psutil
import pytest

from askde.external import Study, StudyError, run
from askde.external.execution import results
from tests.external.support import (
    ASKDE,
    alive,
    askde,
    posix_only,
    read_pids,
    require,
    shell_problem,
    wait_for,
)

pytestmark = posix_only
#: Far longer than stopping takes, and far shorter than the waits that it must cut short.
SOON = 30
STALLED = "echo the solution has stalled after reaching the largest number of iterations allowed"
SLOW_PATTERN = "[outputs]\nf = { pattern = '^(?:\\w+ ?)+= (\\S+)' }"
#: Makes every lock fail, as Lustre does without its option flock, and NFS without its daemon.
NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
int fcntl64(int fd, int command, ...) {
    va_list rest;
    va_start(rest, command);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (command == F_SETLK || command == F_SETLKW || command == F_GETLK) {
        errno = FAULT;
        return -1;
    }
    return ((int (*)(int, int, ...))dlsym(RTLD_NEXT, "fcntl64"))(fd, command, argument);
}
"""


@contextlib.contextmanager
def running(path):
    with subprocess.Popen([*ASKDE, "run", path], stderr=subprocess.DEVNULL) as driver:
        try:
            yield driver
        finally:
            driver.kill()


@pytest.mark.parametrize("hold", ["BEGIN", "BEGIN EXCLUSIVE"])
def test_a_run_stops_while_its_study_is_held_and_the_result_is_not_lost(tmp_path, hold):
    script = "echo $$ >> ../../pids; until [ -e ../../go ]; do sleep 0.02; done; echo f = $1"
    path = shell_problem(tmp_path, script, 2)
    with running(path) as driver:
        (solver,) = read_pids(tmp_path / "pids")
        with contextlib.closing(sqlite3.connect(tmp_path / "p.db")) as browser:
            browser.execute(hold)
            browser.execute("SELECT * FROM trials").fetchall()
            (tmp_path / "go").touch()
            wait_for(lambda: not alive(solver))
            with pytest.raises(subprocess.TimeoutExpired):
                driver.wait(1.5)
            driver.terminate()
            assert driver.wait(SOON) == 128 + signal.SIGTERM
    assert run(path).evaluations == 2
    first = Study(path).trials()[0]
    assert (first.value, first.origins["f"].line) == (first.params["x"], 1)
    assert len(read_pids(tmp_path / "pids")) == 2


def test_a_run_stops_while_a_pattern_backtracks(tmp_path):
    with running(shell_problem(tmp_path, STALLED, 1, SLOW_PATTERN)) as driver:

        def searches():
            with contextlib.suppress(psutil.Error):
                return [c for c in psutil.Process(driver.pid).children() if "-I" in c.cmdline()]

        (search,) = wait_for(searches)
        driver.send_signal(signal.SIGINT)
        assert driver.wait(SOON) == 128 + signal.SIGINT
    assert not alive(search.pid)


def test_a_slow_pattern_does_not_outlast_the_timeout(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "_PATTERN_SECONDS", (0.1, 60))
    with pytest.raises(StudyError, match="a pattern took over 1 s"):
        run(shell_problem(tmp_path, STALLED, 1, f"timeout = 1\n{SLOW_PATTERN}"))


@pytest.mark.skipif(sys.platform != "linux", reason="preloads a library")
@pytest.mark.parametrize("fault", ["ENOLCK", "ENOSYS"])
def test_a_file_system_without_locks_is_named_with_what_to_do(tmp_path, fault):
    require("cc")
    (tmp_path / "shim.c").write_text(NO_LOCKS)
    build = ["cc", "-shared", "-fPIC", f"-DFAULT={fault}", "-o", "shim.so", "shim.c"]
    subprocess.run(build, cwd=tmp_path, check=True)
    path = shell_problem(tmp_path, "echo 1")
    for command in ("run", "ask"):
        done = askde(command, path, env={**os.environ, "LD_PRELOAD": str(tmp_path / "shim.so")})
        assert done.returncode == 1
        assert "has no file locks" in done.stderr and "Move the problem file" in done.stderr
