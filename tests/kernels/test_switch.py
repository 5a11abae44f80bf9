"""With the kernels or without, askde is the same program."""

import json
import os
import subprocess
import sys

import pytest

from tests.kernels import runs
from tests.kernels.calls import needs_kernels

WITHOUT_THE_MODULE = "import sys; sys.modules['askde._compiled'] = None; "
IS_COMPILED = "import askde._base.kernels as kernels; print(kernels.compiled is not None)"


@pytest.fixture
def python(pytestconfig):
    def run(setting, *arguments):
        return subprocess.run(
            [sys.executable, *arguments],
            env={**os.environ, "ASKDE_KERNELS": setting},
            cwd=pytestconfig.rootpath,
            capture_output=True,
            text=True,
        )

    return run


@needs_kernels
def test_whole_runs_and_their_states_are_the_same_bit_for_bit(python):
    assert python("off", "-c", IS_COMPILED).stdout == "False\n"
    assert python("", "-c", IS_COMPILED).stdout == "True\n"
    in_numpy = json.loads(python("off", "-m", "tests.kernels.runs").stdout)
    assert runs.digests(runs.with_kernels()) == in_numpy


def test_missing_kernels_are_an_error_only_if_required(python):
    assert python("auto", "-c", WITHOUT_THE_MODULE + IS_COMPILED).stdout == "False\n"
    error = python("required", "-c", WITHOUT_THE_MODULE + "import askde").stderr
    assert "compiled kernels did not load" in error


def test_a_wrong_setting_is_named(python):
    assert "did you mean 'required'" in python("require", "-c", "import askde").stderr
