"""What users pickled with each release still opens, whole, and goes on.

Unlike saved state, a pickle names modules and attributes. A module that moves needs its old path
kept, and an attribute that is renamed needs its old name read. See fixtures/write_pickles.py.
"""

import functools
import pickle
import tarfile
from pathlib import Path

import numpy as np
import pytest

import askde
from tests.problems import box, reloaded, run, sphere
from tests.release.fixtures import write_pickles as written


def read_archives():
    for path in sorted(Path(__file__).with_name("fixtures").glob("pickles-*.tar.xz")):
        with tarfile.open(path) as archive:
            for member in archive:
                yield (path.name.split(".")[0], member.name), archive.extractfile(member).read()


STORED = dict(read_archives())
ARCHIVES = sorted({archive for archive, _ in STORED})

pytestmark = pytest.mark.filterwarnings("error:askde cannot", "ignore:Trying to unpickle estimator")


def stored(*kinds):
    keys = [key for key in STORED if key[1].split("/")[0] in kinds and "/host" not in key[1]]
    assert keys
    return pytest.mark.parametrize(("archive", "entry"), keys)


def finish_study(study):
    study.optimize(written.study_objective, n_trials=10)


def finish_search(search):
    search.fit(*written.regression_data())


def finish_dump(dump):
    optimizer, pending = dump
    for candidate in pending:
        optimizer.tell(candidate, written.dump_loss(candidate.value))
    for _ in range(10):
        candidate = optimizer.ask()
        optimizer.tell(candidate, written.dump_loss(candidate.value))


HOST_PICKLES = {
    "study": ("study/host", finish_study),
    "search": ("search/host-fitted", finish_search),
    "dump": ("dump/host", finish_dump),
}


@functools.cache
def host_error(archive, kind):
    """Return why this version of a host cannot use its own pickle, which has no askde in it."""
    entry, finish = HOST_PICKLES[kind]
    try:
        finish(pickle.loads(STORED[archive, entry]))
    except ModuleNotFoundError as error:
        if "." not in error.name:  # the host itself is missing
            raise
        return error
    except Exception as error:
        return error
    return None


def load(archive, entry):
    kind = entry.split("/")[0]
    if kind in HOST_PICKLES and (error := host_error(archive, kind)):
        pytest.skip(f"this version of the host cannot use its own older pickles: {error!r}")
    return pickle.loads(STORED[archive, entry])


def attributes(value):
    """Return what a pickle of an object would hold, less what the object can compute again."""
    state = object.__getstate__(value) or {}
    state = {**(state[0] or {}), **state[1]} if isinstance(state, tuple) else state
    return {
        name: item
        for name, item in state.items()
        if not isinstance(getattr(type(value), name, None), functools.cached_property)
    }


def own_objects(value, seen):
    """Yield askde's objects within a value, but not an optimizer's, which are saved state."""
    if id(value) in seen or isinstance(value, type | askde.Optimizer):
        return
    seen[id(value)] = value
    if type(value).__module__.startswith("askde"):
        yield value
        inside = [*attributes(value).values(), *getattr(value, "__dict__", {}).values()]
    elif isinstance(value, list | tuple):
        inside = value
    else:
        inside = (value if isinstance(value, dict) else getattr(value, "__dict__", {})).values()
    for item in list(inside):
        yield from own_objects(item, seen)


def mismatched_attributes(old, new):
    """Name what only the old objects hold, and what they cannot supply of the new ones."""
    names = {}
    for value in own_objects(new, {}):
        names.setdefault(type(value), set()).update(attributes(value))
    mismatched = set()
    for value in own_objects(old, {}):
        expected = names.get(type(value), getattr(value, "__dataclass_fields__", {}).keys())
        stale = attributes(value).keys() - expected
        missing = {name for name in expected if not hasattr(value, name)}
        mismatched |= {f"{type(value).__name__}.{name}" for name in stale | missing}
    return mismatched


