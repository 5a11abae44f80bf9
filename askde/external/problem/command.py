"""The [command] section, checked against the files, and made into one job for each attempt."""

from __future__ import annotations

import contextlib
import itertools
import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, NamedTuple

import msgspec
import numpy as np

from askde._base.checks import unknown
from askde.external.errors import StudyError
from askde.external.parsing.text import decode, read_limited
from askde.external.parsing.wildcards import matches
from askde.external.problem.cases import within
from askde.external.problem.formats import Format, FormatError, as_written, check_holds
from askde.external.problem.parameters import as_text
from askde.external.problem.problem import Problem
from askde.external.problem.rounding import round_within_limits
from askde.external.problem.sections import CommandSection, OutputSection
from askde.external.problem.templates import Template
from askde.space import Real

STDOUT, STDERR = "stdout.log", "stderr.log"
LOGS = STDOUT, STDERR
LARGEST_TEMPLATE = 64 * 2**20
#: The format of a derived value is tried on so many designs.
_SAMPLES = 40

_log = logging.getLogger("askde")


class FilledFile(NamedTuple):
    """A template with a trial's values in it."""

    name: str
    text: str
    encoding: str
    mode: int


@dataclass(frozen=True)
class Job:
    """All that one attempt at one case needs, on whichever machine. Names are relative to it."""

    #: Put in the environment, where it tells this attempt's processes from all others.
    mark: str
    steps: list[list[str]]
    files: list[FilledFile]
    env: dict[str, str]
    stdin: str | None
    timeout: float | None
    #: Each names its file.
    sources: dict[str, OutputSection]
    #: Why the trial cannot be run at all, if it cannot.
    fault: str | None = None
    #: The outputs that the constraints need, which are of use even if the solver gives up.
    guides: frozenset[str] = frozenset()
    case: str = ""
    trial: int = 0

    @property
    def result_files(self) -> set[str]:
        """The names as the problem file has them, perhaps with wildcards."""
        return {source.file or STDOUT for source in self.sources.values()}

    def is_result(self, name: str) -> bool:
        """Tell whether a file of this name would be read, and so must not be copied in."""
        return any(matches(name.removeprefix("./"), pattern) for pattern in self.result_files)


