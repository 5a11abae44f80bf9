"""Real local runs. Each has a process of its own, since libEnsemble forks and sets up logging."""

import re
import subprocess
import sys

TWO_RUNS = """
import numpy as np
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

import askde_gest

vocs = VOCS(variables={"x": [-2, 2], "y": [-2, 2]}, objectives={"f": "MAXIMIZE"})


def simulate(point):
    return {"f": 3 - (point["x"] - 1) ** 2 - (point["y"] + 0.5) ** 2}


def run(count, earlier=None):
    generator = askde_gest.Generator(vocs, seed=1)
    ensemble = Ensemble(
        libE_specs=LibeSpecs(
            comms="local", nworkers=2, gen_on_manager=True, final_gen_send=True
        ),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, batch_size=2),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
        exit_criteria=ExitCriteria(sim_max=count),
        H0=earlier,
    )
    history = ensemble.run()[0]
    history = history[history["sim_ended"]]
    assert generator.best["f"] == history["f"].max() > 2.99, generator.best
    return history


if __name__ == "__main__":
    history = run(40)
    assert list(history["_id"]) == list(range(40))
    history["_id"] = -1
    assert len(run(2, history)) == 42
"""


def output_of(script, folder):
    command = [sys.executable, script]
    ran = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def test_a_run_in_batches_and_another_from_its_history(tmp_path):
    (tmp_path / "runs.py").write_text(TWO_RUNS)
    output_of("runs.py", tmp_path)


def test_the_example_with_results_in_any_order(tmp_path, pytestconfig):
    printed = output_of(pytestconfig.rootpath / "examples" / "libensemble_beam.py", tmp_path)
    count, mass = re.match(r"(\d+) simulations; the lightest is (\S+) kg", printed).groups()
    # The optimum is 12.6 kg; a design from the middle of the ranges weighs 25 to 71.
    assert int(count) >= 80 and 12.5 < float(mass) < 25
