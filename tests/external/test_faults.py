"""Any input gives a result or a clear error, and a failing disk loses nothing."""

import contextlib
import io
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from askde.external import Study, StudyError
from askde.external.execution import patterns
from askde.external.execution.results import read_results
from askde.external.problem.command import Command
from askde.external.problem.sections import OutputSection as Source
from tests.external.support import WING, askde, posix_only, shell_problem, write

#: Raise it for a longer search.
ROUNDS = int(os.environ.get("ASKDE_FUZZ_ROUNDS", 400))
PIECES = [
    *(bytes([byte]) for byte in b"\0\n\r\t \"',;.=:[]{}()#*-+\\\xff\xe9|"),
    *(b"nan inf -inf 1e999 1e-999 0 -1 true 1,234 1979-05-27 {{ }} id cd cl failed".split()),
    *(word.encode() for word in ["\ufeff", "\u00a0", "²", "٣", "\u2028", "9" * 30, "9" * 5000]),
    b"\\ud800",
]
PROBLEM = WING.replace("seed = 1", "seed = 1\noptions = { population = 6 }") + (
    "[outputs]\ncd = { file = 'a', pattern = 'x(.)' }\ncl = { column = 2 }\n"
    '[command]\nrun = ["solve", "{{ camber:.3f }}"]\ntimeout = 5\nenv = { A = 1 }\n'
)
STUDY = """\
[study]
algorithm = "random"
patience = 9
[parameters]
x = { low = 1, high = 2, formerly = 1 }
flap = { choices = ["none", "plain"] }
angle = { low = 0, high = 30, when = { flap = ["plain"] }, otherwise = 0 }
[cases]
cruise = { alpha = 2.0, mode = "a" }
climb = { alpha = 7, mode = "b" }
[outputs]
cd = { file = "forces/*/c[0-9].dat", column = "Cd", reduce = "mean", last = 200 }
climb.cl = { pattern = 'cl (.*)', reduce = "max" }
[derived]
turn = "alpha + angle * (flap == 'plain') / x ** 2"
drag = "0.8 * cruise.cd + max(0.2, sqrt(climb.cd)) - (x < 1.5)"
[objective]
minimize = ["drag", "cruise.turn"]
maximize = "climb.cl"
reference = { drag = 1 }
[constraints]
"climb.cl" = { equal = 1.2, tolerance = 0.005 }
cd = { max = 1 }
[command]
run = ["solve", "{{ turn:.3f }}", "{{ mode }}", "{{ case }}", "{{ x }}"]
keep = "best"
"""


def mutants(*samples):
    rng = random.Random(0)
    for _ in range(ROUNDS):
        content = rng.choice(samples).encode()
        for _ in range(rng.choice([1, 1, 2, 5])):
            at, other = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
            piece = rng.choice([rng.choice(PIECES), b"", content[other : other + 12]])
            content = content[:at] + piece + content[at + rng.choice([0, 1, 3]) :]
        yield content


@pytest.mark.parametrize("sample", [PROBLEM, STUDY], ids=["plain", "with cases"])
def test_fuzzed_problem_files(tmp_path, sample):
    accepted = 0
    for content in mutants(sample):
        (tmp_path / "p.toml").write_bytes(content)
        with contextlib.suppress(StudyError), Study(tmp_path / "p.toml") as study:
            problem = study._session.problem
            command, trial = Command(problem, tmp_path), study.ask()
            for case in problem.cases.runs:
                command.job(0, command.as_written(trial.params), "", case)
            assert Study(study.path).status().pending == 1
            study.tell(trial, dict.fromkeys(problem.required, 1.2))
            assert study.status().evaluations == 1
            accepted += 1
        (tmp_path / "p.db").unlink(missing_ok=True)
    assert 0 < accepted < ROUNDS


@pytest.fixture
def search_in_process(monkeypatch):
    """Find the same spans without a process for each search, which took nearly all the time."""

    def every(pattern, text, start, *_):
        found = re.compile(pattern, re.M).finditer(text, start)
        return np.array([match.span() + match.span(1) for match in found], int).reshape(-1, 4)

    def last(sought, text, *_):
        return [(every(pattern, text, 0).tolist() or [None])[-1] for pattern in sought]

    monkeypatch.setattr(patterns, "search", last)
    monkeypatch.setattr(patterns, "search_all", every)


def test_fuzzed_results(tmp_path, search_in_process):
    ways = [{}, {"column": "cd"}, {"column": -1}, {"pattern": r"cd\W*(\S+)?"}]
    sources = [Source(**way) for way in ways]
    sources += [Source(**way, file="out*", reduce="mean", last=3) for way in ways[1:]]
    (tmp_path / "out2").write_text("t cd\n2 1\n")
    (tmp_path / "out0").write_text("t cd\n0 1\n")
    samples = [
        "it 1\ncd = 1.0D-03 [-]\n2 cl",
        '{"a": {"cd": [1]}, "cl": 2}',
        "# t cd\n1 (2)\n",
        "t,cd\n1,2",
        "t cd\n0.5 1\n1 2\nsaved\n1.5 3\n\nt cd\n2 4\n",
    ]
    reasons = set()
    for content in mutants(*samples):
        (tmp_path / "out1").write_bytes(content)
        for source in sources:
            reading = read_results(tmp_path, {"cd": source}, "out1")
            assert reading.reason or abs(reading.outputs["cd"]) < float("inf")
            "".join([*reading.outputs, reading.reason or ""]).encode()
            reasons.add(reading.reason is None)
    assert reasons == {True, False}


