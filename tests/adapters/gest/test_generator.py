import math
import pickle

import gest_api
import numpy as np
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

from askde_gest import Generator

PLANE = {"x": [-2, 2], "y": [-2, 2]}


def plain(**options):
    return Generator(VOCS(variables=PLANE, objectives={"f": "MINIMIZE"}), seed=1, **options)


def run(generator, simulate, batches, size=4):
    for _ in range(batches):
        generator.ingest([point | simulate(point) for point in generator.suggest(size)][::-1])
    return generator.best


def test_it_suggests_exactly_as_many_as_asked_even_past_the_budget():
    generator = plain(budget=5)
    assert isinstance(generator, gest_api.Generator) and generator.returns_id
    own = generator.suggest()
    batches = [generator.suggest(n) for n in (0, 1, np.int64(7))]
    assert 1 <= len(own) <= 5 and [len(batch) for batch in batches] == [0, 1, 7]
    assert [point["_id"] for point in own + batches[1] + batches[2]] == list(range(len(own) + 8))
    with pytest.raises(ValueError, match="num_points"):
        generator.suggest(-1)


@pytest.mark.parametrize(
    ("constraint", "sign", "best"),
    [(["LESS_THAN", 0.5], 1, 0.5), (["GREATER_THAN", -1], -1, -1), (["BOUNDS", -0.5, 1], -1, -0.5)],
)
def test_it_maximizes_up_to_a_constraint(constraint, sign, best):
    vocs = VOCS(variables=PLANE, objectives={"f": "MAXIMIZE"}, constraints={"c": constraint})
    generator = Generator(vocs, budget=60, seed=1)
    found = run(generator, lambda p: {"f": sign * p["x"] - p["y"] ** 2, "c": p["x"]}, 15)
    assert found == pytest.approx({"x": best, "y": 0, "f": abs(best)}, abs=0.05)


def test_every_kind_of_variable_has_its_own_type_of_value():
    variables = {
        "gauge": {0.5, 8.0, 2.0},
        "metal": {"tin", "lead", "zinc"},
        "only": {"this"},
        "turns": ContinuousVariable(domain=[0.5, 4.5], dtype=int, default_value=3),
        "coils": ContinuousVariable(domain=[0, 1], dtype=(float, (2,))),
    }
    vocs = VOCS(variables=variables, constants={"mode": "fast"}, objectives={"f": "MINIMIZE"})
    generator = Generator(vocs, "jade", seed=1)
    points = generator.suggest(60)
    assert points[0]["turns"] == 3
    for name, values in {**variables, "turns": {1, 2, 3, 4}, "mode": {"fast"}}.items():
        if name != "coils":
            assert {(type(p[name]), p[name]) for p in points} == {(type(v), v) for v in values}
    assert {point["coils"].shape for point in points} == {(2,)}
    generator.ingest([point | {"f": abs(point["_id"] - 9)} for point in points])
    np.testing.assert_equal(generator.best | {"_id": 9}, points[9] | {"f": 0})


def test_the_order_of_a_set_does_not_matter():
    def suggested(values):
        vocs = VOCS(variables={"n": values}, objectives={"f": "MINIMIZE"})
        return Generator(vocs, "random", seed=1).suggest(3)

    one, other = set([0, 8, 16]), set([16, 8, 0])  # noqa: C405 - they collide, so order shows
    assert list(one) != list(other) and suggested(one) == suggested(other)


@pytest.mark.parametrize("id", [{}, {"_id": None}, {"_id": math.nan}, {"_id": -1}], ids=str)
def test_results_without_an_id_are_learnt_from(id):
    generator = plain(budget=1)
    (point,) = generator.suggest(1)
    generator.ingest([{"x": 1, "y": 2, "f": 3, **id}])
    assert generator.best == {"x": 1, "y": 2, "f": 3}
    rounded = {name: np.float32(point[name]) for name in PLANE}
    generator.ingest([{**rounded, "f": 2, **id}])
    assert generator.best == {"x": point["x"], "y": point["y"], "f": 2}


def test_a_result_belongs_to_the_point_that_was_evaluated():
    generator = plain()
    (point,) = generator.suggest(1)
    generator.ingest([point | {"x": 1.75, "f": 5}])
    assert generator.best["x"] == 1.75
    generator.ingest([point | {"f": 4}])  # the same id again
    assert generator.best["x"] == point["x"]
    with pytest.warns(UserWarning, match="outside the domain of y"):
        generator.ingest([{"x": 0, "y": 9, "f": 0}])
    assert generator.best["f"] == 4


@pytest.mark.parametrize(
    "failure",
    [{"f": math.nan}, {"f": None}, {"f": 0, "c": math.nan}, {"xopt_error": True}, {"f": 0, "c": 1}],
    ids=str,
)
def test_a_failed_or_infeasible_result_is_not_the_best(failure):
    vocs = VOCS(variables=PLANE, objectives={"f": "MINIMIZE"}, constraints={"c": ["LESS_THAN", 0]})
    generator = Generator(vocs, seed=1)
    assert run(generator, lambda _: failure, 2) is None
    assert run(generator, lambda _: {"f": 7, "c": 0}, 1)["f"] == 7


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({"x": 0, "y": 0, "f": 0, "_id": 1}, "no point with the _id 1"),
        ({"x": 0, "y": 0, "f": 0, "_id": "0"}, "no point with the _id"),
        ({"x": 0, "y": 0}, "lacks the output 'f'"),
        ({"x": 0, "f": 0}, "lacks the variable 'y'"),
        ({"x": 0, "y": "wide", "f": 0}, "'y' cannot be"),
        ({"x": 0, "y": 0, "f": [1, 2]}, "one number"),
    ],
)
def test_a_refused_batch_changes_nothing(bad, words):
    generator = plain()
    good = generator.suggest(1)[0] | {"f": 1}
    with pytest.raises(ValueError, match=words):
        generator.ingest([good, bad])
    assert generator.best is None
    generator.ingest([good])
    assert generator.best["f"] == 1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"objectives": {"f": "MINIMIZE", "g": "EXPLORE"}}, "sobol"),
        ({"objectives": {"f": "EXPLORE"}}, "sobol"),
        ({"variables": {"t": "CONTEXTUAL"}}, "'t'.*contextual"),
        ({"variables": {"x": [0, math.inf]}}, "'x'.*finite"),
        ({"variables": {"x": ContinuousVariable(domain=[0, 1], default_value=2)}}, "default"),
    ],
)
def test_a_vocs_that_cannot_be_served_is_refused(changes, words):
    with pytest.raises(ValueError, match=words):
        Generator(VOCS(**{"variables": PLANE, "objectives": {"f": "MINIMIZE"}, **changes}))


def test_a_design_explores_without_an_objective():
    generator = Generator(VOCS(variables=PLANE, objectives={"f": "EXPLORE"}), "sobol", seed=1)
    points = generator.suggest(4)
    assert len({(point["x"] > 0, point["y"] > 0) for point in points}) == 4
    generator.ingest([point | {"f": 1} for point in points])
    assert generator.best is None


def test_a_pickle_goes_on_as_the_original_does():
    generator = plain()
    out = [point | {"f": point["x"]} for point in generator.suggest(6)]
    generator.ingest(out[:3])
    copy = pickle.loads(pickle.dumps(generator))
    for each in (generator, copy):
        each.ingest(out[3:])
    assert copy.suggest(5) == generator.suggest(5)


TRADE_OFF = VOCS(
    variables=PLANE,
    objectives={"cost": "MINIMIZE", "gain": "MAXIMIZE"},
    constraints={"c": ["LESS_THAN", 0.5]},
)


def test_the_front_of_several_objectives_is_exact():
    generator, feasible = Generator(TRADE_OFF, budget=32, seed=1, reference={"cost": 4}), []
    for _ in range(8):
        for point in (points := generator.suggest(4)):
            x, y = point["x"], point["y"]
            if y > 1.5:
                point["gain"] = math.nan
                continue
            point.update(cost=(x + 1) ** 2 + y**2, gain=-((x - 1) ** 2) - y**2, c=x)
            feasible += [(point["cost"], point["gain"])] * (x <= 0.5)
        generator.ingest(points)
    front = {a for a in feasible if not any(b[0] < a[0] and b[1] > a[1] for b in feasible)}
    assert {(point["cost"], point["gain"]) for point in generator.front} == front
    assert len(front) > 2
    with pytest.raises(ValueError, match="see front"):
        generator.best  # noqa: B018


def test_refusals_with_several_objectives():
    with pytest.raises(ValueError, match="auto"):
        Generator(TRADE_OFF, "cma")
    with pytest.raises(ValueError, match="reference must be a dict with keys among"):
        Generator(TRADE_OFF, reference={"c": 1})
    with pytest.raises(ValueError, match="lacks the output 'gain'"):
        Generator(TRADE_OFF).ingest([{"x": 0, "y": 0, "cost": 1, "c": 0}])
