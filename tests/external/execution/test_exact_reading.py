"""Reading is exact or it fails. The layouts are those of real solvers; the numbers are invented."""

import re
import tomllib

import pytest

from askde.external.execution import results
from askde.external.problem.sections import OutputSection as Source

FOAM = (
    "Time = 400\n\nforceCoeffs coeffs execute:\n    Coefficients\n"
    "        Cd       : 0.3127\t(pressure: 0.2911\tviscous: 0.0216)\n"
    "        Cl       : 0.0844\t(pressure: 0.0851\tviscous: -0.0007)\n"
    "        Cd(f)    : 0.1702\n        Cd(r)    : 0.1425\n\nEnd\n"
)
FOAM_TABBED = (
    "forceCoeffs coeffs write:\n    Coefficient\tTotal\tPressure\tViscous\tInternal\n"
    "    Cd:\t0.2875\t0.2634\t0.0241\t0\n    Cd(f):\t0.1519\t0.1392\t0.0127\t0\n\nEnd\n"
)
FLUENT = '"drag-rfile"\n"Iteration" "drag"\n("Iteration" "drag")\n99 123.511\n100 123.456\n'
SU2 = (
    '"Inner_Iter",    "rms[Rho]"    ,    "rms[RhoU]"   ,    "rms[RhoE]"   ,       "CD"       \n'
    "         250,      -8.003517265,      -5.618240917,      -2.497352806,     0.02140768\n"
)
SU2_SCREEN = (
    "+------------------------------+\n|  Inner_Iter|  rms[Rho]|    CD|\n"
    "+------------------------------+\n|           0|  -2.10000| 0.050|\n"
    "|           1|  -3.20000| 0.021|\n\n------ Solver Exit ------\nAll criteria satisfied.\n"
)
MONITOR = "  iter        cl        cd\n    10   0.61200   0.01930\n    20   0.68400   0.01210\n"


