"""The loop, the codes and the options."""

import numpy as np
import pytest

import askde
from askde.algorithms.pso import VelocityRule
from askde.algorithms.pso.names import LABELS
from tests.problems import box, reloaded, run, sphere

CODES = [code for code in LABELS if code.startswith("PS_")]


class ToLeader(VelocityRule):
    """Halfway to the leader: a user's rule, with nothing random in it."""

    def velocities(self, flight):
        return (flight.leaders() - flight.x) / 2


@pytest.mark.parametrize(("synchronous", "leaders"), [(True, "nnnn"), (False, "oonn")])
def test_an_asynchronous_particle_sees_only_the_results_up_to_its_own(synchronous, leaders):
    options = {"population": 4, "topology": "global", "synchronous": synchronous}
    optimizer = askde.Optimizer(box(2), askde.get_algorithm("pso", velocity=ToLeader(), **options))
    first = optimizer.ask_batch()
    optimizer.tell_batch(first, [1.0, 2.0, 3.0, 4.0])
    second = optimizer.ask_batch()
    optimizer.tell_batch(second, [9.0, 9.0, 0.0, 9.0])
    seen = np.array([{"o": first.x[0], "n": second.x[2]}[letter] for letter in leaders])
    np.testing.assert_allclose(optimizer.ask_batch().x, (second.x + seen) / 2, atol=1e-12)


def test_there_are_64_codes_in_two_spellings():
    assert len(CODES) == 64
    assert all(askde.get_algorithm(c) == askde.get_algorithm(f"PSO{c[2:]}") for c in CODES)


@pytest.mark.parametrize("code", CODES)
def test_a_code_keeps_the_bounds_and_resumes_exactly_amid_failures(code):
    def objective(x):
        return np.where(x[:, 0] < -1, np.nan, sphere(x))

    optimizer = askde.Optimizer(box(2), code, budget=240, seed=1)
    assert len(run(optimizer, objective, 1)) == 12
    run(optimizer, objective, 100)
    twin = reloaded(optimizer)
    points = run(optimizer, objective, 130)
    np.testing.assert_array_equal(run(twin, objective, 130), points)
    assert np.abs(points).max() <= 5 and optimizer.best.value < 1


def test_a_de_step_takes_every_other_generation_and_is_saved():
    algorithm = askde.get_algorithm("pso", de_step="jade", velocity=ToLeader())
    optimizer = askde.Optimizer(box(5), algorithm, seed=1)
    run(optimizer, sphere, 300)
    twin = reloaded(optimizer)
    np.testing.assert_array_equal(run(twin, sphere, 300), run(optimizer, sphere, 300))
    assert optimizer.diagnostics["cr"] != 0.5


def test_a_de_step_rescues_a_rule_that_never_settles():
    def error(**options):
        algorithm = askde.get_algorithm("pso", velocity="original", **options)
        return askde.minimize(sphere, box(4), algorithm, budget=4000, seed=1, vectorized=True).fun

    assert error(de_step="jade") < 1e-4 * error()


def test_dispersion_and_step_size_fall_as_the_swarm_closes_in():
    optimizer = askde.Optimizer(box(3), "pso", seed=1)
    run(optimizer, sphere, 40)
    early = optimizer.diagnostics
    run(optimizer, sphere, 1500)
    assert all(0 < optimizer.diagnostics[k] < early[k] / 20 for k in ("dispersion", "step_size"))


@pytest.mark.parametrize(("variables", "workers", "size"), [(1, 1, 20), (1000, 1, 48), (2, 64, 64)])
def test_the_default_size(variables, workers, size):
    assert len(askde.Optimizer(box(variables), "fips", workers=workers).ask_batch()) == size


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"topology": "rnig"}, "did you mean 'ring'"),
        ({"velocity": 0.7}, "velocity must be one of"),
        ({"population": 2}, "at least 3"),
        ({"synchronous": "no"}, "True or False"),
        ({"de_step": askde.get_algorithm("dr2")}, "DifferentialEvolution"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        askde.get_algorithm("pso", **options)
