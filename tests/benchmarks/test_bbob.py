"""The harness counts as COCO does."""

import numpy as np
import pytest

from benchmarks.bbob import Distorted, Finished, Problem, Run, Runs, run


def test_batches_and_single_points_leave_the_same_record_and_stop_at_the_budget():
    points = np.random.default_rng(0).uniform(-5, 5, (60, 2))
    batched, single = Problem(1, 1, 2, 50), Problem(1, 1, 2, 50)
    with pytest.raises(Finished):
        Distorted(batched, lambda x, values: values * np.nan)(points[:30]), batched(points[30:])
    with pytest.raises(Finished):
        for point in points:
            single.one(point)
    assert batched.run == single.run and single.run.evaluations == 50 and single.run.trace


def test_ert_charges_unsuccessful_runs_in_full():
    solved = Run(1, 1, 2, 0.0, 40, 1e-9, trace=[(5, 0.5), (30, 1e-7), (40, 1e-9)])
    stuck = Run(1, 2, 2, 0.0, 100, 0.5, trace=[(10, 0.5)])
    runs = Runs([solved, stuck])
    assert runs.ert(1e-7) == 130 and runs.ert(1.0) == 7.5
    assert runs.share() == (51 + 12) / 102 and runs.share(5) == 12 / 102


def test_a_run_stops_at_the_last_target():
    (record,) = run("jade", dimension=2, budget=10_000, functions=[1], instances=[1])
    assert record.error <= 1e-8 and record.hits()[-1] == record.evaluations < 10_000
