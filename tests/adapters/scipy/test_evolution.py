import doctest
import inspect
import itertools

import numpy as np
import pytest
import scipy.optimize
from numpy.lib import NumpyVersion
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

from askde_scipy import _evolution, differential_evolution

BOX = [(-3, 3)] * 2
both_searches = pytest.mark.parametrize(
    "search", [{}, {"strategy": "best1bin"}], ids=["auto", "de"]
)


def bowl(x, centre=1.0):
    return 1 + np.sum((x - centre) ** 2, axis=0)


def recorded(function, points):
    return lambda x: (points.append(x.copy()), function(x))[1]


@pytest.mark.skipif(NumpyVersion(scipy.__version__) < "1.15.0", reason="it has no rng yet")
def test_the_arguments_are_scipys():
    ours = inspect.signature(differential_evolution).parameters
    theirs = inspect.signature(scipy.optimize.differential_evolution).parameters
    assert [(p.name, p.kind) for p in ours.values()] == [(p.name, p.kind) for p in theirs.values()]
    differing = {name for name in ours if ours[name].default != theirs[name].default}
    assert differing == {"strategy", "mutation", "recombination"}


def test_the_example_in_the_docstring():
    assert doctest.testmod(_evolution) == (0, 2)


@both_searches
def test_the_result_has_scipys_fields(search):
    options = {"constraints": [Bounds(-2, 2), LinearConstraint([1, 1], ub=1)], "polish": False}
    ours = differential_evolution(bowl, BOX, rng=1, maxiter=2, **options, **search)
    theirs = scipy.optimize.differential_evolution(bowl, BOX, seed=1, maxiter=2, **options)
    assert ours.keys() == theirs.keys()
    assert ours.population.shape == theirs.population.shape
    assert [len(each) for each in ours.constr] == [2, 1]
    assert (ours.message, ours.success, ours.nit) == (theirs.message, False, 2)


@both_searches
@pytest.mark.parametrize("maxiter", [0, 1, 7])
def test_maxiter_limits_the_evaluations(search, maxiter):
    points = []
    options = {"maxiter": maxiter, "popsize": 4, "polish": False, **search}
    result = differential_evolution(recorded(rosen, points), BOX, rng=1, **options)
    assert 8 <= result.nfev == len(points) <= 8 * (maxiter + 1)
    assert result.fun == min(map(rosen, points))


@both_searches
def test_convergence_passes_1_at_the_last_iteration_only(search):
    seen = []
    result = differential_evolution(
        bowl, BOX, rng=1, callback=lambda x, c: seen.append(c), **search
    )
    assert result.success and len(seen) == result.nit
    assert max(seen[:-1]) < 1 <= seen[-1]


def test_a_minimum_of_0_ends_the_run_and_a_negative_tolerance_does_not():
    options = {"func": lambda x: bowl(x) - 1 + 1e-300 * x[0], "bounds": BOX, "rng": 1, "popsize": 5}
    ended = differential_evolution(**options)
    assert ended.success and ended.nit < 500 and ended.fun < 1e-12
    endless = differential_evolution(**options, tol=0, atol=-1, maxiter=ended.nit + 5)
    assert not endless.success and endless.nit == ended.nit + 5


def test_level_values_at_maxiter_are_a_success():
    assert differential_evolution(bowl, BOX, rng=1, maxiter=3, atol=100).success


@both_searches
def test_every_kind_of_seed_repeats_a_run(search):
    def run(**seed):
        return differential_evolution(rosen, BOX, maxiter=2, polish=False, **seed, **search).fun

    def run_from_the_global_state():
        np.random.seed(5)  # noqa: NPY002
        return run()

    assert run(rng=1) == run(seed=1) != run(rng=2)
    assert run(seed=np.random.RandomState(1)) == run(seed=np.random.RandomState(1))
    assert run(rng=np.random.default_rng(1)) == run(rng=np.random.default_rng(1))
    assert run_from_the_global_state() == run_from_the_global_state() != run()


@both_searches
@pytest.mark.parametrize("how", [{"workers": 2}, {"workers": map}, {"vectorized": True}], ids=str)
def test_parallel_runs_equal_the_serial_one(search, how):
    options = {"args": (0.5,), "rng": 1, "maxiter": 4, "updating": "deferred", **search}
    serial = differential_evolution(bowl, BOX, **options)
    parallel = differential_evolution(bowl, BOX, **options, **how)
    np.testing.assert_array_equal(parallel.population, serial.population)


