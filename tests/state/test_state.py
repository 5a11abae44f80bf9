import dataclasses
import enum
import json
import os
import pickle
import random
import sys

import numpy as np
import pytest

import askde
from askde._base.saved import Saved
from askde._state import document as state
from askde._state.codec import decode, encode
from tests.problems import MIXED, box, reloaded, run, sphere, state_text


@pytest.fixture
def saved(tmp_path):
    optimizer = askde.Optimizer(MIXED, "jade", seed=1)
    run(optimizer, sphere, 30)
    optimizer.ask()
    path = tmp_path / "état du calcul.json"
    optimizer.save(path)
    return path


def test_choices_come_back_with_their_types():
    choices = [
        True,
        1,
        1.0,
        "1",
        None,
        (1, (2, [3])),
        [1],
        {"$": 1, 2: ()},
        np.inf,
        np.float32(2),
        2**70,
    ]
    loaded = reloaded(askde.Optimizer({"c": askde.Categorical(choices)}, "jade"))
    assert repr(loaded.space["c"].choices) == repr(tuple(choices))


class Colour(enum.StrEnum):
    RED = "red"


def test_choices_that_json_cannot_hold_need_the_space(tmp_path):
    space = {"f": askde.Categorical([min, max, Colour.RED])}
    optimizer = askde.Optimizer(space, "jade", seed=1)
    optimizer.save(path := tmp_path / "state.json")
    with pytest.raises(askde.StateError, match=r"'f' has a choice \(min\).*space=space"):
        askde.Optimizer.load(path)
    with pytest.raises(askde.StateError, match="differs"):
        askde.Optimizer.load(path, space={"f": askde.Categorical([max, min, Colour.RED])})
    twins = [askde.Optimizer.load(path, space=space), pickle.loads(pickle.dumps(optimizer))]
    expected = optimizer.ask().params
    assert [twin.ask().params for twin in twins] == [expected] * 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: text[:5], "truncated"),
        (lambda text: b"", "empty"),
        (lambda text: b'{"name": "other"}', "not askde state"),
        (lambda text: b"[" * 100_000, "not askde state"),
        (lambda text: pickle.dumps({}), "not askde state"),
        (lambda text: text.replace(b'"version":2', b'"version":99'), "newer askde"),
        (lambda text: text.replace(b'"workers":1', b'"workers":2'), "checksum"),
    ],
)
def test_an_unreadable_file_is_told_apart(saved, change, message):
    saved.write_bytes(change(saved.read_bytes()))
    with pytest.raises(askde.StateError, match=message):
        askde.Optimizer.load(saved)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_reformatting_the_json_does_no_harm(saved, encoding):
    expected = state_text(askde.Optimizer.load(saved))
    text = json.dumps(json.loads(saved.read_text()), indent=2, sort_keys=True)
    saved.write_text(text, encoding=encoding, newline="\r\n")
    assert json.loads(state_text(askde.Optimizer.load(saved))) == json.loads(expected)


def test_loading_never_imports_what_the_file_names(saved):
    text = saved.read_text().replace('"class":"Restarts"', '"class":"this.Zen"')
    with pytest.raises(askde.StateError, match=r"this\.Zen, which is not defined"):
        askde.Optimizer.from_state_dict(state.with_checksum(json.loads(text)["state"]))
    assert "this" not in sys.modules


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.json").open("wb") as file:
        file.truncate(state.LARGEST_FILE + 1)
    with pytest.raises(askde.StateError, match="larger than"):
        askde.Optimizer.load(path)


def test_a_full_disk_leaves_the_old_file(saved, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*calcul"):
        askde.Optimizer(box(2)).save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


def test_older_versions_go_through_their_migrations(saved, monkeypatch):
    monkeypatch.setattr(state, "VERSION", 3)
    monkeypatch.setitem(state.MIGRATIONS, 2, lambda old: {**old, "evaluations": 7})
    assert askde.Optimizer.load(saved).evaluations == 7


def test_fuzzed_bytes_are_refused_or_harmless(saved):
    rng, content = random.Random(0), saved.read_bytes()
    expected, refused = state_text(askde.Optimizer.load(saved)), 0
    for _ in range(300):
        start = rng.randrange(len(content))
        patch = rng.choice([b"", b"0", b'"', b"NaN", b"[", rng.randbytes(3)])
        saved.write_bytes(content[:start] + patch + content[start + rng.choice([0, 1, 9]) :])
        try:
            assert state_text(askde.Optimizer.load(saved)) == expected
        except askde.StateError:
            refused += 1
    assert refused > 200


def test_fuzzed_structure_with_a_valid_checksum_loads_or_is_refused(saved):
    rng, text, refused = random.Random(0), saved.read_text(), 0
    for _ in range(300):
        node = root = json.loads(text)["state"]
        while True:
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not (node[key] and isinstance(node[key], dict | list) and rng.random() < 0.8):
                break
            node = node[key]
        node[key] = rng.choice([None, -1, 10**30, 0.5, "O", [], {}, [[]], {"$": "array"}])
        try:
            askde.Optimizer.from_state_dict(state.with_checksum(root))
        except askde.StateError:
            refused += 1
    assert refused > 100


@dataclasses.dataclass(slots=True)
class Slotted(Saved):
    kept: int
    added_later: int = 7


def test_slots_are_saved_and_a_new_one_gets_its_default():
    value = Slotted(1, 2)
    value.extra = 3
    data = encode(value)
    assert (decode(data), decode(data).extra) == (Slotted(1, 2), 3)
    del data["fields"]["added_later"]
    assert decode(data) == Slotted(1, 7)
