"""What BFGS has learnt of the curvature, and the finite differences that suit it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Domain

#: Directions not yet taken are supposed to have this share of the first one's curvature, if that
#: was smooth and if not. BFGS soon corrects a curvature that is too low, and one too high slowly.
_SMOOTH_SHARE, _KINKED_SHARE = 1e-4, 0.1
#: For that reason a step that finds less than expected lowers it everywhere, by up to this factor.
_LEAST_SCALING = 0.1
#: One update leaves at least this share of the curvature along the step.
_DAMPING = 0.2
#: No difference is longer than this share of the start range.
_WIDEST_DIFFERENCE = 0.05


@dataclass(eq=False)
class VariableMetric(Saved):
    """The inverse Hessian as ``root @ root.T``, a form that rounding cannot make indefinite."""

    root: np.ndarray
    learnt: bool = False

    def update(self, step: np.ndarray, change: np.ndarray, *, smooth: bool) -> None:
        """Take in a step and the change of the gradient over it."""
        if not self.learnt and step @ change > 0:
            share = _SMOOTH_SHARE if smooth else _KINKED_SHARE
            self.root = np.eye(len(step)) * np.sqrt(step @ step / (step @ change) / share)
        s, y = np.linalg.solve(self.root, step), change @ self.root
        if self.learnt and 0 < s @ y < s @ s:
            factor = np.sqrt(max(s @ y / (s @ s), _LEAST_SCALING))
            self.root, s, y = self.root / factor, s * factor, y / factor
        if s @ y < _DAMPING * (s @ s):
            y = s + (y - s) * (1 - _DAMPING) * (s @ s) / (s @ s - s @ y)
        turn = s / np.sqrt((s @ s) * (s @ y)) - y / (s @ y)
        self.root, self.learnt = self.root + np.outer(self.root @ s, turn), True

    def differences(self, x: np.ndarray, size: float, domain: Domain) -> np.ndarray:
        """Return a step of `size` in the metric for each coordinate, all conjugate to each other.

        Steps along the axes would all cross a narrow valley, and lose the slope along it in
        rounding. Only a coordinate beside a bound gets one, inwards.
        """
        reach = np.minimum(size * np.linalg.norm(self.root, axis=1), _WIDEST_DIFFERENCE)
        beside = np.minimum(x - domain.lower, domain.upper - x) < reach
        order, steps = np.argsort(~beside, kind="stable"), np.empty_like(self.root)
        steps[np.ix_(order, order)] = size * np.linalg.qr(self.root[order].T)[1]
        if beside.any():
            along_axes = size / np.linalg.norm(np.linalg.inv(self.root), axis=0)
            steps[beside] = np.diag(np.where(x > 0, -along_axes, along_axes))[beside]
        return steps / np.maximum(1.0, np.abs(steps).max(axis=1) / _WIDEST_DIFFERENCE)[:, None]
