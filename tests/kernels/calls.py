"""For each kernel, a maker of ordinary arguments of random sizes, with ties and extremes."""

import os

import numpy as np
import pytest

from askde._base.kernels import compiled
from askde._core import pending
from askde._minimize import journal
from askde.algorithms.common import outcomes
from askde.algorithms.de.control import controls, sade
from askde.algorithms.de.crossover import crossovers
from askde.algorithms.de.mutation import steps
from askde.algorithms.de.strategy import bandit, pool
from askde.algorithms.population import draws, repairs, slots
from askde.space import digests

needs_kernels = pytest.mark.skipif(
    compiled is None and not os.environ.get("CI"), reason="askde was built without its kernels"
)
CALLS = {}


def calls(function):
    def register(make):
        CALLS[function.__name__.lstrip("_")] = function, make
        return make

    return register


def size(luck, least=1, most=40):
    return int(luck.integers(least, most + 1))


def generator(luck):
    kind = [np.random.SFC64, np.random.PCG64, np.random.MT19937][size(luck, 0, 2)]
    return np.random.Generator(kind(size(luck)))


def points(luck, *shape):
    return luck.normal(size=shape) * 10.0 ** luck.integers(-3, 1, shape)


def tied_outcomes(luck, count):
    return luck.choice([0, 0, 0, 2, np.inf], count) + 1j * luck.integers(-3, 3, count)


@calls(outcomes._plain_outcomes)
def _(luck):
    return [luck.choice([1.5, -2.0, -0.0, 1e305, -1e305, np.inf, -np.inf, np.nan], size(luck, 0))]


@calls(pending._row_copy)
def _(luck):
    x = points(luck, size(luck), size(luck))
    return [x, size(luck, 0, len(x) - 1)]


@calls(pending._mark_told)
def _(luck):
    status = luck.integers(3, size=size(luck), dtype=np.int8)
    return [status, tied_outcomes(luck, len(status)), size(luck, 0, len(status) - 1), luck.normal()]


@calls(draws.below)
def _(luck):
    return [generator(luck), size(luck), size(luck, 0)]


@calls(draws.distinct)
def _(luck):
    members = size(luck, 2)
    excluded = luck.integers(members, size=size(luck))
    return [generator(luck), members, excluded, size(luck, 1, members - 1), size(luck, 0)]


@calls(draws.weighted)
def _(luck):
    members = size(luck, 2)
    widths = luck.choice([1.0, 3.0, 2.0**30], members + size(luck, 0, 5))
    excluded, count = luck.integers(members, size=size(luck)), size(luck, 1, min(members - 1, 16))
    return [generator(luck), widths, members, excluded, count]


@calls(slots.copy_rows)
def _(luck):
    target, source = points(luck, size(luck), d := size(luck)), points(luck, size(luck), d)
    rows = luck.integers(len(source), size=size(luck, 0)) if luck.random() < 0.5 else None
    places = luck.integers(len(target), size=len(source if rows is None else rows))
    return [target, places, source, rows]


@calls(slots.one_to_one)
def _(luck):
    held, count = tied_outcomes(luck, size(luck)), size(luck, 0)
    return [held, luck.integers(len(held), size=count), tied_outcomes(luck, count)]


@calls(slots.ranked)
def _(luck):
    outcomes = tied_outcomes(luck, size(luck))
    return [outcomes if luck.random() < 0.5 else 1j * outcomes.imag]


@calls(steps.moved)
def _(luck):
    members, trials, d = size(luck), size(luck), size(luck)

    def term(kinds):
        rows = luck.integers(members, size=trials)
        return [rows, points(luck, trials, d), points(luck, d), None][luck.integers(kinds)]

    terms = [term(1), *(term(4) for _ in range(size(luck, 1, 6)))]
    return [points(luck, members, d), term(3), luck.random((trials, 1)), *terms]


@calls(crossovers._binomial)
def _(luck):
    shape = size(luck), size(luck)
    cr = np.clip(luck.normal(0.5, 0.5, shape[0]), 0, 1)
    return [generator(luck), points(luck, *shape), points(luck, *shape), cr, luck.random() < 0.5]


@calls(controls._scattered)
def _(luck):
    count = size(luck)
    centres = luck.random(count) if luck.random() < 0.5 else luck.random()
    return [luck.standard_cauchy(count), centres, luck.choice([0.0, -np.inf])]


@calls(pool._dealt)
def _(luck):
    shares = luck.integers(3, size=size(luck, 1, 6)) / 4
    return [shares, luck.permutation(size(luck)), luck.choice([0.0, luck.random()])]


@calls(bandit._areas)
def _(luck):
    entries, count = size(luck), size(luck, 1, 12)
    ranked = np.sort(tied_outcomes(luck, entries))
    return [ranked, luck.integers(count, size=entries), luck.random(entries), count]


@calls(bandit._further_uses)
def _(luck):
    bonuses = np.sort(luck.integers(5, size=size(luck, 0)) / -4) * -1
    return [bonuses, luck.integers(4, size=size(luck, 1, 6)) / 4]


@calls(sade._remembered)
def _(luck):
    dates, cr = np.sort(luck.integers(9, size=size(luck, 0))), luck.random(size(luck, 0))
    return [luck.random(len(dates)), dates, cr, luck.random(len(cr)) < 0.4, 9, size(luck, 1, 12)]


def bounds(luck, d):
    return luck.choice([-0.5, -2.0, -1e30], d), luck.choice([0.5, 2.0, 1e30], d)


@calls(repairs._crossings)
def _(luck):
    shape = size(luck), size(luck, 1, 150)
    x = luck.normal(size=shape) * luck.choice([0.01, 0.2, 3.0])
    x.flat[0] = luck.choice([0.5, -0.5, np.inf, -np.inf, 0.0])
    return [x, points(luck, *shape), *bounds(luck, shape[1]), 0.5]


@calls(repairs._put_within)
def _(luck):
    x = points(luck, size(luck), size(luck))
    where = luck.integers(x.size, size=size(luck, 0))
    return [x, where, luck.normal(size=len(where)), *bounds(luck, x.shape[1])]


@calls(repairs._land)
def _(luck):
    x = points(luck, size(luck), size(luck))
    where, step = luck.integers(x.size, size=size(luck, 0)), luck.choice([0.0, 0.1], x.shape[1])
    return [x, where, *luck.normal(size=(2, len(where))), *bounds(luck, x.shape[1]), step]


@calls(repairs._grounded)
def _(luck):
    x = luck.choice([-0.5, 0.1, 0.5], (size(luck), size(luck)))
    x[luck.random(len(x)) < 0.8] = x[0]
    return [x, *bounds(luck, x.shape[1]), luck.choice([0.0, 0.1], x.shape[1])]


@calls(digests.digests_of)
def _(luck):
    return [points(luck, size(luck, 0), size(luck)) * luck.choice([-0.0, 1.0])]


@calls(journal.fingerprint_of)
def _(luck):
    return [points(luck, size(luck, 0))]


@calls(journal._put_record)
def _(luck):
    value = luck.choice([np.nan, -np.inf, luck.normal()])
    table = value if luck.random() < 0.5 else points(luck, size(luck), size(luck, 1, 3))
    window = bytearray(size(luck, 0, 600))
    return [
        window,
        size(luck, 0),
        size(luck, 0),
        size(luck, 0, 10**9),
        size(luck, 0, 2**32 - 1) if luck.random() < 0.5 else luck.bytes(8 * size(luck)),
        table,
        size(luck, 0, 2),
    ]
