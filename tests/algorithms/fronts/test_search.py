"""The default with several objectives, on fronts that are known."""

import moocore
import numpy as np
import pytest

import askde
from askde.algorithms.fronts import kriging, survey
from tests.objectives import TWO, bowls, excess, front_values
from tests.problems import box, reloaded, run, state_text

#: The hypervolume of the whole front of `bowls` up to (5, 5). 80 random points reach about half.
WHOLE = 25 - 9


def solve(objective=bowls, budget=80, **options):
    return askde.minimize(objective, box(3), budget=budget, seed=1, direction=TWO, **options)


def covered(found):
    return moocore.hypervolume(front_values(found), ref=[5, 5]) / WHOLE


def test_few_evaluations_cover_the_front_whatever_the_scales():
    plain, scaled = solve(), solve(lambda x: bowls(x) * [2.0**-50, 2.0**70])
    assert covered(plain) > 0.9
    assert [best.id for best in scaled.front] == [best.id for best in plain.front]


@pytest.mark.parametrize("failure", [None, [1e20, 1e20]], ids=["failure", "penalty"])
def test_a_region_without_results(failure):
    assert covered(solve(lambda x: failure if x[2] < -0.9 else bowls(x))) > 0.85


def test_the_front_lies_on_a_constraint():
    front = solve(constraints=lambda x: -x[2]).front
    assert len(front) > 15 and np.median([best.x[2] for best in front]) < 0.1


def test_an_equality_is_met():
    result = solve(budget=120, equalities=lambda x: x @ x - 4.5)
    assert len(result.front) > 10 and covered(result) > 0.8


def test_the_search_keeps_within_the_reference():
    first = front_values(solve(reference=[1.5, None]))[:, 0]
    assert np.count_nonzero(first <= 1.5) > max(15, 0.7 * len(first))


def test_many_workers_get_whole_batches_that_are_spread():
    optimizer = askde.Optimizer(box(3), budget=128, seed=1, direction=TWO, workers=16)
    while optimizer.remaining >= 16:
        batch = optimizer.ask_batch()
        assert len(batch) >= 16
        optimizer.tell_batch(batch, bowls(batch.x))
    assert covered(optimizer) > 0.9


def test_added_results_take_the_place_of_the_design():
    optimizer = askde.Optimizer(box(3), seed=1, direction=TWO)
    for best in solve(budget=50).front:
        optimizer.add(best.x, best.values)
    assert np.median(excess(run(optimizer, bowls, 15))) < 3  # about 7 for random points


def test_the_design_spreads_within_known_constraints():
    optimizer = askde.Optimizer(box(3), seed=1, direction=TWO, known_constraints=lambda x: x[0] + 2)
    assert (optimizer.ask_batch().x[:, 0] < -2.001).all()


def test_a_cheap_run_fits_no_model_and_resumes_with_its_explorer(monkeypatch):
    monkeypatch.setattr(kriging, "_whitener", None)
    monkeypatch.setattr(survey, "_Models", None)
    optimizer = askde.Optimizer(box(3), budget=3000, seed=1, direction=TWO, expensive=False)
    run(optimizer, bowls, 1000)
    assert "ParetoSelection" in state_text(optimizer) and covered(optimizer) > 0.97
    twin = reloaded(optimizer)
    np.testing.assert_array_equal(run(twin, bowls, 200), run(optimizer, bowls, 200))
