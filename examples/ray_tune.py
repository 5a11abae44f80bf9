"""Tune gradient descent in Ray Tune, which stops poor runs early. Needs "ray[tune]" and Optuna."""

import tempfile

import numpy as np
import ray
from ray import tune
from ray.tune.schedulers import ASHAScheduler
from ray.tune.search.optuna import OptunaSearch

from askde_optuna import AskDESampler

TRIALS, EPOCHS = 30, 9
CURVATURES = np.logspace(-2, 0, 20)


def train(config):
    """Descend an ill-conditioned bowl, and report the loss's logarithm after each epoch."""
    x, velocity = np.ones(20), np.zeros(20)
    for _ in range(EPOCHS):
        for _ in range(5):
            ahead = x + config["momentum"] * velocity * config["nesterov"]
            velocity = config["momentum"] * velocity - config["rate"] * CURVATURES * ahead
            x = x + velocity
        tune.report({"loss": float(np.log10(CURVATURES @ x**2))})


if __name__ == "__main__":
    ray.init(address="local", num_cpus=2, include_dashboard=False)
    with tempfile.TemporaryDirectory() as folder:
        results = tune.Tuner(
            train,
            param_space={
                "rate": tune.loguniform(1e-3, 10),
                "momentum": tune.uniform(0, 0.99),
                "nesterov": tune.choice([False, True]),
            },
            tune_config=tune.TuneConfig(
                search_alg=OptunaSearch(sampler=AskDESampler(seed=1, budget=TRIALS)),
                scheduler=ASHAScheduler(max_t=EPOCHS, reduction_factor=3),
                metric="loss",
                mode="min",
                num_samples=TRIALS,
                max_concurrent_trials=2,
                reuse_actors=True,
            ),
            run_config=tune.RunConfig(storage_path=folder, verbose=0),
        ).fit()
        best = results.get_best_result()
    print(f"{len(results)} trials; log loss {best.metrics['loss']:.2f} with {best.config}")