@pytest.mark.parametrize(
    ("text", "name", "value", "line"),
    [
        (FOAM, "Cd", 0.3127, 5),
        (FOAM, "cd", 0.3127, 5),
        (FOAM, "Cd(r)", 0.1425, 8),
        (FOAM.replace("0.3127", "9").replace("400", "399") + FOAM, "Cd", 0.3127, 15),
        (FLUENT, "drag", 123.456, 5),
        ('("Time Step" "drag" "flow-time")\n7 1.5 0.07\n', "flow time", 0.07, 2),
        (SU2, "rms[RhoE]", -2.497352806, 2),
        (SU2, "rms[Rho]", -8.003517265, 2),
        (SU2_SCREEN, "CD", 0.021, 5),
        ('VARIABLES = "Iter","CL","CD"\nZONE T="history"\n1, 0.5, 0.02\n', "CD", 0.02, 3),
        ("Time step   Max stress   Min stress\n   1   250.5   -3.0\n", "max_stress", 250.5, 2),
        ("t [s]  Force [N]\n0.1  12.5\n", "force", 12.5, 2),
        ("t  force\n[s]  [N]\n0.1  12.5\n", "force", 12.5, 3),
        ("2\nalpha cl cd\n2.0 0.47 0.0061\n4.0 0.71 0.0074\n", "cd", 0.0074, 4),
        ("patch,cd\nwing,0.5\n", "cd", 0.5, 2),
        (MONITOR + "Writing the restart file now\n    30   0.7   0.011\n", "cd", 0.011, 5),
        (MONITOR + "20 iterations were done\nElapsed 12.5\nwrote cd to a file\n", "cd", 0.0121, 3),
        (MONITOR + "\n  iter  res_u  res_p\n  1  1e-3  1e-4\n", "cd", 0.0121, 3),
        (MONITOR + "\n  node  ux\n  1  1e-3\n", "cd", 0.0121, 3),
        (MONITOR + "*" * 60 + "\n", "cd", 0.0121, 3),
        (MONITOR + MONITOR.replace("0.01210", "0.01100"), "cd", 0.011, 6),
        (MONITOR + "cd = 0.012104\n", "cd", 0.012104, 4),
        (MONITOR + "Final cd = 0.0125\n", "cd", 0.0125, 4),
        ("gain = 4.7k\n", "gain", 4700, 1),
        ("delay = 12.5n\n", "delay", 12.5e-9, 1),
        ("bandwidth 3MEG\n", "bandwidth", 3e6, 1),
        ("peak    =  9.9e-01 at=  1.0e+01\n", "peak", 0.99, 1),
        ("v(out) = 1.5\nv(in) = 2\n", "v(out)", 1.5, 1),
        ("mass = 12.5kg\n", "mass", 12.5, 1),
        ("mass 12.5 kg\n", "mass", 12.5, 1),
        ("Mass (kg): 12.5\nMass (fuel): 3\n", "mass", 12.5, 1),
        ("lift = 3 N drag = 2 N\n", "drag", 2, 1),
        ("Max thickness =  0.12  at x =  0.3\n", "max thickness", 0.12, 1),
        ("[12:00:01] INFO cd = 0.5\n[12:00:09] INFO cd = 0.2\n", "cd", 0.2, 2),
        ("Newton iteration 3: cd = 0.5\ncd = 0.2\n", "cd", 0.2, 2),
        ("iter 1 cl 0.5 cd 0.3\niter 2 cl 0.6 cd 0.2\n", "cd", 0.2, 2),
        ("Initial design:\n  cd = 0.5\nFinal design:\n  cd = 0.2\n", "cd", 0.2, 4),
        ("cd = 0.2\nTarget: cd = 0.1\n", "cd", 0.2, 1),
        ("1%\r50%\rdone\ncd = 0.2\n", "cd", 0.2, 2),
        ('log\n{\n "a": {\n  "cl": 1,\n  "cd": 0.2\n }\n}\n', "a.cd", 0.2, 5),
        ("solving\n0.2\n", "cd", 0.2, 2),
        ("cd:\n0.2\n", "cd", 0.2, 2),
        ('"cd",0.2\n', "cd", 0.2, 1),
        ("{'cd': np.float64(0.2)}\n", "cd", 0.2, 1),
        ("model = kEpsilon cd = 0.2\n", "cd", 0.2, 1),
        ("it 5 residual 1e-3 cd = 0.2\n", "cd", 0.2, 1),
        ("Converged after 12 iterations cd = 0.2\n", "cd", 0.2, 1),
        ("Inputs:\nx = 1\ncd = 0.2\n", "cd", 0.2, 3),
        ("r = 1e3k\n", "r", 1e6, 1),
    ],
)
def test_the_right_value_is_read_and_its_line_is_known(read, text, name, value, line):
    reading = read(text, name)
    assert (reading.reason, reading.outputs[name]) == (None, value)
    assert reading.origins[name][:2] == ("out", line)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        # Another quantity
        ("Cd(f) : 0.17\n", "Cd"),
        ("Cd (pressure) = 0.17\n", "Cd"),
        ("iter Cd(f) Cd(r)\n1 0.17 0.14\n", "Cd"),
        (SU2, "rms"),
        (SU2, "rms[RhoV]"),
        (FOAM, "pressure"),
        *((f"{other} = 3\n", "cd") for other in ["cl / cd", "d(cd)", "cd[2]", "max cd", "# cd"]),
        ("residual of cd = 1e-9\n", "cd"),
        ("Target: cd = 0.02\ngiving up\n", "cd"),
        ('{"initial": {"cd": 0.5}}', "cd"),
        *((f"{other} = 3\n", "u") for other in ["u(1)", "u[1]", "u'", "2*u", "wall  u", "Max: u"]),
        # Not one number
        *((f"v = {text}\n", "v") for text in ["(1,2)", "1.5 + 2.0j", "2 min 30 s", "1.2 million"]),
        ("100 123.456\n", "drag"),
        ("drag\n100 123.456\n", "drag"),
        ("x,y\n1,5\n", "drag"),
        ("force = (1.5 2.5 0)\n", "force"),
        ("force = 1\nforce = 1.5, 2.5\n", "force"),
        ("force 1\nforce 1.5 2.5\n", "force"),
        ("drag = 100 123.456\n", "drag"),
        ('{"cd": [0.5, 0.2]}', "cd"),
        ("Re =     1.000 e 6\n", "Re"),
        ("cd = 1.5 x 10^-3\n", "cd"),
        ("ratio = 1/3\n", "ratio"),
        *((f"r = {text}\n", "r") for text in ["4k7", "3m", "4.7K", "12ns", "4.7kOhm", "4.7 k"]),
        # A stray number
        ("Number of cells\n48210\nNegative volume found, giving up\n", "cd"),
        ("Number of cells\n48210\n", "cd"),
        ("0.8\n0.007\n", "cd"),
        ("cd was not computed\n1 2 3\n4\n", "cd"),
        ("Iterations\n250\n", "cd"),
        ("Error: negative volume at\n1734\n", "cd"),
        # An earlier value, or part of one
        ("cd = 0.5\ncd", "cd"),
        ("cd = 1.234e-02\ncd = 1.233e-02\ncd = 1.2", "cd"),
        ("iter,cd\n1,0.5\n,\n", "cd"),
        ("cd: 0.5\ncd: did not converge\n", "cd"),
        ("cd 0.5\ncd N/A\n", "cd"),
        ("cd = 0.5\nERROR: cd = nan\n", "cd"),
        ("step,cl,cd\n1,0.52,0.0240\n3,,\n", "cd"),
        ("patch,cl,cd\nwing,0.52,0.0240\ntail,,\n", "cd"),
        ("step\tcl\tcd\n1\t0.52\t0.0240\n3\t\t\n", "cd"),
        (MONITOR + "  iter        cl        cd\n", "cd"),
        (MONITOR + "Residuals follow below here\n     1   1e-3   1e-4\n", "cd"),
        (MONITOR + "Writing restart file\n    30   0.7   0.011\n", "cd"),
    ],
)
def test_what_is_in_doubt_fails(read, text, name):
    reading = read(text, name)
    assert reading.reason, reading.outputs
    assert name in reading.reason


