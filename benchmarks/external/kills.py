"""Kill the driver at random moments, and check that the study neither loses nor repeats."""

import math
import random
import subprocess
import time
from collections import Counter
from pathlib import Path

from askde.external import Record, Study
from benchmarks.external.problems import ASKDE, sphere, write_problem

WORKERS = 4


def check(folder: Path, algorithm: str, kills: int = 50) -> bool:
    """Kill `kills` runs, let a last one finish, and print what was found."""
    calls, budget = folder / "calls", 20 * kills
    log = f'print id >> "{calls}"; close("{calls}"); system("sleep 0.0" (2 + id % 8))'
    problem = write_problem(folder, algorithm, budget, log)
    command = [*ASKDE, "run", str(problem), "--workers", str(WORKERS)]
    calls.touch()
    rng, quiet = random.Random(1), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    stored: dict[int, Record] = {}
    lost = repeated = killed = in_commit = 0
    for _ in range(kills):
        before = len(calls.read_text().split())
        with subprocess.Popen(command, **quiet) as driver:
            # One kill in five may come while the driver starts; the rest come amid its trials.
            amid = rng.random() > 0.2
            while amid and len(calls.read_text().split()) == before and driver.poll() is None:
                time.sleep(0.005)
            time.sleep(rng.uniform(0, 0.4))
            killed += driver.poll() is None
            driver.kill()
        in_commit += problem.with_suffix(".db-journal").exists()
        repeated += sum(int(id) in stored for id in calls.read_text().split()[before:])
        now = _finished(problem)
        lost += sum(now.get(id) != record for id, record in stored.items())
        stored = now
    before = len(calls.read_text().split())
    subprocess.run(command, check=True, **quiet)
    repeated += sum(int(id) in stored for id in calls.read_text().split()[before:])
    final, counts = _finished(problem), Counter(calls.read_text().split())
    lost += sum(final.get(id) != record for id, record in stored.items())
    wrong = sum(
        record.value is None or not math.isclose(record.value, sphere(record.params))
        for record in final.values()
    )
    with Study(problem) as study:
        status = study.status()
    print(
        f"kills: {killed} runs killed, {in_commit} leaving a journal; {lost} results lost, "
        f"{repeated} run again once stored, {wrong} wrong; {status.evaluations} evaluations of "
        f"{budget}, {status.pending} pending; {counts.total() - len(counts)} cut short and rerun"
    )
    exact = sorted(final) == list(range(budget)) and status.evaluations == budget
    return killed == kills and exact and not (lost or repeated or wrong or status.pending)


def _finished(problem: Path) -> dict[int, Record]:
    with Study(problem) as study:
        return {trial.id: trial for trial in study.trials() if trial.status != "pending"}
