"""A trial's own directory: made fresh, and filled with copies and templates."""

from __future__ import annotations

import contextlib
import itertools
import shutil
import stat
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path

from askde.external.errors import StudyError
from askde.external.problem.command import Job


def claim_directory(trials: Path, name: str) -> Path:
    """Make a directory that nothing has used, so that no earlier attempt can still write to it."""
    try:
        trials.mkdir(parents=True, exist_ok=True)
        for attempt in itertools.count(1):
            directory = trials / (name if attempt == 1 else f"{name}-{attempt}")
            with contextlib.suppress(FileExistsError):
                directory.mkdir()
                break
    except OSError as error:
        raise StudyError(f"cannot make a directory in {trials}: {error.strerror}") from None
    return directory


def list_copies(copies: Mapping[str, Path]) -> Iterator[tuple[str, Path]]:
    """Yield each folder and file to copy, following links and leaving studies out."""
    for name, source in copies.items():
        yield from _walk(name, source, ())


def _walk(name: str, source: Path, above: tuple[Path, ...]) -> Iterator[tuple[str, Path]]:
    if not source.is_dir():
        yield name, source
    elif (real := source.resolve()) not in above:
        yield name, source
        for entry in sorted(source.iterdir()):
            if (entry.is_file() or entry.is_dir()) and not _belongs_to_study(entry):
                yield from _walk(f"{name}/{entry.name}", entry, (*above, real))


def _belongs_to_study(path: Path) -> bool:
    if path.suffix in (".trials", ".db", ".db-journal", ".db-lock"):
        return path.with_suffix(".db-lock").exists()
    return path.suffix == ".check" and (path / "0000").is_dir()


def populate(directory: Path, copies: Mapping[str, Path], job: Job, halt: threading.Event) -> None:
    """Put in all that the solver reads, and nothing that could be taken for its result."""
    for name, source in list_copies(copies):
        if halt.is_set():
            return
        target = directory / name
        if source.is_dir():
            target.mkdir(parents=True, exist_ok=True)
        elif not job.is_result(name):
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
            target.chmod(stat.S_IMODE(source.stat().st_mode) | stat.S_IWUSR)
    for file in job.files:
        target = directory / file.name
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(file.text, file.encoding, "surrogateescape")
        target.chmod(file.mode | stat.S_IWUSR)
