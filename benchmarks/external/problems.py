"""A problem whose solver costs next to nothing, so that only the driver is measured."""

import json
import sys
from pathlib import Path

ASKDE = [sys.executable, "-m", "askde"]
VARIABLES = [f"x{index}" for index in range(6)]
_RANGES = {False: "{ low = -5, high = 5 }", True: '{ low = -50, high = 50, type = "integer" }'}
_USUAL_BUDGET = 300
#: A shifted sphere. `extra` may use the trial's `id` and the value `f`.
_AWK = """BEGIN {{ id = ARGV[1]; for (i = 2; i < ARGC; i++) f += (ARGV[i] - 1) ^ 2
{extra}
printf "f = %.17g\\n", f }}"""


def write_problem(
    folder: Path, algorithm: str, budget: int, extra: str = "", discrete: bool = False
) -> Path:
    """Write the problem file, and return its path. Only a study of a usual size fits models."""
    run = ["awk", _AWK.format(extra=extra), "{{ id }}", *(f"{{{{ {n} }}}}" for n in VARIABLES)]
    lines = [
        f'[study]\nalgorithm = "{algorithm}"\nbudget = {budget}\nseed = 1',
        f"expensive = {str(budget <= _USUAL_BUDGET).lower()}\n[parameters]",
        *(f"{name} = {_RANGES[discrete]}" for name in VARIABLES),
        f'[objective]\nminimize = "f"\n[command]\nrun = {json.dumps(run)}\n',
    ]
    folder.mkdir(exist_ok=True)
    path = folder / "problem.toml"
    path.write_text("\n".join(lines))
    return path


def sphere(params: dict[str, float]) -> float:
    """Compute what the solver prints."""
    return sum((value - 1) ** 2 for value in params.values())
