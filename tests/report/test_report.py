"""The public names, on what `minimize` returns."""

import dataclasses
import doctest
import io
import pickle

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import askde
from askde.report import Report
from askde.report import report as module
from tests.report.support import bowl

FORMULA = "$\\x$"


@pytest.fixture(scope="module")
def result():
    def function(p):
        return None if p[FORMULA] > 0.8 else (p[FORMULA], [0.2 - p[FORMULA]])

    space = {FORMULA: askde.Real(0, 1), "kind": askde.Categorical([FORMULA, None])}
    return askde.minimize(function, space, "random", budget=40, seed=1, constraints=True)


def test_the_example():
    assert doctest.testmod(module) == (0, 3)


def test_it_prints_every_answer_also_from_a_pickle(result):
    text = str(Report(pickle.loads(pickle.dumps(result))))
    assert text.count("?\n") == 6 and Report(result).answer("failures") in text


def test_a_name_is_no_formula_in_a_figure_that_the_user_saves(result):
    report, figure = Report(result), Figure()
    assert len(report.plots) == 7 and "front" not in report.plots
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "none"}):
        assert report.plot("parameters", figure) is figure
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(image := io.StringIO(), format="svg")
    assert image.getvalue().count(f">{FORMULA}</text>") == 2


def test_a_sample_has_the_best_and_the_whole_history():
    def function(x):
        return (x**2).sum(axis=1)

    result = askde.minimize(
        function, [(-5, 5)] * 5, "random", budget=50_000, vectorized=True, seed=1
    )
    table = Report(result)._answers.table
    assert len(table) < 5_000 and table.total == 50_000
    assert [column.values[table.best.row] for column in table.columns] == result.x.tolist()
    np.testing.assert_array_equal(table.record, result.history)


def test_under_noise_the_best_is_the_estimate():
    rng = np.random.default_rng(1)
    result = askde.minimize(
        lambda x: bowl(x) + rng.normal(), [(-5, 5)], "cma", budget=80, noisy=True, seed=1
    )
    table = Report(result)._answers.table
    assert len(table) == 80 and table.best.repeats > 1
    assert (table.best.outputs, table.best.std_error) == (
        {"objective": result.fun},
        result.std_error,
    )


def test_mistakes_are_named(result):
    with pytest.raises(TypeError, match="Result of minimize or a Study"):
        Report("wing.toml")
    with pytest.raises(ValueError, match="holds no evaluations"):
        Report(dataclasses.replace(result))
    with pytest.raises(ValueError, match="at most 1,000 variables"):
        Report(askde.minimize(np.sum, [(0, 1)] * 1001, "random", budget=2))
    with pytest.raises(ValueError, match="did you mean 'bounds'"):
        Report(result).answer("bound")
    with pytest.raises(ValueError, match="no plot of 'front'"):
        Report(result).plot("front")
