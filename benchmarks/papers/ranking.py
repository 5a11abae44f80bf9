"""The ranking of the 128 codes of Boks (2019), in 5 variables.

The thesis ranks the codes by ERT on each target, a target never reached coming last, and averages
the ranks. It prints no whole ranking, only the winner of each group of functions and the ERT on
five functions. So we rank by those five on both sides, and look its winners up in our own ranking
on all 24.
"""

from __future__ import annotations

import itertools
import zlib
from argparse import Namespace

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import rankdata, spearmanr

from askde.algorithms.de.labels import LABELS as DE_LABELS
from askde.algorithms.pso.names import LABELS as SWARM_LABELS
from benchmarks.bbob import run
from benchmarks.papers.cells import LAST_TARGET, affordable, boks_rows
from benchmarks.papers.tables import header, row, save

#: The thesis had 50 runs of 50,000.
RUNS, BUDGET = 3, 12_500
TARGETS = (1e1, 1e0, 1e-1, 1e-2, 1e-3, 1e-5, 1e-7)
GROUPS = (range(1, 6), range(6, 10), range(10, 15), range(15, 20), range(20, 25))
FAMILIES = {
    "DE": [code for code in DE_LABELS if code.startswith("DE_")],
    "swarms": [code for code in SWARM_LABELS if code.startswith("PS_")],
}
#: Tables 6.1 and 6.2, by group.
WINNERS = {
    "DE": ("DE_R_B1_EXP_1", "DE_R_B1_EXP_0", "DE_R_TTB1_BIN_0", "DE_O_NS_BIN_1", "DE_R_B1_BIN_1"),
    "swarms": ("PS_B_D_S", "PS_F_R_S", "PS_F_N_A", "PS_F_R_S", "PS_I_M_A"),
}


def ranks(erts: np.ndarray) -> np.ndarray:
    """Rank the codes, which run along the first axis."""
    return np.where(np.isinf(erts), len(erts), rankdata(erts, "min", axis=0))


def main(options: Namespace) -> None:
    _by_the_tables(options)
    header(
        "group",
        *(
            f"{family}: {title}"
            for family in FAMILIES
            for title in ("its winner", "our place for it", "our winner")
        ),
    )
    places = {family: _mean_ranks(codes) for family, codes in FAMILIES.items()}
    for number, functions in enumerate(GROUPS):
        cells = []
        for family, codes in FAMILIES.items():
            means, winner = (
                places[family][:, np.array(functions) - 1].mean(axis=1),
                WINNERS[family][number],
            )
            place = rankdata(means, "min")[codes.index(winner)]
            cells += [f"`{winner}`", place, f"`{codes[means.argmin()]}`"]
        row(f"f{functions[0]}-f{functions[-1]}", *cells)


def _mean_ranks(codes: list[str]) -> np.ndarray:
    """Return each code's mean rank on each of the 24 functions."""
    erts = np.empty((len(codes), 24, len(TARGETS)))
    for (number, code), function in itertools.product(enumerate(codes), range(1, 25)):
        runs = run(
            code,
            dimension=5,
            budget=BUDGET,
            functions=[function],
            instances=[1],
            repeats=RUNS,
            open_bounds=True,
            last_target=LAST_TARGET,
            seed=zlib.crc32(code.encode()),
            cache=f"papers/{code}",
        )
        erts[number, function - 1] = [runs.ert(target) for target in TARGETS]
    return ranks(erts).mean(axis=2)


def _by_the_tables(options: Namespace) -> None:
    rows = affordable(boks_rows(), options.cap)
    codes, functions = sorted({r.name for r in rows}), sorted({r.function for r in rows})
    # Theirs and ours, by code and function; NaN where the table cannot be read.
    erts = np.full((2, len(codes), len(functions)), np.nan)
    for each in rows:
        place = codes.index(each.name), functions.index(each.function)
        erts[:, place[0], place[1]] = each.published[LAST_TARGET], each.runs().ert()

    figure = Figure(figsize=(9, 3.2), layout="constrained")
    header("rank correlation", "codes", "mean rank", *(f"f{function}" for function in functions))
    panels = {"all": "", "DE": "DE_", "swarms": "PS_"}
    for axes, (title, prefix) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        names = np.array([code for code in codes if code.startswith(prefix)])
        own = erts[:, np.isin(codes, names)]
        shares, each_function = np.full(own.shape, np.nan), []
        for column in range(len(functions)):
            legible = ~np.isnan(own[0, :, column])
            theirs, ours = own[:, legible, column]
            shares[:, legible, column] = np.array([ranks(theirs), ranks(ours)]) / legible.sum()
            each_function.append(f"{spearmanr(theirs, ours).statistic:.2f}")
        places = rankdata(np.nanmean(shares, axis=2), axis=1)
        overall = spearmanr(*places).statistic
        row(title, len(names), f"{overall:.2f}", *each_function)

        degl, swarm = np.char.find(names, "TOP") > 0, np.char.startswith(names, "PS")
        for label, colour, some in (
            ("DE", "C0", ~degl & ~swarm),
            ("DEGL", "C3", degl),
            ("swarms", "C2", swarm),
        ):
            axes.plot(*places[:, some], ".", color=colour, label=label)
        axes.set(title=f"{title}: ρ = {overall:.2f}", xlabel="place in the thesis's tables")
    figure.axes[0].set_ylabel("place in askde's runs")
    figure.axes[0].legend(fontsize=8, frameon=False)
    save(figure, options.pictures / "papers-ranking.png")