@both_searches
def test_the_objective_is_called_only_at_feasible_points(search):
    points, disc = [], NonlinearConstraint(lambda x: x @ x, 0, 1)
    options = {"constraints": disc, "polish": False, "rng": 1, **search}
    result = differential_evolution(recorded(bowl, points), BOX, **options)
    assert max(x @ x for x in points) <= 1
    assert result.success and result.fun < 1.25


def test_polishing_ends_on_the_right_side_of_the_limits():
    def crescent(x):  # problem g06 of Liang et al. (2006)
        return [(x[0] - 5) ** 2 + (x[1] - 5) ** 2 - 100, 82.81 - (x[0] - 6) ** 2 - (x[1] - 5) ** 2]

    result = differential_evolution(
        lambda x: (x[0] - 10) ** 3 + (x[1] - 20) ** 3,
        [(13, 100), (0, 100)],
        constraints=NonlinearConstraint(crescent, 0, np.inf),
        rng=0,
    )
    assert result.success and min(crescent(result.x)) >= 0
    assert result.fun == pytest.approx(-6961.81388, abs=0.1)


@pytest.mark.parametrize(
    ("constraint", "best"),
    [(LinearConstraint([1, 1], 1, 1), 0.5), (NonlinearConstraint(lambda x: x @ x, 1, 1), 0.5**0.5)],
)
def test_an_equality_is_met(constraint, best):
    result = differential_evolution(bowl, BOX, constraints=constraint, popsize=4, rng=1)
    assert result.success and result.maxcv <= 1e-8
    np.testing.assert_allclose(result.x, best, atol=1e-4)


def test_an_impossible_equality_is_a_failure_with_the_least_violation():
    far = LinearConstraint([1, 1], 7, 7)
    with pytest.warns(UserWarning, match="didn't find a solution"):
        result = differential_evolution(bowl, BOX, constraints=far, maxiter=30, rng=1)
    assert not result.success and "MAXCV" in result.message
    assert result.maxcv == pytest.approx(1, abs=0.1)


@both_searches
def test_integers_and_pinned_variables(search):
    points, bounds = [], [(-2.5, 4.5), (-3, 3), (2, 2)]
    func = recorded(lambda x: bowl(x, 1.3), points)
    result = differential_evolution(func, bounds, integrality=[1, 0, 0], rng=1, **search)
    np.testing.assert_allclose(result.x, [1, 1.3, 2], atol=1e-5)
    assert {x[0] for x in points} == set(range(-2, 5))


def test_a_small_grid_ends_once_it_is_exhausted():
    result = differential_evolution(bowl, [(0, 3)] * 2, integrality=True, rng=1)
    assert result.success and result.nit < 5 and list(result.x) == [1, 1]


@both_searches
def test_nan_is_never_the_best(search):
    partly = differential_evolution(lambda x: bowl(x) if x[0] > 0 else np.nan, BOX, rng=1, **search)
    assert partly.fun == pytest.approx(1)
    wholly = differential_evolution(lambda x: np.nan, BOX, maxiter=60, popsize=3, rng=1, **search)
    assert not wholly.success and "no finite value" in wholly.message


@both_searches
def test_an_objective_may_change_its_argument(search):
    def shifting(x):
        x -= 1
        return 1 + x @ x

    result = differential_evolution(shifting, BOX, rng=1, **search)
    np.testing.assert_allclose(result.x, 1, atol=1e-5)


def test_x0_comes_first_and_a_narrow_population_says_where_to_search():
    def well(x):
        return -np.exp(-np.sum((x - 500) ** 2))

    points, init = [], np.random.default_rng(0).uniform(501, 503, (12, 2))
    options = {"init": init, "x0": [502, 502], "polish": False, "rng": 1}
    result = differential_evolution(recorded(well, points), [(-1e6, 1e6)] * 2, **options)
    np.testing.assert_array_equal(points[:12], [[502, 502], *init[1:]])
    assert result.fun < -0.99


