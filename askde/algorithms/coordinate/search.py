"""Search every coordinate's line through one base point, and combine the best of each."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from askde._base.checks import check_flag
from askde.algorithms.base import Algorithm, Context, Domain, Proposals, Results, Search
from askde.algorithms.common.evaluations import usual_capacity
from askde.algorithms.common.matrix_size import check_full_matrix
from askde.algorithms.common.outcomes import FAILED
from askde.algorithms.coordinate.lines import Lines

#: A run ends after this many points on each line.
_MOST_ROUNDS = 300
#: Or once it has gained nothing for this many rounds more than it took to make its last gain.
_PATIENCE = 40
#: Changes add up if they do so to within this share of their size.
_ADDITIVE = 2e-3
#: A probe that meets a failure is tried again, up to this many probes in all.
_MOST_PROBES = 4
#: The tags, in place of a line's number, of the points that lie on no line.
_COMBINED, _PROBE, _ELSEWHERE = -1, -2, -3


@dataclass(frozen=True)
class Coordinates(Algorithm):
    """See `askde.algorithms.coordinate.names.coordinate_search`."""

    separable_only: bool = False

    def __post_init__(self) -> None:
        check_flag("separable_only", self.separable_only)

    def start(self, context: Context) -> CoordinateSearch:
        domain = context.domain
        check_full_matrix(domain.dimension, "'auto' or 'large-scale'")
        start = domain.uniform(1, context.rng)[0] if context.restarts else domain.start.copy()
        return CoordinateSearch(self.separable_only, start, probes_wanted=2 * self.separable_only)

    def archive_size(self, domain: Domain) -> int:
        # Most moves of one option's coordinate leave a choice as it is, and are then free.
        return usual_capacity(domain.dimension)


@dataclass(eq=False)
class CoordinateSearch(Search):
    """The base stays put while changes add up, so that no result on a line ever goes stale."""

    separable_only: bool
    best_x: np.ndarray
    best: np.complex128 = FAILED
    probes_wanted: int = 0
    probes: int = 0
    #: Three changes for each probe: at a far point, and with either half of its variables moved.
    probed: dict[int, float] = field(default_factory=dict)
    base_x: np.ndarray | None = None
    base: np.complex128 = FAILED
    lines: Lines | None = None
    bases: int = 0
    promised: float = 0.0
    rounds: int = 0
    last_gain: int = 0
    interacting: bool = False
    asked: bool = False

    def propose(self, context: Context) -> Proposals:
        domain, rng = context.domain, context.rng
        if self.best == FAILED:
            first, self.asked = not self.asked and not domain.start_asked, True
            x = self.best_x[None].copy() if first else domain.uniform(1, rng)
            return self._tagged(x, [_ELSEWHERE])
        if self.base_x is None or self.lines is None:
            self.base_x, self.base = domain.snap(self.best_x[None])[0].copy(), self.best
            self.lines, self.promised = Lines.through(self.base_x), 0.0
            self.bases += 1
        if self.probes < self.probes_wanted:
            return self._probe(self.base_x, context)
        return self._round(self.base_x, self.lines, context)

    def _probe(self, base: np.ndarray, context: Context) -> Proposals:
        variable = context.domain.variable
        far = context.domain.uniform(1, context.rng)[0]
        half = context.rng.permutation(variable[-1] + 1)[variable] % 2 == 0
        self.probes += 1
        x = np.array([far, np.where(half, far, base), np.where(half, base, far)])
        return self._tagged(x, [_PROBE] * 3, 3 * self.probes + np.arange(3.0))

    def _round(self, base: np.ndarray, lines: Lines, context: Context) -> Proposals:
        self.rounds += 1
        combined, changes = lines.best()
        positions, new = lines.extend(context.domain, context.rng)
        moved = np.flatnonzero(new)
        x = np.tile(base, (len(moved), 1))
        x[np.arange(len(moved)), moved] = positions[moved]
        tags, details = moved.tolist(), positions[moved].tolist()
        if (promised := float(changes.sum())) < self.promised and np.count_nonzero(changes) > 1:
            self.promised = promised
            x, tags, details = np.vstack([combined, x]), [_COMBINED, *tags], [promised, *details]
        if not tags:
            return self._tagged(context.domain.uniform(1, context.rng), [_ELSEWHERE])
        return self._tagged(x, tags, np.array(details))

    def _tagged(
        self, x: np.ndarray, tags: list[int], details: np.ndarray | None = None
    ) -> Proposals:
        details = np.zeros(len(x)) if details is None else details
        return Proposals(x, {"line": np.array(tags), "detail": details}, (self.bases,))

    def learn(self, results: Results, context: Context) -> None:
        self._note_best(results)
        if self.lines is None or results.route != (self.bases,):
            return
        tags, details = results.notes["line"], results.notes["detail"]
        changes = self._changes(results.outcomes)
        on_line = tags >= 0
        self.lines.record(tags[on_line], details[on_line], changes[on_line])
        for row in np.flatnonzero(~on_line).tolist():
            if tags[row] == _PROBE:
                self._note_probe(int(details[row]), float(changes[row]))
            elif tags[row] == _COMBINED and results.outcomes[row] != FAILED:
                self._expect(abs(changes[row] - details[row]) <= _ADDITIVE * -details[row])
        if self.best.real == 0 < self.base.real:
            self.lines = None

    def _changes(self, outcomes: np.ndarray) -> np.ndarray:
        """Measure from the base, in violation if it is infeasible; NaN where that cannot be."""
        if self.base.real:
            changes = np.where(outcomes.real < np.inf, outcomes.real - self.base.real, np.nan)
        else:
            changes = np.where(outcomes.real == 0, outcomes.imag - self.base.imag, np.nan)
        return np.clip(changes, -1e150, 1e150)

    def _note_probe(self, index: int, change: float) -> None:
        self.probed[index] = change
        trio = [self.probed.get(index - index % 3 + offset) for offset in range(3)]
        if None in trio:
            return
        whole, first, second = np.array(trio)
        if math.isnan(excess := whole - first - second) and self.probes < _MOST_PROBES:
            self.probes_wanted += 1
        else:
            self._expect(abs(excess) <= _ADDITIVE * min(abs(first), abs(second)))

    def _expect(self, additive: bool) -> None:
        if not additive:
            self.interacting, self.lines = True, None

    def adopt(self, results: Results, context: Context) -> None:
        if self._note_best(results):
            self.lines = None

    def _note_best(self, results: Results) -> bool:
        row = results.outcomes.argmin()
        if better := bool(results.outcomes[row] < self.best):
            self.best, self.best_x = results.outcomes[row], results.x[row].copy()
            self.last_gain = self.rounds
        return better

    def finished(self, context: Context) -> bool:
        if self.separable_only and self.interacting:
            return True
        # Rounds that are still pending have not failed to gain.
        pending = 0 if context.legacy else len(context.pending()) // context.domain.dimension
        return self.rounds - pending >= min(_MOST_ROUNDS, 2 * self.last_gain + _PATIENCE)

    def diagnostics(self, context: Context) -> dict[str, float]:
        return {"separable": float(not self.interacting)}
