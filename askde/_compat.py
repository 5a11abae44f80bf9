"""Modules that have moved stay importable by their old paths, which users' pickles hold.

Nothing is imported until an old path is asked for, and it then gives the very same module.
"""

from __future__ import annotations

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

#: Old path and new, both within askde.
MOVED = {
    "_checkpoint": "_minimize.checkpoint",
    "_checks": "_base.checks",
    "_codec": "_state.codec",
    "_engine": "_core.engine",
    "_heap": "_core.heap",
    "_journal": "_minimize.journal",
    "_kernels": "_base.kernels",
    "_ledger": "_core.pending",
    "_objective": "_minimize.objective",
    "_run": "_minimize.run",
    "_saved": "_base.saved",
    "_scoreboard": "_core.results",
    "algorithms.auto.portfolio": "algorithms.auto.algorithm",
    "algorithms.auto.step": "algorithms.compose.stage",
    "algorithms.bayes.forecast": "algorithms.bayes.posterior",
    "algorithms.bayes.memory": "algorithms.bayes.data",
    "algorithms.de.bandit": "algorithms.de.strategy.bandit",
    "algorithms.de.choices": "algorithms.de.strategy.choices",
    "algorithms.de.controls": "algorithms.de.control.controls",
    "algorithms.de.crossovers": "algorithms.de.crossover.crossovers",
    "algorithms.de.degl": "algorithms.de.mutation.degl",
    "algorithms.de.donors": "algorithms.de.mutation.donors",
    "algorithms.de.draws": "algorithms.population.draws",
    "algorithms.de.encoding": "algorithms.de.crossover.encoding",
    "algorithms.de.mutations": "algorithms.de.mutation.mutations",
    "algorithms.de.orientation": "algorithms.de.crossover.orientation",
    "algorithms.de.pbest": "algorithms.de.mutation.pbest",
    "algorithms.de.pool": "algorithms.de.strategy.pool",
    "algorithms.de.population": "algorithms.population.population",
    "algorithms.de.sade": "algorithms.de.control.sade",
    "algorithms.de.shade": "algorithms.de.control.shade",
    "algorithms.de.sizes": "algorithms.population.sizes",
    "algorithms.de.slots": "algorithms.population.slots",
    "algorithms.de.steps": "algorithms.de.mutation.steps",
    "algorithms.dispersion": "algorithms.common.dispersion",
    "algorithms.es.brood": "algorithms.es.offspring",
    "algorithms.es.folding": "algorithms.es.box_transformation",
    "algorithms.large.groups": "algorithms.large.grouping",
    "algorithms.large.rounds": "algorithms.large.batches",
    "algorithms.memory": "algorithms.common.matrix_size",
    "algorithms.options": "algorithms.common.options",
    "algorithms.outcomes": "algorithms.common.outcomes",
    "algorithms.repairs": "algorithms.population.repairs",
    "algorithms.restarts": "algorithms.compose.restarts",
    "algorithms.starts": "algorithms.population.starts",
    "algorithms.stopping": "algorithms.population.stopping",
    "algorithms.tables": "algorithms.common.evaluations",
    "external.attempt": "external.execution.attempt",
    "external.cluster": "external.execution.cluster",
    "external.columns": "external.parsing.columns",
    "external.command": "external.problem.command",
    "external.database": "external.storage.database",
    "external.driver": "external.execution.driver",
    "external.edits": "external.storage.edits",
    "external.export": "external.tables.export",
    "external.named_values": "external.parsing.named_values",
    "external.names": "external.parsing.names",
    "external.numerals": "external.parsing.numerals",
    "external.pool": "external.execution.pool",
    "external.problem_file": "external.problem.problem_file",
    "external.processes": "external.execution.processes",
    "external.results": "external.execution.results",
    "external.search": "external.storage.search",
    "external.sections": "external.problem.sections",
    "external.session": "external.storage.session",
    "external.sheet": "external.tables.sheet",
    "external.store": "external.storage.store",
    "external.templates": "external.problem.templates",
    "external.text": "external.parsing.text",
    "external.workspace": "external.execution.workspace",
    "state": "_state.document",
}


class _MovedModules:
    """A finder and loader in one; it comes last, so it is asked only for what does not exist."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "askde" and rest in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        moved = MOVED[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = importlib.import_module(f"askde.{moved}")


def install() -> None:
    """Have the import system find the old paths."""
    sys.meta_path.append(_MovedModules())