@stored("configuration", "part", "value", "sampler", "study", "search", "dump")
def test_a_pickle_has_the_attributes_of_a_new_object(archive, entry):
    old, new = load(archive, entry), written.make(entry)
    assert type(old) is type(new)
    # A newer host may give its subclasses other attributes; those are not ours to keep.
    kind = entry.split("/")[0]
    hosts = set()
    if kind in ("search", "dump"):
        own = HOST_PICKLES[kind][0]
        for each in (load(archive, own), written.make(own)):
            hosts |= vars(each[0] if kind == "dump" else each).keys()
    assert not {
        name
        for name in mismatched_attributes(old, new)
        if not (name.startswith("AskDE") and name.split(".")[1] in hosts)
    }


def test_a_renamed_attribute_would_be_noticed():
    old, new = askde.get_algorithm("jade"), askde.get_algorithm("jade")
    assert not mismatched_attributes(old, new)
    (inner, *_) = (each for each in own_objects(old, {}) if type(each) is askde.parts.JadeControl)
    name = next(iter(vars(inner)))
    vars(inner)["former"] = vars(inner).pop(name)
    assert "JadeControl.former" in mismatched_attributes(old, new)


@stored("optimizer")
def test_an_optimizer_goes_on(archive, entry):
    optimizer = load(archive, entry)
    best = optimizer.best
    assert (optimizer.evaluations, len(optimizer.pending)) == (20, 2)
    assert optimizer.space == written.SPACE and best.value == written.loss(best.params)
    for trial in [*optimizer.pending, *optimizer.ask_batch(38)]:
        optimizer.tell(trial, written.loss(trial.params), [trial.params["x"] - 4])
    assert optimizer.evaluations == 60 and optimizer.best.value <= best.value


@stored("configuration")
def test_a_configuration_runs_and_is_saved(archive, entry):
    optimizer = askde.Optimizer(box(3), load(archive, entry), budget=300, seed=1)
    assert np.isfinite(run(optimizer, sphere, 20)).all()
    assert (reloaded(optimizer).ask_batch(3).x == optimizer.ask_batch(3).x).all()


@pytest.mark.parametrize("archive", ARCHIVES)
def test_values_read_as_they_did(archive):
    trial, batch, best, result = (
        load(archive, f"value/{name}") for name in ("Trial", "Batch", "Best", "Result")
    )
    assert (trial.id, batch.ids.tolist()) == (22, [23, 24, 25])
    for each in (trial, *batch, best, result):
        x, rate, n, kind = each.x
        assert each.params == {"x": x, "rate": rate, "n": n, "kind": "abc"[int(kind)]}
        assert repr(each)
    assert best.feasible and best.value == written.loss(best.params)
    assert result.fun == written.loss(result.params) == result.history[result.nfev - 1]
    assert load(archive, "value/space") == written.SPACE


@stored("sampler")
def test_a_sampler_samples_as_a_new_one(archive, entry):
    import optuna

    def points(sampler):
        study = optuna.create_study(sampler=sampler)
        finish_study(study)
        return [trial.params for trial in study.trials]

    assert points(load(archive, entry)) == points(written.make(entry))


@stored("study")
def test_a_study_goes_on(archive, entry):
    from tests.adapters.optuna.studies import has_no_repeats, inner

    study = load(archive, entry)
    finish_study(study)
    assert len(study.trials) == written.STUDY_TRIALS + 10 and has_no_repeats(study)
    optimizer = inner(study)
    assert optimizer.best.value == study.best_value
    if "configuration" in entry:  # all but the first trial are still the search's own
        assert optimizer.evaluations >= written.STUDY_TRIALS + 9


@stored("search")
def test_a_search_predicts_and_fits_again(archive, entry):
    search, (x, y) = load(archive, entry), written.regression_data()
    if "fitted" in entry:
        assert search.best_params_ == search.cv_results_["params"][search.best_index_]
        assert search.predict(x) == pytest.approx(y, abs=0.5)
    finish_search(search)
    new = written.make(entry).fit(x, y)
    assert search.cv_results_["params"] == new.cv_results_["params"]


@stored("dump")
def test_a_nevergrad_dump_goes_on(archive, entry):
    optimizer, pending = load(archive, entry)
    assert optimizer._inner.evaluations == written.DUMP_RESULTS
    before = optimizer.recommend().loss
    finish_dump((optimizer, pending))
    assert optimizer._inner.evaluations == written.DUMP_RESULTS + 12
    assert not optimizer._inner.pending
    assert optimizer.recommend().loss == optimizer._inner.best.value <= before
