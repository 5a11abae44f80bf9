"""The two examples, with the real solvers."""

import shutil
from pathlib import Path

import pytest

from askde.external import Study, StudyError, run
from tests.external.support import edit, require

EXAMPLES = Path(__file__).parents[2] / "examples"


def copy_example(name, folder):
    shutil.copytree(
        EXAMPLES / name, folder / name, ignore=shutil.ignore_patterns("*.db*", "*.trials")
    )
    return next((folder / name).glob("*.toml"))


@pytest.fixture
def wing(tmp_path):
    require("xfoil", "xvfb-run")
    return copy_example("xfoil", tmp_path)


@pytest.fixture
def diffuser(tmp_path):
    require("blockMesh", "simpleFoam")
    return copy_example("diffuser", tmp_path)


def test_xfoil_beats_its_start(wing):
    best = run(wing, budget=20).best
    start = Study(wing).trials()[0]
    assert start.feasible
    assert start.outputs == pytest.approx(
        {"cd": 0.00776, "cl": 0.81, "cm": -0.054, "thickness": 0.121}, rel=0.02
    )
    assert best.feasible
    assert best.value < start.value


def test_openfoam_beats_its_start(diffuser):
    best = run(diffuser, budget=12).best
    start = Study(diffuser).trials()[0]
    assert start.value == pytest.approx(-0.0504, rel=0.02)
    assert best.value < start.value


def test_xfoil_exits_with_0_unconverged_and_that_is_a_failure(wing):
    edit(wing.with_name("xfoil.in"), "ITER 100", "ITER 1")
    with pytest.raises(StudyError, match=r"no value for cd in polar\.txt"):
        run(wing, budget=1)


def test_openfoam_exits_with_0_unconverged_and_that_is_a_failure(diffuser):
    edit(diffuser.parent / "system" / "controlDict", "endTime         500", "endTime 5")
    with pytest.raises(StudyError, match="no value for iterations"):
        run(diffuser, budget=1)
    assert "inlet_pressure" in Study(diffuser).trials()[0].outputs
