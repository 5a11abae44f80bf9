"""How often the report's answers are right, and what a large page costs.

python -m benchmarks.report answers
python -m benchmarks.report size 50000
python -m benchmarks.report keeping
"""

import collections
import io
import itertools
import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

import numpy as np

import askde
from askde._minimize import log
from askde.external import Study
from askde.report import Report, write_report

IDLE = 3


def beam(x):
    width, height, length, load = 1 + x[:4] * [2, 2, 1, 0.5]
    return width * height + 4 * load * length**3 / (width * height**3)


def wave(x):
    a, b, c = np.pi * (2 * x[:3] - 1)
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def kinks(x):
    return np.prod(
        [(abs(4 * x[k] - 1.7) + a) / (1 + a) + 0.3 for k, a in enumerate((0, 1, 4, 9))], 0
    )


def valley(x):
    z = x[:6] - 0.4
    return (np.cumsum(z, axis=0) ** 2).sum(axis=0)


def pit(x):
    return -np.exp(-20 * ((x[:3] - 0.65) ** 2).sum(axis=0))


def stairs(x):
    return np.floor(5 * x[0]) + np.floor(8 * abs(x[1] - 0.5)) + (x[2] > 0.3)


FUNCTIONS = {beam: 4, wave: 3, kinks: 4, valley: 6, pit: 3, stairs: 3}


def total_effects(function, variables):
    """Estimate them over the unit box, by drawing one variable anew at a time."""
    first, second = np.random.default_rng(0).random((2, 4000, variables))
    values = np.array([function(x) for x in first])
    mixed = (np.where(np.arange(variables) == k, second, first) for k in range(variables))
    squares = [np.mean((values - [function(x) for x in each]) ** 2) for each in mixed]
    return np.array(squares) / (2 * values.var())


def answers():
    verdicts, states = collections.Counter(), collections.Counter()
    for function, count in FUNCTIONS.items():
        truth, space = total_effects(function, count + IDLE), [(0, 1)] * (count + IDLE)
        kinds = np.select([truth == 0, truth > 0.05], ["no effect", "above 5%"], "between")
        for algorithm, seed in itertools.product(("auto", "jade", "cma", "random"), (9, 10)):
            options = {"algorithm": algorithm, "seed": seed, "expensive": False}
            for budget in 60, 200, 1000:
                result = askde.minimize(function, space, budget=budget, **options)
                found = Report(result)._answers
                said = found.importance.verdicts.values() or ["unknown"] * len(space)
                verdicts.update(zip(kinds.tolist(), said, strict=True))
                # A search close about the best shows whether its own optimum was reached.
                near = [(max(0, x - 0.05), min(1, x + 0.05)) for x in result.x]
                polished = askde.minimize(function, near, "cma", x0=result.x, budget=1500, seed=1)
                is_done = result.fun - polished.fun <= 1e-3 * max(abs(polished.fun), 1e-3)
                states["reached" if is_done else "not reached", found.convergence.state] += 1
    for counts in verdicts, states:
        print(*(f"{key[0]:12} {key[1]:10} {n}" for key, n in sorted(counts.items())), sep="\n")


def keeping(evaluations=300_000):
    """Time `minimize` with and without the points that it keeps for the report."""
    times = collections.defaultdict(list)
    for most in (log.MOST_VARIABLES, 0) * 4:
        with mock.patch.object(log, "MOST_VARIABLES", most):
            began = time.process_time()
            askde.minimize(lambda x: x @ x, [(-5, 5)] * 10, "jade", budget=evaluations, seed=1)
            times[most].append(time.process_time() - began)
    print(f"with / without: {min(times[log.MOST_VARIABLES]) / min(times[0]):.3f}")


def size(trials, variables=40):
    with tempfile.TemporaryDirectory() as folder:
        path, page = Path(folder, "study.toml"), Path(folder, "study.html")
        path.write_text(
            f'[study]\nalgorithm = "jade"\nbudget = {trials}\nseed = 1\nexpensive = false\n'
            '[objective]\nminimize = "f"\n[constraints]\ng = { min = 1 }\n[parameters]\n'
            + "".join(f"x{k} = {{ low = 0, high = 1 }}\n" for k in range(variables))
        )
        with Study(path) as study:
            while batch := study.ask_batch(200):
                rows = ["id,f,g"]
                for trial in batch:
                    x = np.array(list(trial.params.values()))
                    value = "failed" if x[0] > 0.8 else ((x - 0.4) ** 2).sum()
                    rows.append(f"{trial.id},{value},{x[1] + x[2]}")
                study.tell_file(io.BytesIO("\n".join(rows).encode()))
            began = time.process_time()
            write_report(study, page)
        print(f"{time.process_time() - began:.1f} s, {page.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"answers": answers, "keeping": keeping, "size": size}[sys.argv[1]](*map(int, sys.argv[2:]))
