"""A mutation of your own, run inside JADE, then saved and loaded with no code for either.

python examples/custom_part.py
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import askde
from askde import parts


@dataclass
class Momentum(parts.CurrentToPBest):
    """JADE's mutation, pushed along the way that the population has been drifting."""

    memory: float = 0.9

    def begin(self, population, context):
        # Whatever a part keeps in its attributes is saved with the optimizer.
        self.drift = np.zeros(context.domain.dimension)
        self.centre = None

    def mutate(self, generation):
        return super().mutate(generation) + generation.f * self.drift

    def learn(self, feedback, population, context):
        centre = population.x.mean(axis=0)
        if self.centre is not None:
            self.drift = self.memory * self.drift + (centre - self.centre) / 2
        self.centre = centre

    def diagnostics(self, population):
        return {"drift": float(np.linalg.norm(self.drift))}


def rosenbrock(x):
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def advance(optimizer, until):
    while optimizer.evaluations < until:
        batch = optimizer.ask_batch()
        optimizer.tell_batch(batch, rosenbrock(batch.x))
    return optimizer


def main():
    space = [(-5, 5)] * 10
    algorithm = askde.get_algorithm("jade", mutation=Momentum())
    optimizer = advance(askde.Optimizer(space, algorithm, seed=1), 5000)
    print("after 5,000 evaluations:", optimizer.diagnostics)

    with tempfile.TemporaryDirectory() as folder:
        optimizer.save(Path(folder) / "run.json")
        loaded = askde.Optimizer.load(Path(folder) / "run.json")

    plain = askde.Optimizer(space, "jade", seed=1)
    for label, each in [
        ("with momentum", optimizer),
        ("saved and loaded", loaded),
        ("jade", plain),
    ]:
        print(f"{label:>16}: {advance(each, 15_000).best.value:.3g}")
    print("identical:", optimizer.state_dict() == loaded.state_dict())


if __name__ == "__main__":
    main()
