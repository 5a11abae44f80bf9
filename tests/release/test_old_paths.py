"""Every module of the first release can still be imported by the path that it had there."""

import importlib
import subprocess
import sys

import pytest

from askde._compat import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_module_that_moved(old):
    assert importlib.import_module(f"askde.{old}") is importlib.import_module(f"askde.{MOVED[old]}")


def test_each_way_of_importing_works_in_a_fresh_process():
    program = """
import askde
assert askde.state.StateError is askde.StateError
from askde.state import StateError
from askde.algorithms.de import pbest
import askde.algorithms.starts
assert askde.algorithms.starts.SobolStart and pbest.CurrentToPBest
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_path_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("askde.algorithms.nowhere")
