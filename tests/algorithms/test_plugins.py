"""Names that installed packages add, tried with real distributions on the path."""

import subprocess
import sys
import textwrap

import pytest

import askde
from askde.algorithms.catalogue import plugins, summary
from tests.problems import box, reloaded, run, sphere

MODULE = '''
from dataclasses import dataclass
import askde
from askde import parts

@dataclass
class Halfway(parts.Mutation):
    def mutate(self, generation):
        a, b = generation.donors(2)
        return (generation.parents + generation.best) / 2 + generation.f * (a - b)

def halfway(population=12):
    """DE from halfway to the best member."""
    return askde.get_algorithm("de", population=population, mutation=Halfway())

def crashing():
    return {}["licence"]

def wrong():
    return "jade"

NUMBER = 3
'''
OURS = askde.list_algorithms()


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(line, package="lab"):
        folder = tmp_path / f"{package}-1.0.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (folder / "entry_points.txt").write_text(f"[askde.algorithms]\n{line}\n")

    (tmp_path / "lab_algorithms.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    plugins.installed.cache_clear()
    yield install
    plugins.installed.cache_clear()
    sys.modules.pop("lab_algorithms", None)


def test_an_added_name_is_listed_takes_options_and_is_saved(install):
    install("halfway = lab_algorithms:halfway")
    askde.get_algorithm("jade")
    assert "lab_algorithms" not in sys.modules
    assert askde.list_algorithms() == [*OURS, "halfway"]
    assert summary("halfway") == "DE from halfway to the best member."
    optimizer = askde.Optimizer(box(2), askde.get_algorithm("halfway", population=9), seed=1)
    assert len(run(optimizer, sphere, 1)) == 9
    assert (run(reloaded(optimizer), sphere, 50) == run(optimizer, sphere, 50)).all()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("halfwy", {}, "did you mean 'halfway'"),
        ("halfway", {"populaton": 9}, "did you mean 'population'"),
        ("halfway", {"population": 2}, "^population must be at least 4"),
    ],
)
def test_a_users_mistake_is_not_blamed_on_the_package(install, name, options, message):
    install("halfway = lab_algorithms:halfway")
    with pytest.raises(ValueError, match=message):
        askde.get_algorithm(name, **options)


@pytest.mark.parametrize(
    ("name", "target", "fault"),
    [
        ("mine", "lab_missing:make", "could not be imported: ModuleNotFoundError"),
        ("mine", "lab_algorithms:missing", "could not be imported: AttributeError"),
        ("mine", "lab_algorithms:NUMBER", "must be a function"),
        ("mine", "lab_algorithms:crashing", "failed: KeyError: 'licence'"),
        ("mine", "lab_algorithms:wrong", "must return an Algorithm, not 'jade'"),
        ("my own", "lab_algorithms:halfway", "needs a name of"),
        ("JADE", "lab_algorithms:halfway", "is ignored: askde has that name"),
    ],
)
def test_a_broken_one_names_its_package_and_spoils_no_other(install, name, target, fault):
    install(f"{name} = {target}\nhalfway = lab_algorithms:halfway")
    message = rf"{name!r} from lab \({target}\) {fault}"
    with pytest.raises(ValueError, match=message):
        askde.get_algorithm(name)
    with pytest.warns(UserWarning, match=message):
        assert askde.list_algorithms() == [*OURS, "halfway"]


@pytest.mark.parametrize("name", ["jade", "DEb"])
def test_none_stands_in_for_a_name_of_ours(install, name):
    ours = askde.get_algorithm(name)
    install(f"{name} = lab_algorithms:halfway")
    with pytest.warns(UserWarning, match="is ignored"):
        assert askde.list_algorithms() == OURS
    assert askde.get_algorithm(name) == ours and "lab_algorithms" not in sys.modules


def test_a_name_that_two_packages_claim_goes_to_neither(install):
    install("mine = lab_algorithms:halfway")
    install("mine = lab_algorithms:wrong", "other")
    with pytest.raises(ValueError, match=r"declared by lab \(.*\) and other \(.*\); uninstall one"):
        askde.get_algorithm("mine")


def test_a_problem_file_names_it(install, tmp_path):
    install("halfway = lab_algorithms:halfway")
    problem = """
        [study]
        algorithm = "Halfway"
        budget = 6
        options = { population = 4 }
        [parameters]
        x = { low = -1.0, high = 1.0 }
        [command]
        run = ["echo", "y = {{ x }}"]
        [objective]
        minimize = "y"
    """
    (tmp_path / "p.toml").write_text(textwrap.dedent(problem))
    command = [sys.executable, "-m", "askde", "run", "p.toml"]  # -m puts the folder on the path
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert b"lab_algorithms.Halfway" in (tmp_path / "p.db").read_bytes()


def test_optuna_names_it(install):
    import optuna

    from askde_optuna import AskDESampler
    from tests.adapters.optuna.studies import inner

    install("halfway = lab_algorithms:halfway")
    study = optuna.create_study(sampler=AskDESampler("halfway", seed=1))
    study.optimize(lambda trial: trial.suggest_float("x", -1, 1) ** 2, n_trials=4)
    assert inner(study).algorithm == askde.get_algorithm("halfway")
