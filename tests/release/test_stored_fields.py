"""Each saved class's name in files and its keys are pinned in stored-fields.txt.

A line may be added, with ``python -m tests.release.test_stored_fields``. One may go or change only
with a migration. To rename a class or an attribute without one, see `askde.parts.Saved`.
"""

from pathlib import Path

import pytest

import askde
from askde._base.saved import Saved, _classes, stored_attributes
from askde._state.codec import decode, encode
from tests.problems import box

PINNED = Path(__file__).with_name("stored-fields.txt")


def own_classes():
    return {name: cls for name, cls in _classes.items() if "." not in name}


def fields():
    for name, cls in own_classes().items():
        yield name
        yield from (f"{name}.{key}" for key in stored_attributes(cls))


def test_the_stored_fields_are_the_pinned_ones():
    assert set(fields()) == set(PINNED.read_text().splitlines())


@pytest.mark.parametrize("name", ["jade", "trust-region"])  # a dataclass, and a plain class
def test_a_key_that_nothing_would_read_is_refused(name):
    data = encode(askde.Optimizer(box(2), name)._engine.search.search)
    data["fields"]["renamed_since"] = 1
    with pytest.raises(ValueError, match="has no field 'renamed_since'"):
        decode(data)


class Renamed(Saved):
    _stored_keys = {"bound": "wall"}  # noqa: RUF012


def test_an_attribute_can_be_renamed_and_keep_its_key():
    value = Renamed()
    value.bound = 3
    assert encode(value)["fields"] == {"wall": 3}
    assert vars(decode(encode(value))) == {"bound": 3}


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(fields())))
