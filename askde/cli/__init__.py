"""The ``askde`` command."""

from askde.cli.program import main

__all__ = ["main"]
