"""The options of the [queue] section, as arguments that `sbatch` cannot take for anything else."""

from __future__ import annotations

import re
from collections.abc import Sequence

from askde.external.errors import StudyError
from askde.external.problem.sections import Word

_NAMED = "askde finds its jobs again by their name"
_PLACED = "each attempt runs in its own directory, which has its logs"
_SINGLE = "askde submits and follows one job for each attempt"
#: The options that are askde's to set, and why.
_RESERVED = {
    **dict.fromkeys(("-J", "--job-name"), _NAMED),
    **dict.fromkeys(("-D", "--chdir", "-o", "--output", "-e", "--error", "-i", "--input"), _PLACED),
    **dict.fromkeys(("-a", "--array", "-W", "--wait", "--wrap", "--test-only"), _SINGLE),
    **dict.fromkeys(("-h", "--help", "--usage", "-V", "--version"), _SINGLE),
    "--requeue": "askde runs a lost job again itself, in a clean directory",
    **dict.fromkeys(("-M", "--clusters"), "set SLURM_CLUSTERS in the environment instead"),
}
_OPTION = re.compile(r"(--[A-Za-z][\w-]*|-[A-Za-z])(?:[=\s]\s*)?(.*)", re.DOTALL)


def sbatch_options(written: Sequence[Word]) -> list[str]:
    """Join each option with its value, whether given as "-n 8", as "-n", "8" or as "-n8"."""
    options: list[tuple[str, str]] = []
    for word in (str(word).strip() for word in written):
        if not word.isprintable():
            raise StudyError(f"[queue] options: {word!r} holds a control character")
        if found := _OPTION.fullmatch(word):
            name, value = found.groups()
            if name in _RESERVED:
                raise StudyError(f"[queue] options: leave out {name}; {_RESERVED[name]}")
            if re.search(r"\s--?[A-Za-z]", value) and name != "--comment":
                raise StudyError(f"[queue] options: give {word!r} as one entry for each option")
            options.append((name, value))
        elif word and options and not options[-1][1]:
            options[-1] = (options[-1][0], word)
        else:
            raise StudyError(f'[queue] options: {word!r} is no option, such as "--time=02:00:00"')
    return [name + ("=" if value and len(name) > 2 else "") + value for name, value in options]
