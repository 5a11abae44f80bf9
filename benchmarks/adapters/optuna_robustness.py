"""Orders of magnitude gained on a 5-D sphere in 600 Optuna trials, plainly and under stress.

python -m benchmarks.adapters.optuna_robustness [--seeds 5] [ALGORITHM ...]
"""

import argparse
import math
import multiprocessing
import random
import statistics
import tempfile
import time
from pathlib import Path

import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage

from askde_optuna import AskDESampler

TRIALS = 600
OPTIMUM = (1.0, -2.0, 0.5, 3.0, -1.5)
#: The gain is counted from the sphere's mean over the box [-5, 5]^5.
MEAN = sum(25 / 3 + centre**2 for centre in OPTIMUM)
TARGET = 0.8

optuna.logging.set_verbosity(optuna.logging.ERROR)


def sphere(trial):
    return sum((trial.suggest_float(f"x{i}", -5, 5) - c) ** 2 for i, c in enumerate(OPTIMUM))


def open_study(algorithm, seed, storage=None):
    sampler = AskDESampler(algorithm, seed=seed, budget=TRIALS)
    return optuna.create_study(
        storage=storage, sampler=sampler, study_name="sphere", load_if_exists=True
    )


def plain(algorithm, seed):
    study = open_study(algorithm, seed)
    study.optimize(sphere, n_trials=TRIALS)
    return study


def failures(algorithm, seed):
    rng = random.Random(seed)

    def flaky(trial):
        value = sphere(trial)
        return math.nan if rng.random() < 0.1 else value

    study = open_study(algorithm, seed)
    study.optimize(flaky, n_trials=TRIALS)
    return study


def batches(algorithm, seed):
    study = open_study(algorithm, seed)
    for _ in range(TRIALS // 8):
        trials = [study.ask() for _ in range(8)]
        for trial, value in [(trial, sphere(trial)) for trial in trials]:
            study.tell(trial, value)
    return study


def work(algorithm, seed, path, barrier):
    def slow(trial):
        value = sphere(trial)
        # Without this the workers would mostly take turns, and few trials would overlap.
        time.sleep(random.uniform(0.01, 0.05))
        return value

    study = open_study(algorithm, seed, JournalStorage(JournalFileBackend(path)))
    barrier.wait()
    study.optimize(slow, n_trials=TRIALS // 4)


def processes(algorithm, seed):
    with tempfile.TemporaryDirectory() as folder:
        path, barrier = str(Path(folder, "journal.log")), multiprocessing.Barrier(4)
        study = open_study(algorithm, seed, JournalStorage(JournalFileBackend(path)))
        arguments = (algorithm, seed, path, barrier)
        workers = [multiprocessing.Process(target=work, args=arguments) for _ in range(4)]
        for worker in workers:
            worker.start()
        for worker in workers:
            worker.join()
        copy = optuna.create_study()
        copy.add_trials(study.trials)
        return copy


def reopened(algorithm, seed):
    storage = optuna.storages.InMemoryStorage()
    for _ in range(TRIALS // 100):
        study = open_study(algorithm, seed, storage)
        study.optimize(sphere, n_trials=100)
    return study


def gain(study):
    points = {tuple(trial.params.values()) for trial in study.get_trials(deepcopy=False)}
    if len(points) != TRIALS:
        raise RuntimeError(f"only {len(points)} of {TRIALS} trials are distinct")
    return math.log10(MEAN / max(study.best_value, 1e-300))


def main():
    stresses = (failures, batches, processes, reopened)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=["jade", "pso", "cma"])
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    print(f"Mean over {options.seeds} seeds; the target is {TARGET:.0%} of the plain run.\n")
    print("| algorithm | plain | 10% failures | batches of 8 | 4 processes | reopened |")
    print("|---|---|---|---|---|---|")
    for algorithm in options.algorithms:
        base, *others = (
            statistics.mean(gain(run(algorithm, seed)) for seed in range(options.seeds))
            for run in (plain, *stresses)
        )
        cells = [f"{each:.1f} ({each / base:.0%})" for each in others]
        print(f"| `{algorithm}` | {base:.1f} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
