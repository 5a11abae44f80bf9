"""A population and a generation made by hand, for trying one part at a time."""

import numpy as np

from askde import parts


def context(dimension=3, seed=0, wall=0.5, **settings):
    return parts.Context(parts.Domain.box(dimension, wall), np.random.default_rng(seed), **settings)


def outcomes(values):
    return parts.make_outcomes(np.asarray(values, dtype=float))


def population(size=8, dimension=3, archive=0.0):
    rng = np.random.default_rng(1)
    made = parts.Population.of(rng.random((size, dimension)) - 0.5, archive)
    made.outcomes[:] = outcomes(rng.permutation(size))
    return made


def generation(members, repeats=1, donors=None, progress=0.0, **notes):
    """Make `repeats` trials for each member; a note given as one number is the same for all."""
    slots = np.tile(np.arange(members.size), repeats)
    notes = {name: np.broadcast_to(note, slots.shape).copy() for name, note in notes.items()}
    notes["slot"] = slots
    setting = context(members.x.shape[1], budget=1000, evaluations=round(1000 * progress))
    donors = donors or parts.UniformDonors()
    return parts.Generation(members, setting, donors, slots, members.x[slots], notes)


def feedback(values, rivals, x=None, **notes):
    values, rivals = outcomes(values), outcomes(rivals)
    notes = {name: np.asarray(note) for name, note in {"slot": range(len(values)), **notes}.items()}
    x = np.zeros((len(values), 3)) if x is None else np.asarray(x, dtype=float)
    return parts.Feedback(x, values, rivals, values < rivals, notes)


def begun(part, members):
    part.begin(members, context(members.x.shape[1]))
    return part


class NextInLine(parts.Donors):
    """The donors of slot i are i + 1, i + 2, ..."""

    def draw(self, generation, count, archived=0):
        return (generation.slots + np.arange(1, count + 1)[:, None]) % generation.population.size
