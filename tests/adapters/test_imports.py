import importlib
import re
import sys
from pathlib import Path

import pytest

import askde
import askde.parts

#: Each adapter that needs an extra, with the module of its host.
HOSTS = {"nevergrad": "nevergrad", "optuna": "optuna", "sklearn": "sklearn", "gest": "gest_api"}


@pytest.mark.parametrize("host", HOSTS)
def test_a_missing_host_names_the_extra(host, monkeypatch):
    monkeypatch.delitem(sys.modules, f"askde_{host}", raising=False)
    monkeypatch.setitem(sys.modules, HOSTS[host], None)
    with pytest.raises(ImportError, match=re.escape(f"askde[{host}]")):
        importlib.import_module(f"askde_{host}")


@pytest.mark.parametrize("host", [*HOSTS, "scipy"])
def test_only_what_askde_exports_is_used(host):
    folder = Path(importlib.import_module(f"askde_{host}").__file__).parent
    source = "".join(path.read_text(encoding="utf-8") for path in folder.glob("*.py"))
    source = source.replace("from askde import parts\n", "")  # public too, and checked below
    assert set(re.findall(r"\bparts\.(?!append\b)(\w+)", source)) <= set(askde.parts.__all__)
    assert not re.search(r"^\s*(from askde[ .]|import askde\.)", source, re.MULTILINE)
    assert set(re.findall(r"\baskde\.(\w+)", source)) <= set(askde.__all__)
