"""Optuna's own sampler cases, and what the adapter assumes of its private names."""

import optuna
import pytest

from askde_optuna import AskDESampler, _host

# The cases were first shipped with Optuna 4.8.
if tuple(map(int, optuna.__version__.split(".")[:2])) >= (4, 8):
    from optuna.testing import pytest_samplers as cases

    class TestShippedCases(
        cases.BasicSamplerTestCase,
        cases.RelativeSamplerTestCase,
        cases.MultiObjectiveSamplerTestCase,
    ):
        @pytest.fixture
        def sampler(self):
            return lambda: AskDESampler(seed=1)

    class TestAnAlgorithmForOneObjective(cases.SingleOnlySamplerTestCase):
        @pytest.fixture
        def sampler(self):
            return lambda: AskDESampler("cma", seed=1)


@pytest.mark.filterwarnings(
    "ignore::optuna.exceptions.ExperimentalWarning", "ignore::FutureWarning"
)
def test_private_names_are_still_there():
    advice = "Optuna changed a private name; update askde_optuna/_host.py"
    sampler = optuna.samplers.PartialFixedSampler({"y": 1}, optuna.samplers.RandomSampler())
    study = optuna.create_study(sampler=sampler)
    study.enqueue_trial({"x": 2})
    store = _host.Store(study)
    store.set_attribute("key", 1)
    store.set_trial_attribute(store.trials()[0], "key", 2)
    optuna.storages.RetryFailedTrialCallback()(study, study.trials[0])
    first, retry = store.trials()
    assert store.holds(study) and not store.holds(optuna.create_study()), advice
    assert (store.attributes()["key"], first.system_attrs["key"]) == (1, 2), advice
    assert _host.enqueued_names(first) == {"x"}, advice
    assert _host.is_retry(retry) and not _host.is_retry(first), advice
    assert _host.overridden_names(study) == ("y",), advice