#: SciPy's formulas, of the parent, the best member and the donors.
MUTANTS = {
    "best1": (2, lambda x, best, r: best + 0.3 * (r[0] - r[1])),
    "best2": (4, lambda x, best, r: best + 0.3 * (r[0] + r[1] - r[2] - r[3])),
    "rand1": (3, lambda x, best, r: r[0] + 0.3 * (r[1] - r[2])),
    "rand2": (5, lambda x, best, r: r[0] + 0.3 * (r[1] + r[2] - r[3] - r[4])),
    "randtobest1": (3, lambda x, best, r: r[0] + 0.3 * (best - r[0] + r[1] - r[2])),
    "currenttobest1": (2, lambda x, best, r: x + 0.3 * (best - x + r[0] - r[1])),
}


@pytest.mark.parametrize("updating", ["immediate", "deferred"])
@pytest.mark.parametrize("name", MUTANTS)
def test_a_strategy_breeds_and_selects_as_scipy_defines_it(name, updating):
    points, members = [], np.random.default_rng(0).uniform(-1, 1, (6, 3))
    members = members[np.argsort(bowl(members.T))]
    options = {"mutation": 0.3, "recombination": 1, "maxiter": 3, "polish": False, "rng": 1}
    options |= {"strategy": f"{name}bin", "init": members, "updating": updating, "tol": 0}
    result = differential_evolution(recorded(bowl, points), [(-50, 50)] * 3, **options)
    count, formula = MUTANTS[name]
    for number, trial in enumerate(points[6:]):
        slot = number % 6
        if updating == "immediate" or slot == 0:
            best = bowl(members.T).argmin()
            members[[0, best]] = members[[best, 0]]
            seen = members.copy()
        choices = itertools.permutations(np.delete(seen, slot, axis=0), count)
        assert min(abs(formula(seen[slot], seen[0], r) - trial).max() for r in choices) < 1e-12
        if bowl(trial) <= bowl(members[slot]):
            members[slot] = trial
    assert result.fun == bowl(members.T).min()


@pytest.mark.parametrize(
    ("options", "mean"),
    [
        ({"recombination": 0}, 1),
        ({"mutation": 0.5}, 1 + 19 * 0.7),
        ({"strategy": "rand1exp"}, 1 / 0.3),
    ],
)
def test_one_setting_chooses_de_with_scipys_defaults_for_the_rest(options, mean):
    points, init = [], np.random.default_rng(0).uniform(-1, 1, (400, 20))
    more = {"init": init, "maxiter": 1, "polish": False, "updating": "deferred", "rng": 1}
    differential_evolution(recorded(lambda x: 0, points), [(-9, 9)] * 20, **options, **more)
    changed = (np.abs(points[400:] - init) > 1e-12).sum(axis=1)
    assert changed.mean() == pytest.approx(mean, abs=0.5)


def test_a_callable_strategy_works_in_the_users_units():
    def halfway(candidate, population, rng=None):
        assert isinstance(rng, np.random.Generator)
        return (population[candidate] + 101) / 2

    options = {"args": (101,), "polish": False, "tol": 1e-9, "rng": 1}
    result = differential_evolution(bowl, [(100, 110)] * 2, strategy=halfway, **options)
    np.testing.assert_allclose(result.population, 101, atol=1e-3)
    with pytest.raises(RuntimeError, match="strategy must have signature"):
        differential_evolution(bowl, BOX, strategy=lambda *_, rng: np.zeros(3))


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"bounds": [(0, np.inf)]}, ValueError, "finite"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, ValueError, "no integer"),
        ({"integrality": [1, 0, 1]}, ValueError, "3 entries"),
        ({"init": "grid"}, ValueError, "init must be"),
        ({"init": np.zeros((4, 2))}, ValueError, "S >= 5"),
        ({"x0": [0, 0, 0]}, ValueError, "x0 has 3"),
        ({"mutation": 2}, ValueError, "mutation constant"),
        ({"strategy": "rand2bin", "popsize": 1}, ValueError, "6 members"),
        ({"updating": "later"}, ValueError, "updating"),
        ({"workers": 0, "updating": "deferred"}, ValueError, "workers"),
        ({"rng": 1, "seed": 1}, TypeError, "both"),
        ({"constraints": {"type": "eq"}}, ValueError, "NonlinearConstraint"),
        ({"constraints": NonlinearConstraint(lambda x: x, [0] * 3, 1)}, RuntimeError, "shape"),
    ],
)
def test_bad_arguments_name_the_cause(options, error, words):
    with pytest.raises(error, match=words):
        differential_evolution(bowl, **{"bounds": BOX, **options})
