"""The airfoil example, and three classic problems in the form that Coello (2000) gives them.

Each constraint is divided by its limit, which spares the peers constraints of wildly mixed sizes.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import pi, sqrt

import numpy as np

Outputs = tuple[float, Sequence[float]]


@dataclass(frozen=True, eq=False)
class Design:
    """A problem: minimize ``evaluate(x)[0]`` with all of ``evaluate(x)[1]`` at or below 0.

    Without a `start`, each seed draws one that all solvers share. The first `integers` variables
    are whole numbers.
    """

    evaluate: Callable[[np.ndarray], Outputs]
    bounds: Sequence[tuple[float, float]]
    best_known: float | None = None
    start: np.ndarray | None = None
    integers: int = 0


def pressure_vessel(x: np.ndarray) -> Outputs:
    """The cost of a tank whose plates come in sixteenths of an inch."""
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius / shell - 1, 0.00954 * radius / head - 1, 1 - volume / 1_296_000]


def welded_beam(x: np.ndarray) -> Outputs:
    """The cost of a cantilever and its weld, under limits on stress, deflection and buckling."""
    weld, seam, height, width = x
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    arm = sqrt(seam**2 + (weld + height) ** 2) / 2
    inertia = 2 * sqrt(2) * weld * seam * (seam**2 / 12 + (weld + height) ** 2 / 4)
    direct, twisting = load / (sqrt(2) * weld * seam), load * (span + seam / 2) * arm / inertia
    shear = sqrt(direct**2 + direct * twisting * seam / arm + twisting**2)
    bending = 6 * load * span / (width * height**2)
    deflection = 4 * load * span**3 / (young * height**3 * width)
    buckling = 4.013 * young * height * width**3 / 6 / span**2
    buckling *= 1 - height / (2 * span) * sqrt(young / (4 * rigidity))
    bar = 0.04811 * height * width * (span + seam)
    return 1.10471 * weld**2 * seam + bar, [
        shear / 13_600 - 1,
        bending / 30_000 - 1,
        weld / width - 1,
        (0.10471 * weld**2 + bar) / 5 - 1,
        1 - weld / 0.125,
        deflection / 0.25 - 1,
        1 - buckling / load,
    ]


def spring(x: np.ndarray) -> Outputs:
    """The weight of a coil spring, under limits on deflection, stress, surge and diameter."""
    wire, coil, turns = x
    # The stress formula has a pole where the wire fills the coil.
    stress = (4 * coil**2 - wire * coil) / (12_566 * wire**3 * (coil - wire or 1e-12))
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71_785 * wire**4),
        stress + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


_CLASSICS = {
    "vessel": Design(pressure_vessel, [(1, 99)] * 2 + [(10, 200)] * 2, 6059.714335, integers=2),
    "beam": Design(welded_beam, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.7248523),
    "spring": Design(spring, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.01266523),
}
NAMES = ["airfoil", *_CLASSICS]


@functools.cache
def get(name: str) -> Design:
    """Return one of `NAMES`; only the airfoil needs NeuralFoil."""
    if name != "airfoil":
        return _CLASSICS[name]
    from examples.airfoil import section

    return Design(section.evaluate, section.BOUNDS, start=section.naca("2412"))
