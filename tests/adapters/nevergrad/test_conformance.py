"""Nevergrad's own checks, and what the adapter assumes of its private names."""

import contextlib
import importlib
import sys
import unittest

import nevergrad as ng
import numpy as np
import pytest
from nevergrad.optimization import test_optimizerlib as checks
from nevergrad.optimization import test_suggest as suggest_checks

import askde
import askde_nevergrad
from askde_nevergrad import _host

NAMES = askde.list_algorithms()
#: One of each family, for the checks that take thousands of evaluations.
FAMILIES = ["auto", "cma", "active-cma", "jade", "pso"]

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradWarning")


@pytest.fixture(autouse=True)
def _seeded():
    np.random.seed(1)  # noqa: NPY002 - an unseeded parametrization draws its seed from there


@contextlib.contextmanager
def unskippable(name, stem="x"):
    """Register under a name that the checks' tests of letters and sums let through.

    Fail if the check skips, or returns without having asked anything.
    """

    def passes(alias):
        weighted = 7 + sum(ord(letter) * place for place, letter in enumerate(alias))
        return weighted % 5 == 0 and sum(map(ord, alias)) % 4 == 0

    letters = "abcdefghijkl"
    alias = next(filter(passes, (stem + a + b for a in letters for b in letters)))
    optimizer_class = askde_nevergrad.register(alias, name)._OptimizerClass
    asked, ask = [], optimizer_class.ask
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(optimizer_class, "ask", lambda self: asked.append(1) or ask(self))
        patch.setattr(checks, "long_name", lambda name: False)  # it skips at random
        try:
            yield alias
        except unittest.SkipTest as skip:
            pytest.fail(f"the check skipped: {skip}")
        finally:
            ng.optimizers.registry.unregister(alias)
    assert asked


@pytest.mark.parametrize("name", ["auto", "cma", "active-cma"])
def test_check_optimizer(name):
    checks.check_optimizer(ng.optimizers.registry[f"askde.{name}"])


@pytest.mark.parametrize("name", ["de", "jade", "lshade", "pso"])
def test_check_optimizer_on_populations(name):
    checks.check_optimizer(ng.optimizers.registry[f"askde.{name}"], budget=800)


@pytest.mark.parametrize("name", FAMILIES)
def test_infnan(name):
    with unskippable(name) as alias:
        checks.test_infnan(alias)


@pytest.mark.parametrize("name", FAMILIES)
def test_minimal(name):
    # "DE" in the name is how the check gives a population its budget of 300 in place of 100.
    with unskippable(name, "DE" if name in ("jade", "pso") else "x") as alias:
        checks.test_optimizers_minimal(alias)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "check",
    [
        checks.test_parametrization_offset,
        suggest_checks.test_optimizers_suggest,
        suggest_checks.test_suggest_optimizers,
    ],
)
def test_short_checks(name, check):
    with unskippable(name) as alias:
        check(alias)


def test_private_names_are_still_there():
    advice = "Nevergrad changed a private name; update askde_nevergrad/_host.py or _optimizer.py"
    stored = _host.read_stored(ng.p.Log(lower=1, upper=1000, init=10, exponent=10))
    numbers = [stored.lower[0], stored.initial[0], stored.upper[0], stored.sigma[0], stored.base]
    assert numbers == pytest.approx([0, 1, 3, 1, 10]), advice
    assert _host.children(ng.p.Dict(b=1, a=2)) == ["a", "b"], advice
    assert _host.is_ordered(ng.p.TransitionChoice(3)), advice
    assert not _host.is_ordered(ng.p.TransitionChoice(3, ordered=False)), advice
    inner = ng.p.Scalar(init=3.0)
    inner.register_cheap_constraint(np.negative)
    assert _host.cheap_violation(ng.p.Tuple(inner)) == 3, advice
    base = ng.optimizers.base.Optimizer(1)
    hooks = ("_penalize_cheap_violations", "_rng", "_internal_ask_candidate")
    assert all(hasattr(base, name) for name in (*hooks, "_internal_tell_candidate")), advice


def test_importing_twice_is_harmless(monkeypatch):
    for name, entry in list(ng.optimizers.registry.items()):
        if name.startswith("askde."):
            monkeypatch.setitem(ng.optimizers.registry.data, name, entry)
    importlib.reload(askde_nevergrad)
    for module in [name for name in sys.modules if name.startswith("askde_nevergrad")]:
        monkeypatch.delitem(sys.modules, module)
    importlib.import_module("askde_nevergrad")
    assert all(ng.optimizers.registry[f"askde.{name}"](2).name == f"askde.{name}" for name in NAMES)


def test_register():
    first = askde_nevergrad.register("MyJADE", "jade")
    small = askde.get_algorithm("jade", population=7)
    assert askde_nevergrad.register("MyJADE", small) is ng.optimizers.registry["MyJADE"] != first
    assert ng.optimizers.registry["MyJADE"](2)._inner.diagnostics["population"] == 7
    with pytest.raises(ValueError, match="'CMA' is taken"):
        askde_nevergrad.register("CMA", "cma")
    with pytest.raises(ValueError, match="did you mean 'jade'"):
        askde_nevergrad.register("MyJADE", "jaed")
    ng.optimizers.registry.unregister("MyJADE")
