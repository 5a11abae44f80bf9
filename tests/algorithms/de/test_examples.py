import subprocess
import sys

import numpy as np
import pytest

import askde
from askde import parts
from examples import open_questions
from tests.problems import box, run, sphere

LOAD_UNDEFINED = "import askde, sys; askde.Optimizer.load(sys.argv[1])"


def test_the_custom_part_example_resumes_exactly(pytestconfig, tmp_path):
    script = pytestconfig.rootpath / "examples" / "custom_part.py"
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "identical: True" in done.stdout


class Drift(parts.Mutation):
    def begin(self, population, context):
        self.drift = np.zeros(context.domain.dimension)

    def mutate(self, generation):
        a, b = generation.donors(2)
        return generation.best + generation.f * (a - b) + self.drift

    def learn(self, feedback, population, context):
        self.drift = 0.01 * (population.x.mean(axis=0) - feedback.x.mean(axis=0))


def test_a_users_part_is_saved_with_what_it_learned(tmp_path):
    optimizer = askde.Optimizer(box(3), askde.get_algorithm("de", mutation=Drift()), seed=1)
    run(optimizer, sphere, 200)
    path = tmp_path / "run.json"
    optimizer.save(path)
    assert (run(askde.Optimizer.load(path), sphere, 200) == run(optimizer, sphere, 200)).all()
    elsewhere = subprocess.run([sys.executable, "-c", LOAD_UNDEFINED, path], capture_output=True)
    assert b"StateError" in elsewhere.stderr and b"Drift" in elsewhere.stderr


def test_a_mutant_of_the_wrong_shape_names_its_part():
    class OnlyOne(parts.Mutation):
        def mutate(self, generation):
            return generation.best.copy()

    optimizer = askde.Optimizer(box(3), askde.get_algorithm("de", mutation=OnlyOne()), seed=1)
    with pytest.raises(ValueError, match="OnlyOne made mutants of shape"):
        run(optimizer, sphere, 100)


@pytest.mark.parametrize("question", open_questions.QUESTIONS)
def test_each_open_question_is_a_new_algorithm_that_works(question):
    base, variant = open_questions.QUESTIONS[question]
    assert variant != askde.get_algorithm(base)
    optimizer = askde.Optimizer(box(3), variant, budget=3000, seed=1)
    run(optimizer, sphere, 3000)
    assert optimizer.best.value < 1e-3
