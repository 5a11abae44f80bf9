"""Who holds the slots of a population."""

from __future__ import annotations

import numpy as np

from askde._base.kernels import kernel


@kernel
def one_to_one(
    held: np.ndarray, slots: np.ndarray, outcomes: np.ndarray, /
) -> tuple[np.ndarray, ...]:
    """Put each of `outcomes` into its slot of `held`, unless it is worse than what is there.

    Return what the slots held, which trials were strictly better, the slots that those beat,
    the trials that won, and their slots.
    """
    parent_outcomes = held[slots]
    improved = outcomes < parent_outcomes
    winners = (outcomes <= parent_outcomes).nonzero()[0]
    won = slots[winners]
    held[won] = outcomes[winners]
    return parent_outcomes, improved, slots[improved], winners, won


@kernel
def ranked(outcomes: np.ndarray, /) -> np.ndarray:
    """Return the slots, best first; ties keep their order."""
    if np.count_nonzero(outcomes.real):
        return outcomes.argsort(kind="stable")
    return outcomes.imag.argsort(kind="stable")  # the same order, in half the time


@kernel
def copy_rows(
    target: np.ndarray, places: np.ndarray, source: np.ndarray, rows: np.ndarray | None, /
) -> None:
    """Do ``target[places] = source[rows]``, None being all; a repeated place gets the last."""
    target[places] = source if rows is None else source.take(rows, axis=0)
