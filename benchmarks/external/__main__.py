"""Run as ``python -m benchmarks.external [kills] [busy] [growth] [startup] [history] [cases]``."""

import argparse
import functools
import sys
import tempfile
from pathlib import Path

from benchmarks.external import kills, scale, timing

CHECKS = {
    "kills": kills.check,
    "busy": timing.check_busy,
    "growth": timing.check_growth,
    "startup": timing.check_startup,
    "history": scale.check_history,
    "cases": scale.check_cases,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", help=f"any of {', '.join(CHECKS)}; by default all")
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--shortest", type=float, default=1.0, help="busy: least seconds a trial")
    arguments = parser.parse_args()
    if wrong := set(arguments.checks) - set(CHECKS):
        parser.error(f"unknown check {wrong.pop()}")
    CHECKS["busy"] = functools.partial(timing.check_busy, shortest=arguments.shortest)
    missed = []
    for name in arguments.checks or CHECKS:
        with tempfile.TemporaryDirectory() as folder:
            if not CHECKS[name](Path(folder), arguments.algorithm):
                missed.append(name)
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)
