"""Each compiled kernel does to the bit what its NumPy definition does, whatever it is given."""

import copy
import re

import numpy as np
import pytest

from askde._base.kernels import compiled
from tests.kernels.calls import CALLS, needs_kernels

pytestmark = needs_kernels
ODD_ITEMS = {"i": (-1, 10**6), "f": (np.nan, -3.0), "c": (np.nan,)}


class DeferredError(Exception):
    pass


def refuse(*arguments):
    raise DeferredError


def bits(value):
    if isinstance(value, np.random.Generator):
        return copy.deepcopy(value).bytes(16)
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    return [bits(item) for item in value] if isinstance(value, tuple | list) else repr(value)


def effects(function, arguments):
    """Return the result, and the arguments as the call left them."""
    return bits([function(*arguments), *arguments])


def made(name, seed):
    return CALLS[name][1](np.random.default_rng(seed))


def spoiled(value):
    """Yield near misses of an argument."""
    yield from (None, "1", -1, 0, 10**30, np.nan)
    if isinstance(value, np.ndarray):
        locked = value.copy()
        locked.flags.writeable = False
        yield from (locked, value.tolist(), value[1:], value[..., 1:], value[None], value[::-1])
        yield from (np.asfortranarray(value), value.astype(value.dtype.newbyteorder()))
        yield from ((value.real > 0).astype(np.float32), np.concatenate([value, value]))
        for odd in ODD_ITEMS.get(value.dtype.kind, ()):
            changed = value.copy()
            changed.flat[:1] = np.array(odd).astype(value.dtype)
            yield changed


def odd_calls(name, seed):
    """Yield ordinary arguments with one of them spoiled."""
    for position, argument in enumerate(made(name, seed)):
        for variant in range(len(list(spoiled(argument)))):
            arguments = made(name, seed)
            arguments[position] = list(spoiled(arguments[position]))[variant]
            yield arguments


def test_every_kernel_is_in_use_and_tested(pytestconfig):
    header = (pytestconfig.rootpath / "kernels" / "kernels.h").read_text()
    assert set(re.findall(r" DO\((\w+)\)", header)) == set(CALLS)
    assert all(type(function) is type(len) for function, _ in CALLS.values())


@pytest.mark.parametrize("name", CALLS)
def test_an_ordinary_call_is_done_in_c_with_the_same_effects(name):
    alone, twin = compiled.bind(name, refuse), CALLS[name][0].__self__
    for seed in range(200):
        assert effects(alone, made(name, seed)) == effects(twin, made(name, seed)), seed


@pytest.mark.parametrize("name", CALLS)
def test_an_odd_call_is_deferred_untouched_or_done_as_numpy_would(name):
    alone, twin = compiled.bind(name, refuse), CALLS[name][0].__self__
    deferred = 0
    for seed in range(5):
        with pytest.raises(DeferredError):
            alone()
        for ours, theirs in zip(odd_calls(name, seed), odd_calls(name, seed), strict=True):
            try:
                done = effects(alone, ours)
            except DeferredError:
                deferred += 1
                assert bits(ours) == bits(theirs)
            else:
                with np.errstate(all="ignore"):
                    assert done == effects(twin, theirs)
    assert deferred


def test_arrays_that_share_memory_are_left_to_numpy():
    table, rows = np.arange(12.0).reshape(4, 3), np.array([0, 1])
    with pytest.raises(DeferredError):
        compiled.bind("copy_rows", refuse)(table, rows + 1, table[:2], rows)
    with pytest.raises(DeferredError):
        compiled.bind("binomial", refuse)(np.random.default_rng(0), table, table, np.ones(4), True)
