"""Turns of a global search and of local searches, with the effort going where the gain is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from askde._base.checks import check_number
from askde._base.saved import Saved
from askde.algorithms.base import Algorithm, Context, Domain, Proposals, Results, Search
from askde.algorithms.common.evaluations import usual_capacity
from askde.algorithms.common.options import check_part
from askde.algorithms.common.outcomes import FAILED
from askde.algorithms.compose.restarts import Restarts
from askde.algorithms.large.axes import AxisSearch, ParabolaSearch, hop_lengths
from askde.algorithms.large.batches import EvaluatedPoint, LocalSearch, PointBatch
from askde.algorithms.large.grouping import DifferentialGrouping
from askde.algorithms.large.quasi_newton import QuasiNewtonSearch

#: The route tags of the global search's proposals and of single points; a batch's tag is positive.
_GLOBAL, _LOOSE = -1, 0
#: A batch goes out this many points at a time, so that memory is linear in the variables.
_CHUNK = 64
#: Every so many turns, one goes to the local search that has waited longest.
_RETRY_PERIOD = 8
#: A smaller group is left to the searches along the axes.
_SMALLEST_GROUP = 6
_GROUPINGS_IN_A_ROW = 3
#: The local search that is the quasi-Newton search over all continuous coordinates.
_WHOLE = 0
_FEWEST_GRADIENTS = 20


@dataclass(frozen=True)
class LargeScale(Algorithm):
    """See `askde.algorithms.large.names.large_scale`."""

    explorer: Algorithm
    explorer_share: float

    def __post_init__(self) -> None:
        check_part("explorer", self.explorer, Algorithm)
        vars(self)["explorer_share"] = check_number("explorer_share", self.explorer_share, 0, 1)

    def start(self, context: Context) -> LargeScaleSearch:
        return LargeScaleSearch(self, context)

    def archive_size(self, domain: Domain) -> int:
        return max(usual_capacity(domain.dimension), self.explorer.archive_size(domain))


@dataclass(eq=False)
class RatedSearch(Saved):
    """A local search, and how it did in its last turn."""

    _stored_as = "Contender"

    search: LocalSearch
    #: The evaluations of a turn, per variable.
    length: float
    #: The gain per evaluation, ordered as outcomes are: in violation first, then in value.
    rate: complex = complex(np.inf)
    last_turn: int = 0


class LargeScaleSearch(Search):
    """One run. The global search keeps to itself; the local searches share the best point."""

    _stored_keys: ClassVar = {
        "global_search": "explorer",
        "global_share": "explorer_share",
        "global_rate": "explorer_rate",
        "global_spent": "explored",
        "local_searches": "contenders",
        "grouped": "surveyed",
        "grouping": "survey",
        "groupings_due": "surveys_due",
        "futile_groupings": "futile_surveys",
        "grouping_pause": "survey_pause",
        "batch": "round",
        "batches": "rounds",
    }

    #: The best outcome when the last grouping began.
    grouped_at: np.complex128 = FAILED

    def __init__(self, algorithm: LargeScale, context: Context) -> None:
        domain = context.domain
        start = domain.uniform(1, context.rng)[0] if context.restarts else domain.start.copy()
        self.best = EvaluatedPoint(start, FAILED)
        self.start_due = bool(context.restarts or not domain.start_asked)
        self.global_search = Restarts.of(algorithm.explorer, context)
        self.global_share, self.global_rate, self.global_spent = algorithm.explorer_share, 0j, 0
        self.local_searches = [
            RatedSearch(ParabolaSearch(domain.dimension), 4),
            RatedSearch(AxisSearch(), 2),
        ]
        smooth = np.flatnonzero(domain.step == 0)
        if len(smooth):
            # A gradient moves each variable only as far as it matters, so it goes first, unless
            # the budget allows too few; the search along the axes gains from its first trials on.
            # It also goes first where there are integers or choices, which no gradient moves.
            short = context.horizon < _FEWEST_GRADIENTS * len(smooth)
            short |= domain.has_grid and not context.legacy
            whole = RatedSearch(QuasiNewtonSearch(smooth), 8, 0j if short else complex(np.inf))
            self.local_searches.insert(_WHOLE, whole)
        #: Which of the continuous coordinates have been a seed, or are in a group.
        self.grouped = np.full(len(smooth), len(smooth) < 4 * _SMALLEST_GROUP)
        self.group_sizes: list[int] = []
        #: A grouping that finds no group puts the next off, by one more turn each time.
        self.groupings_due = self.futile_groupings = self.grouping_pause = 0
        #: Whose turn it is: a local search's index, or None for the global search's.
        self.turn: int | None = None
        self.grouping: DifferentialGrouping | None = None
        self.turns = self.turn_spent = self.turn_length = self.proposed = 0
        self.turn_start = FAILED
        self.batch: PointBatch | None = None
        #: How many batches have begun, which gives each its route tag.
        self.batches = 0

    def propose(self, context: Context) -> Proposals:
        proposals = self._next(context)
        self.turn_spent += len(proposals.x)
        self.proposed += len(proposals.x)
        return proposals

    def _next(self, context: Context) -> Proposals:
        if self.start_due:
            self.start_due = False
            return Proposals(self.best.x[None].copy(), route=(_LOOSE,))
        while self.best.outcome < FAILED:
            if self.batch is not None:
                if not self.batch.complete(nearer=not context.legacy):
                    return self._send(self.batch, context)
                self._set_batch(self._local().advance(self.batch, context))
            elif self.grouping is not None:
                self._end_grouping(self.grouping)
            elif self.turn_spent >= self.turn_length:
                self._close_turn()
                if self.groupings_due and not self.grouped.all():
                    self._begin_grouping(context)
                else:
                    self._open_turn(context)
            elif self.turn is not None:
                self._set_batch(self._local().begin(self.best, context))
            else:
                break
        proposals = self.global_search.propose(self._global_context(context))
        proposals.route = (_GLOBAL, *proposals.route)
        self.global_spent += len(proposals.x)
        return proposals

    def _local(self) -> LocalSearch:
        return self.grouping or self.local_searches[self.turn or 0].search

    def _set_batch(self, batch: PointBatch | None) -> None:
        self.batch, self.batches = batch, self.batches + 1

    def _send(self, batch: PointBatch, context: Context) -> Proposals:
        rows = batch.take(max(_CHUNK, context.workers))
        if len(rows):
            return Proposals(batch.points(rows), {"row": rows}, (self.batches,))
        # More is wanted before the batch is back: hops along an axis need nothing from it.
        count, domain, rng = 1 + context.workers // 4, context.domain, context.rng
        columns = rng.integers(domain.dimension, size=count)
        hops = np.maximum(hop_lengths(count, rng), domain.step[columns])
        values = self.best.x[columns] + rng.choice([-1, 1], count) * hops
        x = PointBatch.along_axes(self.best.x, columns, values).points(np.arange(count))
        return Proposals(domain.clip(x), route=(_LOOSE,))

    def _close_turn(self) -> None:
        if not self.turn_length:
            return
        gain = self.turn_start - self.best.outcome
        rate = complex(gain.real, 0.0 if gain.real else gain.imag) / self.turn_spent
        self.turn_length = 0
        if self.turn is None:
            self.global_rate = rate
        else:
            self.local_searches[self.turn].rate, self.local_searches[self.turn].last_turn = (
                rate,
                self.turns,
            )
        if self.turn == _WHOLE:
            self.grouping_pause -= 1
            self.groupings_due = _GROUPINGS_IN_A_ROW if self.grouping_pause < 0 else 0

    def _open_turn(self, context: Context) -> None:
        self.turns += 1
        self.turn = self._choose()
        length = 2 if self.turn is None else self.local_searches[self.turn].length
        self.turn_length = max(int(length * context.domain.dimension), 30, 4 * context.workers)
        self.turn_spent, self.turn_start = 0, self.best.outcome

    def _choose(self) -> int | None:
        if self.global_spent < self.global_share * self.proposed - 1:
            return None
        if self.turns % _RETRY_PERIOD == 0:
            return int(np.argmin([rated.last_turn for rated in self.local_searches]))
        ahead = int(np.argmax([self.global_rate, *(each.rate for each in self.local_searches)]))
        return ahead - 1 if ahead else None

    def _begin_grouping(self, context: Context) -> None:
        """Find the group of the steepest coordinate that is in no group yet."""
        whole = self.local_searches[_WHOLE].search
        assert isinstance(whole, QuasiNewtonSearch)
        seed = int(np.where(self.grouped, -1.0, np.abs(whole.gradient)).argmax())
        self.grouping = DifferentialGrouping(whole.columns, seed)
        self.grouping.began_at, self.grouped_at = self.grouped_at, self.best.outcome
        self._set_batch(self.grouping.begin(self.best, context))

    def _end_grouping(self, grouping: DifferentialGrouping) -> None:
        self.grouping = None
        self.grouped |= grouping.partners
        group = grouping.columns[grouping.partners]
        # Groups may overlap, but hold a coordinate only twice on average: memory stays linear.
        room = 2 * len(self.grouped) - sum(self.group_sizes)
        if _SMALLEST_GROUP <= len(group) <= min(len(self.grouped) / 2, room):
            length = max(2.0, 10 * len(group) / len(self.grouped))
            self.local_searches.append(RatedSearch(QuasiNewtonSearch(group), length))
            self.group_sizes.append(len(group))
            self.groupings_due, self.futile_groupings = self.groupings_due - 1, 0
        else:
            self.groupings_due, self.grouping_pause = 0, self.futile_groupings
            self.futile_groupings += 1

    def _global_context(self, context: Context) -> Context:
        budget = context.budget and max(1, int(self.global_share * context.budget))
        return context.child(budget, self.global_spent, 0, _GLOBAL)

    def learn(self, results: Results, context: Context) -> None:
        self._note_best(results, context)
        tag, results.route = results.route[0], results.route[1:]
        if tag == _GLOBAL:
            self.global_search.learn(results, self._global_context(context))
        if tag == self.batches and self.batch is not None:
            self.batch.record(results.notes["row"], results.outcomes)

    def cancel(self, proposals: Proposals, context: Context) -> None:
        tag, proposals.route = proposals.route[0], proposals.route[1:]
        if tag == _GLOBAL:
            self.global_search.cancel(proposals, self._global_context(context))
        if tag == self.batches and self.batch is not None:
            self.batch.give_up(proposals.notes["row"])

    def adopt(self, results: Results, context: Context) -> None:
        self._note_best(results, context)
        self.global_search.adopt(results, self._global_context(context))

    def _note_best(self, results: Results, context: Context) -> None:
        row, domain = results.outcomes.argmin(), context.domain
        if results.outcomes[row] < self.best.outcome:
            x = results.x[row].copy()
            if domain.has_grid:
                # With the winner of a choice halfway to the bound, any other option can pass it.
                x = domain.snap(x[None])[0] / (1 + domain.is_choice)
            self.best = EvaluatedPoint(x, results.outcomes[row])

    def finished(self, context: Context) -> bool:
        return False

    def diagnostics(self, context: Context) -> dict[str, float]:
        report = self.global_search.diagnostics(self._global_context(context))
        groups = len(self.group_sizes)
        return {
            **report,
            "groups": groups,
            "explorer_share": self.global_spent / max(self.proposed, 1),
        }
