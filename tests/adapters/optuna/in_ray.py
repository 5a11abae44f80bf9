"""The sampler in Ray Tune. Ray is large, so these are not part of the suite: ``bash .ci/ray``."""

import math
import os
import re
import subprocess
import sys

import pytest
from ray import tune
from ray.tune.search.optuna import OptunaSearch

from askde_optuna import AskDESampler

SPACE = {
    "rate": tune.loguniform(1e-5, 1),
    "net": {"widths": tune.choice([[8], [8, 8], {"deep": True}]), "depth": tune.randint(1, 9)},
    "share": tune.quniform(0, 1, 0.1),
    "batch": tune.lograndint(1, 256),
}

pytestmark = pytest.mark.filterwarnings("ignore:Choices for a categorical", "error:askde cannot")


def loss(config):
    wrong = config["net"]["widths"] != [8, 8]
    return (math.log10(config["rate"]) + 3) ** 2 + abs(config["net"]["depth"] - 6) / 4 + wrong


def searcher(space=SPACE, **options):
    options = {"metric": "loss", "mode": "min", **options}
    return OptunaSearch(space, sampler=AskDESampler(seed=1), **options)


def run(search, ids, function=loss):
    """Keep two trials out at once, as Tune's controller does; return the configurations."""
    configs = {}
    for id in [*ids, None]:
        if id is not None:
            configs[id] = search.suggest(str(id))
        if (earlier := ids[-1] if id is None else id - 1) in configs:
            result = {"loss": function(configs[earlier]), "training_iteration": 1}
            search.on_trial_result(str(earlier), result)
            search.on_trial_complete(str(earlier), result)
    return list(configs.values())


def test_tunes_kinds_of_parameter_with_losses_that_are_nan_at_times():
    def diverging(config):
        return math.nan if config["rate"] > 0.05 else loss(config)

    assert min(map(loss, run(searcher(), range(60), diverging))) < 0.3


def test_a_restored_searcher_goes_on_exactly(tmp_path):
    first, second = searcher(), searcher()
    run(first, range(20))
    config = first.suggest("pending")
    first.save(tmp_path / "searcher")
    second.restore(tmp_path / "searcher")
    for each in (first, second):
        each.on_trial_complete("pending", {"loss": loss(config)})
    assert run(second, range(20, 30)) == run(first, range(20, 30))


def test_given_points_errors_and_several_metrics():
    space = {"x": tune.uniform(-2, 2), "y": tune.uniform(-2, 2)}
    options = {"metric": ["a", "b"], "mode": ["min", "max"]}
    search = searcher(space, points_to_evaluate=[{"x": 0.0, "y": 0.0}], **options)
    for id in map(str, range(20)):
        x, y = search.suggest(id).values()
        result = None if id == "3" else {"a": (x + 1) ** 2 + y**2, "b": -((x - 1) ** 2) - y**2}
        search.on_trial_complete(id, result, error=result is None)
    front = search._ot_study.best_trials
    assert len(front) > 2 and front[0].params == {"x": 0, "y": 0}


def test_the_example_on_a_local_ray(tmp_path, pytestconfig):
    # Without this file Ray asks the clouds' metadata services where it is, statistics or not.
    (tmp_path / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    local = {
        "HOME": str(tmp_path),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on any system, this keeps Ray to the loopback
    }
    command = [sys.executable, pytestconfig.rootpath / "examples" / "ray_tune.py"]
    ran = subprocess.run(command, env=os.environ | local, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    count, best = re.search(r"(\d+) trials; log loss (\S+)", ran.stdout).groups()
    assert int(count) == 30 and float(best) < -2  # it starts at 0.7
