"""Problems with several objectives, and the front by brute force."""

import numpy as np

import askde
from askde.algorithms.base import ProblemSpec

TWO = ["minimize", "minimize"]
#: The listed names that take several objectives.
SEVERAL = [
    name
    for name in askde.list_algorithms()
    if askde.get_algorithm(name).supports(ProblemSpec(objectives=2))
]


def bowls(x, objectives=2):
    """Distances to corners of a simplex; takes a point or rows of them."""
    centres = 3 * np.eye(objectives, x.shape[-1]) - 1
    return np.sqrt(((x[..., None, :] - centres) ** 2).sum(axis=-1))


def excess(x):
    """How much longer the way between the first two centres is through x; 0 on their front."""
    return bowls(x).sum(axis=-1) - 3 * np.sqrt(2)


def undominated(costs):
    """The numbers of the rows that no row dominates."""
    return [
        number
        for number, row in enumerate(costs)
        if not any((other <= row).all() and (other < row).any() for other in costs)
    ]


def front_values(optimizer):
    return np.array([best.values for best in optimizer.front])
