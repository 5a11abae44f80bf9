"""What passes between the engine and a search: proposals out, and results back."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from askde._base.saved import Saved

#: Under noise, a note of this name holds in each row the point that the search believes best. It
#: need not have been proposed: the engine tries it, and recommends it unless it proves worse.
BELIEVED_BEST = "believed_best"


@dataclass(eq=False)
class Proposals(Saved):
    """A generation on its way out.

    Attributes
    ----------
    x : ndarray of shape (n, d)
        At least one point, all finite and within the bounds. The search gives the array away and
        must not change it afterwards; the same goes for the notes.
    notes : dict of ndarray
        What the search must remember about each point, one row each: its slot, F, CR.
    route : tuple of int
        The return address, for searches that hold other searches: each puts its own tag in
        front, and takes it off the results.
    """

    x: np.ndarray
    notes: dict[str, np.ndarray] = field(default_factory=dict)
    route: tuple[int, ...] = ()

    def take(self, rows: np.ndarray) -> Proposals:
        """Copy some rows."""
        notes = {name: note[rows] for name, note in self.notes.items()}
        return Proposals(self.x[rows], notes, self.route)


@dataclass(eq=False)
class Results(Saved):
    """Evaluated points on their way back. A search may keep the arrays but not change them.

    Attributes
    ----------
    x : ndarray of shape (n, d)
        The points. A proposal that was a repeat, or broke a known constraint, comes back as the
        neighbour that was evaluated in its place.
    outcomes : ndarray of complex, shape (n,)
        ``violation + 1j * value``, which NumPy sorts and compares best first. With several
        objectives the value is the first.
    constraints : ndarray of shape (n, m)
        Satisfied at or below 0, and meaningless for a failure; m is 0 until a result has shown
        it. `ProblemSpec` tells which columns stand for equalities.
    notes, route
        As proposed.
    recalled : bool
        Whether the points had been evaluated before, so that these results cost nothing.
    values : ndarray of shape (n, objectives), or None
        Given only with several objectives: finite, all minimised, and meaningless for a failure.
    """

    x: np.ndarray
    outcomes: np.ndarray
    constraints: np.ndarray
    notes: dict[str, np.ndarray] = field(default_factory=dict)
    route: tuple[int, ...] = ()
    recalled: bool = False
    values: np.ndarray | None = None

    @property
    def cost(self) -> int:
        """The evaluations that were spent on these results."""
        return 0 if self.recalled else len(self.x)

    def take(self, rows: np.ndarray | slice) -> Results:
        """Return some rows as outside results, that is, without notes or route."""
        values = None if self.values is None else self.values[rows]
        return Results(self.x[rows], self.outcomes[rows], self.constraints[rows], values=values)

    def joined(self, later: Results) -> Results:
        """Return these rows and then the `later` ones, as outside results."""
        x, outcomes = np.concatenate([self.x, later.x]), np.append(self.outcomes, later.outcomes)
        values = later.values
        if self.values is not None and values is not None:
            values = np.concatenate([self.values, values])
        return Results(x, outcomes, stacked([self.constraints, later.constraints]), values=values)


def stacked(constraints: list[np.ndarray]) -> np.ndarray:
    """Join tables of constraints. Failures from before their number was known have none."""
    width = max(table.shape[1] for table in constraints)
    return np.concatenate(
        [c if c.shape[1] == width else np.zeros((len(c), width)) for c in constraints]
    )
