"""Time and memory at a usual size and at ten times that: histories, and a study with cases."""

import io
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from askde.external import Study
from askde.external.execution.results import read_results
from askde.external.problem.sections import OutputSection

_ROWS, _COLUMNS = 150_000, 12
_TRIALS, _CASES = 500, 10
_SOURCES = {
    "column": OutputSection(column="c3", reduce="mean"),
    "pattern": OutputSection(pattern=r"^\d+\t(\S+)", reduce="mean"),
}


def check_history(folder: Path, algorithm: str) -> bool:
    """Average a column of a monitor file, beside ``numpy.loadtxt``. Memory must not grow."""
    cells = "\t".join(f"{x:.10e}" for x in np.random.default_rng(0).random(_COLUMNS))
    peaks: dict[str, list[float]] = {}
    for rows in (_ROWS, 10 * _ROWS):
        with (path := folder / "history.dat").open("w") as file:
            file.write("# Time\t" + "\t".join(f"c{index}" for index in range(_COLUMNS)) + "\n")
            file.writelines(f"{row}\t{cells}\n" for row in range(rows))
        peer = _alone(_load, path)[0]
        for name in _SOURCES:
            seconds, peak = _alone(_reduce, path, name)
            peaks.setdefault(name, []).append(peak)
            print(
                f"history, {name}: {path.stat().st_size / 1e6:.0f} MB in {seconds:.1f} s of CPU, "
                f"{seconds / peer:.1f} times loadtxt; {peak:.0f} MiB"
            )
    return all(large < 1.2 * small for small, large in peaks.values())


def check_cases(folder: Path, algorithm: str) -> bool:
    """Import results of ten cases and two objectives, edit a formula, and export."""
    costs = []
    for size in (_TRIALS, 10 * _TRIALS):
        seconds, peak = _alone(_live_with, folder / f"{size}.toml", size)
        costs.append(seconds / size)
        print(f"cases: {size} trials in {seconds:.1f} s of CPU; {peak:.0f} MiB")
    return costs[1] < 2 * costs[0]


def _alone(task: Callable[..., None], *arguments: object) -> tuple[float, float]:
    """Return the CPU time and the peak memory in MiB of a task in a new process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, task, *arguments).result()


def _measure(task: Callable[..., None], *arguments: object) -> tuple[float, float]:
    began = time.process_time()
    task(*arguments)
    own, searches = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return time.process_time() - began + searches.ru_utime + searches.ru_stime, own.ru_maxrss / 1024


def _load(path: Path) -> None:
    np.loadtxt(path, usecols=4).mean()


def _reduce(path: Path, name: str) -> None:
    if reason := read_results(path.parent, {"f": _SOURCES[name]}, path.name).reason:
        raise RuntimeError(reason)


def _live_with(path: Path, size: int) -> None:
    cases = [f"c{index}" for index in range(_CASES)]
    lines = [
        "[parameters]\nx = { low = 0, high = 1 }\n[cases]",
        *(f"{case} = {{}}" for case in cases),
        f'[derived]\nratio = "cl / cd"\ndrag = "{" + ".join(f"{case}.cd" for case in cases)}"',
        '[objective]\nminimize = ["drag", "c0.ratio"]\n[constraints]\ncl = { min = 0.05 }',
    ]
    path.write_text("\n".join(lines))
    header = ",".join(["x", *(f"{case}.{name}" for case in cases for name in ("cd", "cl"))])
    table = io.BytesIO()
    rows = np.random.default_rng(0).random((size, 1 + 2 * _CASES))
    np.savetxt(table, rows, "%.8f", ",", header=header, comments="")
    with Study(path) as study:
        study.tell_file(io.BytesIO(table.getvalue()))
    path.write_text(path.read_text().replace("cl / cd", "cd / cl"))
    with Study(path) as study:
        study.export(io.StringIO())
