"""What `trust-region` promises beyond the contract: few evaluations, also in rough conditions."""

import numpy as np
import pytest

import askde
from benchmarks.design import problems
from benchmarks.design.experiment import score
from tests.problems import box, reloaded, run, sphere, state_text


def solver(space, **options):
    return askde.Optimizer(space, "trust-region", seed=1, **options)


def rosenbrock(x):
    return (100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (1 - x[..., :-1]) ** 2).sum(axis=-1)


def until_restart(optimizer, objective, most):
    while optimizer.evaluations < most and not optimizer.diagnostics["restarts"]:
        run(optimizer, objective, 1)
    return optimizer.evaluations


def test_it_opens_with_a_star_about_the_centre():
    optimizer = askde.Optimizer(box(2), askde.get_algorithm("trust-region", radius=0.1))
    assert optimizer.diagnostics["step_size"] == 0.1
    np.testing.assert_allclose(optimizer.ask_batch().x, [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])


def test_x0_is_asked_once_and_a_star_at_a_bound_points_inward():
    np.testing.assert_allclose(solver(box(1), x0=[5]).ask_batch(3).x[:, 0], [5, 1, 3])


def test_outside_results_replace_the_opening():
    optimizer = solver(box(3))
    for point in np.random.default_rng(0).uniform(-1, 3, (20, 3)):
        optimizer.add(point, sphere(point))
    np.testing.assert_allclose(optimizer.ask().x, 1.25, atol=0.05)


@pytest.mark.parametrize("radius", [0, 2, np.nan, "wide"])
def test_a_bad_radius_is_refused(radius):
    with pytest.raises((TypeError, ValueError), match="radius"):
        askde.get_algorithm("trust-region", radius=radius)


def test_a_rotated_narrow_valley():
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((5, 5)))[0]
    optimizer = solver(box(5))
    run(optimizer, lambda x: ((x - 1.25) @ rotation) ** 2 @ np.logspace(0, 6, 5), 120)
    assert optimizer.best.value < 1e-8


def test_a_curved_valley():
    optimizer = solver(box(4))
    run(optimizer, rosenbrock, 300)
    assert optimizer.best.value < 1e-8


@pytest.mark.parametrize(
    ("name", "budget", "excess"),
    [("beam", 150, 1e-5), ("spring", 150, 1e-3), ("vessel", 150, 0.01)],
)
def test_engineering_problems(name, budget, excess):
    # The vessel has a local optimum for each plate thickness; only the two best are within 1%.
    found = np.median(
        [score("trust-region", name, "clean", budget, seed) for seed in range(11, 16)]
    )
    assert -1e-6 < found / problems.get(name).best_known - 1 < excess


def test_sixteen_workers_take_less_time_than_one():
    def rounds(workers):
        optimizer = solver(box(6), workers=workers, target=1e-4, budget=3000)
        rng, out = np.random.default_rng(0), list(optimizer.ask_batch(workers))
        while not optimizer.done:
            assert len({trial.x.tobytes() for trial in out}) == workers
            trial = out.pop(rng.integers(workers))
            optimizer.tell(trial, ((trial.x - 1.25) ** 4).sum() + sphere(trial.x[:2]))
            out.append(optimizer.ask())
        return optimizer.evaluations / workers

    assert rounds(16) < rounds(1) / 3


def test_a_natural_batch_fills_the_workers():
    optimizer = solver(box(3), workers=12)
    run(optimizer, rosenbrock, 1)
    assert len(np.unique(optimizer.ask_batch().x, axis=0)) == 12


@pytest.mark.parametrize(
    "objective", [lambda x: np.zeros(len(x)), lambda x: np.round(10 + sphere(x), 2)]
)
def test_it_finishes_soon_where_values_tie(objective):
    assert until_restart(solver(box(3)), objective, 200) < 80


def test_noise_is_averaged_out_and_then_it_finishes():
    optimizer, rng = solver(box(6)), np.random.default_rng(0)

    def noisy(x):
        return (100 + sphere(x)) * (1 + 0.01 * rng.standard_normal(len(x)))

    assert until_restart(optimizer, noisy, 500) < 500
    assert sphere(optimizer.best.x) < 2  # the noise is 1


def test_it_slides_along_the_edge_of_a_region_of_failures():
    optimizer = solver(box(4), x0=[-3, 2, -4, 0])
    run(optimizer, lambda x: np.where(x.sum(axis=1) > 1, np.nan, sphere(x)), 250)
    assert optimizer.best.value < 4.1  # the least is 4


def test_integers_choices_and_reals_together():
    space = [askde.Integer(-20, 20), askde.Categorical(list("abcd")), (-5, 5), (-5, 5)]
    optimizer = solver(space)
    run(optimizer, lambda x: (x[:, 0] - 7.3) ** 2 + (x[:, 1] != 2) + sphere(x[:, 2:]), 80)
    assert optimizer.best.value == pytest.approx(0.09, abs=1e-8)


def test_many_variables_are_taken_in_blocks_with_a_small_state():
    optimizer = solver(box(120))
    run(optimizer, sphere, 500)
    assert optimizer.best.value < 1e-3
    large = solver(box(5000))
    run(large, sphere, 70)
    assert len(state_text(large)) < 5000 * 1000


def test_a_noisy_constrained_run_resumes_exactly():
    straight, resumed = solver(box(3)), solver(box(3))
    for count, noise in enumerate(np.random.default_rng(0).normal(0, 0.05, 80)):
        resumed = reloaded(resumed) if count % 7 == 0 else resumed
        for optimizer in (straight, resumed):
            trial = optimizer.ask()
            optimizer.tell(trial, sphere(trial.x) + noise, [trial.x @ trial.x - 1])
    assert state_text(resumed) == state_text(straight)
