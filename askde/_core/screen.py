"""Between proposals and trials: no point may break a known constraint, or be a repeat."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from askde._core.inactive import ToldInactive
from askde._core.known import KnownConstraints
from askde.algorithms.common.evaluations import Evaluations
from askde.algorithms.common.messages import Proposals, Results
from askde.space import Space, Visited
from askde.space.digests import Digests, digests_of

#: A repeat moves by about its distance from the nearest other point, within these limits, which
#: is the scale that its search is working at.
_SHORTEST_MOVE, _LONGEST_MOVE = 1e-13, 0.05
#: Each further try moves this much further, and in the end is drawn from the whole start range:
#: under conditions, all that is still untried may lie in one rare branch.
_WIDENING, _TRIES = 2.5, 500
#: Repairs that end on one vertex differ by their rounding errors, so under known constraints points
#: are the same if they agree in this many bits, which is 12 digits.
_REPAIRED_BITS = 40


class Screen:
    """Remembers what was asked, and moves proposals that must not be asked as they are.

    A discrete space has `visited`, which screens each trial as it is handed out, since it also
    counts what is left. Any other has `asked` if repeats are looked for at all.
    """

    def __init__(self, space: Space, known: KnownConstraints | None, noisy: bool) -> None:
        self.space, self.known, self._noisy = space, known, noisy
        self.visited = self._visited(None) if space.discrete and not noisy else None
        self.asked: Digests | None = None
        self.inactive: ToldInactive | None = None

    def _visited(self, saved: np.ndarray | None) -> Visited:
        return Visited(self.space, saved, self.known.holds if self.known else None)

    def look_for_repeats(self, so_far: np.ndarray) -> None:
        """Remember points from now on, unless they are remembered already or may repeat."""
        if self.asked is None and self.visited is None and not self._noisy:
            self.asked = Digests()
            self.asked.claim(self._keys(so_far))

    def _keys(self, x: np.ndarray) -> np.ndarray:
        """Return what points are remembered by."""
        if self.known is None:
            return x
        fractions, exponents = np.frexp(x)
        return np.ldexp(np.rint(fractions * 2.0**_REPAIRED_BITS), exponents - _REPAIRED_BITS)

    def saved(self) -> dict[str, Any]:
        return {
            "visited": self.visited and self.visited.saved(),
            "asked": self.asked and self.asked.saved(),
            "inactive": self.inactive,
        }

    def restore(self, visited: Any, asked: Any, inactive: ToldInactive | None) -> None:
        """Take back what `saved` gave."""
        self.visited = self.visited and self._visited(visited)
        self.asked, self.inactive = asked and Digests.restored(asked), inactive

    def points(self, proposals: Proposals, rng: np.random.Generator) -> np.ndarray:
        """Turn proposals into points that meet the known constraints, and follow any move."""
        x = self.space.decode(proposals.x)
        if self.known is not None or self.visited is not None:
            # Rows are moved in place, which must not reach an array that the search kept.
            proposals.x = proposals.x.copy()
        if self.known is not None:
            self.space.move(x, proposals.x, self._repaired(x, rng))
        return x

    def _repaired(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return x if self.known is None else self.space.canonical(self.known.repair(x, rng))

    def claim(self, x: np.ndarray, archive: Evaluations) -> list[int]:
        """Remember new points of a space that is not discrete; return the rows that are repeats."""
        if self.asked is None:
            return []
        if self.asked.make_room():
            # The best are often revisited.
            self.asked.claim(self._keys(self.space.decode(archive.results.x)))
        repeats = self.asked.claim(self._keys(x))
        if self.inactive is None:
            return repeats
        return sorted({*repeats, *np.flatnonzero(self.inactive.covers(x)).tolist()})

    def recall(
        self, proposals: Proposals, rows: list[int], archive: Evaluations
    ) -> tuple[np.ndarray, Results]:
        """Return those of the `rows` that the archive has a result for, and those results."""
        held = archive.results
        wanted, known = (self._keys(self.space.decode(z)) for z in (proposals.x[rows], held.x))
        matches = digests_of(wanted)[:, None] == digests_of(known)
        found, places = np.nonzero(matches & (matches.cumsum(axis=1) == 1))
        recalled = np.array(rows)[found]
        again = proposals.take(recalled)
        results = replace(held.take(places), x=again.x, notes=again.notes, route=again.route)
        results.recalled = True
        return recalled, results

    def move_aside(
        self,
        x: np.ndarray,
        z: np.ndarray,
        rows: list[int],
        others: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        """Move these rows of the points `x` and their coordinates `z`, in place, to new ones."""
        space = self.space
        assert self.asked is not None
        for row in rows:
            gaps = np.abs(others - z[row]).max(axis=1)
            reach = max(gaps[gaps > 0].min(initial=_LONGEST_MOVE), _SHORTEST_MOVE)
            widest = max(1.0, float(np.abs(z[row]).max()))
            for _ in range(_TRIES):
                draw = rng.uniform(-1, 1, (1, z.shape[1]))
                near = z[row] + reach * draw if reach < widest else draw / 2
                near = np.clip(near, space.lower, space.upper)
                point = self._repaired(space.decode(near), rng)
                if self._is_new(point)[0] and not self.asked.claim(self._keys(point)):
                    space.move(x[row : row + 1], z[row : row + 1], point)
                    break
                reach *= _WIDENING

    def _is_new(self, x: np.ndarray) -> np.ndarray:
        return np.ones(len(x), dtype=bool) if self.inactive is None else ~self.inactive.covers(x)

    def hand_out(self, x: np.ndarray, z: np.ndarray, rng: np.random.Generator) -> None:
        """Screen proposals of a discrete space, moving repeats in place."""
        assert self.visited is not None
        self.visited.claim(x, z, rng, self._is_new if self.inactive else None)

    def note_outside(self, x: np.ndarray) -> bool:
        """Remember a point that the user gave; tell whether some search has proposed it too."""
        if self.asked is None:
            return False
        # A search that is told of it proposes its coordinates, which may decode an ulp away.
        forms = np.vstack([x, self.space.decode(self.space.encode(x[None]))])
        return bool(self.asked.claim(np.unique(self._keys(forms), axis=0)))

    def note_inactive(self, x: np.ndarray, inactive: np.ndarray) -> None:
        """Take a told point with the mask of what had no effect on its result."""
        self.inactive = self.inactive or ToldInactive.of(self.space)
        self.inactive.note(x, inactive)
        if self.visited is not None and inactive.any():
            self.visited.add_alike(x, inactive)

    def forget(self, x: np.ndarray) -> None:
        """Let a cancelled trial's point be asked again."""
        if self.visited is not None:
            self.visited.forget(x)
        if self.asked is not None:
            self.asked.forget(self._keys(x[None]))
