"""Choose and tune a digit classifier with Optuna, closing and reopening the study half way."""

import tempfile
from pathlib import Path

import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from askde_optuna import AskDESampler

TRIALS = 50
X, y = load_digits(return_X_y=True)
X, y = X[:600] / 16, y[:600]


def accuracy(trial):
    if trial.suggest_categorical("model", ["svm", "neighbours"]) == "svm":
        model = SVC(
            C=trial.suggest_float("C", 1e-2, 1e3, log=True),
            gamma=trial.suggest_float("gamma", 1e-4, 1e1, log=True),
        )
    else:
        model = KNeighborsClassifier(trial.suggest_int("neighbours", 1, 50, log=True))
    reduction = PCA(trial.suggest_int("components", 2, 40), svd_solver="full")
    return cross_val_score(make_pipeline(reduction, model), X, y, cv=3).mean()


def open_study(path):
    """Any number of processes may call this at once; they share one search."""
    return optuna.create_study(
        study_name="digits",
        storage=JournalStorage(JournalFileBackend(str(path))),
        sampler=AskDESampler("auto", seed=1, budget=TRIALS),
        direction="maximize",
        load_if_exists=True,
    )


optuna.logging.set_verbosity(optuna.logging.WARNING)
with tempfile.TemporaryDirectory() as folder:
    for _ in range(2):
        study = open_study(Path(folder, "digits.log"))
        study.optimize(accuracy, n_trials=TRIALS // 2)
        print(f"{len(study.trials)} trials: accuracy {study.best_value:.4f}, {study.best_params}")
