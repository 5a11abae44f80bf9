"""What the tests of the study, the command and the report share."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

ASKDE = [sys.executable, "-m", "askde"]
WING = """\
[study]
algorithm = "jade"
budget = 20
seed = 1

[parameters]
camber = { low = 0.0, high = 0.09, start = 0.02 }
layers = { low = 1, high = 8, type = "integer" }
"größe" = { low = 1000.0, high = 5000.0, log = true }
model = { choices = ["laminar", "réalisable", "-O2"] }

[objective]
minimize = "cd"

[constraints]
cl = { min = 0.8 }
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell and signals")


def write(folder, text=WING, name="wing.toml"):
    path = folder / name
    path.write_text(text, "utf-8")
    return path


def copy_example(name, folder):
    source = Path(__file__).parents[2] / "examples" / name
    shutil.copytree(source, folder / name, ignore=shutil.ignore_patterns("*.db*", "*.trials"))
    return next((folder / name).glob("*.toml"))


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def shell_problem(folder, script, budget=4, command=""):
    """Write a problem whose solver is a shell script, given x as $1 and the trial's id as $2."""
    run = json.dumps(["sh", "-c", script, "solver", "{{ x }}", "{{ id }}"])
    text = (
        f'[study]\nalgorithm = "jade"\nbudget = {budget}\nseed = 1\n'
        '[parameters]\nx = { low = 0, high = 1 }\n[objective]\nminimize = "f"\n'
        f"[command]\nrun = {run}\n{command}\n"
    )
    return write(folder, text, "p.toml")


def askde(*arguments, **options):
    """Run the command in a process of its own, which must never show a traceback."""
    done = subprocess.run(
        [*ASKDE, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        timeout=100,
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def require(*programs):
    """Skip for want of a program, but never in CI."""
    if missing := [program for program in programs if shutil.which(program) is None]:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"not installed: {', '.join(missing)}")


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


def read_pids(path, count=1):
    """Wait until solvers have written this many process ids to a file."""
    wait_for(lambda: path.exists() and len(path.read_text().split()) >= count)
    return list(map(int, path.read_text().split()))


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
