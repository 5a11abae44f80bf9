"""The comparisons that the papers show only as plots, as shares of the BBOB targets reached.

Each algorithm gets 2,000 evaluations a variable on all 24 functions. The papers gave 5 to 250 times
as many, so it is the order that is checked, and slow starters are at a disadvantage.
"""

from __future__ import annotations

from argparse import Namespace

from askde import Algorithm, get_algorithm
from askde.parts import PerVariable, TargetToBest
from benchmarks.bbob import run
from benchmarks.papers.tables import header, row

EVALUATIONS_PER_VARIABLE = 2000
#: The instances of each function, by the number of variables.
INSTANCES = {5: (1, 2), 20: (1,)}
GROUPS = {"separable": range(1, 6), "unimodal": range(6, 15), "multimodal": range(15, 25)}


def _vodopija(name: str, **options: object) -> Algorithm:
    return get_algorithm(name, population=PerVariable(15), repair="redraw", **options)


def _thesis(mutation: str) -> Algorithm:
    return get_algorithm("de", population=PerVariable(6), f=0.4, cr=0.5, mutation=mutation)


def _listed(*names: str) -> dict[str, Algorithm]:
    return {f"`{name}`": get_algorithm(name) for name in names}


COMPARISONS = {
    "Pošík and Klemš": {
        **_listed("JADEctpb", "JADEb", "DEctpb", "DEb", "de-f-auc"),
        "with probability matching": get_algorithm("de-f-auc", strategy="probability-matching"),
        "with uniform choice": get_algorithm("de-f-auc", strategy="uniform"),
        "with JADE's control": get_algorithm("de-f-auc", control="jade"),
    },
    "Vodopija et al.": {
        "DE/rand": _vodopija("de", f=0.5, cr=0.7),
        "`bbde`": _vodopija("bbde"),
        "`bbde-n`": _vodopija("bbde-n"),
        "DE/best": _vodopija("de", f=0.5, cr=0.7, mutation="best/1"),
        "`bbde-best`": _vodopija("bbde-best"),
        "`bbde-best`, F / √D": _vodopija("bbde-best", control="scaled-log-normal"),
        "DE/target-to-best": _vodopija("de", f=0.5, cr=0.7, mutation="target-to-best/1"),
        "the same as printed": _vodopija("de", f=0.5, cr=0.7, mutation=TargetToBest(0)),
        "`bbde-target-to-best`": _vodopija("bbde-target-to-best"),
        "`bbde-target-to-best`, F / √D": _vodopija(
            "bbde-target-to-best", control="scaled-log-normal"
        ),
    },
    "the moDE thesis": {
        **{
            f"DE/{mutation}": _thesis(mutation) for mutation in ("current/1", "current/2", "best/2")
        },
        **_listed("mode", "mode-target-to-best", "mojade", "jade"),
    },
}


def main(options: Namespace) -> None:
    for paper, algorithms in COMPARISONS.items():
        header(paper, "5 variables", "20 variables", *(f"20, {group}" for group in GROUPS))
        for label, algorithm in algorithms.items():
            small, large = (
                run(algorithm, dimension=d, budget=EVALUATIONS_PER_VARIABLE * d, instances=chosen)
                for d, chosen in INSTANCES.items()
            )
            parts = (small, large, *(large.select(*group) for group in GROUPS.values()))
            row(label, *(f"{runs.share():.2f}" for runs in parts))