def test_fuzzed_wildcards(tmp_path):
    for name in ("0", "1e999", "[", "-" + "9" * 200, "a" * 200):
        (tmp_path / name).mkdir()
        (tmp_path / name / "c1.dat").write_text("t cd\n1 2\n")
    read = 0
    for content in mutants("*/c[0-9].dat", "*a" * 40 + "b/*", "[!a-]*/?*.dat"):
        pattern = content.decode(errors="replace").replace("\0", "") or "*"
        if not pattern.startswith("/") and ".." not in pattern:  # which a problem file refuses
            reading = read_results(tmp_path, {"cd": Source(file=pattern, reduce="max")})
            assert reading.reason or reading.outputs == {"cd": 2}
            read += not reading.reason
    assert 0 < read < ROUNDS


def test_fuzzed_tables(tmp_path):
    table = "id,camber,layers,größe,model,cd,cl\n0,0.02,,,laminar,0.5,1\n,0.03,2,1250.5,'-O2,1,2\n"
    path, accepted = write(tmp_path), 0
    before = Study(path).ask_batch(2)
    fresh = path.with_suffix(".db").read_bytes()
    for content in mutants(table, table.replace(",", ";").replace(".", ",")):
        with Study(path) as study:
            try:
                study.tell_file(io.BytesIO(content))
            except StudyError:
                assert study.trials() == before
                continue
            assert study.tell_file(io.BytesIO(content)) == []
            study.export(io.StringIO())
        accepted += 1
        path.with_suffix(".db").write_bytes(fresh)
    assert 0 < accepted < ROUNDS


def test_a_damaged_database_gives_a_clear_error(tmp_path):
    path, rng, refused = write(tmp_path), random.Random(0), 0
    with Study(path) as study:
        for trial in study.ask_batch(6)[:4]:
            study.tell(trial, {"cd": trial.id, "cl": 1})
    whole = path.with_suffix(".db").read_bytes()
    used = [at for at, byte in enumerate(whole) if byte]
    for _ in range(ROUNDS // 4):
        content = bytearray(whole)
        for at in rng.sample(used, 3):
            content[at] = rng.randrange(256)
        path.with_suffix(".db").write_bytes(content)
        try:
            with Study(path) as study:
                study.export(io.StringIO())
                study.tell(study.ask() or 0, {"cd": 1, "cl": 1})
        except StudyError:
            refused += 1
    assert refused


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on memory")
def test_past_the_limits_refusal_is_quick_under_a_memory_cap(tmp_path):
    write(tmp_path)
    write(tmp_path, "a = " + "[" * 100_000, "nested.toml")
    write(tmp_path, "a" + ".a" * 500_000 + " = 1", "dotted.toml")
    write(tmp_path, "id,cd,cl\n" + "," * 20_000_000, "wide.csv")
    for name, text in [
        ("log", "cd " * 10**6),
        ("deep", '{"cd":' * 10**6),
        ("lines", "cd\n" * 10**6),
        ("headings", "cd\n" * 10**4),
    ]:
        write(tmp_path, text, name)
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**33)
    script = """if True:
        import resource
        from pathlib import Path
        from askde.external import Study, StudyError
        from askde.external.execution import results
        from askde.external.problem import sections
        resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
        for name in ["huge", "/dev/zero", "nested.toml", "dotted.toml", "+huge", "+wide.csv"]:
            try:
                Study("wing.toml").tell_file(name[1:]) if name[0] == "+" else Study(name)
            except StudyError as error:
                print(error)
        for name in ["huge", "log", "deep", "lines"]:
            print(results.read_results(Path(), {"cd": sections.OutputSection()}, name).reason)
        for name in ["huge", "log", "deep", "headings"]:
            source = sections.OutputSection(reduce="max")
            print(results.read_results(Path(), {"cd": source}, name).reason)
    """
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    lines = done.stdout.splitlines()
    assert len(lines) == 14, done.stderr
    assert all("the limit of" in line for line in lines[:6])
    assert all("no value for cd" in line for line in lines[6:])


@posix_only
def test_a_disk_that_fills_during_a_run_loses_nothing(tmp_path):
    import resource

    def cap_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000))

    path = shell_problem(tmp_path, "echo f = $1; seq -f 'other%g = 1' 150", 40)
    stopped = askde("run", path, preexec_fn=cap_files)
    assert stopped.returncode == 1
    assert "the disk is full" in stopped.stderr
    stored = [trial for trial in Study(path).trials() if trial.status == "succeeded"]
    assert 0 < len(stored) < 40
    assert askde("run", path).stdout.startswith("40 of 40 evaluations, 0 failed, 0 pending")
    assert Study(path).trials()[: len(stored)] == stored


@contextlib.contextmanager
def unprivileged():
    """Permissions do not bind root."""
    before = os.geteuid()
    os.seteuid(before or 65534)
    try:
        yield
    finally:
        os.seteuid(before)


@posix_only
def test_a_read_only_folder_can_be_read_and_refuses_changes():
    folder = Path(tempfile.mkdtemp())
    try:
        with Study(write(folder)) as study:
            trials = study.ask_batch(2)
        folder.chmod(0o555)
        with unprivileged(), Study(study.path) as study:
            with pytest.raises(StudyError, match=r"read-only|cannot be written"):
                study.tell(0, {"cd": 1, "cl": 1})
            assert study.trials() == trials
    finally:
        folder.chmod(0o755)
        shutil.rmtree(folder)
