"""The normal distribution that the search samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.surface.settings import SETTINGS as S


@dataclass(eq=False)
class Ellipsoid(Saved):
    """A point is ``centre + u @ axes``, for a unit normal u; `axes` is symmetric."""

    centre: np.ndarray
    axes: np.ndarray

    @property
    def width(self) -> float:
        """The deviation along the longest axis."""
        return float(np.linalg.norm(self.axes, 2))

    def points(self, u: np.ndarray) -> np.ndarray:
        return self.centre + u @ self.axes

    def local(self, x: np.ndarray) -> np.ndarray:
        """Invert `points`."""
        return np.linalg.solve(self.axes, (x - self.centre).T).T

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw opposite pairs in orthogonal directions, which fix a slope with few points."""
        n, pairs = len(self.centre), -(-count // 2)
        frames = [np.linalg.qr(rng.standard_normal((n, n)))[0] for _ in range(-(-pairs // n))]
        u = np.vstack(frames)[:pairs] * np.sqrt(rng.chisquare(n, (pairs, 1)))
        return self.points(np.stack([u, -u], axis=1).reshape(-1, n))

    def stretch(self, directions: np.ndarray, factors: np.ndarray) -> None:
        """Scale it along the columns of `directions`, which are in local coordinates."""
        turn, lengths, _ = np.linalg.svd(self.axes @ directions * factors)
        # Beyond the start range of an open side, it may grow with the distance gone.
        widest = max(S.widest, float(np.abs(self.centre).max()) / 2)
        longest = min(max(lengths[0], S.narrowest / 10), widest)
        self.axes = turn * np.clip(lengths, 1e-9 * longest, longest) @ turn.T
