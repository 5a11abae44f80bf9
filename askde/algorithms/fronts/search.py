"""The default's search for a front: several moves that share one memory.

docs/internals/fronts.md gives the reasons. Constants in this package were set on the development
problems of ``python -m benchmarks.fronts``.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from askde.algorithms.base import Context, Proposals, Results, Search
from askde.algorithms.bayes.data import fingerprints
from askde.algorithms.common.outcomes import has_value, succeeded
from askde.algorithms.compose.restarts import Restarts
from askde.algorithms.de.names import jde
from askde.algorithms.fronts.choice import Candidates
from askde.algorithms.fronts.gains import Gains
from askde.algorithms.fronts.memory import MARGIN, Memory
from askde.algorithms.fronts.moves import (
    EXPLORER,
    SURVEY,
    WIDE,
    MoveAccounts,
    uses_models,
)
from askde.algorithms.fronts.refinement import mended, refine
from askde.algorithms.fronts.survey import Survey
from askde.algorithms.fronts.variation import design, offspring

#: The memory holds this many results, or fewer if no model reads them or they have so many numbers.
_CAPACITY, _CAPACITY_WITHOUT_MODELS, _LEAST_CAPACITY, _MOST_NUMBERS = 6000, 1500, 100, 300_000
#: The first design has two points for each variable, within these limits.
_SMALLEST_DESIGN, _LARGEST_DESIGN = 5, 12
#: One fit gives another point for each so many evaluations made, up to a limit; five times as many
#: if they are declared expensive. Whoever can afford many has a cheap objective.
_EVALUATIONS_PER_POINT, _MOST_POINTS = 300, 8
#: The survey gives another point for each so many results, summed over its models.
_SURVEY_RESULTS_PER_POINT = 900
#: Without models, a generation has this share of the evaluations made, within these limits.
_BROOD_SHARE, _BROODS = 0.05, (4, 100)
#: The margin of the hypervolume's box is drawn up to this factor wider, so that the front can grow.
_WIDEST_MARGIN = 15.0
#: The explorer has a member for each so many evaluations of the budget, within these limits.
_BUDGET_PER_MEMBER, _POPULATIONS = 170, (20, 100)
#: A mended point is mended again if its violation fell to this share. So many can wait.
_MENDING_GAIN, _MOST_TO_MEND = 0.3, 64
#: The route tags.
_DESIGN, _OWN, _EXPLORING = range(3)


@dataclass(eq=False)
class FrontSearch(Search):
    """It never restarts: the explorer does."""

    memory: Memory
    accounts: MoveAccounts = field(default_factory=MoveAccounts)
    survey: Survey = field(default_factory=Survey)
    explorer: Restarts | None = None
    #: The results that it has had, outside ones included.
    evaluations: int = 0
    #: What the models predict of the points that are out, by their fingerprints.
    awaited: dict[float, np.ndarray] = field(default_factory=dict)
    #: Results that would have gained but for a constraint: each point, its move and violation.
    to_mend: list[tuple[np.ndarray, int, float]] = field(default_factory=list)

    @classmethod
    def start(cls, context: Context) -> FrontSearch:
        dimension = context.domain.dimension
        most = _CAPACITY if uses_models(0, context) else _CAPACITY_WITHOUT_MODELS
        capacity = max(_LEAST_CAPACITY, min(most, _MOST_NUMBERS // dimension))
        return cls(Memory.empty(capacity, dimension, context.problem.objectives))

    def propose(self, context: Context) -> Proposals:
        pending = context.pending()
        idle = max(1, context.workers - len(pending))
        if (x := self._design(idle, len(pending), context)) is not None:
            return Proposals(x, route=(_DESIGN,))
        if self.awaited:
            out = set(fingerprints(pending).tolist())
            self.awaited = {key: values for key, values in self.awaited.items() if key in out}
        shares, parts = self.accounts.shares(self.evaluations, context), list[Proposals]()
        if self.accounts.owed[EXPLORER] >= _population(context):
            return self._explore(shares, context)
        while idle > 0:
            if self.to_mend:
                part = self._mend(context)
            else:
                move = self.accounts.most_owed(shares)
                part = self._make(move, idle, context)
                self.accounts.spend(move, len(part.x), shares)
            parts.append(part)
            idle -= len(part.x)
        notes = {name: np.concatenate([p.notes[name] for p in parts]) for name in parts[0].notes}
        return Proposals(np.concatenate([part.x for part in parts]), notes, (_OWN,))

    def _design(self, idle: int, pending: int, context: Context) -> np.ndarray | None:
        """Return more of the design, until it is out and half of it has succeeded."""
        domain, outcomes = context.domain, self.memory.results.outcomes
        size = min(max(_SMALLEST_DESIGN, 2 * domain.variables), _LARGEST_DESIGN)
        lacking = size - len(outcomes) - pending
        if lacking <= 0 and 2 * np.count_nonzero(succeeded(outcomes)) >= size:
            return None
        x = design(max(lacking, idle), context)
        if lacking == size and not domain.start_asked and context.problem.known is None:
            x[0] = domain.start
        return x

    def _make(self, move: int, idle: int, context: Context) -> Proposals:
        memory, chosen = self.memory, None
        pace = _EVALUATIONS_PER_POINT * (5 if context.problem.expensive else 1)
        count = min(_MOST_POINTS, max(1 + self.evaluations // pace, idle // 4))
        if move == SURVEY:
            load = len(self.survey.models) * min(self.evaluations, _EVALUATIONS_PER_POINT // 2)
            count = max(count, 1 + load // _SURVEY_RESULTS_PER_POINT)
            chosen = self.survey.choose(memory, count, self._gains(context), context)
        elif move <= WIDE:
            trust = self.accounts.trust[move]
            chosen = refine(memory, move / WIDE, trust, count, self._gains(context), context)
        if chosen is not None:
            self._await(chosen)
            return _noted(chosen.x, move, np.inf)
        if not uses_models(self.evaluations, context):
            count = max(idle, int(np.clip(_BROOD_SHARE * self.evaluations, *_BROODS)))
        return _noted(offspring(memory, count, context), move, 0.0)

    def _gains(self, context: Context) -> Gains | None:
        gains = self.memory.gains(MARGIN * _WIDEST_MARGIN ** (context.rng.random() ** 2))
        if gains is not None and self.awaited:
            gains.expect(np.array(list(self.awaited.values())))
        return gains

    def _await(self, chosen: Candidates) -> None:
        if self.memory.frame is not None:
            likely = chosen.take(np.flatnonzero(chosen.log_chance > np.log(0.5)))
            self.awaited.update(zip(fingerprints(likely.x).tolist(), likely.mean, strict=True))

    def _mend(self, context: Context) -> Proposals:
        x, move, violation = self.to_mend.pop()
        moved = mended(self.memory, x, context)
        if (moved == x).all():
            return _noted(moved[:0], move, 0.0)
        return _noted(moved, move, _MENDING_GAIN * violation)

    def _explore(self, shares: np.ndarray, context: Context) -> Proposals:
        if self.explorer is None:
            algorithm = jde(population=_population(context), selection="pareto", repair="midpoint")
            self.explorer = Restarts.of(algorithm, _explorer_context(context))
        proposals = self.explorer.propose(_explorer_context(context))
        self.accounts.spend(EXPLORER, len(proposals.x), shares)
        proposals.route = (_EXPLORING, *proposals.route)
        return proposals

    def learn(self, results: Results, context: Context) -> None:
        tag, results.route = results.route[0], results.route[1:]
        if tag == _EXPLORING and self.explorer is not None:
            self.explorer.learn(results, _explorer_context(context))
        worth = np.zeros(len(results.x))
        if not results.recalled:
            self.evaluations += len(results.x)
            worth = self.memory.add(results, context)
        if tag != _DESIGN:
            moves = results.notes["move"] if tag == _OWN else np.full(len(worth), EXPLORER)
            self.accounts.credit(moves, worth, self.evaluations)
        if tag == _OWN and not results.recalled:
            self._note_misses(results)

    def _note_misses(self, results: Results) -> None:
        assert results.values is not None
        violations, moves = results.outcomes.real, results.notes["move"]
        missed = (violations > 0) & (violations < results.notes["mend_below"])
        if not len(rows := np.flatnonzero(missed & has_value(results.outcomes))):
            return
        if (gains := self.memory.gains()) is not None:
            rows = rows[gains.roughly(results.values[rows]) > 0]
        self.to_mend += [(results.x[i].copy(), int(moves[i]), float(violations[i])) for i in rows]
        del self.to_mend[:-_MOST_TO_MEND]

    def adopt(self, results: Results, context: Context) -> None:
        self.evaluations += len(results.x)
        self.memory.add(results, context)

    def cancel(self, proposals: Proposals, context: Context) -> None:
        tag, proposals.route = proposals.route[0], proposals.route[1:]
        if tag == _EXPLORING and self.explorer is not None:
            self.explorer.cancel(proposals, _explorer_context(context))

    def finished(self, context: Context) -> bool:
        return False

    def diagnostics(self, context: Context) -> dict[str, float]:
        return {"front": len(self.memory.front)}


def _noted(x: np.ndarray, move: int, mend_below: float) -> Proposals:
    """Note the move of each point, and the violation below which it is worth mending."""
    return Proposals(x, {"move": np.full(len(x), move), "mend_below": np.full(len(x), mend_below)})


def _population(context: Context) -> int:
    fewest, most = _POPULATIONS
    return min(max(fewest, (context.budget or 0) // _BUDGET_PER_MEMBER), most)


def _explorer_context(context: Context) -> Context:
    return context.child(None, 0, 0, _EXPLORING)
