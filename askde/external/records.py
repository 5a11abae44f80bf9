"""What a study tells of itself: each trial, and the counts."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NamedTuple


class Origin(NamedTuple):
    """Where an output was read.

    Attributes
    ----------
    file : str
        From the trial's directory.
    line : int
        From 1; in a file of more than 1 GiB, from -1 for the last.
    text, unit : str
        The line, and the unit written there; kept for the outputs that the problem names.
    named : bool
        False for a number that stood alone on the last line.
    over : str
        For a reduction, of what: "mean of 200 rows". The line is then the one picked, or the last.
    """

    file: str
    line: int
    text: str = ""
    unit: str = ""
    named: bool = True
    over: str = ""


class CaseRun(NamedTuple):
    """How one case of a trial went.

    Attributes
    ----------
    values : dict
        What [cases] gave it.
    directory : str or None
        Where its last attempt ran, from the problem file's folder.
    reason : str or None
        Why it failed.
    seconds : float or None
    attempts : int or None
    basis : str
        A digest of what it was given and how it was read. While that holds, it is not run again.
    """

    values: dict[str, Any]
    directory: str | None
    reason: str | None
    seconds: float | None
    attempts: int | None
    basis: str


@dataclass(frozen=True)
class Record:
    """A trial as its study stores it.

    Attributes
    ----------
    id : int
        Its number in the study, from 0.
    params : dict
        Without those that are inactive.
    status : {"pending", "succeeded", "failed", "cancelled"}
        A pending trial is cancelled when an edit leaves it outside the space.
    source : {"run", "ask", "outside"}
        Who evaluated it. An outside result costs no budget.
    outputs : dict of float
        All that was reported or derived; NaN stands for a value that was not finite. A case's
        are named as ``cruise.cd``, and are there as soon as that case has succeeded.
    value : float or None
        The objective, if the trial succeeded and the study has only one.
    feasible : bool or None
        Whether it succeeded within every limit, and the space as it now is; None without a result.
    reason, detail : str or None
        Why it failed, in a line and perhaps the evidence below it, and the end of what the solver
        printed.
    asked, finished : datetime or None
        In UTC.
    seconds : float or None
        How long the solver ran, over all attempts and cases.
    attempts : int or None
        With cases, the most that one of them took.
    directory : str or None
        Where the last attempt ran, or the folder of the cases, from the problem file's folder.
    origins : dict of Origin
        For each output that askde read itself, the `file` and `line` that it came from.
    estimate, std_error : float or None
        In a noisy study, for the trials of the design believed best: its mean objective, estimated
        without a bias from luck, and the standard error of that.
    cases : dict of CaseRun
        The cases that askde has run.
    workers : int or None
        How many attempts the run that evaluated it could have at once.
    run_began : datetime or None
        When that run began, in UTC.
    values : tuple of float, or None
        The objectives in the order of `Study.objectives`, if the trial succeeded.
    """

    id: int
    params: dict[str, Any]
    status: Literal["pending", "succeeded", "failed", "cancelled"]
    source: Literal["run", "ask", "outside"]
    outputs: dict[str, float]
    value: float | None
    feasible: bool | None
    reason: str | None
    detail: str | None
    asked: datetime | None
    finished: datetime | None
    seconds: float | None
    attempts: int | None
    directory: str | None
    origins: dict[str, Origin] = field(default_factory=dict)
    estimate: float | None = None
    std_error: float | None = None
    cases: dict[str, CaseRun] = field(default_factory=dict)
    workers: int | None = None
    run_began: datetime | None = None
    values: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Status:
    """Where a study stands.

    Attributes
    ----------
    evaluations : int
        The trials that have a result, failed ones too, but not the outside results.
    failed, pending, outside : int
    budget : int or None
    best : Record or None
        The best feasible trial, or else the least infeasible; None until one has succeeded.
        In a noisy study it is the first trial of the design believed best, with estimates in
        place of its own `value` and `outputs`. With several objectives it is None once there is a
        `front`.
    repeats : tuple of int
        In a noisy study, the trials of that design that succeeded.
    stop_reason : {"budget", "patience"} or None
        Why no more trials are asked.
    front : tuple of Record
        The feasible trials that nothing dominates, the best in the first objective first. With one
        objective it holds the best.
    """

    evaluations: int
    failed: int
    pending: int
    outside: int
    budget: int | None
    best: Record | None
    repeats: tuple[int, ...] = ()
    stop_reason: Literal["budget", "patience"] | None = None
    front: tuple[Record, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """What came of an evaluation, on its way into the study. A reason makes it a failure."""

    outputs: dict[str, float]
    reason: str | None = None
    detail: str | None = None
    seconds: float | None = None
    attempts: int | None = None
    directory: str | None = None
    origins: dict[str, Origin] = field(default_factory=dict)
    #: Why each output that the solver left unreadable is so; the first is the reason.
    faults: dict[str, str] = field(default_factory=dict)
    cases: dict[str, CaseRun] = field(default_factory=dict)
