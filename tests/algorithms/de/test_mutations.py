import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import askde
from askde import parts
from tests.algorithms.de import rig

F = 0.6
FORMULAS = {
    "rand/1": lambda x, best, r: r[0] + F * (r[1] - r[2]),
    "rand/2": lambda x, best, r: r[0] + F * (r[1] - r[2]) + F * (r[3] - r[4]),
    "best/1": lambda x, best, r: best + F * (r[0] - r[1]),
    "best/2": lambda x, best, r: best + F * (r[0] - r[1]) + F * (r[2] - r[3]),
    "target-to-best/1": lambda x, best, r: x + F * (best - x) + F * (r[0] - r[1]),
    "current/1": lambda x, best, r: x + F * (r[0] - r[1]),
    "current/2": lambda x, best, r: x + F * (r[0] - r[1]) + F * (r[2] - r[3]),
    # A tenth of eight members is the best alone.
    "current-to-pbest/1": lambda x, best, r: x + F * (best - x) + F * (r[0] - r[1]),
    "current-to-rand/1": lambda x, best, r: x + F * (r[0] - x) + F * (r[1] - r[2]),
    "rand-to-best/2": lambda x, best, r: r[0] + F * (best - r[0] + r[1] - r[2] + r[3] - r[4]),
    "no differences": lambda x, best, r: x + F * (best - x),
}


def scene(repeats=1, size=8, **options):
    members = rig.population(size)
    made = rig.generation(members, repeats, rig.NextInLine(), f=F, **options)
    best = members.x[members.outcomes.imag.argmin()].copy()
    return made, best, [members.x[(made.slots + k) % size] for k in range(1, 6)]


def multiple(vectors, of):
    """Check that each row is a multiple of the same row of `of`, and return the factors."""
    factors = (vectors * of).sum(axis=1) / (of * of).sum(axis=1)
    assert_allclose(vectors, factors[:, None] * of, atol=1e-9)
    return factors


@pytest.mark.parametrize("name", FORMULAS)
def test_formula(name):
    given = parts.TargetToBest(0) if name == "no differences" else name
    made, best, donors = scene()
    before = made.population.pool.copy()
    mutants = askde.get_algorithm("de", mutation=given).mutation.mutate(made)
    assert_allclose(mutants, FORMULAS[name](before, best, donors))
    assert (made.population.pool == before).all() and (made.parents == before).all()


def test_directed_differences_point_to_the_better_of_each_pair():
    made, _, _ = scene()
    x, values = made.population.x, made.population.outcomes.imag
    for i, mutant in enumerate(parts.Directed().mutate(made)):
        a, b = x[sorted([(i + 1) % 8, (i + 2) % 8], key=values.item)]
        c, d = x[sorted([(i + 3) % 8, (i + 4) % 8], key=values.item)]
        assert_allclose(mutant, a + F / 2 * (a - b + c - d))


def test_nsde_draws_one_normal_or_cauchy_factor_for_each_mutant():
    made, _, r = scene(1000)
    factors = multiple(parts.Nsde().mutate(made) - r[0], r[1] - r[2])
    test = stats.kstest(factors, lambda s: (stats.norm.cdf(s, 0.5, 0.5) + stats.cauchy.cdf(s)) / 2)
    assert test.pvalue > 0.01


def test_sade_pulls_by_a_uniform_factor():
    made, _, r = scene(500)
    pull = parts.SadeCurrentToRand().mutate(made) - made.parents - F * (r[1] - r[2])
    assert stats.kstest(multiple(pull, r[0] - made.parents), "uniform").pvalue > 0.01


def which_member(points, members):
    distances = np.abs(points[:, None] - members.x).max(axis=2)
    assert distances.min(axis=1).max() < 1e-12
    return distances.argmin(axis=1)


def test_best_direction_starts_from_any_member_but_the_best():
    made, best, _ = scene(50)
    origins = best - (parts.BestDirection().mutate(made) - made.parents) / F
    ranks = made.population.outcomes.imag[which_member(origins, made.population)]
    assert set(ranks) == set(range(1, 8))


@pytest.mark.parametrize(
    ("mutation", "progress", "weight", "top"),
    [
        (parts.CurrentToPBest(0.1), 0, 1, 4),
        (parts.CurrentToPBest(0.01, least=2), 0, 1, 2),
        (parts.ShadePBest(), 0, 1, 8),
        (parts.JsoPBest(), 0.0, 0.7, 10),
        (parts.JsoPBest(), 0.2, 0.8, 9),
        (parts.JsoPBest(), 0.4, 1.2, 8),
        (parts.JsoPBest(), 1.0, 1.2, 5),
    ],
)
def test_the_pull_is_towards_one_of_the_best(mutation, progress, weight, top):
    made, _, r = scene(100, size=40, progress=progress)
    pull = mutation.mutate(made) - made.parents - F * (r[0] - r[1])
    leaders = which_member(made.parents + pull / (weight * F), made.population)
    assert set(made.population.outcomes.imag[leaders]) == set(range(top))
    avoids_the_parent = isinstance(mutation, parts.JsoPBest) and progress < 0.5
    assert (leaders == made.slots).any() != avoids_the_parent


def test_shade_draws_a_share_for_each_trial():
    made, _, _ = scene(500, size=40)
    ranks = made.population.outcomes.imag[parts.ShadePBest().leaders(made)]
    tops = np.rint(np.linspace(2, 8, 6000))
    assert np.mean(ranks == 0) == pytest.approx(np.mean(1 / tops), abs=0.01)


def test_degl_mixes_a_global_and_a_local_mutant_by_the_new_weight():
    made, best, r = scene()
    x, values = made.population.x, made.population.outcomes.imag
    degl = rig.begun(parts.Degl(radius=1), made.population)
    w = made.population.traits["weight"]
    for i, mutant in enumerate(degl.mutate(made)):
        left, right = (i - 1) % 8, (i + 1) % 8
        weight = w[i] + F * (w[values.argmin()] - w[i]) + F * (w[right] - w[(i + 2) % 8])
        weight = np.clip(weight, 0.05, 0.95)
        far = x[i] + F * (best - x[i]) + F * (r[0][i] - r[1][i])
        base = x[i] + F * (x[min(left, i, right, key=values.item)] - x[i])
        nears = [base + sign * F * (x[left] - x[right]) for sign in (1, -1)]
        assert any(np.allclose(mutant, weight * far + (1 - weight) * near) for near in nears)
        assert made.notes["weight"][i] == pytest.approx(weight)
