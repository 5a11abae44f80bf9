"""The refusal of a full matrix that cannot fit."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

#: Two matrices, the workspace to update them, and the copies that saving them makes.
_MATRICES_HELD = 8
_ASSUMED_MEMORY = 16 * 2**30


def check_full_matrix(dimension: int, alternatives: str) -> None:
    """Raise ValueError if a covariance matrix is too large, naming the `alternatives`."""
    needed, memory = _MATRICES_HELD * 8 * dimension**2, _memory()
    if needed > memory:
        raise ValueError(
            f"a full covariance matrix in {dimension:,} variables needs about "
            f"{needed / 2**30:,.0f} GiB to run and be saved, and this machine has "
            f"{memory / 2**30:,.0f} GiB; use {alternatives}, whose memory is linear in the "
            "number of variables"
        )


def _memory() -> int:
    """Return the bytes of memory of this machine, or of its container."""
    memory = _ASSUMED_MEMORY
    with contextlib.suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with contextlib.suppress(ValueError, OSError):
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory
