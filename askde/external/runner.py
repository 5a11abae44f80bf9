"""Start or resume a study's run: the lock, the pool, signals and the progress bar."""

from __future__ import annotations

import contextlib
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator

from askde._base.checks import check_count, check_flag
from askde.external.errors import StudyError
from askde.external.records import Status
from askde.external.storage.session import Session
from askde.external.study import Study

_log = logging.getLogger("askde")


def run(
    study: Study | str | os.PathLike[str],
    *,
    workers: int | None = None,
    budget: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    local: bool = False,
) -> Status:
    """Evaluate a study's trials with its [command] until the budget is spent, as ``askde run``.

    It ends sooner if the file's patience runs out, as the status's `stop_reason` then says.

    Ctrl-C or SIGTERM first ends the solvers, leaving their trials for the next run, and then has
    its usual effect. Jobs in a [queue] are cancelled by Ctrl-C alone; else they go on, and the
    next run takes them up.

    Parameters
    ----------
    study : Study, str or path
        A study, or its problem file.
    workers : int, optional
        How many trials run at once; by default one, or with a `scheduler` one for each thread.
    budget : int, optional
        The evaluations that the study should have in all, in place of the file's budget.
    scheduler : str, optional
        The address of a Dask scheduler, on whose workers the trials then run.
    progress : bool
        Show a progress bar on standard error.
    local : bool
        Run the solver on this machine, even if the file has a [queue].

    Raises
    ------
    StudyError
        If the command cannot be run, the first trials all fail, or an outage does not end.
    """
    workers = None if workers is None else check_count("workers", workers)
    budget = None if budget is None else check_count("budget", budget)
    progress, local = check_flag("progress", progress), check_flag("local", local)
    if local and scheduler is not None:
        raise StudyError("a run is either local or on a scheduler")
    with contextlib.nullcontext(study) if isinstance(study, Study) else Study(study) as opened:
        return _run(opened._session, workers, budget, scheduler, progress, local)


def _run(
    session: Session,
    workers: int | None,
    budget: int | None,
    scheduler: str | None,
    progress: bool,
    local: bool,
) -> Status:
    # Imported here so that asking and telling start quickly.
    from askde.external.execution.driver import Driver
    from askde.external.execution.opening import open_pool
    from askde.external.execution.processes import mark_of
    from askde.external.execution.signals import deferring_signals
    from askde.external.problem.command import load_command

    with session.database.running():
        with session.transaction() as store:
            problem = store.problem
        command = load_command(problem, session.path)
        if (budget := budget or problem.budget) is None:
            raise StudyError(f"a run needs a budget: set one under [study] in {session.path.name}")
        # With the lock held, any process that bears this mark is an orphan of an earlier run.
        mark = mark_of(session.database.path)
        jobs = session.path.with_suffix(".trials") / "jobs"
        pool = open_pool(command, workers, mark, None if local else jobs, scheduler)
        try:
            if orphans := pool.sweep():
                _log.warning("ended %d processes that an earlier run left behind", orphans)
            driver = Driver(session, command, pool, budget, mark)
        except BaseException:
            pool.close(cancel=False)
            raise
        with deferring_signals(driver.stop) as caught, _progress(driver.status, progress) as show:
            driver.drive(show, cancel=lambda: signal.SIGINT in caught)
    if caught:
        signal.raise_signal(caught[0])
    else:
        driver.check_health()
    return driver.status


@contextlib.contextmanager
def _progress(first: Status, shown: bool) -> Iterator[Callable[[Status], None]]:
    if not shown:
        yield lambda _: None
        return
    from tqdm import tqdm
    from tqdm.contrib.logging import logging_redirect_tqdm

    def show(status: Status) -> None:
        bar.set_postfix_str(_summary(status), refresh=False)
        bar.update(status.evaluations - bar.n)

    bar = tqdm(
        total=max(first.budget or 0, first.evaluations),
        initial=first.evaluations,
        postfix=_summary(first),
        unit="trial",
        dynamic_ncols=True,
        smoothing=0,
        miniters=0,
        # A job's log file gets a line now and then.
        mininterval=0.1 if sys.stderr.isatty() else 30,
        maxinterval=60,
    )
    with bar, logging_redirect_tqdm([_log]) if _log.handlers else contextlib.nullcontext():
        yield show


def _summary(status: Status) -> str:
    best = status.best
    if best is None or best.value is None:
        standing = f"{len(status.front)} on the front" if best or status.front else "best none"
        return f"{standing}, {status.failed} failed"
    error = "" if best.std_error is None else f" +/- {best.std_error:.2g}"
    value = f"{best.value:.6g}{error}{'' if best.feasible else ' (infeasible)'}"
    return f"best {value}, {status.failed} failed"
