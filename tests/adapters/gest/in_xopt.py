"""Real Xopt runs. Xopt needs PyTorch, so they are not part of the suite: ``bash .ci/xopt``."""

import pytest
from gest_api.vocs import VOCS
from xopt import Evaluator, Xopt
from xopt.stopping_conditions import MaxEvaluationsCondition
from xopt.vocs import select_best

from askde_gest import Generator

PROBLEM = VOCS(
    variables={"x": [-2, 2], "y": [-2, 2]},
    constants={"peak": 3.0},
    objectives={"f": "MAXIMIZE"},
    constraints={"c": ["LESS_THAN", 0.5]},
)


def measure(point):
    return {"f": point["peak"] - (point["x"] - 1) ** 2 - point["y"] ** 2, "c": point["x"]}


def make(function=measure, vocs=PROBLEM, count=40, workers=1, **options):
    return Xopt(
        generator=Generator(vocs, budget=count, seed=1),
        evaluator=Evaluator(function=function, max_workers=workers),
        stopping_condition=MaxEvaluationsCondition(max_evaluations=count),
        **options,
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_a_run_after_random_points(workers):
    run = make(workers=workers)
    run.random_evaluate(4, seed=1)
    run.run()
    assert len(run.data) == 40
    assert run.generator.best["f"] == select_best(PROBLEM, run.data)[1].item()
    assert run.generator.best["f"] == pytest.approx(2.75, abs=0.01)


def test_exceptions_are_failures_when_not_strict():
    def tripping(point):
        if point["x"] < 0.1:
            raise RuntimeError("the beam tripped")
        return measure(point)

    run = make(tripping, count=60, strict=False)
    run.run()
    assert run.data["xopt_error"].any() and run.generator.best["f"] > 2.7


def test_discrete_variables():
    vocs = VOCS(variables={"x": [-2, 2], "n": {1.0, 2.0, 8.0}}, objectives={"f": "MINIMIZE"})
    run = make(lambda point: {"f": point["x"] ** 2 + abs(point["n"] - 8)}, vocs, count=20)
    run.run()
    assert run.generator.best["n"] == 8


def test_a_run_prints_dumps_and_starts_another(tmp_path):
    first = make(count=10, xopt_dump_file=str(tmp_path / "run.yaml"))
    first.run()
    assert "askde_gest" in repr(first) and "askde_gest" in (tmp_path / "run.yaml").read_text()
    second = make(count=12, data=first.data)
    assert second.generator.best == first.generator.best
    second.run()
    assert len(second.data) == 12


def test_several_objectives():
    vocs = VOCS(
        variables={"x": [-2, 2], "y": [-2, 2]}, objectives={"f": "MAXIMIZE", "c": "MINIMIZE"}
    )
    run = make(lambda point: measure(point | {"peak": 3.0}), vocs)
    run.run()
    front = run.generator.front
    assert len(front) > 5 and front[0]["f"] == run.data["f"].max()
    assert front[-1]["c"] == run.data["c"].min()
