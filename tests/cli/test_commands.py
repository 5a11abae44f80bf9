import csv
import io
import json
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from askde import list_algorithms
from askde.cli.commands import askde as group
from tests.external.support import ASKDE, askde, shell_problem, write

#: Runs the command as if none of the extras were installed.
BARE = (
    "import sys; sys.modules.update(dict.fromkeys(['matplotlib', 'jinja2', 'distributed']));"
    "from askde.cli import main; main()"
)


def call(*arguments, **options):
    """Run a subcommand in this process, which is quicker."""
    result = CliRunner().invoke(group, list(map(str, arguments)), catch_exceptions=False, **options)
    assert result.exit_code == 0, result.output
    return result


def bare(*arguments):
    return subprocess.run([sys.executable, "-c", BARE, *arguments], capture_output=True, text=True)


@pytest.fixture
def path(tmp_path):
    return write(tmp_path)


def test_without_extras_init_runs_and_the_rest_name_their_extra(tmp_path):
    problem = tmp_path / "ma poutre é" / "problem.toml"
    assert bare("init", problem.parent).returncode == 0
    done = bare("run", problem, "--budget", "6", "--workers", "2")
    assert done.stdout.startswith("6 of 6 evaluations, 0 failed, 0 pending\nBest: trial"), (
        done.stderr
    )
    assert "6/6" in done.stderr and "best " in done.stderr and "0 failed" in done.stderr
    for arguments, message in [
        (["report", problem], 'the extra "report"'),
        (["run", problem, "--scheduler", "never-reached"], 'the extra "dask"'),
        (["init", problem.parent], "exists already"),
    ]:
        refused = bare(*arguments)
        assert refused.returncode == 1
        assert refused.stderr.startswith("Error: ") and message in refused.stderr


def test_ask_tell_and_status_as_json(path):
    empty = {"evaluations": 0, "failed": 0, "pending": 0, "best": None}
    assert json.loads(call("status", path, "--json").stdout) == empty
    trials = list(map(json.loads, call("ask", path, "-n", 3).stdout.splitlines()))
    assert [(list(trial), trial["id"]) for trial in trials] == [
        (["id", "params"], i) for i in range(3)
    ]
    call("tell", path, 1, "cd=-7.0D-03", "CL=0,81")
    call("tell", path, 0, "--failed", "--reason", "fan broke")
    best = {"id": 1, "value": -0.007, "params": trials[1]["params"], "feasible": True}
    status = json.loads(call("status", path, "--json").stdout)
    assert status == {"evaluations": 2, "failed": 1, "pending": 1, "best": best}
    assert "= 0.81  (at least 0.8)" in call("status", path).stdout
    assert "fan broke" in call("export", path).stdout


def test_a_table_goes_out_and_comes_back_and_the_budget_holds(path):
    asked = call("ask", path, "-n", 25, "--format", "csv")
    header, *rows = asked.stdout.splitlines()
    assert (header, len(rows)) == ("id,camber,layers,größe,model,cd,cl", 20)
    assert "only 20" in asked.stderr
    table = "\n".join([header, *(row.removesuffix(",") + "0.5,1" for row in rows)])
    assert call("tell", path, "--file", "-", input=table).stdout.startswith("New results: 20")
    file = write(path.parent, table, "résultats 1.csv")
    assert call("tell", path, "--file", file).stdout.startswith("New results: 0")
    assert call("ask", path).stdout == ""
    exported = list(csv.DictReader(io.StringIO(call("export", path).stdout)))
    assert [row["cd"] for row in exported] == ["0.5"] * 20


def test_every_algorithm_is_listed_with_a_summary():
    lines = [line.split(maxsplit=1) for line in call("algorithms").stdout.splitlines()]
    assert [name for name, _ in lines] == list_algorithms()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("status missing.toml", "cannot read missing.toml"),
        ("status wing.db", "give the problem file"),
        ("stats wing.toml", "did you mean 'status'"),
        ("run wing.toml", "no [command] section"),
        ("tell wing.toml 0", "give ID NAME=VALUE"),
        ("tell wing.toml 0 cd=abc", "cd must be a number"),
        ("init wing.toml/below", "wing.toml"),
    ],
)
def test_an_error_is_a_message_on_standard_error(path, arguments, message):
    done = askde(*arguments.split(), cwd=path.parent)
    assert (done.returncode in (1, 2), done.stdout) == (True, "")
    assert message in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and a shell")
def test_a_broken_solver_a_full_disk_and_an_ascii_locale(path):
    done = askde("run", shell_problem(path.parent, "echo mesh is inside out; exit 1", 50))
    assert done.returncode == 1 and "mesh is inside out" in done.stderr
    plain = {**os.environ, "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    assert "größe" in askde("ask", path, "--format", "csv", env=plain).stdout
    with open("/dev/full", "w") as full:
        done = subprocess.run([*ASKDE, "export", path], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"Error: cannot write: No space left on device\n")


def test_ask_imports_nothing_that_only_running_needs(path):
    done = askde("ask", path, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"scipy", "tqdm", "psutil", "matplotlib", "charset_normalizer"}
