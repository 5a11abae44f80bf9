"""The two examples, with the real solvers."""

import pytest

from askde.external import Study, StudyError, run
from tests.external.support import copy_example, edit, require


@pytest.fixture
def wing(tmp_path):
    require("xfoil", "xvfb-run")
    return copy_example("xfoil", tmp_path)


@pytest.fixture
def diffuser(tmp_path):
    require("blockMesh", "simpleFoam")
    return copy_example("diffuser", tmp_path)


def test_xfoil_beats_its_start(wing):
    best = run(wing, budget=20, workers=3).best
    start = Study(wing).trials()[0]
    assert start.feasible
    expected = {"dash.cd": 0.00554, "cruise.cd": 0.00543, "climb.cd": 0.00887, "drag": 0.00614}
    expected |= {"climb.cl": 0.894, "cruise.cm": -0.0485, "cruise.thickness": 0.121}
    assert {name: start.outputs[name] for name in expected} == pytest.approx(expected, rel=0.02)
    assert best.feasible
    assert best.value < start.value


def test_openfoam_beats_its_start(diffuser):
    best = run(diffuser, budget=10).best
    start = Study(diffuser).trials()[0]
    assert start.value == pytest.approx(0.1008, rel=0.02)
    assert start.origins["inlet_pressure"].over == "mean of 20 rows"
    assert best.value > start.value
    assert [path.name for path in diffuser.with_suffix(".trials").iterdir()] == [f"{best.id:04d}"]


def test_openfoam_restarts_in_a_new_folder_and_each_iteration_counts_once(diffuser):
    control = diffuser.parent / "system" / "controlDict"
    edit(control, "startFrom       startTime", "startFrom latestTime")
    edit(control, "endTime         500", "endTime 30")
    edit(control, "writeInterval   500", "writeInterval 20")
    longer = '["foamDictionary", "system/controlDict", "-entry", "endTime", "-set", "500"]'
    edit(diffuser, '["simpleFoam"]', f'["simpleFoam"], {longer}, ["simpleFoam"]')
    edit(diffuser, ", last = 20", "")
    best = run(diffuser, budget=1).best
    origin = best.origins["inlet_pressure"]
    assert origin.file == "postProcessing/inlet/20/surfaceFieldValue.dat"
    assert origin.over == f"mean of {best.outputs['iterations']:.0f} rows"


def test_xfoil_exits_with_0_unconverged_and_that_is_a_failure(wing):
    edit(wing.with_name("xfoil.in"), "ITER 100", "ITER 1")
    with pytest.raises(StudyError, match=r"case dash: no value for cd in polar\.txt"):
        run(wing, budget=1)


def test_openfoam_exits_with_0_unconverged_and_that_is_a_failure(diffuser):
    edit(diffuser.parent / "system" / "controlDict", "endTime         500", "endTime 5")
    with pytest.raises(StudyError, match="no value for iterations"):
        run(diffuser, budget=1)
    assert "inlet_pressure" in Study(diffuser).trials()[0].outputs
