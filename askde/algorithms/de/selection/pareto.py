"""Who survives when there are several objectives: GDE3 (Kukkonen and Lampinen 2005)."""

from __future__ import annotations

import dataclasses

import numpy as np

from askde.algorithms.base import Context, ProblemSpec, Results
from askde.algorithms.common.pareto import crowding_distances, front_ranks
from askde.algorithms.de.part import Feedback
from askde.algorithms.de.selection.survivors import OneToOne
from askde.algorithms.population.population import Population


class ParetoSelection(OneToOne):
    """The selection of GDE3 (Kukkonen and Lampinen 2005); with one objective it is `OneToOne`.

    A trial replaces a parent that it is nowhere worse than, and is dropped if the parent dominates
    it. Otherwise both stay, and the population is cut back front by front, the most crowded first.
    Unless both are feasible, the smaller violation wins.

    Members carry their objectives as the trait "values". The value in their outcome is their
    standing, by front and then by crowding, so mutations that follow the best work unchanged.
    """

    def supports(self, problem: ProblemSpec) -> bool:
        return True

    def begin(self, population: Population, context: Context) -> None:
        if context.problem.objectives > 1:
            population.traits["values"] = np.zeros((population.size, context.problem.objectives))

    def select(self, results: Results, population: Population, context: Context) -> Feedback:
        if results.values is None:
            return super().select(results, population, context)
        slots, size = results.notes["slot"], population.size
        new, old = results.outcomes.real, population.outcomes.real[slots]
        gaps = results.values - population.traits["values"][slots]
        feasible = (new == 0) & (old == 0)
        wins = np.where(feasible, (gaps <= 0).all(axis=1), new <= old)
        better = np.where(feasible, (gaps < 0).any(axis=1), new < old)
        standing = np.concatenate([np.ones(size, dtype=bool), wins | better])
        standing[slots[wins]] = False
        improved = _merge(results, standing, population, context) & better
        # A gain in several objectives has no one size, so every success counts alike.
        rivals = np.zeros(len(slots), dtype=np.complex128)
        return Feedback(results.x, rivals - 1j * improved, rivals, improved, results.notes)

    def admit(self, results: Results, population: Population, context: Context) -> bool:
        if results.values is None:
            return super().admit(results, population, context)
        everyone = np.ones(population.size + len(results.x), dtype=bool)
        orphans = dataclasses.replace(results, notes={})
        return bool(_merge(orphans, everyone, population, context).any())


def _merge(
    results: Results, standing: np.ndarray, population: Population, context: Context
) -> np.ndarray:
    """Keep the best of the members and results that are still `standing`; tell which got in."""
    assert results.values is not None
    size, rows = population.size, standing.nonzero()[0]
    violations = np.concatenate([population.outcomes.real, results.outcomes.real])
    values = np.concatenate([population.traits["values"], results.values])
    chosen, places = survivors(violations[rows], values[rows], size)
    kept, outcomes = np.zeros(len(values), dtype=bool), violations.astype(np.complex128)
    kept[rows[chosen]], outcomes.imag[rows[chosen]] = True, places

    vacant, entering = (~kept[:size]).nonzero()[0], kept[size:].nonzero()[0]
    if "slot" in results.notes:
        population.archive(vacant, context.rng)
    population.seat(vacant, results.x, {**results.notes, "values": results.values}, entering)
    outcomes[vacant] = outcomes[size + entering]
    population.outcomes[:] = outcomes[:size]
    return kept[size:]


def survivors(
    violations: np.ndarray, values: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Choose `count` rows, and give each its front's number plus up to a half for crowding."""
    feasible = (violations == 0).nonzero()[0]
    ranks = front_ranks(values[feasible])
    chosen, places, room = [], [], count
    for rank in range(ranks.max(initial=-1) + 1):
        front = feasible[ranks == rank]
        if len(front) > room:
            front = front[least_crowded(values[front], room)]
        chosen.append(front)
        places.append(rank + 1.0 / (2.0 + crowding_distances(values[front])))
        if not (room := room - len(front)):
            break
    rest = violations.argsort(kind="stable")[len(feasible) :][:room]
    return np.concatenate([*chosen, rest]), np.concatenate([*places, np.zeros(len(rest))])


def least_crowded(values: np.ndarray, count: int) -> np.ndarray:
    """Drop the most crowded row until `count` are left, mending its neighbours' distances.

    Dropping them all at once would take out whole clusters, and leave gaps in the front.
    """
    distances, total = crowding_distances(values), len(values)
    # The ends' infinity must rank below the mark of a dropped row.
    np.minimum(distances, 1e300, out=distances)
    chains = []
    for column in values.T:
        if width := np.ptp(column):
            order = column.argsort(kind="stable")
            before, after = np.full((2, total), -1)
            before[order[1:]], after[order[:-1]] = order[:-1], order[1:]
            chains.append(
                (((column - column.min()) / width).tolist(), before.tolist(), after.tolist())
            )
    for _ in range(total - count):
        row = int(distances.argmin())
        distances[row] = np.inf
        for shares, previous, following in chains:
            left, right = previous[row], following[row]
            if left >= 0:
                following[left] = right
                distances[left] += shares[right] - shares[row] if right >= 0 else 1e300
            if right >= 0:
                previous[right] = left
                distances[right] += shares[row] - shares[left] if left >= 0 else 1e300
    return (distances < np.inf).nonzero()[0]
