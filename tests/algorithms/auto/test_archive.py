"""Every evaluation is paid for: none is lost between stages, and none is made twice."""

import numpy as np
import pytest

import askde
from tests.problems import box


def cornered(x):
    """Kinked and not separable, with its minimum on bounds, where clipped steps would coincide."""
    return float(np.abs(np.cumsum(x - [6, -6, 1])).sum())


@pytest.mark.parametrize("workers", [1, 8, 64])
@pytest.mark.parametrize("name", ["auto", "large-scale", "trust-region", "lq-cma", "bayes"])
def test_no_point_is_asked_twice_and_every_result_reaches_the_archive(name, workers):
    optimizer = askde.Optimizer(box(3), name, seed=1, workers=workers, budget=1000)
    rng, seen, out = np.random.default_rng(0), [], []
    for count in range(40 + workers if name == "bayes" else 150):
        if count in (0, 30):  # the centre, which most would ask, and then the optimum
            x = np.array([5.0, -5.0, 1.0]) * bool(count)
            if tuple(x) not in seen:
                optimizer.add(x, cornered(x))
                seen.append(tuple(x))
        while len(out) < workers:
            out.append(optimizer.ask())
            seen.append(tuple(out[-1].x))
        trial = out.pop(rng.integers(workers))
        optimizer.tell(trial, cornered(trial.x))
    assert len(set(seen)) == len(seen)
    for trial in out:
        optimizer.tell(trial, cornered(trial.x))
    optimizer.ask_batch()
    optimizer.ask_batch()  # results are passed on once a new generation is needed
    assert len(optimizer._engine.archive.results.x) == len(seen)
