"""The generator."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import gest_api
import numpy as np
from gest_api.vocs import VOCS

import askde
from askde_gest._outputs import Outputs
from askde_gest._variables import Variables


class Generator(gest_api.Generator):
    """Suggest points and ingest their results, in batches of any size and in any order.

    Parameters
    ----------
    vocs : gest_api.vocs.VOCS
        With objectives to minimize or maximize. Default values make the first point.
    algorithm : str or Algorithm
    budget : int, optional
        The evaluations planned. It guides the algorithm; the host ends the run.
    seed : int, optional
    noisy, expensive : bool, optional
        As for `askde.Optimizer`.
    reference : dict, optional
        With several objectives, the worst value of interest for any of them, by name.

    Attributes
    ----------
    vocs : gest_api.vocs.VOCS
    """

    returns_id = True

    def __init__(
        self,
        vocs: VOCS,
        algorithm: str | askde.Algorithm = "auto",
        budget: int | None = None,
        seed: int | None = None,
        *,
        noisy: bool = False,
        expensive: bool | None = None,
        reference: Mapping[str, float] | None = None,
    ) -> None:
        self._algorithm = algorithm
        self._validate_vocs(vocs)
        self.vocs, self._variables, self._outputs = vocs, Variables(vocs), Outputs(vocs, algorithm)
        self._optimizer = askde.Optimizer(
            self._variables.space,
            algorithm,
            budget=budget,
            seed=seed,
            direction=self._outputs.directions,
            x0=self._variables.start(),
            noisy=noisy,
            expensive=expensive,
            reference=self._outputs.reference(reference),
        )
        self._suggested = 0

    def _validate_vocs(self, vocs: VOCS) -> None:
        if not isinstance(vocs, VOCS):
            raise TypeError(f"vocs must be a gest_api.vocs.VOCS, not {vocs!r:.60}")
        Variables(vocs).start()
        Outputs(vocs, self._algorithm)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Return exactly `num_points` points, each with the constants and an ``_id``.

        Without a number, return the algorithm's own batch, cut to what is left of the budget.
        """
        optimizer = self._optimizer
        if num_points is not None:
            if not isinstance(num_points, numbers.Integral) or num_points < 0:
                raise ValueError(f"num_points must be a count or None, not {num_points!r:.60}")
            # The largest request shows how many simulations the host runs at once.
            optimizer.workers = max(optimizer.workers, num_points)
        batch = optimizer.ask_batch(num_points)
        self._suggested += len(batch)
        return [self._variables.point(trial.x) | {"_id": trial.id} for trial in batch]

    def ingest(self, results: Iterable[Mapping[str, Any]]) -> None:
        """Learn from results. NaN or None in an objective or a constraint is a failure.

        A result without an ``_id`` may be of any point. If one is refused, none is taken.

        Raises
        ------
        ValueError
            If an ``_id`` is not from this generator, or a variable or an output is missing.
        """
        if isinstance(results, Mapping):
            raise TypeError("results must be a list of dicts, not one dict")
        read = [
            (result, self._id(result), self._variables.vector(result), self._outputs.read(result))
            for result in results
        ]
        optimizer, same = self._optimizer, self._variables.same
        out = {trial.id: trial.x for trial in optimizer.pending}
        for result, id, x, outcome in read:
            if id is None:  # some hosts drop it
                id = next((each for each in out if same(x, out[each])), None)
            if id in out:
                if same(x, out.pop(id)):
                    optimizer.tell(id, *outcome)
                    continue
                optimizer.cancel(id)  # the host evaluated another point in its place
            if not np.isnan(x).any():
                optimizer.add(x, *outcome)
                continue
            names = self._variables.outside(result)
            warnings.warn(f"askde ignores a result outside the domain of {names}", stacklevel=2)

    def add_data(self, data: Any) -> None:
        """Ingest an earlier run's DataFrame, whatever its ids. ``Xopt(data=...)`` calls this."""
        if data is not None:
            self.ingest(data.drop(columns="_id", errors="ignore").to_dict(orient="records"))

    @property
    def best(self) -> dict[str, Any] | None:
        """The best feasible point with its objective, or None until there is one."""
        if len(self._outputs.objectives) > 1:
            raise ValueError("with several objectives no one point is best; see front")
        return next(iter(self.front), None)

    @property
    def front(self) -> list[dict[str, Any]]:
        """The feasible points that no other dominates, each with its objectives."""
        names = self._outputs.objectives
        return [
            self._variables.point(best.x) | dict(zip(names, best.values.tolist(), strict=True))
            for best in (self._optimizer.front if names else ())
        ]

    def _id(self, result: Mapping[str, Any]) -> int | None:
        id = result.get("_id")
        # A table's column holds NaN where a row has no id, and libEnsemble's holds -1.
        if id is None or id != id or id == -1:
            return None
        if not (isinstance(id, numbers.Real) and 0 <= float(id) < self._suggested and id % 1 == 0):
            raise ValueError(
                f"this generator suggested no point with the _id {id!r:.60}; "
                "leave the _id out of results from another run"
            )
        return int(float(id))
