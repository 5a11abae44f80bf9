import numpy as np
import pytest

from askde.report.table import Timing
from tests.report.support import answers, bowl, made_up

NIGHT = 12 * 3600


def run(start, workers, rounds, seconds=100.0, wait=0.0, cases=1):
    """Time a run whose workers each wait, and then evaluate, so many times."""
    began = start + wait + np.repeat(np.arange(rounds) * (seconds + wait), workers // cases)
    same = np.ones(len(began))
    return np.array([began, began + seconds, cases * seconds * same, start * same, workers * same])


def judged(*runs, recorded=True):
    columns = np.hstack(runs)
    columns[3:] += 0 if recorded else np.nan
    count = columns.shape[1]
    return made_up(np.zeros((count, 1)), np.zeros(count), Timing(*columns)).workers


@pytest.mark.parametrize("recorded", [True, False])
def test_a_night_between_runs_is_not_idleness(recorded):
    found = judged(run(1e9, 4, 10), run(1e9 + 1000 + NIGHT, 8, 5), recorded=recorded)
    assert found.busy == pytest.approx(1) and [each.workers for each in found.stretches] == [4, 8]
    assert found.text.startswith("Yes") and "12.0 h between" in found.text


def test_a_night_in_the_queue_is():
    found = judged(run(1e9, 4, 3, wait=NIGHT))
    assert found.busy == pytest.approx(100 / (100 + NIGHT)) and "waited 12.0 h" in found.text


def test_cases_side_by_side_each_fill_a_worker():
    assert judged(run(1e9, 6, 5, wait=25, cases=3)).busy == pytest.approx(0.8)


def test_workers_that_never_got_a_trial_count():
    times = run(1e9, 2, 10)
    times[4] = 8
    assert judged(times).busy == pytest.approx(0.25)


def test_a_straggler_is_named_as_the_cause():
    times = run(1e9, 4, 3)
    times[1:3, -1] += 900
    found = judged(times)
    assert found.busy == pytest.approx(2100 / 4800) and "at the end" in found.text


def test_results_stored_late_do_not_add_workers():
    times = run(1e9, 4, 20)
    times[:2] += np.random.default_rng(1).uniform(0, 3, 80)
    assert judged(times, recorded=False).stretches[0].workers == 4


def test_untimed_trials_and_a_sample():
    assert made_up(np.zeros((3, 1)), [1, 2, 3]).workers.busy is None
    found = answers(bowl, 2, 3000, "random")
    kept = np.flatnonzero(np.diff(found.table.numbers) > 1)[0] + 1
    assert f"first {kept:,} evaluations" in found.workers.text
