"""Who sees whom."""

import numpy as np
import pytest

from askde.algorithms.base import Context, Domain
from askde.algorithms.pso.topologies import TOPOLOGIES


def context(spent=0):
    return Context(Domain.box(2), np.random.default_rng(spent), budget=100, evaluations=spent)


def sets(neighbours, size=None):
    rows = np.broadcast_to(neighbours, (size or len(neighbours), neighbours.shape[1]))
    return [set(row) - {own} for own, row in enumerate(rows.tolist())]


def connect(name, size):
    return TOPOLOGIES[name]().connect(size, context())


def test_the_fixed_graphs():
    assert sets(connect("ring", 4)) == [{3, 1}, {0, 2}, {1, 3}, {2, 0}]
    assert sets(connect("global", 3), 3) == [{1, 2}, {0, 2}, {0, 1}]
    assert sets(connect("wheel", 4)) == [{1, 2, 3}, {0}, {0}, {0}]


def test_von_neumann_is_the_squarest_torus():
    seen = sets(connect("von-neumann", 30))
    assert seen[0] == {1, 5, 6, 24} and seen[14] == {13, 15, 8, 20}


def test_von_neumann_keeps_four_mutual_neighbours_in_a_swarm_of_prime_size():
    seen = sets(connect("von-neumann", 23))
    assert all(len(row) == 4 and all(i in seen[j] for j in row) for i, row in enumerate(seen))


def test_random_links_are_three_and_one_way():
    seen = sets(connect("random", 20))
    assert {len(row) for row in seen} == {3}
    assert any(i not in seen[j] for i, row in enumerate(seen) for j in row)


@pytest.mark.parametrize(
    ("name", "counts"), [("increasing", [2, 4, 6, 11, 11]), ("decreasing", [11, 9, 7, 2, 2])]
)
def test_connectivity_follows_the_budget_and_keeps_the_ring(name, counts):
    neighbours, ring = connect(name, 12), sets(connect("ring", 12))
    for spent, count in zip([0, 25, 50, 100, 300], counts, strict=True):
        before = sets(neighbours)
        neighbours = TOPOLOGIES[name]().rewire(neighbours, spent, context(spent))
        for old, new, beside in zip(before, sets(neighbours), ring, strict=True):
            assert len(new) == count and beside <= new
            assert old <= new if name == "increasing" else new <= old


def test_multi_swarm_deals_groups_of_three_every_five_moves():
    topology, neighbours = TOPOLOGIES["multi-swarm"](), connect("multi-swarm", 14)
    groups = {frozenset(row | {own}) for own, row in enumerate(sets(neighbours))}
    assert sorted(map(len, groups)) == [3, 3, 3, 5]
    redrawn = [
        moves
        for moves in range(12)
        if sets(topology.rewire(neighbours, moves, context(1))) != sets(neighbours)
    ]
    assert redrawn == [5, 10]


@pytest.mark.parametrize("name", TOPOLOGIES)
@pytest.mark.parametrize("size", [3, 4, 5, 7])
def test_nobody_is_alone_in_a_small_swarm(name, size):
    assert all(row and row < set(range(size)) for row in sets(connect(name, size), size))
