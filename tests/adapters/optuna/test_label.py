"""The label of a configuration depends on its settings, and on nothing else."""

import dataclasses
import functools
import itertools

import numpy as np
import pytest

import askde
from askde import parts
from askde_optuna._label import is_state_digest, label_of
from tests.adapters.optuna.studies import SMALL_JADE


@pytest.mark.parametrize(
    ("algorithm", "label"),
    [
        (parts.legacy_form(SMALL_JADE), "#f83e7f3eb984f65"),
        (askde.get_algorithm("auto"), "#4342bf44d81d181"),
        (askde.get_algorithm("cma", population=12), "#744666456572923"),
        (askde.get_algorithm("pso", topology="ring", repair="midpoint"), "#d89999e35c2acb3"),
    ],
    ids=["jade", "auto", "cma", "pso"],
)
def test_a_label_stays_as_studies_have_stored_it(algorithm, label):
    assert label_of(algorithm) == label and not is_state_digest(label)


@pytest.mark.parametrize("name", askde.list_algorithms())
def test_use_and_saving_leave_the_label_alone(name):
    algorithm = askde.get_algorithm(name)
    label = label_of(algorithm)
    optimizer = askde.Optimizer([(0, 1)] * 2, algorithm, seed=1)
    optimizer.tell(optimizer.ask(), 1.0)
    loaded = askde.Optimizer.from_state_dict(optimizer.state_dict())
    assert label_of(algorithm) == label_of(loaded.algorithm) == label


def test_unequal_configurations_have_other_labels():
    algorithms = [askde.get_algorithm(name) for name in askde.list_algorithms()]
    algorithms += [askde.get_algorithm("jade", p=p) for p in (0.2, 0.2 + 1e-15)]
    labelled = [(algorithm, label_of(algorithm)) for algorithm in algorithms]
    for (one, its), (other, others) in itertools.combinations(labelled, 2):
        assert (its == others) == (one == other)


def test_a_new_field_counts_only_when_it_is_set():
    def release(*fields):
        return dataclasses.make_dataclass("Mine", [("size", int, 4), *fields], frozen=True)

    old, new = release(), release(("noisy", bool, False))
    assert label_of(old(5)) == label_of(new(5)) != label_of(new(5, noisy=True))


class Weighted(parts.Mutation):
    __slots__ = ("gain",)

    def __init__(self, weights, gain):
        self.weights, self.gain = np.array(weights), gain

    @functools.cached_property
    def total(self):
        return self.weights.sum()

    def mutate(self, generation):
        return generation.parents


def test_a_users_part_counts_by_what_is_saved_of_it():
    def label(part):
        return label_of(askde.get_algorithm("de", mutation=part))

    used = Weighted([1, 2], 0.5)
    assert used.total == 3
    assert label(used) == label(Weighted([1, 2], 0.5))
    assert len({label(used), label(Weighted([1, 3], 0.5)), label(Weighted([1, 2], 0.6))}) == 3
