"""What a name's configuration was in askde 0.1, so that a stored run is known for the same one."""

from __future__ import annotations

import dataclasses
from typing import Any

from askde.algorithms.base import Algorithm
from askde.algorithms.de.control.sade import SadeControl
from askde.algorithms.de.loop import DifferentialEvolution
from askde.algorithms.de.selection.replacement import Generational
from askde.algorithms.large.search import LargeScale
from askde.algorithms.population.repairs import LandingRepair, MidpointRepair, RedrawRepair
from askde.algorithms.pso.loop import ParticleSwarm


def legacy_form(algorithm: Algorithm) -> Algorithm:
    """Return the configuration that the same call of `askde.get_algorithm` gave in askde 0.1.

    Its names had no `LandingRepair`, and replaced members by generation. A stored run keeps the
    parts that it began with, so a host compares with this form too.
    """
    if not isinstance(algorithm, DifferentialEvolution | ParticleSwarm | LargeScale):
        return algorithm
    fields = vars(algorithm)
    former: dict[str, Any] = {
        name: legacy_form(inner) for name, inner in fields.items() if isinstance(inner, Algorithm)
    }
    if isinstance(fields.get("repair"), LandingRepair):
        sade = isinstance(fields.get("control"), SadeControl)
        former["repair"] = RedrawRepair() if sade else MidpointRepair()
    if "replacement" in fields:
        former["replacement"] = Generational()
    return dataclasses.replace(algorithm, **former)
