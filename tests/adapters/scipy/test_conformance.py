"""SciPy's installed tests of `differential_evolution`, with ours in its place."""

import inspect
import warnings

import pytest

import askde_scipy

with warnings.catch_warnings():
    warnings.simplefilter("ignore", pytest.PytestUnknownMarkWarning)  # SciPy's own marks
    from scipy.optimize.tests import test__differential_evolution as upstream

SUITE = upstream.TestDifferentialEvolutionSolver

#: The tests that are not run, each with the reason. docs/guide/scipy.md lists them too.
EXCEPTIONS = {"test_L8": "SciPy marks it as too slow for its own ordinary runs"}
if "MAXCV = 0.414" in inspect.getsource(SUITE):  # in older releases
    EXCEPTIONS["test_constraint_violation_error_message"] = "it pins digits of SciPy's own run"


def calls_only_the_public_function(test):
    names = set(inspect.unwrap(test).__code__.co_names)
    return "differential_evolution" in names and not any("olver" in name for name in names)


PUBLIC = [
    name
    for name, test in vars(SUITE).items()
    if name.startswith("test_") and calls_only_the_public_function(test)
]


def test_the_tests_are_found():
    assert len(PUBLIC) >= 20
    assert set(EXCEPTIONS) <= set(PUBLIC)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [name for name in PUBLIC if name not in EXCEPTIONS])
def test_scipys_own(name, monkeypatch):
    monkeypatch.setattr(upstream, "differential_evolution", askde_scipy.differential_evolution)
    suite = SUITE()
    suite.setup_method()
    try:
        getattr(suite, name)()
    finally:
        suite.teardown_method()
