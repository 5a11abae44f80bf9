"""Any input gives a result or a clear error, and a failing disk loses nothing."""

import contextlib
import io
import os
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from askde.external import Study, StudyError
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


def mutants(*samples):
    rng = random.Random(0)
    for _ in range(ROUNDS):
        content = rng.choice(samples).encode()
        for _ in range(rng.choice([1, 1, 2, 5])):
            at, other = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
            piece = rng.choice([rng.choice(PIECES), b"", content[other : other + 12]])
            content = content[:at] + piece + content[at + rng.choice([0, 1, 3]) :]
        yield content


def test_fuzzed_problem_files(tmp_path):
    accepted = 0
    for content in mutants(PROBLEM):
        (tmp_path / "p.toml").write_bytes(content)
        with contextlib.suppress(StudyError), Study(tmp_path / "p.toml") as study:
            Command(study._session.problem, tmp_path)
            assert study.ask() is not None
            assert Study(study.path).status().pending == 1
            accepted += 1
        (tmp_path / "p.db").unlink(missing_ok=True)
    assert 0 < accepted < ROUNDS


def test_fuzzed_results(tmp_path):
    sources = [Source(), Source(column="cd"), Source(column=-1), Source(pattern=r"cd\W*(\S+)?")]
    samples = [
        "it 1\ncd = 1.0D-03 [-]\n2 cl",
        '{"a": {"cd": [1]}, "cl": 2}',
        "# t cd\n1 (2)\n",
        "t,cd\n1,2",
    ]
    reasons = set()
    for content in mutants(*samples):
        (tmp_path / "out").write_bytes(content)
        for source in sources:
            reading = read_results(tmp_path, {"cd": source}, "out")
            assert reading.reason or abs(reading.outputs["cd"]) < float("inf")
            "".join([*reading.outputs, reading.reason or ""]).encode()
            reasons.add(reading.reason is None)
    assert reasons == {True, False}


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
    """
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    lines = done.stdout.splitlines()
    assert len(lines) == 10, done.stderr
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
