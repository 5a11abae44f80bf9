"""CPU time of an Optuna trial, as a ratio to CmaEsSampler's (10 floats, in memory).

With a fresh sampler for each trial, as in a job array, the ratio is to TPESampler's.

python -m benchmarks.adapters.optuna_time [ALGORITHM ...]
"""

import argparse
import functools
import math
import time

import optuna

from askde_optuna import AskDESampler

#: Each figure is the mean of the 100 trials around a mark, so it includes one checkpoint.
MARKS = (100, 4000)
WINDOW = 100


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


def fresh_milliseconds(make_sampler):
    storage, began = optuna.storages.InMemoryStorage(), time.process_time()
    for _ in range(WINDOW):
        options = {"storage": storage, "study_name": "study", "load_if_exists": True}
        optuna.create_study(sampler=make_sampler(), **options).optimize(rastrigin, n_trials=1)
    return 1000 * (time.process_time() - began) / WINDOW


def print_fresh(names):
    print(f"| fresh sampler | first {WINDOW} trials |\n|---|---|")
    peer = fresh_milliseconds(optuna.samplers.TPESampler)
    print(f"| `TPESampler` | {peer:.1f} ms |")
    for name in names:
        ours = fresh_milliseconds(functools.partial(AskDESampler, name, seed=1))
        print(f"| `{name}` | {ours:.1f} ms ({ours / peer:.2f}) |", flush=True)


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
        ours = milliseconds(AskDESampler(name, seed=1, budget=MARKS[-1] + WINDOW))
        cells = [f"{a:.1f} ms ({a / b:.2f})" for a, b in zip(ours, peer, strict=True)]
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
