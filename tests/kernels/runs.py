"""Print a digest of many runs, to show that two builds or versions make the same ones.

python -m tests.kernels.runs [NAME ...]
"""

import hashlib
import json
import sys

import numpy as np

import askde
from benchmarks.overhead import population_algorithms
from tests.problems import MIXED, box, reloaded, run, sphere


def plain(name):
    optimizer = askde.Optimizer(box(7), name, budget=4000, seed=1)
    return optimizer, run(optimizer, sphere, 4000)


def on_a_plateau_in_a_corner(name):
    optimizer = askde.Optimizer(box(3), name, budget=1500, seed=2, direction="maximize")
    return optimizer, run(optimizer, lambda x: np.round(x.sum(axis=1), 1), 1500)


def in_many_variables(name):
    space = [askde.Real(0, None, start=1, scale=2), *box(210)]
    optimizer = askde.Optimizer(space, name, budget=3000, seed=3)
    return optimizer, run(optimizer, sphere, 900)


def rough(name):
    """Mixed and constrained, with failures, late results, outside results and a reload."""
    optimizer = askde.Optimizer(MIXED, name, budget=600, seed=4, workers=9)
    luck, out, points = np.random.default_rng(0), [], []
    for step in range(600):
        out.append(optimizer.ask())
        points.append(out[-1].x)
        if len(out) > 9:
            trial = out.pop(luck.integers(len(out)))
            value = None if luck.random() < 0.2 else sphere(trial.x)
            optimizer.tell(trial.id, value, [3 - trial.x[1]])
        if step == 300:
            optimizer.add(points[0], 50.0, [0.0])
            optimizer = reloaded(optimizer)
    return optimizer, np.array(points)


def with_kernels():
    """Name the algorithms that kernels serve, and labels that cover the parts that those lack."""
    labels = ["DEb", "DE_O_R2D_EXP_1", "DE_R_B2_BIN_0", "PS_B_W_A", "PS_F_G_S", "PS_D_M_A"]
    return [*population_algorithms(), *labels, "es", "large-scale"]


def digests(names):
    found = {}
    for name in names:
        for scenario in (plain, on_a_plateau_in_a_corner, in_many_variables, rough):
            optimizer, points = scenario(name)
            summed = points.tobytes() + optimizer.state_dict()["checksum"].encode()
            found[f"{name}: {scenario.__name__}"] = hashlib.sha256(summed).hexdigest()
    return found


if __name__ == "__main__":
    print(json.dumps(digests(sys.argv[1:] or with_kernels()), indent=0))
