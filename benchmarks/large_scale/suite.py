"""The 15 functions, evaluated by `kernel.c` from the data of the ``cec2013lsgo`` package.

That package and its data are under the GPL, so they are read where they are installed. Its own
evaluator is the reference (see `check`), but too slow for millions of evaluations.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import importlib.util
import subprocess
import tempfile
from pathlib import Path

import numpy as np

SPHERE, ELLIPTIC, RASTRIGIN, ACKLEY, SCHWEFEL, ROSENBROCK = range(6)
_KINDS = (
    *(ELLIPTIC, RASTRIGIN, ACKLEY),
    *(ELLIPTIC, RASTRIGIN, ACKLEY, SCHWEFEL) * 2,
    *(ROSENBROCK, SCHWEFEL, SCHWEFEL, SCHWEFEL),
)
_BOUNDS = {RASTRIGIN: 5.0, ACKLEY: 32.0}
#: The last term of a block is stretched by this much.
_STRETCH = {ELLIPTIC: 1e3, RASTRIGIN: 10**0.5, ACKLEY: 10**0.5}
_TERMS = 1000
_FLAGS = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math", "-fPIC"]


class _Block(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in ("kind", "first", "size")),
        ("weight", ctypes.c_double),
        ("rotation", ctypes.c_void_p),
        ("value", ctypes.c_double),
    )


class _Function(ctypes.Structure):
    _fields_ = (
        ("dimension", ctypes.c_int64),
        ("block_count", ctypes.c_int64),
        ("blocks", ctypes.POINTER(_Block)),
        *((name, ctypes.c_void_p) for name in ("variable", "shift", "place", "stretch")),
        *((name, ctypes.c_void_p) for name in ("input", "z", "cosine")),
        ("warm", ctypes.c_int64),
    )


@functools.cache
def _kernel() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(__file__).with_name("kernel.c")
        subprocess.run(["cc", *_FLAGS, "-c", source, "-o", "kernel.o"], cwd=folder, check=True)
        # Linked without -ffast-math, which would change the whole process's rounding of denormals.
        subprocess.run(["cc", "-shared", "kernel.o", "-o", "k.so", "-lm"], cwd=folder, check=True)
        kernel = ctypes.CDLL(str(Path(folder, "k.so")))
    kernel.evaluate.argtypes = [ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p]
    return kernel


def _read(number: int, part: str) -> np.ndarray:
    package = importlib.util.find_spec("cec2013lsgo")
    if package is None or package.origin is None:
        raise SystemExit("cec2013lsgo is not installed; docs/benchmarks/large-scale.md says how")
    path = Path(package.origin).with_name("cdatafiles") / f"F{number}-{part}.txt"
    return np.loadtxt(path, delimiter=",")


class Function:
    """One function of the suite; call it with rows of points. Its minimum is 0, except f14's."""

    def __init__(self, number: int) -> None:
        kind, overlap = _KINDS[number - 1], 5 * (number in (13, 14))
        self.shift = _read(number, "xopt")
        order, sizes, weights = np.arange(_TERMS), [], []
        if 4 <= number <= 14 and number != 12:
            order, weights = _read(number, "p").astype(np.int64) - 1, _read(number, "w").tolist()
            sizes = _read(number, "s").astype(int).tolist()
        self.dimension, self.bound = len(order), _BOUNDS.get(kind, 100.0)
        self._rotations = {size: _read(number, f"R{size}").T.copy() for size in set(sizes)}
        blocks = [
            _Block(
                kind, sum(sizes[:index]), size, weights[index], self._rotations[size].ctypes.data
            )
            for index, size in enumerate(sizes)
        ]
        if rest := _TERMS - sum(sizes):
            blocks.append(_Block(SPHERE if number == 7 else kind, sum(sizes), rest, 1.0))
        variable = np.concatenate(
            [order[b.first - index * overlap :][: b.size] for index, b in enumerate(blocks)]
        )
        place = np.concatenate([np.linspace(0, 1, block.size) for block in blocks])
        # The blocks of f14 disagree about the variables that they share.
        shift = self.shift if number == 14 else self.shift[variable]
        stretch = _STRETCH.get(kind, 1.0) ** place
        self._arrays = [variable, shift, place, stretch, *np.zeros((3, _TERMS))]
        self._function = _Function(
            self.dimension,
            len(blocks),
            (_Block * len(blocks))(*blocks),
            *(array.ctypes.data for array in self._arrays),
        )

    def __call__(self, points: np.ndarray) -> np.ndarray:
        points = np.ascontiguousarray(points, dtype=float)
        if points.shape[1:] != (self.dimension,):
            raise ValueError(f"expected rows of {self.dimension}, not the shape {points.shape}")
        values = np.empty(len(points))
        function = ctypes.addressof(self._function)
        _kernel().evaluate(function, len(points), points.ctypes.data, values.ctypes.data)
        return values


def reference_values(number: int, points: np.ndarray) -> np.ndarray:
    """Evaluate points with the package's own code."""
    from cec2013lsgo.cec2013 import Benchmark

    # It may write a log to the current directory, and always reads 1,000 numbers.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        function = Benchmark().get_function(number)
        return np.array([function(np.resize(point, _TERMS)) for point in points])


def check(number: int) -> float:
    """Return the largest relative difference from the package's own evaluator.

    The points are random, one coordinate apart, and ever closer to the optimum.
    """
    function, rng = Function(number), np.random.default_rng(number)
    points = rng.uniform(-function.bound, function.bound, (12, function.dimension))
    points[1:4] = points[0]
    points[[1, 2, 3], rng.integers(function.dimension, size=3)] = 0.0
    closeness = np.geomspace(1e-1, 1e-5, 5)[:, None]
    points[-5:] = function.shift[: function.dimension] + closeness * points[-5:]
    return float(np.abs(function(points) / reference_values(number, points) - 1).max())
