import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "name", ["sklearn_svm", "optuna_controller", "optuna_digits", "nevergrad_filter", "scipy_fit"]
)
def test_the_example_runs_as_it_is(name, tmp_path, pytestconfig):
    script = pytestconfig.rootpath / "examples" / f"{name}.py"
    ran = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert any(character.isdigit() for character in ran.stdout)
