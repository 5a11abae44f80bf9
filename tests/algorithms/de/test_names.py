import json

import numpy as np
import pytest

import askde
from askde import get_algorithm, parts
from askde.algorithms.de import options
from askde.algorithms.de.names import LABELS, LISTED
from tests.problems import box, reloaded, run, sphere, state_text

VALUES = {
    "mutation": options.MUTATIONS,
    "crossover": options.CROSSOVERS,
    "control": options.CONTROLS,
    "donors": options.DONORS,
    "strategy": options.STRATEGIES,
    "selection": options.SELECTIONS,
    "replacement": options.REPLACEMENTS,
    "init": ["uniform", "opposition", "latin-hypercube", "sobol"],
    "repair": ["landing", "midpoint", "redraw", "reflect", "clip"],
    "restart": ["converged", "stalled", "never", False],
    "jumping": [0.5, True],
    "pressure": [2, [1, 3]],
}


def check_runs_and_resumes(algorithm, dimension):
    optimizer = askde.Optimizer(box(dimension), algorithm, budget=400, seed=1)
    assert (np.abs(run(optimizer, sphere, 150)) <= 5).all()
    twin = reloaded(optimizer)
    assert (run(twin, sphere, 50) == run(optimizer, sphere, 50)).all()
    assert {"dispersion", "f", "cr"} <= json.loads(json.dumps(optimizer.diagnostics)).keys()


@pytest.mark.parametrize("name", ["de", "jso"])
@pytest.mark.parametrize(("option", "value"), [(o, v) for o in VALUES for v in VALUES[o]])
def test_every_part_works_in_a_fixed_and_in_a_shrinking_population(name, option, value):
    check_runs_and_resumes(get_algorithm(name, **{option: value}), 2)


def test_every_label_works_in_one_variable():
    assert len(LABELS) == 4 + 64
    for label in LABELS:
        check_runs_and_resumes(label, 1)


def test_no_two_names_are_the_same_algorithm():
    states = {state_text(askde.Optimizer(box(1), name, seed=1)) for name in {**LISTED, **LABELS}}
    assert len(states) == len(LISTED) + len(LABELS)


def test_a_code_spells_its_parts():
    assert get_algorithm("DE_O_R2D_EXP_1") == parts.DifferentialEvolution(
        population=parts.PerVariable(8),
        init=parts.OppositionStart(),
        mutation=parts.Directed(),
        crossover=parts.Exponential(),
        jump=parts.OppositionJump(0.3),
        control=parts.FixedControl(0.5, 0.7),
        restart=parts.Stalled(100),
    )


def test_an_option_changes_one_setting_and_keeps_the_rest():
    assert get_algorithm("jade", cr=0.1).control == parts.JadeControl(0.5, 0.1)
    assert get_algorithm("lshade", p=0.3).mutation == parts.CurrentToPBest(0.3, least=2)
    assert get_algorithm("lshade", population=50).population == parts.LinearReduction(50)
    mode = get_algorithm("mode", crossover="exponential", cooling=0.5)
    assert mode.crossover == parts.Oriented(parts.Exponential(), 0.5)
    assert get_algorithm("ode", jumping=False).jump is None
    assert get_algorithm("sade", strategy="auc").mutation.mutations[2] == parts.TargetToBest(2)


def test_a_run_does_not_change_its_configuration():
    algorithm = get_algorithm("jade")
    run(askde.Optimizer(box(3), algorithm, seed=1), sphere, 200)
    assert algorithm == get_algorithm("jade")


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("de", {"mutation": "rand1"}, "did you mean 'rand/1'"),
        ("de", {"mutation": parts.Rand}, "not the class Rand"),
        ("de", {"mutation": []}, "at least one mutation"),
        ("de", {"populaton": 9}, "did you mean 'population'"),
        ("de", {"population": 5, "mutation": "rand/2"}, "population must be at least 6"),
        ("jso", {"population": 3}, "population must be at least 4"),
        ("de", {"population": 7.5}, "whole number"),
        ("de", {"f": "0.5"}, "f must be a number"),
        ("de", {"f": (0.9, 0.5)}, "upper end of f"),
        ("de", {"cr": 1.5}, "cr must be at most 1"),
        ("de", {"p": 0.2}, "p is not a setting of the mutation Rand"),
        ("jade", {"p": 0}, "p must be above 0"),
        ("jade", {"archive": -1}, "archive must be at least 0"),
        ("jade", {"cooling": 0.1}, "cooling is not a setting"),
        ("ode", {"jumping": 2}, "jumping must be at most 1"),
        ("rank-de", {"pressure": 0.5}, "pressure must be at least 1"),
        ("de", {"pressure": 2, "donors": "tournament"}, "either pressure or donors"),
        ("de", {"mutation": "best/1", "strategy": "auc"}, "as a list"),
        ("nsde", {"f": 0.7}, "no effect"),
        ("bbde", {"cr": 0.7}, "no effect"),
        ("de", {"replacement": "imediate"}, "did you mean 'immediate'"),
        ("de", {"selection": parts.Immediate()}, "a Selection object"),
        ("de", {"restart": 3}, "restart must be one of"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(name, given, message):
    with pytest.raises((TypeError, ValueError), match=message):
        get_algorithm(name, **given)
