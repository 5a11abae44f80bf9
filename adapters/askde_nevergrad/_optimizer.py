"""A Nevergrad optimizer that passes its asks and tells on to an askde optimizer."""

from __future__ import annotations

import contextlib
import functools
import warnings
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.optimization.base import Optimizer

import askde
from askde_nevergrad._constraints import CheapConstraints
from askde_nevergrad._host import cheap_constraints, cheap_violation, front_of
from askde_nevergrad._layout import Layout

#: What Nevergrad makes of NaN, infinity and anything larger.
_CLIPPED_LOSS = 5e20
#: Nevergrad redraws up to 500 times when a cheap constraint that the algorithm does not know is
#: violated. Only so many of those come from the algorithm, which would learn nothing but failure.
_MOST_REJECTIONS = 20
#: In sigmas; it is enough to change a choice.
_FARTHEST_RETREAT = 100.0
#: In sigmas, how far rounding may move a copy that was spawned from the candidate asked, and one
#: that only its nearness ties to it.
_ROUNDING_OF_CHILD, _ROUNDING_OF_STRANGER = 0.5, 0.01


class AskDEOptimizer(Optimizer):
    """What a registry entry makes. The hooks are those that Nevergrad gives to subclasses."""

    # The defaults are for older dumps too.
    _knows_constraints = False
    #: The state of the askde optimizer in a dump, until its first use.
    _saved: dict[str, Any] | None = None
    #: Only while the algorithm is told several objectives: the feasible successes.
    _successes: list[ng.p.Parameter] | None = None
    _reference: np.ndarray | None = None

    def __init__(
        self,
        parametrization: int | ng.p.Parameter,
        budget: int | None = None,
        num_workers: int = 1,
        algorithm: str | askde.Algorithm = "auto",
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._algorithm = algorithm
        # With this, a candidate that a cheap constraint rejects is told, and does not stay pending.
        self._penalize_cheap_violations = True
        self._trial_ids: dict[str, int] = {}
        self._rejections = 0
        self._rejections_in_a_row = 0
        self._last_asked = np.empty(0)
        self._violations: Any = None
        self._constraint_count: int | None = None

    # These are made at first use, since users seed the parametrization after construction.
    @functools.cached_property
    def _layout(self) -> Layout:
        return Layout(self.parametrization)

    @functools.cached_property
    def _inner(self) -> askde.Optimizer:
        if self._saved is not None:
            return self._reopened()
        several = self._successes is not None
        start = functools.partial(
            askde.Optimizer,
            self._layout.space(),
            self._algorithm,
            budget=self.budget or None,
            seed=int(self._rng.randint(2**31 - 1)),
            workers=max(1, self.num_workers),
            direction=["minimize"] * (self.num_objectives if several else 1),
            reference=self._reference if several else None,
            noisy=not (several or self.parametrization.function.deterministic),
        )
        initial = self._layout.initial()
        if known := self._known_constraints():
            # If no feasible point is found, Nevergrad is left to reject candidates, and to warn.
            with contextlib.suppress(ValueError):
                inner = start(
                    x0=initial if max(known(initial)) <= 0 else None, known_constraints=known
                )
                self._knows_constraints = True
                return inner
        return start(x0=initial)

    def _num_objectives_set_callback(self) -> None:
        """Begin anew for several objectives, with the same candidates pending."""
        if self.num_objectives == 1 or not _takes(self._algorithm, self.num_objectives):
            return
        points = {trial.id: trial.x for trial in self._inner.pending} if self.num_ask else {}
        self.__dict__.pop("_inner", None)
        self._successes, self._no_hypervolume, self._rejections = [], True, 0
        for uid, id in self._trial_ids.items():
            self._inner.enqueue(points[id])
            self._trial_ids[uid] = self._inner.ask().id

    def _known_constraints(self) -> CheapConstraints | None:
        if not any(cheap_constraints(self.parametrization)):
            return None
        known = CheapConstraints(self.parametrization, self._layout)
        return known if known.count else None

    def __getstate__(self) -> dict[str, Any]:
        # Loading an optimizer calls its constraints, which may be only half unpickled by then.
        state = dict(vars(self))
        if self._knows_constraints and "_inner" in state:
            state["_saved"] = state.pop("_inner").state_dict()
        return state

    def _reopened(self) -> askde.Optimizer:
        """Load the optimizer of a dump; if the constraints have changed, begin with its results."""
        assert self._saved is not None
        known = self._known_constraints()
        try:
            inner = askde.Optimizer.from_state_dict(self._saved, known_constraints=known)
        except askde.StateError as error:
            warnings.warn(
                f"askde cannot go on where the dump left off: {error}. "
                "The search goes on from the results in Nevergrad's archive.",
                stacklevel=2,
            )
            self._saved, self._knows_constraints, self._trial_ids = None, False, {}
            self._constraint_count = self._violations = None
            inner = self._inner
            for entry in self.archive.values():
                self._add(entry.parameter, *self._outcome(entry.parameter, entry.mean))
            if successes := self._successes:
                self._successes = []
                for candidate in successes:
                    self._internal_tell_candidate(candidate, 0.0)
        self._saved = None
        return inner

    @functools.cached_property
    def _scout(self) -> askde.Optimizer:
        """A quick search for a first point that the cheap constraints allow."""
        return askde.Optimizer(
            self._layout.space(), "one-plus-one", seed=int(self._rng.randint(2**31 - 1))
        )

    def ask(self) -> ng.p.Parameter:
        self._rejections_in_a_row = 0
        return super().ask()

    def tell(
        self,
        candidate: ng.p.Parameter,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        # The hook gets only a penalized loss, which drifts with the number of tells.
        if self._saved is not None:
            self._inner  # noqa: B018  (opening a dump may forget the pending trials)
        self._violations = constraint_violation
        is_new = isinstance(candidate, ng.p.Parameter) and candidate.loss is None
        if isinstance(candidate, ng.p.MultiobjectiveReference):
            self._reference = np.array(loss, dtype=float)
        elif is_new and candidate.uid not in self._asked and (uid := self._original_of(candidate)):
            self._trial_ids[candidate.uid] = self._trial_ids.pop(uid)
        super().tell(candidate, loss, constraint_violation, penalty_style)

    def recommend(self) -> ng.p.Parameter:
        """Return the best candidate; of a noisy function the one believed best, with its mean."""
        luckiest = super().recommend()
        best = self._inner.best if self.num_tell else None
        if best is None or best.std_error is None or not best.feasible:
            return luckiest
        candidate = self._layout.candidate(best.x)
        candidate.loss = best.value
        return candidate

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> list[ng.p.Parameter]:
        """Return the feasible candidates that no other dominates, or a subset as Nevergrad does."""
        # Nevergrad's own has infeasible ones, and drops whatever is beyond its first 15 losses.
        if not self._successes:
            return super().pareto_front(size, subset, subset_tentatives)
        front = front_of(self._successes, self._reference, self._rng)
        return front.get_front(size, subset, subset_tentatives)

    def _original_of(self, copy: ng.p.Parameter) -> str | None:
        """Return the uid of the pending candidate that this one is a rounded copy of."""
        parents = [uid for uid in copy.parents_uids if uid in self._trial_ids]
        if not (uids := parents or list(self._trial_ids)):
            return None
        pending = {trial.id: trial.x for trial in self._inner.pending}
        points = np.array([pending[self._trial_ids[uid]] for uid in uids])
        distances = np.abs(points - self._layout.point(copy)).max(axis=1)
        reach = _ROUNDING_OF_CHILD if parents else _ROUNDING_OF_STRANGER
        return uids[distances.argmin()] if distances.min() <= reach else None

    def _internal_ask_candidate(self) -> ng.p.Parameter:
        if self._rejections_in_a_row >= _MOST_REJECTIONS:
            return self._retreat()
        inner = self._inner
        inner.budget = self.budget + self._rejections if self.budget else None
        trial = inner.ask()
        self._last_asked = trial.x.copy()
        candidate = self._layout.candidate(trial.x)
        self._trial_ids[candidate.uid] = trial.id
        return candidate

    def _retreat(self) -> ng.p.Parameter:
        """Draw near the best point, mostly towards the last one rejected."""
        best = self._inner.best if self._successes is None else next(iter(self._inner.front), None)
        if best is None:
            return self._explore()
        ends = (self._layout.candidate(x) for x in (best.x, self._last_asked))
        safe, rejected = (end.get_standardized_data(reference=self.parametrization) for end in ends)
        # Ever shorter steps, some of them backwards, since the best point is often on the edge.
        reach = 0.8 ** ((self._rejections_in_a_row - _MOST_REJECTIONS) % 64)
        shares = reach * self._rng.uniform(-0.5, 1, len(safe))
        data = safe + shares * np.clip(rejected - safe, -_FARTHEST_RETREAT, _FARTHEST_RETREAT)
        return self.parametrization.spawn_child().set_standardized_data(data)

    def _explore(self) -> ng.p.Parameter:
        """Follow the violation down, and in turn draw anywhere, for one that has no slope."""
        if self._rejections_in_a_row % 2:
            return self.parametrization.sample()
        trial = self._scout.ask()
        candidate = self._layout.candidate(trial.x)
        self._scout.tell(trial, cheap_violation(candidate))
        return candidate

    def _internal_tell_candidate(self, candidate: ng.p.Parameter, loss: float) -> None:
        id = self._trial_ids.pop(candidate.uid, None)
        if candidate.loss is None:  # rejected by a cheap constraint, and never evaluated
            self._rejections_in_a_row += 1
            if id is not None:
                self._rejections += 1
                self._inner.tell(id, None)
            return
        value, constraints = self._outcome(candidate, loss)
        if id is None:
            self._add(candidate, value, constraints)
        else:
            self._inner.tell(id, value, constraints)
        violated = self._violations is not None and np.max(self._violations, initial=0) > 0
        if self._successes is not None and value is not None and not violated:
            self._successes.append(candidate)

    def _add(self, candidate: ng.p.Parameter, value: Any, constraints: np.ndarray | None) -> None:
        point, inner = self._layout.point(candidate), self._inner
        # It is refused if it lies outside bounds that Nevergrad treats as a constraint.
        with contextlib.suppress(ValueError):
            inner.add(point, value, constraints)

    def _outcome(
        self, candidate: ng.p.Parameter, penalized: float
    ) -> tuple[Any, np.ndarray | None]:
        """Return the loss and the constraints, as many of them as the first success had."""
        loss = candidate.loss if self._successes is None else candidate.losses
        if not np.all(loss < _CLIPPED_LOSS):
            return None, None
        if not self.skip_constraints and not candidate.satisfies_constraints():
            return None, None
        if self._violations is None and not self._constraint_count:
            self._constraint_count = 0
            return loss, None
        given = np.ravel([] if self._violations is None else self._violations).astype(float)
        if np.isnan(given).any():
            return None, None
        if self._constraint_count is None:
            self._constraint_count = len(given)
        if not self._constraint_count:
            if self._successes is None:
                return penalized, None
            return None if (given > 0).any() else loss, None
        if len(given) != self._constraint_count:
            given = np.full(self._constraint_count, np.maximum(given, 0).sum())
        return loss, given


def _takes(algorithm: str | askde.Algorithm, objectives: int) -> bool:
    try:
        askde.Optimizer([(0, 1)], algorithm, direction=["minimize"] * objectives)
    except ValueError:
        return False
    return True
