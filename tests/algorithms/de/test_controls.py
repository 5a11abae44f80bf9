import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from askde import parts
from tests.algorithms.de import rig


def draws(control, members=None, **options):
    made = rig.generation(members or rig.population(), 2000, **options)
    return control.scale_factors(made), control.crossover_rates(made)


def taught(control, *generations):
    members = rig.population()
    rig.begun(control, members)
    for told in generations:
        control.learn(told, members, rig.context())
    return control


def follows(values, distribution):
    return stats.kstest(values, distribution.cdf).pvalue > 0.001


#: Gains of 1 and 3, a tie and a loss.
MIXED = rig.feedback([4, 2, 5, 6], [5] * 4, f=[0.2, 0.8, 1.0, 1.0], cr=[0.1, 0.5, 1.0, 1.0])
NO_SUCCESS = rig.feedback([5, 6], [5, 5], f=[1.0, 1.0], cr=[1.0, 1.0])
LEHMER_F = (0.2**2 + 3 * 0.8**2) / (0.2 + 3 * 0.8)
LEHMER_CR = (0.1**2 + 3 * 0.5**2) / (0.1 + 3 * 0.5)


def test_a_range_of_f_is_drawn_from_once_a_generation():
    control, made = parts.FixedControl((0.5, 1.0), 0.3), rig.generation(rig.population())
    f = np.array([control.scale_factors(made) for _ in range(500)])
    assert (np.ptp(f, axis=1) == 0).all() and follows(f[:, 0], stats.uniform(0.5, 0.5))
    assert (control.crossover_rates(made) == 0.3).all()


@pytest.mark.parametrize("kind", [parts.JadeControl, parts.ShadeControl])
def test_f_is_cauchy_redrawn_while_not_positive_and_cr_is_normal_clipped(kind):
    f, cr = draws(taught(kind(f=0.1, cr=0.95)))
    cauchy, points = stats.cauchy(0.1, 0.1), np.linspace(0, 0.999, 50)
    expected = (cauchy.cdf(points) - cauchy.cdf(0)) / cauchy.sf(0)
    assert_allclose((f[:, None] <= points).mean(axis=0), expected, atol=0.012)
    assert_allclose(
        (cr[:, None] <= points).mean(axis=0), stats.norm.cdf(points, 0.95, 0.1), atol=0.012
    )
    assert f.min() > 0 and f.max() == cr.max() == 1


def test_jade_moves_a_tenth_of_the_way_to_the_successful_means():
    control = taught(parts.JadeControl(), MIXED, NO_SUCCESS)
    assert control.diagnostics(None) == pytest.approx({"f": 0.45 + 0.068, "cr": 0.45 + 0.03})


@pytest.mark.parametrize(
    ("control", "f", "cr"),
    [
        (parts.ShadeControl(cells=3), [LEHMER_F, 0.5, 0.5], [0.4, 0.5, 0.5]),
        (parts.LShadeControl(cells=3), [LEHMER_F, 0.5, 0.5], [LEHMER_CR, 0.5, 0.5]),
        (
            parts.JsoControl(cells=3),
            [(LEHMER_F + 0.3) / 2, 0.3, 0.9],
            [(LEHMER_CR + 0.8) / 2, 0.8, 0.9],
        ),
    ],
)
def test_a_generation_with_successes_rewrites_the_next_cell(control, f, cr):
    taught(control, NO_SUCCESS, MIXED)
    assert_allclose([control.memory_f, control.memory_cr], [f, cr])
    taught(control, MIXED, MIXED, MIXED)
    last = 0.9 if isinstance(control, parts.JsoControl) else f[0]
    assert_allclose(control.memory_f, [f[0], f[0], last])
    assert control.next_cell == 0


def test_a_trial_takes_f_and_cr_from_one_cell():
    control = taught(parts.ShadeControl(cells=2))
    control.memory_f[:] = control.memory_cr[:] = [0.1, 0.9]
    f, cr = draws(control)
    assert np.median(f[cr > 0.5]) > 0.85 > 0.2 > np.median(f[cr < 0.5])


def test_a_cell_of_zero_rates_yields_zero_until_it_is_rewritten():
    zero = rig.feedback([4], [5], f=[0.5], cr=[0.0])
    assert not draws(taught(parts.LShadeControl(cells=1), zero))[1].any()
    assert taught(parts.LShadeControl(cells=1), zero, MIXED).memory_cr == pytest.approx(LEHMER_CR)


@pytest.mark.parametrize(
    ("progress", "most_f", "least_cr"),
    [(0.2, 0.7, 0.7), (0.25, 0.7, 0.6), (0.5, 0.7, 0), (0.6, 1, 0)],
)
def test_jso_limits_f_and_cr_early_on(progress, most_f, least_cr):
    f, cr = draws(taught(parts.JsoControl(cr=0.1)), progress=progress)
    assert (f.max(), cr.min()) == (most_f, least_cr)


def test_weights_do_not_mix_the_units_of_value_and_violation():
    rivals = np.array([4e9j, 2e9j, 0.5 + 0j, parts.FAILED])
    outcomes = np.array([1e9j, 1e9j, 0.25 + 0j, 0j])
    told = parts.Feedback(np.zeros((4, 1)), outcomes, rivals, outcomes < rivals, {})
    assert_allclose(told.weights(), [0.375, 0.125, 0.5, 0])
    assert told.subset([3]).weights() == [1]


def test_jde_renews_each_value_one_time_in_ten():
    members = rig.population()
    f, cr = draws(rig.begun(parts.JdeControl(), members), members)
    new_f, new_cr = f != 0.5, cr != 0.9
    assert_allclose(np.mean([new_f, new_cr, new_f & new_cr], axis=1), [0.1, 0.1, 0.01], rtol=0.2)
    assert follows(f[new_f], stats.uniform(0.1, 0.9)) and follows(cr[new_cr], stats.uniform())


def test_black_box_factors_are_log_normal():
    assert follows(draws(parts.LogNormalControl())[0], stats.lognorm(1))
    scaled = draws(parts.ScaledLogNormalControl(), rig.population(8, 16))[0]
    assert follows(scaled, stats.lognorm(1, scale=0.25))


def test_sade_draws_cr_around_each_strategys_recent_median():
    control = taught(parts.SadeControl(period=2, uncrossed=(2,)))
    strategies = np.arange(16_000) % 3
    assert follows(draws(control, strategy=strategies)[0], stats.norm(0.5, 0.3))
    seen = []
    for rates in ([0.1, 0.2], [0.6, 0.9], [0.95, 1.0]):
        told = rig.feedback([1, 1, 9], [5] * 3, cr=[*rates, 0.0], strategy=[0, 0, 1])
        control.learn(told, None, None)
        seen.append(control.medians[0])
    assert_allclose(seen, [0.5, 0.4, 0.925])
    cr = draws(control, strategy=strategies)[1]
    assert follows(cr[strategies == 0], stats.truncnorm(-9.25, 0.75, 0.925, 0.1))
    assert follows(cr[strategies == 1], stats.norm(0.5, 0.1))
    assert (cr[strategies == 2] == 1).all()
