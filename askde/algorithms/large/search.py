"""Turns of a global search and of local searches, with the effort going where the gain is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_number
from askde._base.saved import Saved
from askde.algorithms.base import Algorithm, Context, Proposals, Results, Search
from askde.algorithms.common.options import check_part
from askde.algorithms.common.outcomes import FAILED
from askde.algorithms.compose.restarts import Restarts
from askde.algorithms.large.axes import AxisSearch, ParabolaSearch, hop_lengths
from askde.algorithms.large.batches import LocalSearch, Round, Spot
from askde.algorithms.large.grouping import InteractionSurvey
from askde.algorithms.large.quasi_newton import QuasiNewtonSearch

#: The marks of the explorer's proposals and of single points; a round's mark is positive.
_EXPLORER, _LOOSE = -1, 0
#: A round goes out this many points at a time, so that memory is linear in the variables.
_CHUNK = 64
#: Every so many turns, one goes to the local search that has waited longest.
_RETRY_PERIOD = 8
#: A smaller group is left to the searches along the axes.
_SMALLEST_GROUP = 6
_SURVEYS_IN_A_ROW = 3
#: The contender that is the quasi-Newton search over all continuous coordinates.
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


@dataclass(eq=False)
class Contender(Saved):
    """A local search, and how it did in its last turn."""

    search: LocalSearch
    #: The evaluations of a turn, per variable.
    length: float
    #: The gain per evaluation, ordered as outcomes are: in violation first, then in value.
    rate: complex = complex(np.inf)
    last_turn: int = 0


class LargeScaleSearch(Search):
    """One run. The explorer keeps to itself; the local searches share the best point."""

    def __init__(self, algorithm: LargeScale, context: Context) -> None:
        domain = context.domain
        start = domain.uniform(1, context.rng)[0] if context.restarts else domain.start.copy()
        self.best = Spot(start, FAILED)
        self.start_due = bool(context.restarts or not domain.start_asked)
        self.explorer = Restarts.of(algorithm.explorer, context)
        self.explorer_share, self.explorer_rate, self.explored = algorithm.explorer_share, 0j, 0
        self.contenders = [
            Contender(ParabolaSearch(domain.dimension), 4),
            Contender(AxisSearch(), 2),
        ]
        smooth = np.flatnonzero(domain.step == 0)
        if len(smooth):
            # A gradient moves each variable only as far as it matters, so it goes first, unless
            # the budget allows too few; the search along the axes gains from its first trials on.
            short = context.horizon < _FEWEST_GRADIENTS * len(smooth)
            whole = Contender(QuasiNewtonSearch(smooth), 8, 0j if short else complex(np.inf))
            self.contenders.insert(_WHOLE, whole)
        #: Which of the continuous coordinates have been a seed, or are in a group.
        self.surveyed = np.full(len(smooth), len(smooth) < 4 * _SMALLEST_GROUP)
        self.group_sizes: list[int] = []
        #: A survey that finds no group puts the next off, by one more turn each time.
        self.surveys_due = self.futile_surveys = self.survey_pause = 0
        #: Whose turn it is: a contender's index, or None for the explorer's.
        self.turn: int | None = None
        self.survey: InteractionSurvey | None = None
        self.turns = self.turn_spent = self.turn_length = self.proposed = 0
        self.turn_start = FAILED
        self.round: Round | None = None
        #: The rounds begun, and the other results that have come since this one was last sent from.
        self.rounds = self.waited = 0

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
            if self.round is not None:
                if not self.round.complete(impatient=self.waited > 4 * context.workers):
                    return self._send(self.round, context)
                self._set_round(self._local().advance(self.round, context))
            elif self.survey is not None:
                self._end_survey(self.survey)
            elif self.turn_spent >= self.turn_length:
                self._close_turn()
                if self.surveys_due and not self.surveyed.all():
                    self._begin_survey(context)
                else:
                    self._open_turn(context)
            elif self.turn is not None:
                self._set_round(self._local().begin(self.best, context))
            else:
                break
        proposals = self.explorer.propose(self._explorer_context(context))
        proposals.route = (_EXPLORER, *proposals.route)
        self.explored += len(proposals.x)
        return proposals

    def _local(self) -> LocalSearch:
        return self.survey or self.contenders[self.turn or 0].search

    def _set_round(self, round_: Round | None) -> None:
        self.round, self.rounds = round_, self.rounds + 1

    def _send(self, round_: Round, context: Context) -> Proposals:
        rows = round_.take(max(_CHUNK, context.workers))
        if len(rows):
            self.waited = 0
            return Proposals(round_.points(rows), {"row": rows}, (self.rounds,))
        # More is wanted before the round is back: hops along an axis need nothing from it.
        count, domain, rng = 1 + context.workers // 4, context.domain, context.rng
        columns = rng.integers(domain.dimension, size=count)
        hops = np.maximum(hop_lengths(count, rng), domain.step[columns])
        values = self.best.x[columns] + rng.choice([-1, 1], count) * hops
        x = Round.along_axes(self.best.x, columns, values).points(np.arange(count))
        return Proposals(domain.clip(x), route=(_LOOSE,))

    def _close_turn(self) -> None:
        if not self.turn_length:
            return
        gain = self.turn_start - self.best.outcome
        rate = complex(gain.real, 0.0 if gain.real else gain.imag) / self.turn_spent
        self.turn_length = 0
        if self.turn is None:
            self.explorer_rate = rate
        else:
            self.contenders[self.turn].rate, self.contenders[self.turn].last_turn = rate, self.turns
        if self.turn == _WHOLE:
            self.survey_pause -= 1
            self.surveys_due = _SURVEYS_IN_A_ROW if self.survey_pause < 0 else 0

    def _open_turn(self, context: Context) -> None:
        self.turns += 1
        self.turn = self._choose()
        length = 2 if self.turn is None else self.contenders[self.turn].length
        self.turn_length = max(int(length * context.domain.dimension), 30, 4 * context.workers)
        self.turn_spent, self.turn_start = 0, self.best.outcome

    def _choose(self) -> int | None:
        if self.explored < self.explorer_share * self.proposed - 1:
            return None
        if self.turns % _RETRY_PERIOD == 0:
            return int(np.argmin([contender.last_turn for contender in self.contenders]))
        leader = int(np.argmax([self.explorer_rate, *(each.rate for each in self.contenders)]))
        return leader - 1 if leader else None

    def _begin_survey(self, context: Context) -> None:
        """Survey the steepest coordinate that is in no group yet."""
        whole = self.contenders[_WHOLE].search
        assert isinstance(whole, QuasiNewtonSearch)
        seed = int(np.where(self.surveyed, -1.0, np.abs(whole.gradient)).argmax())
        self.survey = InteractionSurvey(whole.columns, seed)
        self._set_round(self.survey.begin(self.best, context))

    def _end_survey(self, survey: InteractionSurvey) -> None:
        self.survey = None
        self.surveyed |= survey.partners
        group = survey.columns[survey.partners]
        # Groups may overlap, but hold a coordinate only twice on average: memory stays linear.
        room = 2 * len(self.surveyed) - sum(self.group_sizes)
        if _SMALLEST_GROUP <= len(group) <= min(len(self.surveyed) / 2, room):
            length = max(2.0, 10 * len(group) / len(self.surveyed))
            self.contenders.append(Contender(QuasiNewtonSearch(group), length))
            self.group_sizes.append(len(group))
            self.surveys_due, self.futile_surveys = self.surveys_due - 1, 0
        else:
            self.surveys_due, self.survey_pause = 0, self.futile_surveys
            self.futile_surveys += 1

    def _explorer_context(self, context: Context) -> Context:
        budget = context.budget and max(1, int(self.explorer_share * context.budget))
        return Context(
            context.domain, context.rng, budget, self.explored, context.workers, 0, context.record
        )

    def learn(self, results: Results, context: Context) -> None:
        self._note_best(results, context)
        mark, results.route = results.route[0], results.route[1:]
        if mark == _EXPLORER:
            self.explorer.learn(results, self._explorer_context(context))
        if mark == self.rounds and self.round is not None:
            self.round.record(results.notes["row"], results.outcomes)
        else:
            self.waited += len(results.x)

    def adopt(self, results: Results, context: Context) -> None:
        self._note_best(results, context)
        self.explorer.adopt(results, self._explorer_context(context))

    def _note_best(self, results: Results, context: Context) -> None:
        row, domain = results.outcomes.argmin(), context.domain
        if results.outcomes[row] < self.best.outcome:
            x = results.x[row].copy()
            if domain.has_grid:
                # With the winner of a choice halfway to the wall, any other option can pass it.
                x = domain.snap(x[None])[0] / (1 + domain.is_choice)
            self.best = Spot(x, results.outcomes[row])

    def finished(self, context: Context) -> bool:
        return False

    def diagnostics(self, context: Context) -> dict[str, float]:
        report = self.explorer.diagnostics(self._explorer_context(context))
        groups = len(self.group_sizes)
        return {**report, "groups": groups, "explorer_share": self.explored / max(self.proposed, 1)}
