"""Questions that the papers leave open, each as one line of composition.

    python examples/open_questions.py

Each variant is run beside the algorithm that it changes, on one rotated ellipsoid. That shows the
variants at work; an answer needs a whole suite (benchmarks/bbob).
"""

import numpy as np

import askde
from askde import get_algorithm

#: Each question, the algorithm that it starts from, and the variant.
QUESTIONS = {
    "JADE's control, the bandit's choice": ("de-f-auc", get_algorithm("de-f-auc", control="jade")),
    "pressure that rises": ("rank-de", get_algorithm("rank-de", pressure=(1.5, 4))),
    "tournament for ranking": ("rank-de", get_algorithm("rank-de", donors="tournament")),
    "F / √D around the best": (
        "bbde-best",
        get_algorithm("bbde-best", control="scaled-log-normal"),
    ),
    "F / √D towards the best": (
        "bbde-target-to-best",
        get_algorithm("bbde-target-to-best", control="scaled-log-normal"),
    ),
    "a DE step inside a swarm": ("pso", get_algorithm("pso", de_step="jade")),
}

DIMENSION = 10
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(DIMENSION, DIMENSION)))[0]


def ellipsoid(x):
    return ((x - 1) @ ROTATION) ** 2 @ np.logspace(0, 3, DIMENSION)


def median_error(algorithm):
    errors = []
    for seed in range(5):
        optimizer = askde.Optimizer([(-5, 5)] * DIMENSION, algorithm, budget=10_000, seed=seed)
        while not optimizer.done:
            batch = optimizer.ask_batch()
            optimizer.tell_batch(batch, ellipsoid(batch.x))
        errors.append(optimizer.best.value)
    return np.median(errors)


def main():
    print(f"{'median error after 10,000 evaluations':<58}{'as is':>9}{'variant':>9}")
    for question, (base, variant) in QUESTIONS.items():
        print(f"{question:<38}{base:<20}{median_error(base):9.1e}{median_error(variant):9.1e}")


if __name__ == "__main__":
    main()