class Command:
    """How a problem's trials are run.

    Attributes
    ----------
    copies : dict
        For each name in a trial's directory, the file or folder that is copied there.
    """

    def __init__(self, problem: Problem, folder: Path) -> None:
        section = problem.document.command
        if section is None:
            raise StudyError(
                "there is no [command] section to run; add one, or use askde ask and askde tell"
            )
        self.retries, self.outage, self._timeout = section.retries, section.outage, section.timeout
        self.keep = section.keep
        self.problem, self._parameters, self._folder = problem, problem.parameters, folder
        self._others = _other_values(problem)
        self.copies = dict(self._locate(name, "copy") for name in section.copy)
        self._steps = [[self._template(word, "run") for word in step] for step in _steps(section)]
        self._env = {key: self._template(word, "env") for key, word in section.env.items()}
        if not all(key and "=" not in key and "\0" not in key for key in self._env):
            raise StudyError("[command] env: a name is empty or holds an equals sign")
        self._files = [self._read_template(name) for name in section.templates]
        self._stdin = section.stdin and _inside(section.stdin, "[command] stdin")
        sources = output_sources(problem)
        self._sources = {case: within(case, sources) for case in problem.cases.runs}
        self._guides = {case: guiding_outputs(problem, case) for case in problem.cases.runs}
        self._formats = self._collect_formats()
        self._check_use()

    def as_written(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Return the design that the solver is given: each real as its coarsest field holds it."""
        return round_within_limits(self.problem, self.problem.active(params), self._round)

    def _round(self, name: str, value: Any) -> Any:
        parameter = self._parameters[name]
        if isinstance(parameter, Real) and not parameter.step and name in self._formats:
            with contextlib.suppress(FormatError):  # `job` reports it
                return as_written(value, parameter, self._formats[name])
        return value

    def job(self, id: int, params: Mapping[str, Any], mark: str, case: str = "") -> Job:
        """Fill in a trial's values, and those of one of its cases."""
        problem, sources = self.problem, self._sources[case]
        derived, fault = problem.derived.evaluate(params, {}, problem.derived.from_parameters)
        derived |= within(case, derived)
        if broken := problem.known.fault(params):
            fault = f"as its formats round it, {broken}; write more digits, or allow more"
        if fault := fault or self._overflow(params, derived):
            return Job(mark, [], [], {}, None, None, sources, fault, case=case, trial=id)
        values = {**problem.otherwise, **params, **derived, **within(case, problem.cases.given)}
        values["id"] = id
        return Job(
            mark=mark,
            steps=[[word.fill(values) for word in step] for step in self._steps],
            files=[file._replace(text=template.fill(values)) for file, template in self._files],
            env={key: word.fill(values) for key, word in self._env.items()},
            stdin=self._stdin,
            timeout=self._timeout,
            sources=sources,
            guides=self._guides[case],
            case=case,
            trial=id,
        )

    def _overflow(self, params: Mapping[str, Any], derived: Mapping[str, Any]) -> str | None:
        """Formats are checked up front, but an open range or a formula has no end to check."""
        for name, value in {**params, **derived}.items():
            for layout in self._formats.get(name, ()):
                try:
                    layout.read_back(value) if name in derived else check_holds(layout, value)
                except ValueError as error:
                    return f"{name} does not fit the format {layout.spec}: {error}"
        return None

    def _collect_formats(self) -> dict[str, list[Format]]:
        words = [word for step in self._steps for word in step]
        formats: dict[str, dict[str, Format]] = {}
        for template in [*words, *self._env.values(), *(filled for _, filled in self._files)]:
            for name, layout in template.fields:
                formats.setdefault(name, {})[layout.spec] = layout
        return {name: list(by_spec.values()) for name, by_spec in formats.items()}

    def _template(self, word: Any, key: str) -> Template:
        return self._parse(as_text(word), f"[command] {key}")

    def _parse(self, text: str, label: str) -> Template:
        return Template(text, self._parameters, label, self._others, self.problem.cases.keys)

    def _locate(self, written: str, key: str) -> tuple[str, Path]:
        """Keep the place of what lies below the problem's folder, and only the name of the rest."""
        name = written.replace("\\", "/")
        source = Path(os.path.normpath(self._folder / os.path.expanduser(name)))
        if not source.exists():
            beside = os.listdir(source.parent) if source.parent.is_dir() else []
            raise StudyError(
                f"[command] {key}: in {source.parent}, {unknown('file', source.name, beside)}"
            )
        if source.is_relative_to(self._folder):
            return source.relative_to(self._folder).as_posix(), source
        return source.name, source

    def _read_template(self, written: str) -> tuple[FilledFile, Template]:
        name, source = self._locate(written, "templates")
        content = read_limited(source, LARGEST_TEMPLATE, name)
        # Solvers read neither byte-order marks nor UTF-16, but a code page is left as it is.
        text, code_page = decode(content, name, self._parameters, errors="surrogateescape")
        file = FilledFile(name, "", code_page or "utf-8", source.stat().st_mode & 0o777)
        template = self._parse(text, name)
        for used in template.names:
            choices = getattr(self._parameters.get(used), "choices", ())
            for choice in [*choices, *self._others.get(used, ())]:
                try:
                    as_text(choice).encode(file.encoding)
                except UnicodeError:
                    raise StudyError(f"{name} cannot hold {choice!r}; save it as UTF-8") from None
        return file, template

    def _check_use(self) -> None:
        read = {str(source.file) for own in self._sources.values() for source in own.values()}
        for file, _ in self._files:
            if any(matches(file.name, pattern) for pattern in [*read, *LOGS]):
                raise StudyError(f"{file.name} cannot be both a template and a result or a log")
        for name, pattern in itertools.product(self.copies, read):
            if name != pattern and matches(name, pattern) and self.copies[name].is_file():
                raise StudyError(f"{name} is copied in, and {pattern} would take it for a result")
        problem, derived = self.problem, self.problem.derived
        for name, parameter in self._parameters.items():
            if parameter.when and name in self._formats and name not in problem.otherwise:
                raise StudyError(
                    f"[parameters] {name}: give it otherwise = VALUE, to fill {{{{ {name} }}}} "
                    "while it is inactive"
                )
        filled = {
            full: name
            for name in self._formats
            for full in ([name] if derived.is_shared(name) else problem.cases.each(name))
        }
        for full, name in filled.items():
            if full in derived and full not in derived.from_parameters:
                output = min(derived.needs([full]).intersection(derived.outputs))
                raise StudyError(
                    f"[derived] {name} cannot fill {{{{ {name} }}}}: it needs {output}, which is "
                    "no parameter, and so an output that the solver has yet to report"
                )
        used = derived.needs([*filled, *problem.objectives, *problem.constraints])
        used.update(*(parameter.when or () for parameter in self._parameters.values()))
        used = {problem.cases.split(name)[1] for name in used}
        given = [*self._parameters, *next(iter(problem.cases.values.values()), ())]
        if unused := [name for name in given if name not in used]:
            _log.warning(
                "the solver never sees %s: write {{ %s }} in run, env or a template",
                ", ".join(unused[:10]),
                unused[0],
            )


def _other_values(problem: Problem) -> dict[str, list[Any]]:
    """Return what fields may hold besides the parameters' own values."""
    derived, cases = problem.derived, problem.cases
    others: dict[str, list[Any]] = {name: [] for name in derived.names}
    for params in problem.draw(np.random.default_rng(0), _SAMPLES) if others else ():
        for name, value in derived.evaluate(params, {}, derived.from_parameters)[0].items():
            others[name].append(value)
    for name in derived.by_case:
        others[name] = [value for full in cases.each(name) for value in others[full]]
    others |= {key: [cases.given[full] for full in cases.each(key)] for key in cases.keys}
    return others | {name: [value] for name, value in problem.otherwise.items()}


def guiding_outputs(problem: Problem, case: str) -> frozenset[str]:
    """Name the outputs of a case that the constraints are computed from."""
    needed = problem.derived.needs(problem.measured).intersection(problem.required)
    return frozenset(within(case, dict.fromkeys(needed)))


def output_sources(problem: Problem) -> dict[str, OutputSection]:
    """Return where each output that a trial must have is read, with the file filled in."""
    command = problem.document.command
    results = _inside((command and command.results) or STDOUT, "[command] results")
    sources = dict.fromkeys(problem.required, OutputSection()) | problem.outputs
    return {
        name: msgspec.structs.replace(
            source, file=_inside(source.file or results, f"[outputs] {name} file")
        )
        for name, source in sources.items()
    }


def load_command(problem: Problem, path: Path) -> Command:
    """Make the command of the problem file at `path`, which any error names."""
    try:
        return Command(problem, path.parent.resolve())
    except StudyError as error:
        raise StudyError(f"{path.name}: {error}") from None


def _steps(section: CommandSection) -> list[list[Any]]:
    nested = [step for step in section.run if isinstance(step, list)]
    if nested and (len(nested) < len(section.run) or not all(nested)):
        raise StudyError("[command] run must be a list of arguments, or a list of such lists")
    return nested or [section.run]


def _inside(written: str, place: str) -> str:
    path = PurePosixPath(written.replace("\\", "/"))
    if path.is_absolute() or PureWindowsPath(written).drive or ".." in path.parts or not path.parts:
        raise StudyError(
            f"{place}: {written!r} must lie in the trial's own directory, "
            "or trials would read each other's files"
        )
    if "**" in path.parts:
        raise StudyError(f"{place}: in {written!r:.200}, write one * for each level of folders")
    return str(path)
