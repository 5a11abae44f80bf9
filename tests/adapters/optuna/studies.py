"""What the Optuna tests share."""

import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage

import askde
from askde_optuna import AskDESampler

optuna.logging.set_verbosity(optuna.logging.ERROR)

SMALL_JADE = askde.get_algorithm("jade", population=8)


def open_study(algorithm="cma", storage=None, seed=1, budget=None, **options):
    sampler = AskDESampler(algorithm, seed=seed, budget=budget)
    return optuna.create_study(
        storage=storage, sampler=sampler, study_name="study", load_if_exists=True, **options
    )


def journal(path):
    return JournalStorage(JournalFileBackend(str(path)))


def sphere(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2


def run(study, count, objective=sphere):
    study.optimize(objective, n_trials=count)
    return study


def points(study):
    return [tuple(sorted(trial.params.items())) for trial in study.get_trials(deepcopy=False)]


def has_no_repeats(study):
    return len(set(points(study))) == len(points(study))


def inner(study):
    """Return the sampler's optimizer, having let it learn every result."""
    study.ask().relative_params  # noqa: B018
    return study.sampler._search._replica._optimizer
