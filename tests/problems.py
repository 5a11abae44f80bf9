"""Objectives, spaces and loops that the tests share."""

import json

import numpy as np

import askde
from askde.algorithms.designs import names as designs

#: The listed names that learn nothing from results. No test may expect them to converge.
DESIGNS = list(designs.LISTED)

MIXED = {
    "rate": askde.Real(1e-5, 1e-1, log=True),
    "layers": askde.Integer(1, 8),
    "width": askde.Integer(2, 512, log=True),
    "act": askde.Categorical(["relu", "tanh", None, (1, 2)]),
    "bias": askde.Categorical([True, False]),
    "drop": askde.Real(0.0, 0.5, step=0.1),
    "pinned": (3.0, 3.0),
    "length": askde.Real(0, None, start=1, scale=2),
}


def box(dimension):
    return [(-5.0, 5.0)] * dimension


def sphere(x):
    """A bowl whose bottom is off the centre; takes a point or rows of them."""
    return ((x - 1.25) ** 2).sum(axis=-1)


def run(optimizer, objective, evaluations):
    """Spend this many more evaluations in natural batches, and return the points asked."""
    points = []
    end = optimizer.evaluations + evaluations
    while optimizer.evaluations < end:
        batch = optimizer.ask_batch(1 if optimizer.remaining == 0 else None)
        points.append(batch.x.copy())
        optimizer.tell_batch(batch, objective(batch.x))
    return np.concatenate(points)


def run_singly(optimizer, objective, evaluations):
    points = []
    for _ in range(evaluations):
        trial = optimizer.ask()
        points.append(trial.x.copy())
        optimizer.tell(trial, objective(trial.x))
    return np.array(points)


def state_text(optimizer):
    return json.dumps(optimizer.state_dict(), allow_nan=False)


def reloaded(optimizer):
    return askde.Optimizer.from_state_dict(json.loads(state_text(optimizer)))


def assert_in_mixed_space(params):
    assert 1e-5 <= params["rate"] <= 1e-1
    assert type(params["layers"]) is int and 1 <= params["layers"] <= 8
    assert type(params["width"]) is int and 2 <= params["width"] <= 512
    assert params["act"] in ("relu", "tanh", None, (1, 2))
    assert type(params["bias"]) is bool
    assert params["drop"] in (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
    assert params["pinned"] == 3.0
    assert 0 <= params["length"] < np.inf
