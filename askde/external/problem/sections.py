"""The sections of a problem file and the types of their keys."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from askde.external.parsing.reduction import Reduce

#: The values that `last` keeps are in memory, with the fault of each that is broken.
MOST_LAST = 10**6

Scalar = bool | int | float | str
Keep = Literal["all", "failed", "best", "none"]
Word = str | int | float
Text = Annotated[str, Meta(min_length=1, pattern=r"^[^\x00]*$")]


class Section(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A table of the file; what is left at its default is not stored."""


class StudySection(Section, frozen=True):
    algorithm: str = "auto"
    budget: Annotated[int, Meta(ge=1, le=2**53)] | None = None
    seed: Annotated[int, Meta(ge=0)] | None = None
    options: dict[str, Any] = field(default_factory=dict)
    noisy: bool = False
    expensive: bool = True
    patience: Annotated[int, Meta(ge=1, le=2**53)] | None = None


class ParameterSection(Section, frozen=True):
    low: float | None = None
    high: float | None = None
    type: Literal["real", "integer"] = "real"
    log: bool = False
    step: float | None = None
    start: Scalar | None = None
    scale: float | None = None
    choices: list[Scalar] | None = None
    when: dict[str, Scalar | list[Scalar]] | None = None
    otherwise: Scalar | None = None
    formerly: Scalar | None = None


class ObjectiveSection(Section, frozen=True):
    minimize: Text | list[Text] | None = None
    maximize: Text | list[Text] | None = None
    reference: dict[str, float] = field(default_factory=dict)


class ConstraintSection(Section, frozen=True):
    min: float | None = None
    max: float | None = None
    equal: float | None = None
    tolerance: float | None = None


class OutputSection(Section, frozen=True):
    file: Text | None = None
    pattern: Text | None = None
    column: int | Text | None = None
    suffix: Literal["scale", "unit"] | None = None
    reduce: Reduce = "last"
    last: Annotated[int, Meta(ge=1, le=MOST_LAST)] | None = None


class CommandSection(Section, frozen=True):
    run: Annotated[list[Word | list[Word]], Meta(min_length=1)]
    copy: list[Text] = field(default_factory=list)
    templates: list[Text] = field(default_factory=list)
    stdin: Text | None = None
    env: dict[str, Word] = field(default_factory=dict)
    results: Text | None = None
    timeout: Annotated[float, Meta(gt=0, le=1e9)] | None = None
    retries: Annotated[int, Meta(ge=0)] = 0
    outage: Annotated[float, Meta(ge=0, le=1e9)] | None = None
    keep: Keep = "all"


class QueueSection(Section, frozen=True):
    system: Literal["slurm"]
    options: Annotated[list[Word], Meta(max_length=100)] = field(default_factory=list)
    #: Slurm's manual asks clients to keep their calls to the least needed, and gives no figure.
    poll: Annotated[float, Meta(ge=1, le=3600)] = 30.0


class Document(Section, frozen=True):
    """A whole problem file."""

    parameters: dict[str, ParameterSection]
    objective: ObjectiveSection
    study: StudySection = field(default_factory=StudySection)
    constraints: dict[str, ConstraintSection] = field(default_factory=dict)
    outputs: dict[str, OutputSection] = field(default_factory=dict)
    command: CommandSection | None = None
    queue: QueueSection | None = None
    derived: dict[str, str] = field(default_factory=dict)
    cases: dict[str, dict[str, Scalar]] = field(default_factory=dict)
