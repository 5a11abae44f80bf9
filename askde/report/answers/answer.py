"""What every analysis returns."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Answer:
    """The answer to a question, which each analysis extends by the numbers behind it."""

    #: A sentence or two that can stand alone.
    text: str
