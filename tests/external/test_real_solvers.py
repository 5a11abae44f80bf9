"""Studies with ngspice, CalculiX and OpenFOAM, against values that theory gives."""

import math
import shutil
from pathlib import Path

import pytest

from askde.external import Study, StudyError, run
from tests.external.support import edit, require, write

LOW_PASS = """\
RC low pass
V1 in 0 dc 0 ac 1
R1 in out {{ r }}
C1 out 0 {{ c }}
.control
ac dec 400 1 100meg
meas ac corner when vdb(out)=-3.0103
meas ac gain max vm(out)
quit
.endc
.end
"""
BAR = """\
*NODE, NSET=NALL
1, 0., 0., 0.
2, {{ length:8.4f }}, 0., 0.
*ELEMENT, TYPE=T3D2, ELSET=BAR
1, 1, 2
*NSET, NSET=TIP
2
*MATERIAL, NAME=STEEL
*ELASTIC
2.1e11, 0.
*SOLID SECTION, ELSET=BAR, MATERIAL=STEEL
{{ area }}
*BOUNDARY
1, 1, 3
2, 2, 3
*STEP
*STATIC
*CLOAD
2, 1, 1000.
*NODE PRINT, NSET=TIP
U
*END STEP
"""
FORCE_COEFFS = """functions
{
    coeffs
    {
        type forceCoeffs; libs ("libforces.so"); patches (wall); rho rhoInf; rhoInf 1;
        CofR (0 0 0); liftDir (0 1 0); dragDir (1 0 0); pitchAxis (0 0 1);
        magUInf 1; lRef 1; Aref 1;
    }
"""


def test_ngspice_finds_the_corner_of_a_low_pass(tmp_path):
    require("ngspice")
    write(tmp_path, LOW_PASS, "rc.cir")
    path = write(
        tmp_path,
        """
        study = { budget = 8, seed = 1 }
        objective = { maximize = "corner" }
        constraints = { gain = { min = 0.9 } }
        command = { run = ["ngspice", "-b", "rc.cir"], templates = ["rc.cir"] }
        [parameters]
        r = { low = 100, high = 1e4, log = true, start = 1000 }
        c = { low = 1e-9, high = 1e-7, log = true, start = 1e-8 }
        """,
    )
    assert run(path).failed == 0
    for trial in Study(path).trials():
        corner = 1 / (2 * math.pi * trial.params["r"] * trial.params["c"])
        assert trial.value == pytest.approx(corner, rel=1e-4)
        assert trial.outputs["gain"] == pytest.approx(1, rel=1e-4)
    # A measurement that fails is left out, and ngspice still exits with 0.
    edit(tmp_path / "rc.cir", "=-3.0103", "=5")
    assert "no value for corner" in (run(path, budget=9) and Study(path).trials()[8].reason)


def test_calculix_stretches_a_bar_as_hookes_law_says(tmp_path):
    require("ccx")
    write(tmp_path, BAR, "bar.inp")
    # With all its digits the starting area takes 22 characters, and CalculiX reads 20.
    path = write(
        tmp_path,
        """
        study = { budget = 8, seed = 1 }
        objective = { minimize = "stretch" }
        outputs = { stretch = { file = "bar.dat", column = 2 } }
        command = { run = ["ccx", "bar"], templates = ["bar.inp"] }
        [parameters]
        area = { low = 1e-5, high = 9e-5, start = 3.3333333333333335e-5 }
        length = { low = 0.5, high = 2 }
        """,
    )
    assert run(path).failed == 0
    for trial in Study(path).trials():
        stretch = 1000 * trial.params["length"] / (2.1e11 * trial.params["area"])
        assert trial.value == pytest.approx(stretch, rel=2e-6)


@pytest.fixture
def channel(tmp_path):
    """The diffuser's case as a straight channel of half-height 1 and length 14, in slow flow."""
    require("blockMesh", "simpleFoam")
    for folder in ("0", "constant", "system"):
        shutil.copytree(Path(__file__).parents[2] / "examples/diffuser" / folder, tmp_path / folder)
    mesh = tmp_path / "system/blockMeshDict"
    for station in ("{{ height_2 }}", "{{ height_4 }}", "{{ height_6 }}"):
        edit(mesh, station, "1")
    edit(mesh, "(8 2 ", "(8 1 ")
    edit(mesh, "(12 2 ", "(12 1 ")
    edit(tmp_path / "system/controlDict", "functions\n{\n", FORCE_COEFFS)
    edit(tmp_path / "constant/transportProperties", "0.005", "{{ nu }}")
    return write(
        tmp_path,
        """
        study = { budget = 2, seed = 1 }
        parameters = { nu = { low = 0.5, high = 1, start = 0.8 } }
        objective = { minimize = "Cd" }
        [command]
        run = [["blockMesh"], ["simpleFoam"]]
        copy = ["0", "constant", "system"]
        templates = ["constant/transportProperties"]
        env = { WM_PROJECT_DIR = "/usr/share/openfoam" }
        [outputs]
        drag = { file = "postProcessing/coeffs/0/coefficient.dat", column = "Cd" }
        rear = { file = "postProcessing/coeffs/0/coefficient.dat", column = "Cd(r)" }
        """,
    )


def test_openfoams_force_coefficients_give_poiseuilles_drag(channel):
    assert run(channel).failed == 0
    for trial in Study(channel).trials():
        # The wall's shear is 3 nu U / h; the plug flow at the inlet adds a little.
        developed = 3 * trial.params["nu"] * 14 / 0.5
        assert developed < trial.value < 1.15 * developed
        assert trial.value == pytest.approx(trial.outputs["drag"], rel=1e-9)
        assert trial.outputs["Cd(r)"] == pytest.approx(trial.outputs["rear"], rel=1e-9)
        assert trial.value == pytest.approx(trial.outputs["Cd(f)"] + trial.outputs["rear"])
        origin = trial.origins["Cd"]
        log = (channel.parent / trial.directory / origin.file).read_text().split("\n")
        assert log[origin.line - 1].split()[:3] == ["Cd", ":", f"{trial.value:.10g}"]


def test_a_name_that_openfoam_prints_for_several_things_fails(channel):
    edit(channel, '"Cd" }\n        [command]', '"viscous" }\n        [command]')
    with pytest.raises(StudyError, match="two readings compete"):
        run(channel, budget=1)


STEP = """\
step response
V1 in 0 PULSE(0 1 0 1n 1n 1 2)
R1 in a {{ r }}
L1 a out 1m
C1 out 0 {{ c }}
.tran 1u 1m
.print tran v(out)
.end
"""
CORNERS = """\
[parameters]
r = { low = 5, high = 50, start = 20 }
[cases]
slow = { spread = 1.2 }
fast = { spread = 0.8 }
[outputs]
peak = { column = "v(out)", reduce = "max" }
settled = { column = 3, reduce = "mean", last = 100 }
[derived]
c = "spread * 1e-6"
damping = "r / 2 * sqrt(c / 1e-3)"
error = "peak - settled - exp(-pi * damping / sqrt(1 - damping ** 2))"
[objective]
minimize = "slow.peak"
[command]
run = ["ngspice", "-b", "step.cir"]
templates = ["step.cir"]
"""


def test_ngspice_overshoots_in_each_corner_as_theory_says_across_its_pages(tmp_path):
    require("ngspice")
    write(tmp_path, STEP, "step.cir")
    outputs = run(write(tmp_path, CORNERS), budget=1).best.outputs
    assert outputs["fast.peak"] > outputs["slow.peak"] > 1.3
    assert abs(outputs["fast.error"]) < 0.002 > abs(outputs["slow.error"])