@pytest.mark.parametrize("source", [Source(), Source(column="cd"), Source(column=3)])
@pytest.mark.parametrize(
    "last",
    [
        "    30   -",
        "    30",
        "    30   0.70000   0.01",
        "    30********************\n",
        "**************************\n",
        "    30 -Infinity-Infinity\n",
        "    30-1234.5678-9876.5432\n",
        "    30       NaN       NaN\n",
        "    30  diverged\n",
        "    30  solver gave up here\n",
        "    30   0.70000   0.01100   7\n",
        "  mean   0.64800   0.01570\n",
    ],
)
def test_an_earlier_row_never_stands_in_for_a_broken_last_one(read, source, last):
    assert read(MONITOR, cd=source).outputs == {"cd": 0.0121}
    reading = read(MONITOR + last, cd=source)
    assert reading.reason, reading.outputs


@pytest.mark.parametrize(
    ("text", "name", "values"),
    [
        ("wing: cd = 0.1\ntail: cd = 0.2\n", "cd", [0.1, 0.2]),
        ("[wing]\ncl = 1\ncd = 0.1\n[tail]\ncd = 0.2\n", "cd", [0.1, 0.2]),
        ("mode 1 freq = 12.5\nmode 2 freq = 40.0\n", "freq", [12.5, 40]),
        ("CL = 0.8\nCl = 0.01\n", "cl", [0.8, 0.01]),
        ("T [K] = 300.0\nT [°C] = 27.0\n", "T", [300, 27]),
        ("cd = 0.5\n" + MONITOR, "cd", [0.5, 0.0121]),
        ("x cd cd\n1 0.1 0.2\n", "cd", [0.1, 0.2]),
        (FOAM + FOAM.replace("coeffs ", "tail ").replace("0.3127", "0.05"), "Cd", [0.3127, 0.05]),
        ('{"wing": {"cd": 0.1},\n "tail": {"cd": 0.2}}', "cd", [0.1, 0.2]),
        ("iter 7 cd = 0.5\nthe optimum has cd = 0.2\n", "cd", [0.5, 0.2]),
        (FOAM_TABBED, "Cd", [0.2875]),
        ("the wing's cd = 0.2, as found\n", "cd", [0.2]),
        ("delay = 12.5ns\n", "delay", [12.5e-9, 12.5]),
    ],
)
def test_a_doubt_quotes_its_lines_and_each_entry_offered_settles_it(read, text, name, values):
    reason = read(text, name).reason
    quoted = re.findall(r"^  line (\d+): (.*)", reason, re.M)
    assert quoted
    assert all(line == " ".join(text.split("\n")[int(n) - 1].split()) for n, line in quoted)
    entries = [tomllib.loads(line)[name] for line in reason.splitlines() if line.startswith("    ")]
    settled = [read(text, **{name: Source(**entry)}).outputs.get(name) for entry in entries]
    assert sorted(settled, key=str) == sorted(map(float, values), key=str), reason


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        (r"cd = ([\d.]+)", "cd = 1.5e-3\n"),
        (r"cd = (\d+)", "cd = 1.5\n"),
        (r"cd = ([\d.]+)", "cd = 4.7k\n"),
        (r"cd.*?([\d.]+)", "cd = -0.5\n"),
        (r"cd.*(\d+)", "cd = 0.25\n"),
        (r"cd = ([-+.\de]+)", "cd = 0.5\ncd = NaN\n"),
    ],
)
def test_a_pattern_takes_neither_part_of_a_number_nor_an_outdated_one(read, pattern, text):
    assert "the pattern" in read(text, cd=Source(pattern=pattern)).reason


def test_a_pattern_may_cut_fixed_fields_and_name_a_unit(read):
    sources = {"a": Source(pattern=r"^.{4}(.{5})"), "b": Source(pattern=r" (\d+)m$")}
    assert read("  3012.5034\nspan 7m", **sources).outputs == {"a": 12.5, "b": 7}


def test_other_outputs_are_as_exact_as_those_asked_for(read):
    assert read(FOAM + "f = 1\nwing: x = 1\ntail: x = 2\nv = 1 2 3\nr = 3m", "f").outputs == {
        "f": 1,
        "Time": 400,
        "Cd": 0.3127,
        "Cl": 0.0844,
        "Cd(f)": 0.1702,
        "Cd(r)": 0.1425,
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_lines_are_counted_from_the_start_of_a_long_file(read, monkeypatch, encoding):
    monkeypatch.setattr(results, "WINDOW", 1000)
    reading = read(("iterating\r\n" * 5000 + "cd = 0.5\r\n").encode(encoding), "cd")
    assert reading.origins["cd"][:3] == ("out", 5001, "cd = 0.5")
