"""CPU time of an Optuna trial, as a ratio to CmaEsSampler's (10 floats, in memory).

With a fresh sampler for each trial, as in a job array, the ratio is to TPESampler's.

python -m benchmarks.adapters.optuna_time [ALGORITHM ...]
"""

import argparse
import functools
import math
import tempfile
import time

import numpy as np
import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage

from askde_optuna import AskDESampler

#: Each figure is the mean of the 100 trials around a mark, so it includes one checkpoint.
MARKS = (100, 4000)
WINDOW = 100
FRESH_MARKS, FRESH_WINDOW = (50, 500), 40


def rastrigin(trial):
    x = [trial.suggest_float(f"x{i}", -4, 6) for i in range(10)]
    return sum(each**2 + 10 - 10 * math.cos(2 * math.pi * each) for each in x)


def milliseconds(sampler):
    study, done, figures = optuna.create_study(sampler=sampler), 0, []
    for mark in MARKS:
        study.optimize(rastrigin, n_trials=mark - WINDOW // 2 - done)
        began = time.process_time()
        study.optimize(rastrigin, n_trials=WINDOW)
        figures.append(1000 * (time.process_time() - began) / WINDOW)
        done = mark + WINDOW // 2
    return figures


def fresh_milliseconds(samplers, storages, earlier):
    """Time trials that each open their study anew. The samplers take turns, to share the load."""

    def run(index, count):
        began, storage = time.process_time(), storages[index]()
        options = {"storage": storage, "study_name": "study", "load_if_exists": True}
        optuna.create_study(sampler=samplers[index](), **options).optimize(rastrigin, count)
        return 1000 * (time.process_time() - began)

    counts = [earlier, 1, *[1] * FRESH_WINDOW]  # the first two warm up
    times = [[run(index, count) for index in range(len(samplers))] for count in counts]
    return np.mean(times[2:], axis=0)


def in_memory():
    storage = optuna.storages.InMemoryStorage()
    return lambda: storage


def in_journal(path):
    return lambda: JournalStorage(JournalFileBackend(path))


def print_fresh(names):
    import scipy.optimize  # noqa: F401 - so that no trial pays for an import

    samplers = [optuna.samplers.TPESampler]
    samplers += [functools.partial(AskDESampler, name, seed=1) for name in names]
    columns = [
        fresh_milliseconds(samplers, [in_memory() for _ in samplers], n) for n in FRESH_MARKS
    ]
    with tempfile.TemporaryDirectory() as folder:
        journals = [in_journal(f"{folder}/{index}.log") for index in range(len(samplers))]
        columns.append(fresh_milliseconds(samplers, journals, FRESH_MARKS[0]))
    peer, *rows = np.transpose(columns)
    heads = [*(f"after {mark}" for mark in FRESH_MARKS), f"after {FRESH_MARKS[0]}, journal file"]
    print(f"| fresh sampler | {' | '.join(heads)} |\n|---|---|---|---|")
    print(f"| `TPESampler` | {' | '.join(f'{each:.1f} ms' for each in peer)} |")
    for name, ours in zip(names, rows, strict=True):
        print_ratios(name, ours, peer)


def print_ratios(name, ours, peer):
    cells = [f"{a:.1f} ms ({a / b:.2f})" for a, b in zip(ours, peer, strict=True)]
    print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=["jade", "pso", "cma", "auto"])
    parser.add_argument("--fresh", action="store_true", help="a fresh sampler for each trial")
    options = parser.parse_args()
    names = options.algorithms
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    if options.fresh:
        print_fresh(names)
        return
    print(f"| sampler | {' | '.join(f'trial {mark:,}' for mark in MARKS)} |\n|---|---|---|")
    peer = milliseconds(optuna.samplers.CmaEsSampler(seed=1))
    print(f"| `CmaEsSampler` | {' | '.join(f'{each:.1f} ms' for each in peer)} |")
    for name in names:
        print_ratios(
            name, milliseconds(AskDESampler(name, seed=1, budget=MARKS[-1] + WINDOW)), peer
        )


if __name__ == "__main__":
    main()
