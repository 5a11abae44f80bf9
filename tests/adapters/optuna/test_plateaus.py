"""Losses that are flat far from the optimum, as most of tuning's are. No study may be lost."""

import math

import numpy as np
import optuna
import pytest

from tests.adapters.optuna.studies import open_study, run


def distance(trial):
    rate = math.log10(trial.suggest_float("rate", 1e-6, 1, log=True))
    momentum, dropout = trial.suggest_float("momentum", 0, 1), trial.suggest_float("dropout", 0, 1)
    return (rate + 1) ** 2 + ((momentum - 0.8) / 0.5) ** 2 + ((dropout - 0.25) / 0.6) ** 2


def capped(trial):
    trial.set_user_attr("regret", regret := min(1.0, distance(trial)))
    return regret


def noisy_curve(trial):
    trial.set_user_attr("regret", floor := 1 - math.exp(-distance(trial)))
    noise = np.random.default_rng(trial.number).normal(0, 0.05, 6)
    for epoch in range(6):
        loss = floor + (1 - floor) * math.exp(-0.7 * (epoch + 1)) + noise[epoch]
        trial.report(loss, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


@pytest.mark.filterwarnings("ignore:the objective seems noisy")
@pytest.mark.parametrize("objective", [capped, noisy_curve])
def test_every_study_finds_the_basin_under_the_median_pruner(objective):
    studies = (run(open_study("auto", seed=seed), 40, objective) for seed in range(12))
    regrets = [study.best_trial.user_attrs["regret"] for study in studies]
    assert np.mean(regrets) < 0.1 and max(regrets) < 0.5  # TPE has about 0.06 and 0.13
