"""Constraints that cost no evaluation: testing points against them, and repairing points."""

from askde._core.known.constraints import KnownConstraints

__all__ = ["KnownConstraints"]
