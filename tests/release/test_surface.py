"""Every name and argument in surface.txt is a promise: lines may be added, never changed.

After adding a public name, run ``python -m tests.release.test_surface``.
"""

import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import askde
from askde.algorithms.catalogue import _LISTED

PINNED = Path(__file__).with_name("surface.txt")
MODULES = [
    "askde",
    "askde.parts",
    "askde.external",
    "askde.report",
    "askde_gest",
    "askde_nevergrad",
    "askde_optuna",
    "askde_scipy",
    "askde_sklearn",
]


def arguments(name, function):
    """One line for each argument, with its position unless it is keyword-only."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return
    for position, parameter in enumerate(
        p for p in parameters if p.name[0] != "_" and p.name != "self"
    ):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{position}: "
        yield f"{name}({place}{parameter.name})"


def members(name, cls):
    for member in {*vars(cls), *vars(cls).get("__annotations__", ())}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(function := getattr(cls, member, None)) or inspect.ismethod(
                function
            ):
                yield from arguments(f"{name}.{member}", function)


def surface():
    from askde.cli.commands import askde as command

    for module in map(importlib.import_module, MODULES):
        for export in module.__all__:
            name, value = f"{module.__name__}.{export}", getattr(module, export)
            yield name
            if callable(value):
                yield from arguments(name, value)
            if inspect.isclass(value) and module.__name__ != "askde.parts":
                yield from members(name, value)
    for name in askde.list_algorithms():
        yield f"algorithm {name}"
        yield from arguments(f"algorithm {name}", _LISTED[name])
    for name, subcommand in command.commands.items():
        yield f"command {name}"
        yield from (
            f"command {name} {flag}" for option in subcommand.params for flag in option.opts
        )


def test_the_public_surface_is_the_pinned_one():
    assert set(surface()) == set(PINNED.read_text().splitlines())


def test_importing_askde_loads_nothing_heavy():
    check = "import askde, sys; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", check], capture_output=True, text=True).stdout
    assert "numpy" in loaded.split()
    assert not {"scipy", "matplotlib", "tqdm", "click", "sqlite3"} & set(loaded.split())


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(set(surface()))))
