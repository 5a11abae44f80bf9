"""One descent of the trust region, in a fixed set of coordinates."""

from __future__ import annotations

import numpy as np

from askde._saved import Saved
from askde.algorithms.base import Domain
from askde.algorithms.trust_region.model import Models, P, fit
from askde.algorithms.trust_region.step import Fence, best_step, sizes

_SMALLEST = 1e-10
_LARGEST_OUTPUT = 1e100


class Descent(Saved):
    def __init__(self, origin, radius):
        d = len(origin)
        self.origin = origin
        self.radius = self.resolution = radius
        self.shape, self.unshape = np.eye(d), np.eye(d)
        self.x, self.y = np.empty((0, d)), np.empty((0, 1))
        self.out = np.empty((0, d))
        self.failed = np.empty((0, d))
        self.centre = 0
        self.hessians = np.zeros((1, d, d))
        self.multipliers = self.penalties = self.errors = np.zeros(0)
        self.opened = False
        self.doubt = False
        self.repairs = 0
        self.misses = self.blind = 0
        self.done = False
        self.seen = 0
        self.spreads = []
        self.recent = []

    @property
    def capacity(self):
        d = len(self.origin)
        return int(max(2 * d + 2, min(P["cap"] * d, (d + 1) * (d + 2) // 2 + 2 * d, 200)))

    @property
    def point(self):
        return self.x[self.centre] if len(self.x) else self.origin

    def merit(self, y):
        return y[..., 0] + np.maximum(y[..., 1:], 0) @ self.penalties

    def add(self, x, y):
        if len(self.out):
            self.out = self.out[np.abs(self.out - x).max(axis=1) > 1e-13]
        if y is None:
            self.failed = np.vstack([self.failed[-self.capacity :], x])
            return
        y = np.clip(y, -_LARGEST_OUTPUT, _LARGEST_OUTPUT)
        self.seen += 1
        if not len(self.x):
            self.x, self.y = x[None].copy(), y[None]
            self.hessians = np.zeros((len(y), len(x), len(x)))
            self.multipliers, self.penalties, self.errors = np.zeros((3, len(y) - 1))
            return
        if (self.x == x).all(axis=1).any():
            return
        self.recent = [
            *self.recent[-8:],
            float(
                abs(y[0] - self.y[self.centre, 0])
                + np.abs(np.maximum(y[1:], 0) - np.maximum(self.y[self.centre, 1:], 0))
                @ self.penalties
            ),
        ]
        self.x, self.y = np.vstack([self.x, x]), np.vstack([self.y, y])
        self._choose_centre()
        if len(self.x) > self.capacity:
            steps = (self.x - self.point) @ self.unshape.T
            far = int((steps * steps).sum(axis=1).argmax())
            keep = np.arange(len(self.x)) != far
            self.x, self.y = self.x[keep], self.y[keep]
            self.centre -= far < self.centre

    def _relative(self, y):
        y = y.copy()
        y[..., 0] -= self.y[self.centre, 0]
        return y

    def _choose_centre(self):
        if self.penalties.any() or not len(self.penalties):
            merits = self.merit(self._relative(self.y))
            best = int(merits.argmin())
            self.centre = best if merits[best] < merits[self.centre] else self.centre
        else:
            self.centre = int(np.lexsort((self.y[:, 0], np.maximum(self.y[:, 1:], 0).sum(1)))[0])

    def judge(self, y, note):
        length, resolution = note[:2]
        if not length:
            return
        if y is None:
            self.misses += 1
            if self.misses >= 3:
                self.radius = max(self.resolution, 0.5 * min(self.radius, length))
                self.doubt = self.radius <= self.resolution
            return
        self.misses = 0
        before, expected = note[2:].reshape(2, -1)
        y = np.clip(y, -_LARGEST_OUTPUT, _LARGEST_OUTPUT)
        self.errors = 0.5 * self.errors + 0.5 * np.abs(y[1:] - expected[1:]) / length**2
        violation = np.maximum(before[1:], 0)
        hoped = float(-expected[0] + (violation - np.maximum(expected[1:], 0)) @ self.penalties)
        gained = float(before[0] - y[0] + (violation - np.maximum(y[1:], 0)) @ self.penalties)
        length = float(length)
        if gained > P["good"] * hoped > 0:
            self.radius = min(max(P["down"] * self.radius, P["grow"] * length), 1e28)
            if length < 0.5 * self.resolution and gained < (2 - P["good"]) * hoped:
                self.resolution = max(2 * length, 0.1 * self.resolution, _SMALLEST)
        elif gained > P["bad"] * hoped > 0:
            self.radius = max(P["down"] * self.radius, length)
        elif resolution <= self.resolution:
            self.doubt = True
            self.stuck = min(self.radius, length) <= 1.2 * self.resolution
            self.radius = P["down"] * min(self.radius, length)
        if length < 0.1 * self.resolution:
            self.doubt = self.stuck = True
        self.radius = max(self.radius, self.resolution)

    stuck = False

    def propose(self, domain: Domain, rng, workers):
        x, note = self._propose(domain, rng, workers)
        self.out = np.vstack([self.out, x])[-max(len(x), 2 * workers) :]
        notes = np.zeros((len(x), 2 + 2 * self.y.shape[1]))
        if note is not None:
            notes[0] = note
        return x, notes

    def _propose(self, domain, rng, workers):
        d = len(self.origin)
        if not self.opened:
            self.opened = True
            x = self._opening(domain, rng)
            if len(x):
                return x, None
        if len(self.x) < 2:
            self.blind += 1
            spread = self.radius * (1 + self.blind / (d + 1)) / d**0.5
            x = self.point + spread * rng.standard_normal((1, d))
            inside = (x >= domain.lower) & (x <= domain.upper)
            return domain.snap(np.where(inside, x, domain.uniform(1, rng))), None
        if self.doubt:
            self.doubt = False
            x, weakest = self._explore(domain, rng, self.point)
            if weakest < P["poise"] and self.repairs < 2 * d:
                self.repairs += 1
                return x, None
            if self.stuck:
                self._refine()
        with np.errstate(all="ignore"):
            found = self._step(domain, rng)
        if found is not None:
            return found
        if not len(self.out):
            x, weakest = self._explore(domain, rng, self.point)
            self.repairs += 1
            if weakest >= P["poise"] or self.repairs >= 2 * d:
                self._refine()
        around = self.point
        return self._explore(domain, rng, around, True)[0], None

    def _refine(self):
        self.stuck, self.repairs, self.misses = False, 0, 0
        spread = float(np.median(self.recent[-5:])) if self.recent else 0.0
        self.spreads = [*self.spreads[-8:], (self.resolution, spread)]
        coarse = [s for r, s in self.spreads if r > 30 * self.resolution]
        if self.resolution <= _SMALLEST or (coarse and not 0 < 3 * spread < coarse[-1]):
            self.done = True
        self.radius = max(0.5 * self.resolution, _SMALLEST)
        self.resolution = max(P["cut"] * self.resolution, _SMALLEST)

    def _opening(self, domain, rng):
        centre, d = self.point, len(self.origin)
        reach = np.minimum(np.maximum(self.radius, domain.step), (domain.upper - domain.lower) / 2)
        up, down = domain.upper - centre, centre - domain.lower
        first = np.where(up >= reach / 2, np.minimum(reach, up), -2 * reach)
        second = np.where(down >= reach / 2, -np.minimum(reach, down), 2 * reach)
        x = centre + np.vstack([np.diag(first), np.diag(second)])
        if len(self.x) > 2 * d and self._coverage(self.point)[0][0] > P["poise"]:
            return x[:0]
        if not len(self.x) and not domain.start_asked:
            x = np.vstack([centre, x])
        return domain.snap(domain.clip(x))

    def _coverage(self, around):
        steps = (np.vstack([self.x, self.out]) - around) @ self.unshape.T / self.radius
        squares = (steps * steps).sum(axis=1)
        steps /= np.sqrt(np.maximum(squares, 0.25) * np.maximum(1, squares / P["far"] ** 2) ** 2)[
            :, None
        ]
        return np.linalg.eigh(steps.T @ steps)

    def _explore(self, domain, rng, around, shake=False):
        cover, axes = self._coverage(around)
        cover = np.maximum(cover, 0) + 1e-3
        length = max(self.resolution, P["geo"] * self.radius)
        direction = axes[:, 0]
        if shake or self.misses or len(self.failed):
            direction = axes @ (rng.standard_normal(len(cover)) / cover)
            direction /= np.linalg.norm(direction)
        move = self.shape @ direction * length
        moves = np.array([move, -move])
        if (self.x[:, :] - around).T.dot(
            self.y[:, 0] > np.median(self.y[:, 0])
        ) @ self.unshape.T @ direction > 0:
            moves = -moves
        x = domain.snap(domain.clip(around + moves))
        if (x[0] != around + moves[0]).any():
            sides = np.diag(length / np.linalg.norm(self.unshape, axis=0))
            x = domain.snap(domain.clip(around + np.vstack([moves, sides, -sides])))
            news = (((x - around) @ self.unshape.T @ axes) ** 2 / cover).sum(axis=1)
            x = x[[(news * rng.uniform(0.7, 1, len(news))).argmax()]]
        return x[:1], cover[0] - 1e-3

    def _step(self, domain, rng):
        centre = self.point
        others = np.arange(len(self.x)) != self.centre
        steps = (self.x[others] - centre) @ self.unshape.T / self.radius
        here = self.y[self.centre]
        gradients, hessians = fit(steps, self.y[others] - here, self.hessians * self.radius**2)
        if not (np.isfinite(gradients).all() and np.isfinite(hessians).all()):
            self.hessians = np.zeros_like(self.hessians)
            return None
        self.hessians = hessians / self.radius**2
        models = Models(self._relative(here), gradients, hessians)
        basis = self.shape * self.radius
        short = 0.7**self.misses
        step = self._solve(models, basis, short, domain.lower - centre, domain.upper - centre)
        x = domain.clip(centre + basis @ step)
        if domain.step.any():
            x = domain.snap(x[None])[0]
            free = domain.step == 0
            if free.any():
                offset = self.unshape @ np.where(free, 0, x - centre) / self.radius
                span, _ = np.linalg.qr(self.unshape[:, free])
                moved = Models(
                    models.at(offset),
                    (gradients + hessians @ offset) @ span,
                    span.T @ hessians @ span,
                )
                part = (basis @ span)[free]
                step = self._solve(
                    moved, part, short, (domain.lower - centre)[free], (domain.upper - centre)[free]
                )
                x[free] = centre[free] + part @ step
                x = domain.clip(x)
        step = self.unshape @ (x - centre) / self.radius
        if len(self.penalties):
            unit = sizes(models)
            wanted = np.minimum(np.maximum(2 * self.multipliers, unit[0] / unit[1:]), 1e150)
            self.penalties = np.maximum(wanted, np.sqrt(self.penalties) * np.sqrt(wanted))
        expected = models.at(step)
        length = float(np.linalg.norm(step))
        known = np.vstack([self.out, self.failed[-4:]])
        gaps = np.linalg.norm((known - x) @ self.unshape.T, axis=1) / self.radius
        fresh = (gaps > 0.25 * length).all() and not (self.x == x).all(axis=1).any()
        useful = self.merit(expected) < self.merit(models.values) and length > 1e-6
        self._reshape(hessians)
        self._choose_centre()
        if not (fresh and useful and np.isfinite(expected).all()):
            return None
        return x[None], np.concatenate([[length * self.radius, self.resolution], here, expected])

    def _solve(self, models, basis, short, below, above):
        basis = basis * short
        models = Models(models.values, models.gradients * short, models.hessians * short**2)
        reach = np.sqrt((basis * basis).sum(axis=1))
        limits = np.concatenate([above / reach, -below / reach])
        near = limits < 1.1
        rows = basis / reach[:, None]
        fence = Fence(np.vstack([rows, -rows])[near], limits[near])
        margins = P["margin"] * self.errors * (short * self.radius) ** 2
        step, multipliers = best_step(models, fence, self.multipliers, margins)
        if not np.isfinite(step).all() or not np.isfinite(multipliers).all():
            return np.zeros(len(step))
        self.multipliers = multipliers
        return step * short

    def _reshape(self, hessians):
        d = len(self.origin)
        if not P["shape"] or d == 1 or self.seen % P["every"]:
            return
        hessian = hessians[0] + hessians[1:].T @ self.multipliers
        size = np.abs(hessian).max()
        if not 0 < size < np.inf:
            return
        curvatures, axes = np.linalg.eigh(hessian / size)
        logs = np.log(np.maximum(np.abs(curvatures), np.abs(curvatures).max() / P["cond"]))
        stretch = np.exp(-0.5 * P["every"] * P["shape"] / d * (logs - logs.mean()))
        change = axes * stretch
        shape, unshape = self.shape @ change, (axes / stretch).T @ self.unshape
        if np.abs(shape).max() * np.abs(unshape).max() < 1e6:
            self.shape, self.unshape = shape, unshape
            self.hessians = change.T @ self.hessians @ change
