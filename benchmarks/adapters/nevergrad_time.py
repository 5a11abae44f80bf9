"""CPU time of an ask and a tell, as a ratio to a Nevergrad optimizer that does nothing.

python -m benchmarks.adapters.nevergrad_time [ALGORITHM ...]
"""

import argparse
import gc
import time

import nevergrad as ng
import numpy as np

import askde_nevergrad  # noqa: F401

BUDGET = 1000
TURN = 20
PARAMETRIZATIONS = {
    "open array": lambda: ng.p.Array(shape=(10,)),
    "bounded array": lambda: ng.p.Array(shape=(10,), lower=-5, upper=5),
    "10 scalars": lambda: ng.p.Tuple(*(ng.p.Scalar(lower=-5, upper=5) for _ in range(10))),
}


class DoNothing(ng.optimizers.base.Optimizer):
    def _internal_ask(self):
        return self._rng.uniform(-1, 1, self.dimension)


def seconds(optimizer):
    began = time.process_time()
    for _ in range(TURN):
        candidate = optimizer.ask()
        optimizer.tell(candidate, float(np.sum((np.asarray(candidate.value) - 0.5) ** 2)))
    return time.process_time() - began


def ratio(name, make):
    pair = [cls(make(), BUDGET) for cls in (ng.optimizers.registry[f"askde.{name}"], DoNothing)]
    for optimizer in pair:
        optimizer.parametrization.random_state.seed(1)
    # A full collection of the imports' objects would cost one of them more than many asks.
    gc.freeze()
    # They take turns, so that a change in the machine's load falls on both.
    ours, floor = np.sum([[seconds(each) for each in pair] for _ in range(BUDGET // TURN)], axis=0)
    return ours / floor


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=["jade", "pso", "cma", "auto"])
    print(f"| algorithm | {' | '.join(PARAMETRIZATIONS)} |\n|---|---|---|---|")
    for name in parser.parse_args().algorithms:
        cells = [f"{ratio(name, make):.2f}" for make in PARAMETRIZATIONS.values()]
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
