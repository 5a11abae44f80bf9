"""Choose and tune a controller for a sluggish plant in Optuna. Needs only the optuna extra."""

import numpy as np
import optuna
from scipy import signal

from askde_optuna import AskDESampler

PLANT = np.poly([-1, -1, -1])  # 1 / (s + 1)³
TIMES = np.linspace(0, 20, 200)
FILTER = 0.05  # the time constant that tames the derivative


def tracking_error(trial: optuna.Trial) -> float:
    """Return the time-weighted error (ITAE) after a step in the set point."""
    gain = trial.suggest_float("gain", 0.1, 7, log=True)
    integral_time = trial.suggest_float("integral_time", 0.3, 30, log=True)
    derivative_time = 0.0
    if trial.suggest_categorical("kind", ["PI", "PID"]) == "PID":
        derivative_time = trial.suggest_float("derivative_time", 0.03, 3, log=True)
    zeros = gain * np.array([integral_time * derivative_time, integral_time, 1])
    zeros = np.trim_zeros(zeros, "f")
    loop = np.polyadd(np.polymul([integral_time * FILTER, integral_time, 0], PLANT), zeros)
    if np.roots(loop).real.max() >= 0:
        raise optuna.TrialPruned("the loop is unstable")
    _, response = signal.step((zeros, loop), T=TIMES)
    return float(TIMES @ np.abs(1 - response) * TIMES[1])


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=AskDESampler("auto", seed=1, budget=80))
    study.optimize(tracking_error, n_trials=80)
    print(f"ITAE {study.best_value:.3f} with {study.best_params}")
