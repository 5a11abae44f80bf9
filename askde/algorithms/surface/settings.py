"""The tuned constants of the response-surface search. D is the number of coordinates.

They were set on BBOB instances 11 and up in 2, 3 and 8 variables, with noise of deviation 1.
Distances are in units of the root mean square length of a sample.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    #: The first and the largest deviation of the samples, as shares of the start range.
    first_width: float = 0.2
    widest: float = 0.25
    #: A run ends if it shrinks to this, which it does only without noise.
    narrowest: float = 1e-10
    #: A generation has D and this many points. It grows with the root of a budget of more than
    #: so many times D, which slows the shrinking and so sees through more ripples.
    extra_points: int = 3
    short_budget: int = 100
    largest_generation: int = 128
    #: The results held. A run ends once all of them were made at its final size.
    memory: int = 1200

    #: Results up to these squared distances are fitted, count as new, and can pull the centre;
    #: the nearest set the unit of the values.
    fitted_within: float = 30.0
    new_within: float = 6.0
    elite_within: float = 4.0
    nearest_within: float = 2.0
    #: Values are cut off at this many units, times one plus the squared distance: penalties.
    ceiling: float = 30.0
    #: A value higher than this share of the unit, and this many deviations of the noise, is
    #: fitted only to a relative accuracy, so that the walls do not distort the valley.
    accurate_share: float = 0.3
    accurate_deviations: float = 10.0

    #: The longest step.
    reach: float = 1.5
    #: The factor by which the ellipsoid's depth changes in a generation: if the surface fits, if
    #: it does not, and if the step is as long as it may be.
    fast: float = 0.25
    slow: float = 0.8
    travelling: float = 1.5
    #: The limits of the factor by which an axis changes in a generation.
    axis_change: tuple[float, float] = (0.4, 1.4)
    #: The depth stops falling where the surface's misfit is this share of the noise, within these
    #: multiples of the noise: a deeper bowl locates its bottom better, but only if it is quadratic.
    tolerated_misfit: float = 0.5
    final_depths: tuple[float, float] = (2.0, 20.0)
    #: The misfit has no direction, so it counts as depth along every axis; the bumps' by this much.
    bump_weight: float = 0.7

    #: The believed best meets a constraint by so many standard errors and deviations of its noise,
    #: so that a few repeats will bear it out.
    safety_errors: float = 2.0
    safety_deviations: float = 0.7
    #: The most constraints that are modelled: those nearest to being broken.
    most_constraints: int = 8
    #: A region is avoided where more than this share of the evaluations fail.
    tolerated_failures: float = 0.4


SETTINGS = Settings()
