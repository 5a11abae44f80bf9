"""How busy the workers are, how the driver's cost grows, and how quickly ``ask`` answers."""

import compileall
import io
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

import askde
from askde.external import Study, run
from benchmarks.external.problems import ASKDE, sphere, write_problem


def check_busy(folder: Path, algorithm: str, shortest: float = 1.0) -> bool:
    """Trials sleep for 1 to 10 times `shortest` seconds, and only that sleep counts as busy."""
    workers, budget = 8, 300
    slept = sum(shortest * (1 + id * 37 % 100 / 11) for id in range(budget))
    nap = f'system("sleep " {shortest} * (1 + id * 37 % 100 / 11))'
    with Study(write_problem(folder, algorithm, budget, nap)) as study:
        began = time.perf_counter()
        run(study, workers=workers)
        seconds = time.perf_counter() - began
    busy = slept / (workers * seconds)
    print(f"busy: {workers} workers, {busy:.1%} of a whole run of {seconds:.1f} s, end included")
    return busy >= 0.95


def check_growth(folder: Path, algorithm: str, window: int = 200) -> bool:
    """Time the driver on the next trials of a study of 200 and of one of 20,000."""
    ratios = []
    for discrete in (False, True):
        costs = []
        for size in (200, 20_000):
            place = folder / f"{discrete}-{size}"
            with Study(write_problem(place, algorithm, 21_000, discrete=discrete)) as study:
                _fill(study, size)
                began = time.process_time()
                run(study, budget=size + window)
                costs.append((time.process_time() - began) / window)
        ratios.append(costs[1] / costs[0])
        print(
            f"growth, {'integers' if discrete else 'reals'}: {costs[0] * 1e3:.1f} ms of CPU "
            f"a trial at 200, {costs[1] * 1e3:.1f} ms at 20,000; ratio {ratios[-1]:.2f}"
        )
    return max(ratios) <= 2


def check_startup(folder: Path, algorithm: str, repeats: int = 15) -> bool:
    """Alternate ``askde ask``, on a study 100 trials into 300, with an import of NumPy."""
    problem = write_problem(folder, algorithm, 300)
    commands = [[sys.executable, "-c", "import numpy"], [*ASKDE, "ask", str(problem)]]
    times: list[list[float]] = [[], []]
    compileall.compile_dir(askde.__path__[0], quiet=1)  # as pip does, and as NumPy is
    with Study(problem) as study:
        _fill(study, 100, batch=4)
        for _ in range(repeats):
            for command, taken in zip(commands, times, strict=True):
                began = _children_seconds()
                subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
                taken.append(_children_seconds() - began)
            trial = study.trials()[-1]
            study.tell(trial, {"f": sphere(trial.params)})
    numpy, ask = map(statistics.median, times)
    print(f"startup: ask {ask:.3f} s of CPU, import numpy {numpy:.3f} s; ratio {ask / numpy:.2f}")
    return ask < 5 * numpy


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _fill(study: Study, size: int, batch: int = 100) -> None:
    """Bring a study to `size` trials quickly, each with its directory, as a run would leave it."""
    for _ in range(size // batch):
        trials = study.ask_batch(batch)
        rows = "".join(f"{trial.id},{sphere(trial.params)}\n" for trial in trials)
        study.tell_file(io.BytesIO(f"id,f\n{rows}".encode()))
        for trial in trials:
            (study.path.with_suffix(".trials") / f"{trial.id:04d}").mkdir(parents=True)
