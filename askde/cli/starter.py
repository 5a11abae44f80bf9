"""The problem that ``askde init`` writes."""

from __future__ import annotations

from importlib import resources
from pathlib import Path

from askde.external import StudyError

#: The solver is kept under another name, since it is data here and not a module.
_FILES = {"problem.toml": "problem.toml", "input.dat": "input.dat", "solve.py": "solve.py.txt"}


def write(directory: Path) -> Path:
    """Write the files, overwriting none, and return the problem file."""
    if existing := [name for name in _FILES if (directory / name).exists()]:
        raise StudyError(f"{directory / existing[0]} exists already; choose another folder")
    directory.mkdir(parents=True, exist_ok=True)
    for name, source in _FILES.items():
        text = resources.files("askde.cli").joinpath("starter_files", source).read_text("utf-8")
        (directory / name).write_text(text, "utf-8")
    return directory / "problem.toml"
