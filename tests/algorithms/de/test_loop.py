import copy
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import askde
from askde import parts
from tests.algorithms.de import rig
from tests.problems import box, run, sphere


def answer(search, proposals, values, context, rows=slice(None)):
    notes = {name: note[rows] for name, note in proposals.notes.items()}
    x = proposals.x[rows]
    search.learn(parts.Results(x, rig.outcomes(values), np.empty((len(x), 0)), notes), context)


def started(name, size=6, **options):
    context = rig.context(budget=1000)
    search = askde.get_algorithm(name, population=size, **options).start(context)
    first = search.propose(context)
    answer(search, first, 10 + np.arange(len(first.x)), context)
    return search, context


def test_a_trial_replaces_its_parent_unless_worse_and_only_a_gain_is_archived():
    search, context = started("jade")
    parents, trials = search.population.x.copy(), search.propose(context)
    answer(search, trials, [9, 11, 13, np.nan, 0, 99], context)
    won = np.array([1, 1, 0, 0, 1, 0], dtype=bool)
    assert (search.population.x == np.where(won[:, None], trials.x, parents)).all()
    assert search.population.outcomes.imag.tolist() == [9, 11, 12, 13, 0, 15]
    assert search.population.archived == 2
    assert (search.population.pool[6:8] == parents[[0, 4]]).all()


def test_only_a_winner_passes_its_traits_on():
    search, context = started("jde", control=parts.JdeControl(renewal=1))
    trials = search.propose(context)
    answer(search, trials, [0, 99] * 3, context)
    assert (search.population.traits["f"] == np.where([1, 0] * 3, trials.notes["f"], 0.5)).all()


def test_a_late_trial_meets_the_current_member():
    search, context = started("de")
    early, late = search.propose(context), search.propose(context)
    answer(search, late, [5, 5], context, [0, 1])
    answer(search, early, [7, 3], context, [0, 1])
    assert (search.population.x[:2] == [late.x[0], early.x[1]]).all()


def test_results_in_pieces_adapt_as_much_as_results_together():
    search, context = started("jade")
    trials, twin = search.propose(context), copy.deepcopy(search)
    answer(search, trials, np.arange(6), context)
    for row in range(6):
        answer(twin, trials, [row], context, [row])
    assert twin.diagnostics(context) == search.diagnostics(context)
    assert search.diagnostics(context)["cr"] != 0.5


def test_a_jump_mirrors_the_population_in_its_own_range_and_the_best_survive():
    search, context = started("de", jumping=1.0)
    assert "slot" in search.propose(context).notes
    x, jump = search.population.x.copy(), search.propose(context)
    assert_allclose(jump.x, x.min(axis=0) + x.max(axis=0) - x)
    answer(search, jump, [99, 99, 1, 99, 12.5, 14.5], context)
    assert sorted(search.population.outcomes.imag) == [1, 10, 11, 12, 12.5, 13]
    assert "slot" in search.propose(context).notes


def test_shrinking_drops_the_worst_and_keeps_traits_and_archive_in_step():
    members = rig.population(8, archive=1.0)
    members.traits["rank"] = members.outcomes.imag.copy()
    by_rank = members.x[members.ranking()]
    members.archive(np.arange(8), np.random.default_rng(0))
    members.pool[8:] += 100
    members.shrink(5)
    assert sorted(members.traits["rank"]) == [0, 1, 2, 3, 4]
    assert (members.x == by_rank[members.traits["rank"].astype(int)]).all()
    assert (members.outcomes.imag == members.traits["rank"]).all()
    assert members.archived == len(np.unique(members.pool[5:10], axis=0)) == 5
    assert (members.pool[5:10] > 99).all()


def test_a_copied_population_is_its_own():
    members = rig.population()
    members.replace(np.array([0]), np.ones((1, 3)), rig.outcomes([1]))
    twin = copy.deepcopy(members)
    twin.replace(np.array([0]), np.zeros((1, 3)), rig.outcomes([0]))
    assert (members.x[0, 0], twin.x[0, 0]) == (1, 0)


@pytest.mark.parametrize(("name", "first"), [("lshade", 180), ("jso", 182)])
def test_the_population_falls_linearly_to_four(name, first):
    algorithm = askde.get_algorithm(name, restart=False)
    optimizer = askde.Optimizer(box(10), algorithm, budget=4000, seed=1)
    while optimizer.evaluations < 3996:
        expected = round(first + (4 - first) * optimizer.evaluations / 4000)
        assert len(run(optimizer, sphere, 1)) == expected
    assert optimizer.diagnostics["population"] == 4
    assert len(askde.Optimizer(box(10), name, budget=300).ask_batch()) == 30


@pytest.mark.parametrize("name", ["lshade", "jso"])
@pytest.mark.parametrize("budget", [None, 500])
def test_a_schedule_that_has_run_out_gives_way_to_a_new_run(name, budget):
    def valley(x):
        return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)

    optimizer = askde.Optimizer(box(6), name, budget=budget, seed=1)
    while optimizer.evaluations < (budget or 12_000) + 1500:
        batch = optimizer.ask_batch(50)
        optimizer.tell_batch(batch, valley(batch.x))
    assert optimizer.diagnostics["restarts"] >= 1


def test_a_doubled_budget_starts_a_new_schedule():
    optimizer = askde.Optimizer(box(10), "lshade", budget=1000, seed=1)
    run(optimizer, sphere, 1000)
    optimizer.budget = 3000
    assert len(optimizer.ask_batch()) == 180


def test_outside_results_make_up_the_first_population_without_repeats():
    hints = np.random.default_rng(0).uniform(1, 1.5, (10, 3))
    optimizer = askde.Optimizer(box(3), askde.get_algorithm("de", population=10), seed=1)
    for noise, hint in enumerate([*hints[:4], *hints[:4]]):
        optimizer.add(hint, -noise)
    assert len(copy.deepcopy(optimizer).ask_batch()) == 6
    for hint in hints[4:]:
        optimizer.add(hint, 1.0)
    assert (np.abs(optimizer.ask_batch().x - 1.25) < 0.5).all()


@pytest.mark.parametrize("name", ["bbde", "bbde-n", "bbde-best", "bbde-target-to-best", "de-f-auc"])
def test_the_run_on_a_rotated_function_is_the_rotated_run(name):
    rng = np.random.default_rng(0)
    start, turn = rng.uniform(-1, 1, (12, 4)), np.linalg.qr(rng.normal(size=(4, 4)))[0]

    def points(basis):
        def objective(x):
            return (x @ basis.T) ** 2 @ [1, 10, 100, 1000]

        algorithm = askde.get_algorithm(name, population=12)
        optimizer = askde.Optimizer([askde.Real(start=0, scale=1)] * 4, algorithm, seed=1)
        for point in start @ basis:
            optimizer.add(point, objective(point))
        return run(optimizer, objective, 240) @ basis.T

    assert_allclose(points(turn), points(np.eye(4)), atol=1e-9)


@pytest.mark.parametrize("name", ["bbde", "mode", "jso"])
def test_memory_is_linear_in_the_variables(name):
    def peak(dimension):
        tracemalloc.start()
        optimizer = askde.Optimizer(box(dimension), name, budget=3000, seed=1)
        for _ in range(3):
            run(optimizer, sphere, 1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(500), peak(2000)  # the first run of a size frees one large block, once
    assert peak(2000) < 4.2 * peak(500)
