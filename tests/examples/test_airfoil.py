"""The airfoil example, run as its users run it."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

if os.environ.get("CI") != "true":
    pytest.importorskip("neuralfoil")


def test_it_improves_the_section_and_resumes(tmp_path, pytestconfig):
    def optimize(budget):
        script = pytestconfig.rootpath / "examples" / "airfoil" / "optimize.py"
        command = [sys.executable, script, "--budget", str(budget), "--output", tmp_path]
        return subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)

    first, second = optimize(60), optimize(150)
    assert "Resuming" not in first.stdout and "Resuming" in second.stdout
    assert "| 60/150" in second.stderr and "| 0/150" not in second.stderr
    assert "best 1" in second.stderr and "best -" not in second.stderr
    start, best = map(float, re.findall(r"L/D +([\d.]+)", second.stdout))
    assert 95 < start < 110 and 150 < best < 180
    assert (tmp_path / "airfoil.png").read_bytes().startswith(b"\x89PNG")

    x, y = np.loadtxt(tmp_path / "airfoil.dat", skiprows=1).T
    nose = x.argmin()
    thickness = y[nose::-1] - y[nose:]
    assert (thickness[1:] > 0.002).all()
    assert np.interp(0.3, x[nose:], thickness) > 0.1149


def test_the_surfaces_are_those_that_neuralfoil_analyses():
    from aerosandbox import KulfanAirfoil

    from examples.airfoil import section

    design, stations = np.linspace(0.3, -0.2, 17), np.linspace(0, 1, 11)
    theirs = KulfanAirfoil(
        upper_weights=design[:8],
        lower_weights=design[8:16],
        leading_edge_weight=design[16],
        TE_thickness=section.TRAILING_EDGE,
    )
    upper, lower = section.surfaces(design, stations)
    np.testing.assert_allclose(upper, theirs.upper_coordinates(stations)[:, 1], atol=1e-12)
    np.testing.assert_allclose(lower, theirs.lower_coordinates(stations)[:, 1], atol=1e-12)
    cost, constraints = section.evaluate(section.naca("2412"))
    assert -110 < cost < -95 and max(constraints) < 0


def test_the_front_holds_sections_that_beat_the_start(tmp_path, pytestconfig):
    script = pytestconfig.rootpath / "examples" / "airfoil" / "front.py"
    subprocess.run([sys.executable, script, "--budget", "100", "--output", tmp_path], check=True)
    drag, lift = np.loadtxt(tmp_path / "front.csv", delimiter=",", skiprows=1, ndmin=2).T[:2]
    assert (np.diff(drag) > 0).all() and (np.diff(lift) > 0).all()
    assert len(drag) > 1 and (lift / drag).max() > 110
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
