"""Write runs in COCO's data format, and hand them to cocopp."""

from __future__ import annotations

import itertools
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from benchmarks.bbob.problem import Run

_SUITES = ("", "bbob", "bbob-noisy", "bbob-biobj", "bbob-largescale", "bbob-mixint")
_SUITES += ("bbob-constrained", "bbob-boxed")
_COCOPP = (
    "import sys, cocopp; cocopp.genericsettings.interactive_mode = False; cocopp.main(sys.argv[1:])"
)


def write_coco(runs: Iterable[Run], folder: str | os.PathLike[str], name: str) -> Path:
    """Write the runs of the algorithm `name` to `folder`, and return it.

    The fixed-budget files hold the same rows as the fixed-target ones, five a decade of error.
    """
    folder = Path(folder)

    def problem(run: Run) -> tuple[int, int]:
        return run.function, run.dimension

    for (function, dimension), group in itertools.groupby(sorted(runs, key=problem), problem):
        members = list(group)
        stem = f"data_f{function}/bbobexp_f{function}_DIM{dimension}"
        (folder / stem).parent.mkdir(parents=True, exist_ok=True)
        for suffix in (".dat", ".tdat"):
            (folder / (stem + suffix)).write_text("".join(map(_rows, members)))
        ends = ", ".join(f"{run.instance}:{run.evaluations}|{run.error:.1e}" for run in members)
        (folder / f"bbobexp_f{function}_DIM{dimension}.info").write_text(
            f"suite = 'bbob', funcId = {function}, DIM = {dimension}, Precision = 1.000e-08, "
            f"algId = '{name}', data_format = 'bbob-new2'\n% \n{stem}.dat, {ends}\n"
        )
    return folder


def _rows(run: Run) -> str:
    header = (
        f"% f evaluations | g evaluations | best noise-free fitness - Fopt ({run.optimum:.12e}) + "
        "sum g_i+ | measured fitness | best measured fitness or single-digit g-values\n"
    )
    rows = {**dict(run.trace), run.evaluations: run.error}
    return header + "".join(
        f"{count} 0 {error:+.9e} {error + run.optimum:+.9e} {error + run.optimum:+.9e}\n"
        for count, error in rows.items()
    )


def post_process(folders: Iterable[Path], output: Path) -> None:
    """Have cocopp write its pages for these data folders to `output`, without the network."""
    with tempfile.TemporaryDirectory() as cache:
        # cocopp downloads the lists of archived algorithms unless it finds them in its cache.
        for suite in _SUITES:
            listing = Path(cache, "cocopp", "das", "da", suite, "coco_archive_definition.txt")
            listing.parent.mkdir(parents=True, exist_ok=True)
            listing.write_text("[]")
        subprocess.run(
            [sys.executable, "-c", _COCOPP, "-o", str(output), *map(str, folders)],
            env={**os.environ, "XDG_CACHE_HOME": cache, "MPLBACKEND": "Agg"},
            check=True,
        )
