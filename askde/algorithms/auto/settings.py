"""The tuned constants of the default's plan. D is the number of coordinates.

Unless a comment says otherwise, each was set on BBOB instances 4 and up, with
``python -m benchmarks.default``.
"""

from __future__ import annotations

from dataclasses import dataclass

#: Kinds of restart, each with its share of the evaluations.
Shares = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Settings:
    """Lengths are shares of the start range."""

    #: Above this many variables no full model or covariance matrix repays its evaluations.
    many_variables: int = 200
    #: Above this many coordinates, a restart spends more on building a model than the model saves.
    few_coordinates: int = 10
    #: Models take about a millisecond an evaluation. They are used for this many times D, up to a
    #: total of some twenty seconds. A larger budget says that the objective is cheap, and cuts
    #: that in proportion, down to a share that still solves a smooth problem.
    expensive_per_coordinate: int = 1000
    most_expensive: int = 20_000
    least_allowance: float = 0.1
    #: The best results that a model starts from: about what the trust region's set holds.
    warm_start: int = 100

    #: A Gaussian process has a length to learn for each variable. Set on `benchmarks.tuning`.
    most_for_bayes: int = 30
    #: It gets as many evaluations as its model holds, or all of a budget that would leave the
    #: later stages too little.
    bayes_evaluations: int = 150
    bayes_whole_budget: int = 250

    #: The points spread over the box beside its centre. With seven, a budget of 20·D suffers.
    design_size: int = 4
    #: A plateau is looked for in this many first results. It is this share of them, at least this
    #: far apart, whose gaps to the best value agree to within this share.
    plateau_window: int = 40
    plateau_share: float = 0.25
    plateau_width: float = 0.1
    level_share: float = 0.005
    #: The Gaussian process then gets this many evaluations, times D, to find the basin.
    plateau_evaluations: int = 25

    #: The trust region hands over once failed steps lead the others by this many, unless so few
    #: evaluations are left that no later stage could learn as much as it already knows.
    most_misses: int = 5
    least_to_hand_over: int = 80
    #: Noise matters if it parts points this near by this share of the median gap to the best.
    twin_distance: float = 1e-7
    noise_share: float = 0.03
    #: Far less noise spoils finite differences: twins this many times as steep as their neighbours.
    steepness: float = 100.0
    #: With more workers the bundle method would mostly wait, and only take evaluations from CMA-ES.
    most_bundle_workers: int = 3
    #: From this many workers on CMA-ES is guided by a Gaussian process, up to so many coordinates.
    guided_workers: int = 2
    most_for_guided: int = 32
    #: The first step of CMA-ES from the incumbent: wide enough to leave a ripple.
    first_step_size: float = 0.15

    #: The shares of the restarts: in few coordinates while models pay and once they do not, in
    #: more or with cheap constraints, and with expensive ones.
    expensive_shares: Shares = (("growing", 4), ("descents", 2), ("local", 1), ("jade", 0.5))
    cheap_shares: Shares = (("growing", 4), ("local", 3), ("jade", 1))
    shares_in_more: Shares = (("growing", 5), ("local", 2), ("jade", 1))
    constrained_shares: Shares = (("descents", 4), ("polish", 2), ("growing", 2), ("jade", 1))
    #: A run that might crawl on to the end gets one part in this many of the budget.
    parts_of_budget: int = 8

    #: The first radii of a descent from the incumbent, and from a random point. Set on
    #: `benchmarks.design`.
    polish_radius: float = 0.05
    descent_radius: float = 0.1
    #: A descent that takes longer than this, times D, is crawling along a kink.
    longest_descent: int = 100
    #: The bundle method follows kinks, and gets longer.
    longest_bundle: int = 200
    #: By this radius a descent has shown how deep its basin is.
    abandon_radius: float = 5e-3

    #: The powers of ten between which a local run's first step is drawn, as in BIPOP (Hansen 2009).
    local_step_powers: tuple[float, float] = (-2.3, -1)

    #: JADE's members for each coordinate, and at most: few, since it only has separable work to do.
    jade_members: int = 4
    most_jade_members: int = 50
    #: It starts from a low CR. One that rises past the second shows that the variables interact.
    jade_first_cr: float = 0.1
    jade_hopeless_cr: float = 0.6

    #: The first step of a growing run. In many variables a wide start can leave a rugged function
    #: looking like noise for good, so every other run there starts narrow.
    wide_step_size: float = 0.2
    narrow_step_size: float = 0.03
    #: The doublings of its population, first and last, in few coordinates and in more.
    doublings: tuple[int, int] = (1, 7)
    doublings_in_more: tuple[int, int] = (3, 6)
    #: A large population converges in about the first plus the second times D generations.
    generations_to_converge: tuple[int, int] = (30, 8)
    #: A generation this large shares each fit among enough evaluations to make a surrogate cheap.
    cheap_surrogate_population: int = 50


SETTINGS = Settings()
