"""Guarantees 2 and 8 to 10: exact resume, seeds, rejected calls and bounded state."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest

import askde
from tests.problems import MIXED, box, reloaded, run, run_singly, sphere, state_text


def step(optimizer):
    """Ask two and tell the newest and the oldest, so that some trials are always pending."""
    batch = optimizer.ask_batch(2)
    optimizer.tell(batch[1], sphere(batch.x[1]))
    oldest = optimizer.pending[0]
    optimizer.tell(oldest, None if oldest.id % 7 == 0 else sphere(oldest.x))
    return batch.x.tobytes()


@pytest.mark.parametrize("space", [box(4), MIXED], ids=["box", "mixed"])
def test_loading_at_any_moment_changes_nothing(name, space):
    straight, resumed = (askde.Optimizer(space, name, budget=2000, seed=1) for _ in range(2))
    straight.ask_batch(3), resumed.ask_batch(3)
    for count in range(150):
        if count % 13 == 0:
            resumed = reloaded(resumed)
        assert step(resumed) == step(straight)
    assert state_text(resumed) == state_text(straight)


def test_pickles_and_copies_go_on_alike(name):
    optimizer = askde.Optimizer(box(3), name, seed=1)
    run(optimizer, sphere, 60)
    optimizer.ask()
    twins = [pickle.loads(pickle.dumps(optimizer)), copy.deepcopy(optimizer)]
    expected = run(optimizer, sphere, 60)
    for twin in twins:
        np.testing.assert_array_equal(run(twin, sphere, 60), expected)


RESUME = """
import sys, pathlib, askde
from tests.contract.test_state import step
for path in pathlib.Path(sys.argv[1]).glob("*.json"):
    optimizer = askde.Optimizer.load(path)
    path.with_suffix(".points").write_bytes(b"".join(step(optimizer) for _ in range(60)))
"""


def test_another_process_goes_on_bit_for_bit(tmp_path, pytestconfig):
    expected = {}
    for name in askde.list_algorithms():
        optimizer = askde.Optimizer(box(4), name, budget=2000, seed=1)
        run(optimizer, sphere, 150)
        optimizer.ask_batch(5)
        optimizer.save(tmp_path / f"{name}.json")
        expected[name] = b"".join(step(optimizer) for _ in range(60))
    subprocess.run([sys.executable, "-c", RESUME, tmp_path], check=True, cwd=pytestconfig.rootpath)
    assert {name: (tmp_path / f"{name}.points").read_bytes() for name in expected} == expected


def test_the_seed_alone_decides_the_run(name):
    def points(seed, global_seed, loop):
        np.random.seed(global_seed)  # noqa: NPY002
        before = pickle.dumps(np.random.get_state())  # noqa: NPY002
        asked = loop(askde.Optimizer(box(3), name, seed=seed), sphere, 150)[:150]
        assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002
        return asked.tobytes()

    assert points(1, 10, run) == points(1, 20, run_singly) != points(2, 10, run)


def test_rejected_calls_and_changed_arrays_change_nothing(name):
    optimizer = askde.Optimizer(box(2), name, seed=1)
    run(optimizer, sphere, 40)
    batch, trial = optimizer.ask_batch(3), optimizer.ask()
    before = state_text(optimizer)
    for message, call, *arguments in [
        ("unknown trial", optimizer.tell, 10**6, 1.0),
        ("already told", optimizer.tell, 0, 1.0),
        ("already told", optimizer.cancel, 0),
        ("must be a number", optimizer.tell, trial, "1.0"),
        ("number of constraints", optimizer.tell, trial, -1.0, [0.0]),
        ("3 values", optimizer.tell_batch, batch, [1.0, 2.0]),
        ("must be a number", optimizer.tell_batch, batch, [-1.0, 2.0, "3"]),
        ("repeated", optimizer.tell_batch, [trial, trial.id], [-1.0, 2.0]),
        ("already told", optimizer.tell_batch, [trial, 0], [-1.0, 2.0]),
        ("shape", optimizer.add, [0.0], 1.0),
        ("must be a number", optimizer.add, [0.0, 0.0], "low"),
        ("outside", optimizer.enqueue, [0.0, 6.0]),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call(*arguments)
    for array in (batch.x, batch.ids, trial.x, optimizer.best.x, optimizer.pending[0].x):
        array[...] = 99
    assert all(np.isfinite(value) for value in optimizer.diagnostics.values())
    assert state_text(optimizer) == before


def test_state_stays_bounded(name):
    optimizer, rng, sizes = askde.Optimizer(box(3), name, seed=1), np.random.default_rng(0), []
    for _ in range(12):
        run(optimizer, lambda x: sphere(x) + rng.random(len(x)), 500)
        sizes.append(len(state_text(optimizer)))
    assert max(sizes[6:]) < 2 * max(sizes[:6])
