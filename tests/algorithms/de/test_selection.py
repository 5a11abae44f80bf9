"""When trials meet the members, and who survives."""

import numpy as np
import pytest

import askde
from askde import get_algorithm, parts
from askde.algorithms.common.pareto import crowding_distances
from askde.algorithms.de.selection.pareto import least_crowded
from tests.algorithms.de import rig
from tests.algorithms.de.test_loop import answer, started
from tests.objectives import TWO, front_values
from tests.problems import box, run, sphere


def test_with_immediate_replacement_a_winner_guides_the_very_next_trial():
    towards_best = {"mutation": parts.TargetToBest(0), "f": 1, "crossover": "none"}
    search, context = started("de", replacement="immediate", **towards_best)
    first = search.propose(context)
    first.x[:] = 0.25
    answer(search, first, [0], context)
    second = search.propose(context)
    assert (first.notes["slot"].tolist(), second.notes["slot"].tolist()) == ([0], [1])
    np.testing.assert_allclose(second.x, [[0.25] * 3])


@pytest.mark.parametrize(
    ("groups", "workers", "sizes"), [(None, 1, [1] * 7), (2, 1, [4, 3]), (None, 3, [3, 3, 1])]
)
def test_groups_cover_each_generation_and_occupy_the_workers(groups, workers, sizes):
    algorithm = get_algorithm("de", population=7, replacement=parts.Immediate(groups))
    optimizer = askde.Optimizer(box(2), algorithm, seed=1, workers=workers)
    assert [len(run(optimizer, sphere, 1)) for _ in range(1 + 2 * len(sizes))] == [7, *sizes * 2]


def test_parts_adapt_and_jumps_come_between_generations_only():
    search, context = started("jade", replacement="immediate", jumping=1.0)
    for slot in range(6):
        assert search.diagnostics(context)["cr"] == 0.5
        trial = search.propose(context)
        assert trial.notes["slot"].tolist() == [slot]
        answer(search, trial, [slot], context)
    assert search.diagnostics(context)["cr"] != 0.5
    assert "slot" not in search.propose(context).notes


def test_a_de_step_in_groups_still_takes_a_whole_generation():
    optimizer = askde.Optimizer(box(2), get_algorithm("pso", de_step="degl"), seed=1)
    assert [len(run(optimizer, sphere, 1)) for _ in range(6)] == [20, 20, 10, 10, 20, 10]


def test_de_f_auc_follows_rosenbrocks_valley():
    """Replacing by generation, it takes about half as long again, and some runs crawl."""

    def evaluations(seed):
        optimizer = askde.Optimizer(box(5), "de-f-auc", budget=15_000, seed=seed, target=1e-7)
        while not optimizer.done:
            run(optimizer, valley, 1)
        return optimizer.evaluations

    def valley(x):
        return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)

    assert np.median([evaluations(seed) for seed in range(9)]) < 7000


def test_winners_take_the_slots_in_turn_whoever_holds_them():
    members = rig.population(4)
    members.outcomes[:] = rig.outcomes([1, 5, 5, np.nan])
    selection, x = rig.begun(parts.OldestOut(), members), np.arange(12.0).reshape(4, 3)
    notes = {"slot": np.array([1, 1, 2, 3])}
    results = parts.Results(x, rig.outcomes([4, 6, 5, np.nan]), np.empty((4, 0)), notes)
    assert selection.select(results, members, rig.context()).improved.tolist() == [1, 0, 0, 0]
    assert members.outcomes.imag[:3].tolist() == [4, 5, 5] and (members.x[:2] == x[[0, 2]]).all()
    assert selection.next_slot == 2


def survivors(members, trials, violations=0.0):
    """Let trial i challenge member i; `violations` are the members' and then the trials'."""
    values, size = np.array([*members, *trials], dtype=float), len(members)
    outcomes, x = violations + 1j * values[:, 0], values / 100
    context = rig.context(2, problem=parts.ProblemSpec(objectives=2))
    population, selection = parts.Population.of(np.zeros((size, 2))), parts.ParetoSelection()
    selection.begin(population, context)
    results = parts.Results(x, outcomes, np.empty((len(x), 0)), values=values)
    selection.admit(results.take(slice(size)), population, context)
    slots = [np.flatnonzero((population.x == row).all(axis=1))[0] for row in x[: len(trials)]]
    challengers = results.take(slice(size, None))
    challengers.notes["slot"] = np.array(slots)
    selection.select(challengers, population, context)
    assert (population.traits["values"] / 100 == population.x).all()
    return set(map(tuple, population.traits["values"].tolist()))


@pytest.mark.parametrize(
    ("trial", "kept"),
    [
        ((0, 8), {(0, 8), (9, 1), (20, 20)}),  # beats its parent, which goes though not the worst
        ((2, 10), {(1, 9), (9, 1), (20, 20)}),  # loses to its parent, so goes though not the worst
        ((5, 5), {(1, 9), (9, 1), (5, 5)}),  # neither: both stay, and the last front goes
    ],
)
def test_the_three_cases_of_gde3(trial, kept):
    assert survivors([(1, 9), (9, 1), (20, 20)], [trial]) == kept


def test_unless_both_are_feasible_the_smaller_violation_wins():
    members, trials = [(1, 1), (2, 2), (3, 3), (4, 4)], [(0, 0), (8, 8), (9, 9), (-1, -1)]
    violations = np.array([0, 1, 2, 3, 1, 0, 1, np.inf])
    assert survivors(members, trials, violations) == {(1, 1), (8, 8), (9, 9), (4, 4)}


@pytest.mark.parametrize("objectives", [2, 3])
def test_thinning_drops_the_most_crowded_one_at_a_time(objectives):
    values = np.random.default_rng(objectives).dirichlet(np.ones(objectives), 40)
    rows = np.arange(40)
    while len(rows) > 12:
        rows = np.delete(rows, crowding_distances(values[rows]).argmin())
    assert least_crowded(values, 12).tolist() == rows.tolist()
    assert len(least_crowded(values, 1)) == len(least_crowded(np.ones((5, 2)), 1)) == 1


def test_with_one_objective_gde3_is_classic_de():
    gde3, de = (askde.Optimizer(box(3), name, seed=1) for name in ("gde3", "de"))
    assert (run(gde3, sphere, 300) == run(de, sphere, 300)).all()


@pytest.mark.parametrize("name", ["gde3", "shade"])
def test_a_constrained_front_is_covered_with_results_out_of_order(name):
    """The front is the quarter of the unit circle."""
    algorithm, rng = get_algorithm(name, selection="pareto"), np.random.default_rng(0)
    optimizer = askde.Optimizer([(0, 3)] * 2, algorithm, seed=1, direction=TWO)
    out = list(optimizer.ask_batch(8))
    for _ in range(1500):
        trial = out.pop(rng.integers(8))
        optimizer.tell(trial, trial.x, [1 - trial.x @ trial.x])
        out.append(optimizer.ask())
    front = front_values(optimizer)
    angles = np.sort([0, *np.arctan2(*front.T), np.pi / 2])
    assert np.median(np.hypot(*front.T)) < 1.02 and np.diff(angles).max() < 0.2
    assert optimizer.diagnostics["restarts"] == 0
