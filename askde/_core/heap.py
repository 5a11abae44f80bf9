"""Keep the C allocator from giving a generation's memory back, only to fault it in again."""

from __future__ import annotations

import functools
import math

import numpy as np

#: Smaller arrays are reused without help.
_SMALL = 2**15
#: glibc ignores a block of 32 MiB or more.
_MOST_MEBIBYTES = 31
#: Half the generation-sized arrays that a step may free at once.
_ARRAYS = 8


def keep_room_for(generation: np.ndarray) -> None:
    """Have freed arrays of about this size reused, which in many variables nearly halves the time.

    glibc returns free memory to the system once it exceeds twice the largest block ever freed
    (see M_MMAP_THRESHOLD in mallopt(3)). So one large block is freed, untouched and at no cost.
    """
    if generation.nbytes >= _SMALL:
        mebibytes = math.ceil(_ARRAYS * generation.nbytes / 2**20)
        _free_once(min(mebibytes, _MOST_MEBIBYTES))


@functools.cache
def _free_once(mebibytes: int) -> None:
    np.empty(mebibytes * 2**20, np.uint8)
