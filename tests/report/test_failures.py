import itertools

import numpy as np
import pytest

from askde import Categorical, Real
from tests.report.support import answers, bowl


def failing(where, budget=300, **options):
    count = itertools.count()
    return answers(lambda x: None if where(x, next(count)) else bowl(x, 3), 5, budget, **options)


def rules(regions):
    return {
        frozenset((rule.column.name, rule.relation, round(rule.value)) for rule in region.rules)
        for region in regions
    }


@pytest.mark.parametrize("algorithm", ["jade", "cma", "random"])
def test_a_corner_is_found_though_the_search_presses_on_it(algorithm):
    found = failing(lambda x, _: x[0] > 0 and x[1] < -1, algorithm=algorithm).failures
    assert rules(found.regions[:1]) == {frozenset({("x0", "above", 0), ("x1", "below", -1)})}
    assert found.outage is None


def test_two_regions_are_counted_truly():
    found = failing(lambda x, _: x[0] > 2 or x[2] < -2, algorithm="random")
    regions = found.failures.regions
    assert rules(regions) == {frozenset({("x0", "above", 2)}), frozenset({("x2", "below", -2)})}
    inside = regions[0].rules[0].holds()
    assert regions[0][1:3] == (found.table.failed[inside].sum(), inside.sum())


def test_failures_at_random_get_no_region_and_are_no_outage():
    rng, claims = np.random.default_rng(1), 0
    for seed in range(20):
        found = failing(lambda *_: rng.random() < 0.25, 150, algorithm="cma", seed=seed).failures
        claims += bool(found.regions or found.outage)
    assert claims <= 1


@pytest.mark.parametrize("algorithm", ["jade", "cma"])
@pytest.mark.parametrize("outage", [range(40, 60), range(280, 300)])
def test_an_outage_is_not_blamed_on_where_the_search_happened_to_be(algorithm, outage):
    found = failing(lambda _, count: count in outage, algorithm=algorithm).failures
    assert (found.outage, found.regions) == (outage, [])


def test_each_reason_has_its_own_place_whatever_decimals_it_quotes():
    def function(p):
        if p["model"] == "les":
            raise MemoryError("exit code 137")
        if p.get("gap", 1) < 1e-3:
            raise ValueError(f"a gap of {p['gap']:.8f} cannot be meshed")
        return 1.0

    space = {"model": Categorical(["rans", "les", "euler"])}
    space["gap"] = Real(1e-5, 1, log=True, when={"model": ["rans"]})
    space["other"] = Real(0, 1)
    reasons = answers(function, space, 200, "random", on_error="fail").failures.reasons
    places = {reason.text: reason.regions[0].rules for reason in reasons}
    assert list(map(str, places.pop("MemoryError: exit code 137"))) == ["model is les"]
    (rule,) = places.pop("ValueError: a gap of … cannot be meshed")
    assert rule.relation == "below" and 5e-4 < rule.value < 2e-3 and not places


@pytest.mark.parametrize(
    ("where", "words"),
    [
        (lambda *_: False, "No trial failed"),
        (lambda *_: True, "Every trial failed"),
        (lambda _, count: count in (3, 17), "too few trials to tell"),
    ],
)
def test_none_all_or_few(where, words):
    assert words in failing(where, 30).failures.text
