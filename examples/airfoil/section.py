"""The design problem: a wing section, its lift over drag, and the limits that it must keep.

A design is 17 numbers: Kulfan's (2008) eight weights for the upper surface, eight for the lower,
and one that bends the nose. NeuralFoil, a network trained on XFOIL, stands in for the solver.
"""

from math import comb

import neuralfoil
import numpy as np

REYNOLDS = 1e6
#: Degrees. Tuned to a single angle, a section grows bumps that help at that angle alone.
ANGLES = np.array([3.0, 4.0, 5.0])
#: The thickness of the trailing edge. Lengths are shares of the chord.
TRAILING_EDGE = 0.0025
#: The least thickness at each station: a round nose, room for two spars, a tail one can build.
THICKNESS = {0.02: 0.038, 0.1: 0.08, 0.3: 0.115, 0.6: 0.075, 0.8: 0.04, 0.95: 0.012}
#: The strongest nose-down moment coefficient that the tailplane may have to trim.
MOMENT = -0.1
#: Below this the network is guessing, and an optimizer would gladly exploit its guesses.
CONFIDENCE = 0.9

BOUNDS = [(0.05, 0.45)] * 8 + [(-0.25, 0.15)] * 8 + [(-0.2, 0.3)]


def surfaces(design, stations):
    """Return the heights of the upper and the lower surface at stations along the chord."""
    x = np.asarray(stations)[:, None]
    order = np.arange(8)
    bernstein = [comb(7, k) for k in order] * x**order * (1 - x) ** (7 - order)
    basis = np.sqrt(x) * (1 - x) * bernstein
    nose = design[16] * x[:, 0] * (1 - x[:, 0]) ** 8.5
    gap = TRAILING_EDGE / 2 * x[:, 0]
    return basis @ design[:8] + nose + gap, basis @ design[8:16] + nose - gap


def outline(design, points=81):
    """Return rows of x and y, from the tail over the top to the nose and back underneath."""
    x = (1 - np.cos(np.linspace(0, np.pi, points))) / 2
    upper, lower = surfaces(design, x)
    return np.column_stack([np.r_[x[::-1], x[1:]], np.r_[upper[::-1], lower[1:]]])


def naca(digits="2412"):
    """Return the design that is nearest to a NACA four-digit section."""
    from aerosandbox import KulfanAirfoil

    fitted = KulfanAirfoil(f"naca{digits}")
    return np.r_[fitted.upper_weights, fitted.lower_weights, fitted.leading_edge_weight]


def polar(design):
    """Return NeuralFoil's coefficients, one for each angle."""
    shape = {
        "upper_weights": design[:8],
        "lower_weights": design[8:16],
        "leading_edge_weight": design[16],
        "TE_thickness": TRAILING_EDGE,
    }
    return neuralfoil.get_aero_from_kulfan_parameters(shape, ANGLES, REYNOLDS, model_size="xlarge")


def analyse(design):
    """Return lift over drag, the moment and the confidence: the mean, the worst, the worst."""
    aero = polar(design)
    return np.mean(aero["CL"] / aero["CD"]), aero["CM"].min(), aero["analysis_confidence"].min()


def limits(design, moment, confidence):
    """Return the constraints, each satisfied at or below 0."""
    upper, lower = surfaces(design, list(THICKNESS))
    too_thin = 1 - (upper - lower) / list(THICKNESS.values())
    return [*too_thin, moment / MOMENT - 1, 1 - confidence / CONFIDENCE]


def performance(design):
    """Return lift over drag, and the constraints."""
    ratio, moment, confidence = analyse(design)
    return ratio, limits(design, moment, confidence)


def drag_and_lift(design):
    """Return the mean coefficients of drag and of lift, and the constraints."""
    aero = polar(design)
    constraints = limits(design, aero["CM"].min(), aero["analysis_confidence"].min())
    return (aero["CD"].mean(), aero["CL"].mean()), constraints


def evaluate(design):
    """Return `performance` for an optimizer that only minimizes."""
    ratio, constraints = performance(design)
    return -ratio, constraints
